"""The building blocks of a scheme's settings: strict tables, and forgiving spellings of values."""

import hashlib
import math
import re
from collections.abc import Iterable
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    SerializationInfo,
    ValidationInfo,
    field_validator,
)

MAX_INPUT_FILE_BYTES = 64 * 2**20


def spelling(text: str) -> str:
    """A name without its case, and with hyphens between its words."""
    return re.sub(r"[\s_-]+", "-", text.strip().casefold())


def choices(annotation: Any) -> list[Any]:
    """The ``Literal`` values that a key of this type may take."""
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in choices(part)]


def as_number(value: Any) -> Any:
    """Text such as "1e6" as a float. True and False are refused, and anything else is left as it is."""
    if isinstance(value, bool):
        raise ValueError("must be a number")
    if isinstance(value, str) and not re.fullmatch(r"\s*[+-]?\d+\s*", value):
        try:
            return float(value.replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            raise ValueError("must be a number") from None
    return value


def _not_nan(value: float) -> float:
    if math.isnan(value):
        raise ValueError("must be a number")
    return value


def _existing_file(path: Path) -> Path:
    found = path.expanduser().absolute()
    if not found.is_file():
        raise ValueError(f"must name a file, and there is none at {found}")
    if found.stat().st_size > MAX_INPUT_FILE_BYTES:
        raise ValueError(f"must name a file of at most {MAX_INPUT_FILE_BYTES >> 20} MiB")
    return found


def _file_as_text(path: Path, info: SerializationInfo) -> str:
    if (info.context or {}).get("identity"):
        return f"sha256:{hashlib.sha256(path.read_bytes()).hexdigest()}"
    return str(path)


#: An integer, also when written as 1e6. Use this and Real in place of int and float.
Whole = Annotated[int, BeforeValidator(as_number)]
Real = Annotated[float, BeforeValidator(as_number), Field(allow_inf_nan=False)]
Count = Annotated[Whole, Field(ge=1)]
Probability = Annotated[Real, Field(ge=0, le=1)]
#: Symbols a second.
SymbolRate = Annotated[Real, Field(ge=1e-3, le=1e15)]
#: May be infinite. Turn it into a ratio with ``from_decibels``.
Decibels = Annotated[float, BeforeValidator(as_number), AfterValidator(_not_nan)]
#: A path relative to the scenario file. A scenario's identity holds the file's content, not its name.
InputFile = Annotated[Path, AfterValidator(_existing_file), PlainSerializer(_file_as_text)]


class Settings(BaseModel):
    """A table of a scenario. The docstring under each field becomes its comment in ``cochannel show``.

    ``Literal`` choices match whatever their case, and ``None`` means "not set". Check rules that span keys
    in a ``model_validator``, and raise a ValueError that names the dotted key, the rule and the value.

    >>> class Decoder(Settings):
    ...     rule: Literal["min-sum", "sum-product"] = "min-sum"
    ...     iterations: Count = 50
    >>> Decoder(rule="Sum Product", iterations="1e2")
    Decoder(rule='sum-product', iterations=100)
    """

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    @field_validator("*", mode="before")
    @classmethod
    def _accept_spellings(cls, value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, str):
            return value
        allowed = choices(cls.model_fields[info.field_name or ""].annotation)
        return next((choice for choice in allowed if spelling(str(choice)) == spelling(value)), value)


def on_default_tables(model: type[Settings], given: dict[str, Any]) -> dict[str, Any]:
    """``given``, with each of its tables laid over the keys that the ``model``'s default for it sets.

    Pydantic would replace that default whole, so that setting one key would quietly reset the others.
    """
    fields = model.model_fields
    return given | {name: _laid_over(fields[name].default, given[name]) for name in given if name in fields}


def _laid_over(default: Any, given: Any) -> Any:
    if not isinstance(default, Settings) or not default.model_fields_set:
        return given
    if isinstance(given, Settings):
        return type(given)(**_laid_over(default, _keys_set(given)))
    if not isinstance(given, dict):
        return given
    table = _keys_set(default)
    return table | {
        key: _laid_over(table.get(key), value) for key, value in given.items() if value is not None
    }


def _keys_set(table: Settings) -> dict[str, Any]:
    return {key: getattr(table, key) for key in table.model_fields_set}


class ChannelSettings(Settings):
    """The ``[channel]`` table that every scheme has. Subclass it to add keys."""

    gain_error_db: Annotated[Real, Field(ge=0, le=30)] = 0.0
    """Near-far: the spread of each user's log-normal gain, drawn for each trial. The SNR is the median."""


def without_effect(settings: Settings, keys: Iterable[str], when: str) -> list[str]:
    """A warning for each of the dotted ``keys`` that is not at its default, since changing it was in vain.

    ``when`` ends the sentence, and says why.

    >>> without_effect(ChannelSettings(gain_error_db=3), ["gain_error_db"], "on a clean channel")
    ['gain_error_db is 3.0, but has no effect on a clean channel']
    """
    warnings = []
    for key in keys:
        *path, name = key.split(".")
        table = reduce(getattr, path, settings)
        if (value := getattr(table, name)) != type(table).model_fields[name].default:
            warnings.append(f"{key} is {value}, but has no effect {when}")
    return warnings
