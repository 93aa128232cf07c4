"""Running scenarios from Python. The command line calls these functions.

They also work inside a running event loop, such as a notebook's.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel

from .errors import InputError, Interrupted
from .results.result import Result
from .results.run_folder import study_title
from .results.search_result import Crossing, Goal
from .running.options import Options
from .running.session import Session
from .scenario import Scenario, Source
from .scenario.axes import Axes
from .scenario.cautions import warn_of_unused_stop_rule
from .studies.study import Study

Value = TypeVar("Value")


def run(scenario: Source, *, bits: float | None = None, **options: Any) -> Result:
    """Run one scenario until its stop rule is met, and return its ``Result``.

    ``scenario`` is a built-in name, the path of a TOML file, a ``Scenario``, or a ``Scheme`` of your own.
    ``bits`` replaces the stop rule: whole batches are run until that many bits have been counted.

    These keyword options say how it runs, here and in ``sweep``, ``capacity`` and ``snr_needed``. None of
    them changes the counts.

    - ``out``: a run folder. Every batch is kept there, and the same call continues where it stopped.
    - ``accept_edits``: continue ``out`` although the scheme's code or data files were edited.
    - ``placement``: "actors" gives each node a Ray actor, "packed" groups the nodes into a few, and "inline"
      runs in this process without Ray. "auto", the default, chooses by size, and gives a study's batches
      to one worker for each core.
    - ``workers``: the cores to keep busy. By default, all.
    - ``address``: a Ray cluster to join. By default ``RAY_ADDRESS``, or else a private Ray is started.
    - ``watch``: True opens the live page in a browser, and prints its address.
    - ``metrics_port``, ``metrics_host``: where to serve Prometheus metrics and the live page.
      ``metrics_wait``: the most seconds to wait at the end for Prometheus to take the totals.
    - ``progress``: False hides the live counts on a terminal.
    - ``realtime`` (only here): True paces air time to the clock; a number is the air seconds in each second.

    Bad input raises ``InputError`` before anything runs, and a failed run ``RunError``. Ctrl-C raises
    ``Interrupted``, whose ``result`` has the counts so far.

    >>> result = run(Scenario.load("fh-mfsk", {"users": 10}), bits=1e4, placement="inline")
    >>> result.bits >= 1e4, result.bit_errors
    (True, 0)
    """
    if isinstance(scenario, list | tuple):
        raise InputError("run takes one scenario; give several to sweep")
    try:
        return _in_session(_loaded(scenario, bits), options, lambda study: study.sweep({}), study=False)[0]
    except Interrupted as interruption:
        interruption.result = interruption.result[0] if interruption.result else None
        raise


def sweep(
    scenario: Source | Sequence[Source],
    over: Axes,
    *,
    tune: Axes | None = None,
    bits: float | None = None,
    **options: Any,
) -> list[Result]:
    """Run a scenario, or each of a list, at every combination of some keys' values.

    - ``over``: the values of each dotted key. The last key changes fastest. A key that only some of the
      scenarios have applies to those, and "NAME:KEY" applies to the scenario of that name.
    - ``tune``: values to choose from, in the same form. Each point takes those with the lowest bit error
      rate, is then counted afresh, and names them in its ``tuned``.
    - ``bits``: the bits to count at each point, in place of the scenario's stop rule.

    The other options are those of ``run``. The result is a list with a ``Result`` for each point, scenario
    by scenario, which prints as a table. Scenarios that are not on equal terms draw a warning.

    >>> points = sweep("fh-mfsk", {"users": [300, 400]}, bits=1e4, placement="inline")
    >>> [point.users for point in points], points[0].ber < points[1].ber
    ([300, 400], True)
    """
    return _in_session(_loaded(scenario, bits), options, lambda study: study.sweep(over, tune), study=True)


def capacity(
    scenario: Source | Sequence[Source],
    *,
    ber: float | None = None,
    bler: float | None = None,
    over: Axes | None = None,
    tune: Axes | None = None,
    precision: float = 0.01,
    bits: float | None = None,
    max_bits: float | None = None,
    **options: Any,
) -> list[Crossing]:
    """The most users that meet an error rate, for a scenario or for each of a list.

    - ``ber`` or ``bler``: the bit or the block error rate to meet.
    - ``over``: axes, as in ``sweep``. Each combination of their values is a curve, and has its own answer.
    - ``tune``: values to choose from, as in ``sweep``. Each curve takes those with the best answer.
    - ``precision``: half the width of the 95 % interval, as a fraction of the answer.
    - ``max_bits``: the most that one point may take. By default, what gives 50,000 errors at the target.
    - ``bits``: the depth of every point, in place of the search's own choice.

    The search ignores the scenario's stop rule. The other options are those of ``run``. The result is a
    list with a ``Crossing`` for each curve, scenario by scenario.

    >>> (found,) = capacity("fh-mfsk", ber=1e-2, precision=0.05, placement="inline")
    >>> found.outcome, 380 < found.users < 420
    ('found', True)
    """
    goal = Goal.checked("users", ber, bler, precision, bits, max_bits)
    return _search(scenario, over, tune, goal, options)


def snr_needed(
    scenario: Source | Sequence[Source],
    *,
    ber: float | None = None,
    bler: float | None = None,
    over: Axes | None = None,
    tune: Axes | None = None,
    key: str | None = None,
    precision: float = 0.1,
    bits: float | None = None,
    max_bits: float | None = None,
    **options: Any,
) -> list[Crossing]:
    """The least SNR in dB that meets an error rate, for a scenario or for each of a list.

    - ``key``: the SNR to vary. By default the scheme's own, such as ``ebn0_db``.
    - ``precision``: half the width of the 95 % interval, in dB.

    Everything else is as in ``capacity``. On the Gaussian channel, each answer has its ``limits``.

    >>> (found,) = snr_needed("ffma-uncoded", ber=1e-2, placement="inline")
    >>> low, high = found.interval
    >>> found.key, low < 4.32 < high  # what BPSK needs
    ('ebn0_db', True)
    """
    goal = Goal.checked(key, ber, bler, precision, bits, max_bits)
    return _search(scenario, over, tune, goal, options)


def _loaded(sources: Source | Iterable[Source], bits: float | None = None) -> list[Scenario]:
    is_several = isinstance(sources, Iterable) and not isinstance(sources, str | BaseModel)
    listed: Any = sources if is_several else [sources]
    scenarios = [Scenario.load(source) for source in listed]
    if not scenarios:
        raise InputError("a study needs at least one scenario")
    if bits is None:
        return scenarios
    for scenario in scenarios:
        warn_of_unused_stop_rule(scenario, "bits replaces the whole stop rule")
    return [scenario.with_stop(bits=bits) for scenario in scenarios]


def _search(
    sources: Source | Sequence[Source],
    over: Axes | None,
    tune: Axes | None,
    goal: Goal,
    options: dict[str, Any],
) -> list[Crossing]:
    return _in_session(
        _loaded(sources), options, lambda study: study.search(over or {}, goal, tune), study=True
    )


def _in_session(
    scenarios: Sequence[Scenario], options: dict[str, Any], work: Callable[[Study], Value], *, study: bool
) -> Value:
    result = None
    try:
        with Session(study_title(scenarios), Options(**options), study=study) as session:
            result = work(Study(session, scenarios, session.options.out))
            return result
    except Interrupted as interruption:
        # The signal may come when the work is done, while the session waits for Prometheus.
        interruption.result = interruption.result or result
        raise
