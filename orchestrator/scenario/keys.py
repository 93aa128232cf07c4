"""Dotted keys: reading their values, and setting them in nested tables."""

import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, get_args, get_origin

import tomlkit
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from tomlkit.items import Integer

from ...numerics.text import DecimalLiteral, OctalLiteral
from ..errors import InputError

Table = dict[str, Any]
MAX_LISTED_ENTRIES = 4096


def flatten(table: Mapping[str, Any], prefix: str = "") -> Table:
    """Nested tables as dotted keys.

    >>> flatten({"users": 2, "scheme": {"chips": 11}})
    {'users': 2, 'scheme.chips': 11}
    """
    flat: Table = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and not is_matrix(value) and not _is_numbered(value):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def _is_numbered(table: Mapping[Any, Any]) -> bool:
    """A table such as {2 = 0.5, 3 = 0.5} is one value, which replaces another whole."""
    return bool(table) and all(
        str(key).isdecimal() and not isinstance(value, Mapping) for key, value in table.items()
    )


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
        if isinstance(table.get(last), dict) and not isinstance(value, Mapping):
            raise InputError(f"{key} is a table, so it cannot be {value!r}; set a key inside it")
        if value is not None:
            table[last] = dict(value) if isinstance(value, dict) and not is_matrix(value) else value
    return nested


def is_matrix(value: Any) -> bool:
    """Whether a value is a two-dimensional array, dense or sparse."""
    return getattr(value, "ndim", 0) == 2


def plain(value: Any) -> Any:
    """Lists for tuples and Python's types for NumPy's, as TOML and JSON would give them back."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def as_given(value: Any) -> Any:
    """A value as a scheme is handed it: plain, unless it is a matrix too large or too sparse for lists."""
    if is_matrix(value) and (not hasattr(value, "tolist") or value.size > MAX_LISTED_ENTRIES):
        return value
    return plain(value)


def with_plain_minus(text: str) -> str:
    """Numbers as documents set them, with a minus sign or a dash, as they would have been typed.

    >>> with_plain_minus("1e\N{MINUS SIGN}3"), with_plain_minus("A \N{EN DASH} B") == "A \N{EN DASH} B"
    ('1e-3', True)
    """
    typed = text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    return typed if re.fullmatch(r"([-+\d\s.,:;eE_()\[\]]|inf|to|by)*", typed) else text


def parse_toml(text: str) -> Table:
    """As ``tomllib.loads``, but whole numbers in lists say whether they were written in octal.

    >>> [type(number).__name__ for number in parse_toml("taps = [0o53, 43]")["taps"]]
    ['OctalLiteral', 'DecimalLiteral']
    """
    table = tomllib.loads(text)
    # tomlkit keeps each number's text, and is too slow to read every file.
    written = tomlkit.parse(text) if re.search(r"\b0o[0-7]", text) else table
    return _with_bases(table, written, in_list=False)


def _with_bases(value: Any, written: Any, *, in_list: bool) -> Any:
    if isinstance(value, dict):
        return {key: _with_bases(item, written[key], in_list=False) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_bases(item, other, in_list=True) for item, other in zip(value, written, strict=True)]
    if isinstance(written, Integer) and written.as_string().startswith("0o"):
        return OctalLiteral(value)
    return DecimalLiteral(value) if in_list and type(value) is int else value


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML if it is that, else plain text.

    >>> [parse_value(text) for text in ("12", "1e6", "timor", "[1, 2]")]
    [12, 1000000.0, 'timor', [1, 2]]
    """
    try:
        (value,) = parse_toml(f"value = {with_plain_minus(text)}").values()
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


def known_fields(model: type[BaseModel], prefix: str = "") -> dict[str, FieldInfo]:
    """The field of every dotted key, in the order of their declaration."""
    fields = {}
    for name, field in model.model_fields.items():
        if inner := table_model(field.annotation):
            fields |= known_fields(inner, f"{prefix}{name}.")
        else:
            fields[f"{prefix}{name}"] = field
    return fields


def known_keys(model: type[BaseModel]) -> Table:
    """The annotation of every dotted key."""
    return {key: field.annotation for key, field in known_fields(model).items()}


def file_keys(model: type[BaseModel]) -> list[str]:
    """The keys that name a file."""

    def holds_path(annotation: Any) -> bool:
        return annotation is Path or any(holds_path(part) for part in get_args(annotation))

    return [key for key, annotation in known_keys(model).items() if holds_path(annotation)]


def list_keys(model: type[BaseModel]) -> list[str]:
    """The keys whose one value may be a list."""

    def holds_list(annotation: Any) -> bool:
        kind = get_origin(annotation) or annotation
        if isinstance(kind, type) and issubclass(kind, Collection) and not issubclass(kind, str):
            return True
        return any(holds_list(part) for part in get_args(annotation))

    return [key for key, annotation in known_keys(model).items() if holds_list(annotation)]
