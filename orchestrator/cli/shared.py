"""The flags that commands share, and how they print."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from typer import Argument, Option

from ..errors import Interrupted

if TYPE_CHECKING:
    from ..scenario import Scenario

app = typer.Typer(
    help="A distributed testbed for multi-user radio access.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
Value = TypeVar("Value")

ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A built-in name or a TOML file.")]
Assignments = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Set a dotted key; KEY= restores its default."),
]
Seed = Annotated[str | None, Option(metavar="N", help="The seed.")]
Bits = Annotated[
    str | None, Option(metavar="N", help="Run at least N bits a point, in place of the stop rule.")
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON value.")]


def load_scenario(
    name: str,
    assignments: Sequence[str] | None,
    seed: str | None = None,
    bits: str | None = None,
    varied: Mapping[str, Any] | None = None,
) -> "Scenario":
    """``varied`` are values of keys that a study will replace. They stand in if the file's do not fit."""
    from ..scenario import study_base
    from ..scenario.keys import parse_assignment, parse_value

    pairs = [parse_assignment(text, "--set") for text in assignments or ()]
    settings = {key: parse_value(value) if value.strip() else None for key, value in pairs}
    settings |= {} if seed is None else {"seed": parse_value(seed)}
    scenario = study_base(name, settings, varied or {})
    return scenario if bits is None else scenario.with_stop(bits=parse_value(bits))


def answer(work: Callable[[], Value], as_text: Callable[[Value], str], as_json: bool) -> None:
    """Print what ``work`` returns. If it is interrupted, print what it had, and exit as the signal would."""
    status = 0
    try:
        result: Any = work()
    except Interrupted as interruption:
        result, status = interruption.result, 128 + interruption.signal_number
    if result is not None and as_json:
        print(json.dumps(result, default=lambda item: item.to_dict(), allow_nan=False))
    elif result is not None:
        print(as_text(result))
    if status:
        raise typer.Exit(status)
