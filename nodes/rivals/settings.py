"""The ``[scheme]`` tables of the rivals."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ModelWrapValidatorHandler, PrivateAttr, model_validator

from ...numerics.text import OctalLiteral
from ..air_settings import AirSettings
from ..settings import Count, Whole

_OCTAL_RULE = 'must be 2 to 8 octal numbers from 1 to 777, such as "133, 171", or "1" for no code'


def _octal(value: Any) -> tuple[str, ...]:
    """Generators as strings of octal digits.

    >>> _octal("133, 171") == _octal([133, 171]) == _octal([OctalLiteral(0o133), "0o171"]) == ("133", "171")
    True
    """
    if isinstance(value, str):
        parts = re.findall(r"[^\s,;()\[\]]+", value)
    else:
        parts = value if isinstance(value, list | tuple) else [value]
    digits = tuple(_digits(part) for part in parts)
    if all(re.fullmatch("[0-7]{1,3}", part) for part in digits) and (
        digits == ("1",) or 2 <= len(digits) <= 8
    ):
        return digits
    if len(parts) >= 2 and all(type(part) is int and 0 < part <= 0o777 for part in parts):
        raise ValueError(f"{_OCTAL_RULE}; {_python_advice(parts)}")
    raise ValueError(_OCTAL_RULE)


def _digits(part: Any) -> str:
    if isinstance(part, OctalLiteral):
        return f"{part:o}"
    return str(part).lower().removeprefix("0o").lstrip("0")


def _python_advice(values: list[int] | tuple[int, ...]) -> str:
    literals = ", ".join(map(oct, values))
    return f'if you wrote {literals} in Python, give the text "{literals.replace("0o", "")}"'


class FrameSettings(AirSettings):
    """The frame that all users share."""

    length: Annotated[Count, Field(le=2**16)] = 400
    """N, real symbols in a frame."""
    bits: Annotated[Count, Field(le=1024)] = 10
    """K, each user's bits in a frame."""


class IterativeSettings(FrameSettings):
    """For a detector that takes turns with the decoders."""

    iterations: Annotated[Count, Field(le=1000)] = 40
    """The most passes of the multiuser detector. It stops sooner once a frame has settled."""
    code_seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    """Chooses the interleavers and signatures. The scenario's own seed does not change them."""


class ConvolutionalSettings(IterativeSettings):
    """The table of ``noma-cc`` and ``idma``."""

    generators: Annotated[tuple[str, ...], BeforeValidator(_octal)] | None = None
    """The tail-biting code in octal, such as "7, 5", or in IDMA "1" for plain repetition. By default what
    suits the frame and the load."""

    #: Python hands over 0o53 as 43, so its integers have two readings. Text and TOML have one.
    _bare_integers: bool = PrivateAttr(False)

    @model_validator(mode="wrap")
    @classmethod
    def _notes_bare_integers(cls, table: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        settings = validate(table)
        given = table.get("generators") if isinstance(table, Mapping) else None
        if isinstance(given, list | tuple):
            settings._bare_integers = any(type(part) is int and part > 7 for part in given)
        return settings

    def generator_warnings(self) -> list[str]:
        """The code in use, if ``generators`` may have been meant as another."""
        if not (self._bare_integers and self.generators):
            return []
        in_use = ", ".join(self.generators)
        advice = _python_advice([int(digits) for digits in self.generators])
        return [f"scheme.generators is read as the octal digits {in_use}, and that code is in use; {advice}"]


class PolarSettings(FrameSettings):
    """The table of ``tdma``."""

    crc_bits: Literal[0, 6, 11, 16] | None = None
    """The polar code's CRC: 0, 6, 11 or 16 bits. By default what suits the code's rate."""
    list_size: Annotated[Count, Field(le=32)] = 32
    """Paths of the polar list decoder."""
    list_decoder: Literal["fixed", "adaptive"] = "fixed"
    """adaptive tries one path first, and uses the list only where that leaves doubt. It is faster."""


class SpreadingSettings(IterativeSettings, PolarSettings):
    """The table of ``polar-spreading``."""

    spreading: Annotated[Count, Field(le=1024)] | None = None
    """Chips in a signature. The code's length is N over this. By default what suits the load."""
