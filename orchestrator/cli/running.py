"""``run``, ``sweep`` and ``capacity``."""

from typing import Annotated, Any

from typer import Option

from . import shared
from .run_flags import with_run_flags
from .shared import answer, app, load_scenario

Over = Annotated[
    list[str] | None,
    Option(metavar="KEY=VALUES", help="An axis: a,b,c or first:last:step (last is included)."),
]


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
    as_json: shared.AsJson = False,
    *,
    options: dict[str, Any],
) -> None:
    """Run a scenario and print its error rates."""
    options |= {"realtime": realtime if speed is None else speed}
    from .. import api

    answer(lambda: api.run(load_scenario(scenario, assignments, seed, bits), **options), str, as_json)


@app.command()
@with_run_flags()
def sweep(
    scenario: shared.ScenarioName,
    over: Over = None,
    assignments: shared.Assignments = None,
    seed: shared.Seed = None,
    bits: shared.Bits = None,
    as_json: shared.AsJson = False,
    *,
    options: dict[str, Any],
) -> None:
    """Run a scenario at every combination of some keys' values."""
    from .. import api
    from ..results.tables import aligned, results_rows
    from ..scenario.axes import grid, parse_axes

    axes = parse_axes(over or ())
    loaded = load_scenario(scenario, assignments, seed, bits, grid(axes)[0])
    answer(
        lambda: api.sweep(loaded, axes, **options), lambda results: aligned(*results_rows(results)), as_json
    )


@app.command()
@with_run_flags()
def capacity(
    scenario: shared.ScenarioName,
    ber: Annotated[float | None, Option(metavar="RATE", help="The bit error rate to meet.")] = None,
    bler: Annotated[float | None, Option(metavar="RATE", help="Or the block error rate to meet.")] = None,
    over: Over = None,
    find: Annotated[
        str, Option(metavar="WHAT", help="users, or snr (or its key) for the SNR needed.")
    ] = "users",
    precision: Annotated[
        float | None, Option(metavar="X", help="Half the interval: 0.01 of the users by default, or 0.1 dB.")
    ] = None,
    max_bits: Annotated[
        float | None, Option(metavar="N", help="The most bits that one point may take.")
    ] = None,
    assignments: shared.Assignments = None,
    seed: shared.Seed = None,
    bits: shared.Bits = None,
    as_json: shared.AsJson = False,
    *,
    options: dict[str, Any],
) -> None:
    """Find the most users, or the least SNR, that meets an error rate."""
    from .. import api
    from ..scenario.axes import grid, parse_axes

    axes, find = parse_axes(over or ()), find.strip().casefold()
    start = grid(axes)[0] | ({"users": 1} if find == "users" else {})
    loaded = load_scenario(scenario, assignments, seed, bits, start)
    options |= {"ber": ber, "bler": bler, "over": axes, "max_bits": max_bits}
    options |= {"bits": bits and loaded.stop.bits} | ({} if precision is None else {"precision": precision})
    if find != "users":
        options["key"] = find
    search = api.capacity if find == "users" else api.snr_needed
    answer(lambda: search(loaded, **options), lambda crossings: "\n".join(map(str, crossings)), as_json)
