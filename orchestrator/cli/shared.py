"""The flags that commands share, and how they print."""

import json
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from importlib import metadata
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from typer import Argument, Option

from ..errors import Interrupted

if TYPE_CHECKING:
    from ..scenario import Scenario

app = typer.Typer(
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
Value = TypeVar("Value")

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A built-in name, a TOML file, or a Python file with a scheme.")
]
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
    swept: Collection[str] = (),
) -> "Scenario":
    """The scenario that a command's flags describe.

    ``varied`` are values of keys that a study will replace, which stand in if the file's do not fit.
    ``swept`` are the keys of ``--over``.
    """
    from ..scenario import study_base
    from ..scenario.keys import parse_assignment, parse_value

    settings: dict[str, Any] = {}
    for key, text in (parse_assignment(assignment, "--set") for assignment in assignments or ()):
        value = parse_value(text) if text.strip() else None
        if settings.get(key, value) != value:
            _overridden(key, settings[key], "a later --set replaces it")
        settings[key] = value
    for key, value in settings.items():
        if key == "seed" and seed is not None:
            _overridden(key, value, "--seed replaces it")
        elif key.startswith("stop.") and bits is not None:
            _overridden(key, value, "--bits replaces the whole stop rule; use --set stop.bits beside it")
        elif key in swept:
            _overridden(key, value, "--over varies it")
    if seed is not None:
        settings["seed"] = parse_value(seed)
    scenario = study_base(name, settings, varied or {})
    return scenario if bits is None else scenario.with_stop(bits=parse_value(bits))


def _overridden(key: str, value: Any, why: str) -> None:
    if value is not None:
        warnings.warn(f"--set {key}={value!s:.60} has no effect: {why}", stacklevel=1)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cochannel {metadata.version('cochannel')}")
        raise typer.Exit


@app.callback()
def _top_level_flags(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A distributed testbed for multi-user radio access."""


def answer(work: Callable[[], Value], as_text: Callable[[Value], str], as_json: bool) -> None:
    """Print what ``work`` returns. If it is interrupted, print what it had, and exit as the signal would."""
    status = 0
    try:
        result: Any = work()
    except Interrupted as interruption:
        result = interruption.result
        status = 128 + interruption.signal_number
    if result is not None and as_json:
        print(json.dumps(result, default=lambda item: item.to_dict(), allow_nan=False))
    elif result is not None:
        print(as_text(result))
    if status:
        raise typer.Exit(status)
