"""The keys that choose an LDPC code and its decoder. A scheme's table inherits the groups that it offers."""

from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..numerics.streams import Stream
from .settings import Count, InputFile, Real, Settings, Whole

# The codes are imported where they are used: they load numba, which `cochannel show` does without.
if TYPE_CHECKING:
    from ..coding.ldpc import LdpcCode


class LdpcSettings(Settings):
    """The keys of every scheme that has an LDPC code."""

    code_seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    """Chooses the seeded code. The scenario's own seed does not change it."""
    iterations: Annotated[Count, Field(le=10_000)] = 50
    """The most iterations of the LDPC decoder."""

    def seeded_code(self, n: int, k: int, *, order: int, keys: str) -> "LdpcCode":
        """The seeded (n, k) code over GF(``order``).

        If there is none, the ValueError starts with ``keys``, which says where n and k came from.

        >>> LdpcSettings().seeded_code(96, 48, order=2, keys="scheme.length is 96")
        LdpcCode(n=96, k=48, order=2)
        """
        from ..coding.ldpc import seeded_code

        try:
            return seeded_code(n, k, order=order, seed=self.code_seed)
        except ValueError as error:
            raise ValueError(f"{keys}: {error}") from None


class SeededCodeSettings(LdpcSettings):
    """Adds the size of the code, for schemes in which it does not follow from other keys."""

    length: Annotated[Count, Field(le=2**16)] = 400
    """Length n of the seeded LDPC code."""
    information_length: Count = 300
    """Message symbols k in a codeword of the seeded LDPC code."""

    @model_validator(mode="after")
    def _has_parity(self) -> Self:
        if self.information_length >= self.length:
            raise ValueError(
                f"scheme.information_length must be below scheme.length ({self.length}), "
                f"but it is {self.information_length}"
            )
        return self

    def seeded(self, order: int) -> "LdpcCode":
        """The seeded code of this size over GF(``order``)."""
        keys = f"scheme.length is {self.length} and scheme.information_length is {self.information_length}"
        return self.seeded_code(self.length, self.information_length, order=order, keys=keys)


class CodeFileSettings(LdpcSettings):
    """Adds the user's own code."""

    alist: InputFile | None = None
    """A parity-check matrix in alist format, in place of the seeded code."""

    @property
    def own_code_key(self) -> str | None:
        """The dotted key that gives the user's own code, or None if there is none."""
        return None if self.alist is None else "scheme.alist"

    def own_code(self, order: int = 2) -> "LdpcCode":
        """The user's own code over GF(``order``). Call it only if ``own_code_key`` is not None."""
        assert self.alist is not None
        return code_of("scheme.alist", self.alist, order=order, seed=self.code_seed)


class DecoderSettings(LdpcSettings):
    """Adds the choice of the binary decoder."""

    algorithm: Literal["sum-product", "min-sum", "min-sum-int16"] = "sum-product"
    """The rule at the check nodes: sum-product, min-sum or min-sum-int16. GF(3) has only sum-product."""
    schedule: Literal["flooding", "layered"] = "flooding"
    """Layered decoding uses each check's messages at once, and needs about half the iterations."""
    min_sum_scale: Annotated[Real, Field(ge=1 / 16, le=1)] = 0.75
    """Min-sum multiplies its messages by this. 1 is plain min-sum."""


def code_of(key: str, source: Path, *, order: int = 2, seed: int = 0) -> "LdpcCode":
    """The code that the value ``source`` of the dotted ``key`` gives. Errors name the key.

    With ``order=3``, the ones of the binary matrix become 1 or 2, drawn from ``seed``.
    """
    try:
        return _read_content(source, source.read_bytes(), order, seed)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


@lru_cache(maxsize=4)
def _read_content(path: Path, _content: bytes, order: int, seed: int) -> "LdpcCode":
    """The content is an argument so that an edited file is read again."""
    from ..coding.ldpc import LdpcCode, read_alist

    code = read_alist(path)
    if order == 2:
        return code
    checks = code.checks.copy()
    checks[checks > 0] += Stream.from_seed(seed).bits("ternary coefficients", int(np.count_nonzero(checks)))
    return LdpcCode.from_checks(checks, order=3)
