"""A scenario as commented TOML."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit
from pydantic import BaseModel

from ...nodes.scheme import Scheme
from .overlay import INTERFERERS


def commented_toml(
    run: BaseModel, scheme: Scheme, events: Sequence[Mapping[str, Any]], resolved: Mapping[str, Any]
) -> str:
    summary = (type(scheme).__doc__ or scheme.name).strip().partition("\n\n")[0]
    tables: dict[str, list[str]] = {"": [*_comment(summary), ""], "scheme": [_line("name", scheme.name)]}
    _add(tables, "", run, {})
    _add(tables, "", scheme, resolved)
    tables["stop"] = tables.pop("stop")
    parts = [[f"[{name}]", *lines] if name else lines for name, lines in tables.items()]
    for number, interferer in enumerate(getattr(scheme, INTERFERERS, ())):
        own: dict[str, list[str]] = {}
        _add(own, f"{INTERFERERS}.{number}", interferer, {})
        parts += [[f"[[{INTERFERERS}]]", *lines] for lines in own.values()]
    if events:
        parts.append(_comment("Each event sets some keys from at_seconds of air time onwards."))
        parts += [["[[events]]", *(_line(*item) for item in event.items())] for event in events]
    return "\n\n".join(map("\n".join, parts)) + "\n"


def toml_value(value: Any) -> str:
    """A value as TOML on one line."""
    return _inline(value, spread=False).as_string()


def _add(tables: dict[str, list[str]], table: str, model: BaseModel, resolved: Mapping[str, Any]) -> None:
    lines = tables.setdefault(table, [])
    values = {name: value for name, value in model.model_dump(exclude_none=True).items() if value is not None}
    for name, field in type(model).model_fields.items():
        key = f"{table}.{name}".lstrip(".")
        if isinstance(inner := getattr(model, name), BaseModel):
            _add(tables, key, inner, resolved)
        elif key == INTERFERERS:
            lines += _comment(field.description or "")
            lines.append(f"# {name} are listed below" if inner else f"# {name} is not set")
        else:
            lines += _comment(field.description or "")
            outcome = f", and here comes to {toml_value(resolved[key])}" if key in resolved else ""
            lines.append(_line(name, values[name]) if name in values else f"# {name} is not set{outcome}")


def _comment(text: str) -> list[str]:
    return textwrap.wrap(
        " ".join(text.replace("``", "").split()), 100, initial_indent="# ", subsequent_indent="# "
    )


def _line(name: str, value: Any) -> str:
    return f"{name} = {_inline(value).as_string()}"


def _inline(value: Any, spread: bool = True) -> Any:
    """Tables inside a value stay on its lines, so that they cannot capture the keys that follow."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(item, spread) for key, item in value.items()})
        return table
    if isinstance(value, list | tuple):
        array = tomlkit.array()
        array.extend(_inline(item, spread) for item in value)
        return array.multiline(spread and any(isinstance(item, dict) for item in value))
    return tomlkit.item(value)
