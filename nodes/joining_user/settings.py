"""The ``[scheme]`` table of ``joining-user``."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...coding.acquisition import CompositePreamble
from ...coding.pseudonoise import legendre_sequence
from ..air_settings import AirSettings
from ..settings import Count, Real, SymbolRate

Method = Literal["ward", "majority", "correlation"]


def _as_list(value: Any) -> Any:
    """One number is a list of one, and text such as 3x7x31 lists its factors."""
    if isinstance(value, str):
        return re.split(r"\s*[,*xX×·]\s*|\s+", value.strip().strip("[]()").strip())
    return value if isinstance(value, list | tuple) else [value]


def _as_list_or_none(value: Any) -> Any:
    return None if value is None else _as_list(value)


@contextmanager
def _blaming(key: str, value: object) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        shown = list(value) if isinstance(value, tuple) else value
        raise ValueError(f"scheme.{key} is {shown}: {error}") from None


class JoiningSettings(AirSettings):
    """The preamble, and how the base station acquires it."""

    method: Method = "majority"
    """How the phase is estimated: ward (trust the first k chips), majority (majority logic, component by
    component) or correlation (try every phase)."""
    preamble: Annotated[tuple[Count, ...], BeforeValidator(_as_list), Field(max_length=8)] = (3, 7, 31)
    """Lengths of the sequences whose XOR is the preamble: one, or several that are pairwise coprime."""
    family: Literal["m-sequence", "legendre"] = "m-sequence"
    """m-sequence (lengths 2^k - 1), or legendre (one prime that is 3 mod 4; by correlation only)."""
    recurrences: Annotated[tuple[Count, ...] | None, BeforeValidator(_as_list_or_none)] = None
    """A primitive polynomial for each length, as an integer whose bit i is the coefficient of x^i."""
    pairs: Count | None = None
    """For majority logic on one m-sequence: vote with only this many check pairs, on a shorter window."""
    correlator: Literal["soft", "hard"] = "soft"
    """For correlation: soft uses the received values, and hard only their signs."""
    attempts: Annotated[Count, Field(le=4096)] = 8
    """Attempts for each newcomer, on fresh chips. The first that passes verification is its lock."""
    threshold: Annotated[Real, Field(ge=0, le=1)] = 0.5
    """Verification accepts a phase if the next period correlates to this share of the clean peak."""
    symbol_rate: SymbolRate = 1e6
    """Chips per second. It sets air time and range."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.family == "legendre":
            self._check_legendre()
            return self
        with _blaming("preamble", self.preamble):
            CompositePreamble(self.preamble)
        with _blaming("recurrences", self.recurrences):
            CompositePreamble(self.preamble, self.recurrences)
        with _blaming("pairs", self.pairs):
            CompositePreamble(self.preamble, self.recurrences, pairs=self.pairs)
        return self

    def _check_legendre(self) -> None:
        with _blaming("preamble", self.preamble):
            if len(self.preamble) != 1:
                raise ValueError("a Legendre preamble has one length")
            legendre_sequence(self.preamble[0])
        if self.method != "correlation":
            raise ValueError(f"scheme.method is {self.method}: a Legendre preamble needs correlation")
        for key in ("recurrences", "pairs"):
            with _blaming(key, getattr(self, key)):
                if getattr(self, key) is not None:
                    raise ValueError("it does not apply to a Legendre preamble")
