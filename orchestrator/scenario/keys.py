"""Dotted keys: setting them in nested tables, and explaining what is wrong with one."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from ..errors import InputError, suggestion

Table = dict[str, Any]


def flatten(table: Mapping[str, Any], prefix: str = "") -> Table:
    """Nested tables as dotted keys.

    >>> flatten({"users": 2, "scheme": {"chips": 11}})
    {'users': 2, 'scheme.chips': 11}
    """
    flat: Table = {}
    for key, value in table.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
    return flat


def nest(flat: Mapping[str, Any]) -> Table:
    """The inverse of ``flatten``. A key whose value is None is left out, and so takes its default."""
    nested: Table = {}
    for key, value in flat.items():
        *parents, last = key.split(".")
        table = nested
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise InputError(f"{key} is not a key: {parent} holds a value and is not a table")
        if isinstance(table.get(last), dict):
            raise InputError(f"{key} is a table, so it cannot be {value!r}; set a key inside it")
        if value is not None:
            table[last] = value
    return nested


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML if it is that, else plain text.

    >>> [parse_value(text) for text in ("12", "1e6", "timor", "[1, 2]")]
    [12, 1000000.0, 'timor', [1, 2]]
    """
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text.strip()
    return value if isinstance(value, bool | int | float | str | list | dict) else text.strip()


def parse_assignment(text: str, flag: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{flag} needs KEY=VALUE, not {text!r}")
    return key.strip(), value


def table_model(annotation: Any) -> type[BaseModel] | None:
    """The model of a field that is a table, optional or not."""
    kinds = (annotation, *get_args(annotation)) if type(None) in get_args(annotation) else (annotation,)
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)


def known_keys(model: type[BaseModel], prefix: str = "") -> Table:
    """The annotation of every key."""
    keys: Table = {}
    for name, field in model.model_fields.items():
        inner = table_model(field.annotation)
        keys |= known_keys(inner, f"{prefix}{name}.") if inner else {f"{prefix}{name}": field.annotation}
    return keys


def file_keys(model: type[BaseModel]) -> list[str]:
    """The keys that name a file."""

    def holds_path(annotation: Any) -> bool:
        return annotation is Path or any(holds_path(part) for part in get_args(annotation))

    return [key for key, annotation in known_keys(model).items() if holds_path(annotation)]


def explain(error: ValidationError, known: list[str]) -> InputError:
    """One message with the key, the rule and the value. An unknown key comes first: it may cause the rest."""
    first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    # Members of a union put their type's name in the location.
    parts = [str(part) for part in first["loc"] if re.fullmatch(r"[^\[\]]+", str(part))]
    key, value, kind = ".".join(parts), first["input"], first["type"]
    if kind == "extra_forbidden":
        key, value = next(iter(flatten({key: value}).items()), (key, value))
        return InputError(f"unknown key {key} (set to {_short(value)}); {suggestion(key, known)}")
    rule = re.sub(r"^(Value error, |Assertion failed, )", "", first["msg"])
    if kind == "missing":
        return InputError(f"{key} must be given")
    if kind in ("value_error", "assertion_error") and not rule.startswith("must "):
        return InputError(rule if isinstance(value, dict) or key in rule else f"{key}: {rule}")
    if kind.startswith("int_") or (kind == "finite_number" and key in ("users", "seed")):
        rule = "must be a whole number" + (" below 2^63" if kind == "int_parsing_size" else "")
    elif kind == "model_type":
        rule = "must be a table"
    return InputError(f"{key} {re.sub(r'^[A-Z][a-z]+ should', 'must', rule)}, but it is {_short(value)}")


def _short(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."
