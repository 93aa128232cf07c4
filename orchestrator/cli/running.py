"""``run``, ``sweep`` and ``capacity``."""

import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..errors import InputError
from . import shared
from .run_flags import with_run_flags
from .shared import answer, app, load_scenario

if TYPE_CHECKING:
    from ..scenario import Scenario

ScenarioNames = Annotated[
    list[str],
    Argument(metavar="SCENARIO...", help="Built-in names or TOML files: one, or several to compare."),
]
Over = Annotated[
    list[str] | None,
    Option(
        metavar="KEY=VALUES",
        help="An axis: a,b,c or 0to4by0.5 or first:last:step. NAME:KEY is for one scenario, also in --set.",
    ),
]
Tune = Annotated[
    list[str] | None,
    Option(metavar="KEY=VALUES", help="Use the best of these values at each point, and measure it afresh."),
]
WithReport = Annotated[bool, Option("--report", help="At the end, write the figures into --out's report/.")]


@app.command()
@with_run_flags()
def run(
    scenario: shared.ScenarioName,
    assignments: shared.Assignments = None,
    seed: shared.Seed = None,
    bits: shared.Bits = None,
    realtime: Annotated[bool, Option("--realtime", help="Pace air time to the clock.")] = False,
    speed: Annotated[
        float | None, Option(metavar="X", help="Pace it to X air seconds a second: 0.1 is slow motion.")
    ] = None,
    with_report: WithReport = False,
    as_json: shared.AsJson = False,
    *,
    options: dict[str, Any],
) -> None:
    """Run a scenario and print its error rates."""
    options |= {"realtime": realtime if speed is None else speed}
    from .. import api

    def work() -> Any:
        return api.run(load_scenario(scenario, assignments, seed, bits), **options)

    _answer_and_report(work, options["out"], with_report, as_json)


@app.command()
@with_run_flags()
def sweep(
    scenarios: ScenarioNames,
    over: Over = None,
    tune: Tune = None,
    assignments: shared.Assignments = None,
    seed: shared.Seed = None,
    bits: shared.Bits = None,
    with_report: WithReport = False,
    as_json: shared.AsJson = False,
    *,
    options: dict[str, Any],
) -> None:
    """Run scenarios at every combination of some keys' values."""
    from .. import api

    axes = _axes(over, scenarios, "--over")
    choices = _axes(tune, scenarios, "--tune")
    loaded = _load_all(scenarios, assignments, seed, bits, axes | choices, {})
    _study(lambda: api.sweep(loaded, axes, tune=choices, **options), options["out"], with_report, as_json)


@app.command()
@with_run_flags()
def capacity(
    scenarios: ScenarioNames,
    ber: Annotated[str | None, Option(metavar="RATE", help="The bit error rate to meet.")] = None,
    bler: Annotated[str | None, Option(metavar="RATE", help="Or the block error rate to meet.")] = None,
    over: Over = None,
    tune: Tune = None,
    find: Annotated[
        str, Option(metavar="WHAT", help="users, or snr (or its key) for the SNR needed.")
    ] = "users",
    precision: Annotated[
        str | None, Option(metavar="X", help="Half the interval: 0.01 of the users by default, or 0.1 dB.")
    ] = None,
    max_bits: Annotated[
        str | None, Option(metavar="N", help="The most bits that one point may take.")
    ] = None,
    assignments: shared.Assignments = None,
    seed: shared.Seed = None,
    bits: shared.Bits = None,
    with_report: WithReport = False,
    as_json: shared.AsJson = False,
    *,
    options: dict[str, Any],
) -> None:
    """Find the most users, or the least SNR, that meets an error rate."""
    from .. import api

    numbers = {"ber": ber, "bler": bler, "precision": precision, "max_bits": max_bits, "bits": bits}
    question: dict[str, Any] = {
        name: _number(name, text) for name, text in numbers.items() if text is not None
    }
    axes = _axes(over, scenarios, "--over")
    choices = _axes(tune, scenarios, "--tune")
    find = find.strip().casefold()
    if find == "users":
        search = api.capacity
    else:
        search = api.snr_needed
        question["key"] = find
    loaded = _load_all(
        scenarios, assignments, seed, None, axes | choices, {"users": 1} if find == "users" else {}
    )
    question |= {"over": axes, "tune": choices}
    _study(lambda: search(loaded, **question, **options), options["out"], with_report, as_json)


def _number(option: str, text: str) -> float:
    from ..scenario.keys import with_plain_minus

    try:
        return float(with_plain_minus(text))
    except ValueError:
        flag = "--" + option.replace("_", "-")
        raise InputError(f"{flag} must be a number, such as 0.001 or 1e-3, but it is {text!r}") from None


def _axes(texts: Sequence[str] | None, scenarios: Sequence[str], flag: str) -> dict[str, list[Any]]:
    """The values of each KEY or NAME:KEY that ``flag`` gave."""
    from ..scenario.axes import parse_axes
    from ..scenario.keys import parse_assignment

    axes = {}
    for name, values in (parse_assignment(text, flag) for text in texts or ()):
        if name in axes:
            raise InputError(f"{flag} gives {name} twice")
        key = name.rpartition(":")[2].strip()
        try:
            axes[name] = parse_axes([f"{key}={values}"], scenarios)[key]
        except InputError as error:
            raise InputError(str(error).replace("--over", flag)) from None
    return axes


def _load_all(
    names: Sequence[str],
    assignments: Sequence[str] | None,
    seed: str | None,
    bits: str | None,
    axes: Mapping[str, Sequence[Any]],
    sought: Mapping[str, Any],
) -> list["Scenario"]:
    """Each scenario with its part of ``--set``. The first point stands in for values that do not fit."""
    from ..scenario.axes import grid
    from ..scenario.keys import parse_assignment
    from ..scenario.sources import find
    from ..studies.cases import share_out

    found = [find(name) for name in names]
    schemes = [(source.name, source.kind) for source in found]
    pairs = [parse_assignment(text, "--set") for text in assignments or ()]
    shared_settings = share_out(schemes, pairs, "--set")
    shared_axes = share_out(schemes, axes.items(), "--over", quietly=True)
    scenarios = []
    for name, settings, own_axes in zip(names, shared_settings, map(dict, shared_axes), strict=True):
        texts = [f"{key}={text}" for key, text in settings]
        scenarios.append(load_scenario(name, texts, seed, bits, grid(own_axes)[0] | dict(sought), own_axes))
    return scenarios


def _study(work: Callable[[], Any], out: Path | None, with_report: bool, as_json: bool) -> None:
    """Print a study's results. With ``--json``, whatever is not JSON goes to standard error."""

    def work_and_terms() -> Any:
        listing = work()
        if as_json and listing.terms:
            print(listing.terms_text(), file=sys.stderr)
        return listing

    _answer_and_report(work_and_terms, out, with_report, as_json)


def _answer_and_report(work: Callable[[], Any], out: Path | None, with_report: bool, as_json: bool) -> None:
    if with_report and out is None:
        raise InputError("--report needs a run folder: add --out FOLDER")
    answer(work, str, as_json)
    if with_report and out is not None:
        from ..reporting.report import report

        print(f"Report: {report(out)}", file=sys.stderr if as_json else sys.stdout)
