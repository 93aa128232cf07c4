"""Running scenarios from Python. The command line calls these.

Each function takes a ``Scenario``, a built-in name, a TOML file or a ``Scheme``, and the keyword
options ``placement``, ``workers``, ``address``, ``out``, ``metrics_port``, ``metrics_host``,
``metrics_wait`` and ``progress``; ``run`` also takes ``realtime``, which is True or the air seconds to
emulate in a second. They raise ``InputError``, ``RunError``, or ``Interrupted`` with the counts so far.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from .errors import Interrupted
from .results.result import Result
from .results.search_result import Crossing, Goal
from .running.options import Options
from .running.session import Session
from .scenario import Scenario, Source
from .scenario.axes import Axes
from .studies.study import Study

Value = TypeVar("Value")


def run(scenario: Source, **options: Any) -> Result:
    """Run one scenario until its stop rule is met.

    >>> run(Scenario.load("fh-mfsk", {"users": 10}).with_stop(bits=1), placement="inline").bit_errors
    0
    """
    try:
        return _in_session(scenario, options, lambda study: study.sweep({}), study=False)[0]
    except Interrupted as interruption:
        interruption.result = interruption.result and interruption.result[0]
        raise


def sweep(scenario: Source, over: Axes, **options: Any) -> list[Result]:
    """Run every combination of the values in ``over``, by dotted key. The last key changes fastest."""
    return _in_session(scenario, options, lambda study: study.sweep(over), study=True)


def capacity(
    scenario: Source,
    *,
    ber: float | None = None,
    bler: float | None = None,
    over: Axes | None = None,
    precision: float = 0.01,
    bits: float | None = None,
    max_bits: float | None = None,
    **options: Any,
) -> list[Crossing]:
    """The most users that meet a bit or block error rate, for each combination of ``over``.

    The interval is at most ± ``precision`` of the answer. The search decides how deep each point
    goes, up to ``max_bits``, and ignores the scenario's stop rule; ``bits`` fixes the depth instead.
    """
    return _search(scenario, over, Goal.checked("users", ber, bler, precision, bits, max_bits), options)


def snr_needed(
    scenario: Source,
    *,
    ber: float | None = None,
    bler: float | None = None,
    over: Axes | None = None,
    key: str | None = None,
    precision: float = 0.1,
    bits: float | None = None,
    max_bits: float | None = None,
    **options: Any,
) -> list[Crossing]:
    """As ``capacity``, for the least SNR, to ± ``precision`` dB. ``key`` is by default the scheme's own."""
    return _search(scenario, over, Goal.checked(key, ber, bler, precision, bits, max_bits), options)


def _search(source: Source, over: Axes | None, goal: Goal, options: dict[str, Any]) -> list[Crossing]:
    return _in_session(source, options, lambda study: study.search(over or {}, goal), study=True)


def _in_session(
    source: Source, options: dict[str, Any], work: Callable[[Study], Value], *, study: bool
) -> Value:
    scenario, result = Scenario.load(source), None
    try:
        with Session(scenario.title, Options(**options), study=study) as session:
            result = work(Study(session, scenario, session.options.out))
            return result
    except Interrupted as interruption:
        # The signal may come when the work is done, while the session waits for Prometheus.
        interruption.result = interruption.result or result
        raise
