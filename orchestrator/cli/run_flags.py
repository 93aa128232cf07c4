"""The flags that say how a command runs, made from the fields of ``Options``."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from ..running.options import Options

Command = Callable[..., None]


def with_run_flags(*, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Give a command a flag for each run option but those in ``without``.

    The command's keyword parameter ``options`` receives their values, by option name.
    """
    fields = [
        field
        for field in dataclasses.fields(Options)
        if "flag" in field.metadata and field.name not in without
    ]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_flags(**arguments: Any) -> None:
            options = {field.name: arguments.pop(field.name) for field in fields}
            options["placement"] = options["placement"].strip().casefold()
            command(**arguments, options=options)

        own = [item for item in inspect.signature(command).parameters.values() if item.name != "options"]
        parameters = [*own, *map(_parameter, fields)]
        # typer reads both of these.
        with_flags.__signature__ = inspect.Signature(parameters)  # pyright: ignore[reportAttributeAccessIssue]
        with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return with_flags

    return decorate


def _parameter(field: dataclasses.Field[Any]) -> inspect.Parameter:
    flag = field.metadata["flag"]
    kind = flag.kind | None if field.default is None else flag.kind
    option = Option(f"--{field.name.replace('_', '-')}", metavar=flag.metavar, help=flag.help)
    return inspect.Parameter(
        field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=Annotated[kind, option]
    )
