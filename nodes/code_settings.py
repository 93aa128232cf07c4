"""The keys that choose an LDPC code and its decoder. A scheme's table inherits the groups that it offers."""

from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ..coding.coded_modulation import CodedModulation
from ..coding.constellations import Constellation, Modulation
from .code_source import CodeSource, reading_of
from .settings import Count, Real, Settings, Whole

# The codes are imported where they are used: they load numba, which `cochannel show` does without.
if TYPE_CHECKING:
    from ..coding.ldpc import LdpcCode, RateMatchedCode
    from ..coding.ldpc.quasi_cyclic import BaseGraph
    from ..coding.ldpc.reading import Reading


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
        self._check_lengths()
        return self

    def seeded(self, order: int) -> "LdpcCode":
        """The seeded code of this size over GF(``order``)."""
        return self.seeded_code(self.length, self.information_length, order=order, keys=self._lengths_given)

    def _check_lengths(self) -> None:
        if self.information_length >= self.length:
            raise ValueError(
                f"scheme.information_length must be below scheme.length ({self.length}), "
                f"but it is {self.information_length}"
            )

    @property
    def _lengths_given(self) -> str:
        return f"scheme.length is {self.length} and scheme.information_length is {self.information_length}"


class CodeFileSettings(LdpcSettings):
    """Adds the user's own code."""

    code_file: CodeSource | None = None
    """Your own parity-check matrix, in place of the seeded code: alist, .qc, text, CSV, .mat, .npy or .npz,
    with or without gzip. From Python it may be an array or a sparse matrix."""
    alist: CodeSource | None = None
    """Another name for code_file."""
    code_transposed: bool | None = None
    """True if code_file holds the transpose of H, as an alist with its rows first does. By default its
    shape and rank decide."""

    @model_validator(mode="after")
    def _has_one_code(self) -> Self:
        if self.code_file is not None and self.alist is not None:
            raise ValueError(
                "scheme.code_file and scheme.alist both give the code; clear one with --set scheme.alist="
            )
        return self

    @property
    def own_code_key(self) -> str | None:
        """The dotted key that gives the user's own code, or None if there is none."""
        if self.code_file is not None:
            return "scheme.code_file"
        return None if self.alist is None else "scheme.alist"

    def own_code(self, order: int = 2) -> "LdpcCode":
        """The user's own code over GF(``order``), for a scheme that sends every symbol of a codeword.

        Call it only if ``own_code_key`` is not None.
        """
        key, source = self._source
        return code_of(key, source, order=order, seed=self.code_seed, transposed=self.code_transposed)

    def code_warnings(self) -> list[str]:
        """Both readings of the user's matrix, if it has two. Add them to the scheme's ``warnings``."""
        if self.own_code_key is None or not self._reading.doubt:
            return []
        return [f"{self.own_code_key}: {self._reading.doubt}; say which with scheme.code_transposed"]

    @property
    def _source(self) -> tuple[str, CodeSource]:
        source = self.code_file or self.alist
        assert self.own_code_key is not None and source is not None
        return self.own_code_key, source

    @property
    def _reading(self) -> "Reading":
        return reading_of(*self._source, self.code_transposed)


class DecoderSettings(LdpcSettings):
    """Adds the choice of the binary decoder."""

    algorithm: Literal["sum-product", "min-sum", "min-sum-int16", "min-sum-int8"] = "sum-product"
    """The checks' rule: sum-product, min-sum, min-sum-int16 or min-sum-int8. GF(3) has only the first."""
    schedule: Literal["flooding", "layered"] = "flooding"
    """Layered decoding uses each check's messages at once, and needs about half the iterations."""
    min_sum_scale: Annotated[Real, Field(ge=1 / 16, le=1)] = 0.75
    """Min-sum multiplies its messages by this. 1 is plain min-sum."""

    @model_validator(mode="after")
    def _has_a_schedule_for_int8(self) -> Self:
        if self.algorithm == "min-sum-int8" and self.schedule != "layered":
            raise ValueError("scheme.algorithm is min-sum-int8, which needs scheme.schedule=layered")
        return self


class ChannelCodeSettings(DecoderSettings, CodeFileSettings, SeededCodeSettings):
    """All the keys of a user that sends each block as one binary codeword, or with no code."""

    length: Annotated[Count, Field(le=2**16)] = 400
    """Length n of the seeded code, or of the code from a 5G base graph. With no code, the bits in a block."""
    information_length: Count = 300
    """Message bits k in a codeword of the seeded code, or of the code from a 5G base graph."""
    code: Literal["ldpc", "none"] = "ldpc"
    """The channel code: ldpc or none."""
    stop_early: bool = True
    """Stop decoding a frame as soon as it is a codeword."""

    @model_validator(mode="after")
    def _has_parity(self) -> Self:
        if self.code == "ldpc":
            self._check_lengths()
        elif self.own_code_key:
            raise ValueError(f"{self.own_code_key} gives a code, but scheme.code is none: set it to ldpc")
        return self

    @property
    def has_fixed_size(self) -> bool:
        """Whether the user's own code sets n and k, so that the two lengths are not used."""
        from ..coding.ldpc import RateMatchedCode

        return self.own_code_key is not None and isinstance(self._reading.code, RateMatchedCode)

    def with_constellation(self, constellation: Constellation) -> CodedModulation:
        """The code and its decoder, joined to ``constellation``. It holds only the values that act."""
        if self.code == "none":
            whole_symbols = -(-self.length // constellation.bits_per_symbol)
            return CodedModulation(constellation, whole_symbols * constellation.bits_per_symbol)
        decoder: dict[str, Any] = {
            "algorithm": self.algorithm,
            "schedule": self.schedule,
            "iterations": self.iterations,
            "stop_early": self.stop_early,
        }
        if self.algorithm != "sum-product":
            decoder["scale"] = self.min_sum_scale
        code = self._code(constellation.bits_per_symbol)
        return CodedModulation(constellation, code.k, code, decoder)

    def _code(self, bits_per_symbol: int) -> "RateMatchedCode":
        from ..coding.ldpc import RateMatchedCode

        if self.own_code_key is None:
            return RateMatchedCode(self.seeded(2))
        code = self._reading.code
        if isinstance(code, RateMatchedCode):
            return code
        try:
            return _lifted(code, self.length, self.information_length, bits_per_symbol)
        except ValueError as error:
            raise ValueError(f"{self._lengths_given}: {error}") from None


class CodedModulationSettings(ChannelCodeSettings):
    """Adds the choice of the constellation.

    >>> link = CodedModulationSettings(modulation="16qam").coded_modulation()
    >>> link.k, link.n, link.symbols
    (300, 400, 100)
    """

    modulation: Modulation = "bpsk"
    """bpsk, qpsk, 16qam or 64qam, with Gray labels."""

    def coded_modulation(self) -> CodedModulation:
        """The code, its decoder and the constellation that the keys choose."""
        return self.with_constellation(Constellation(self.modulation))


def code_of(
    key: str, source: CodeSource, *, order: int = 2, seed: int = 0, transposed: bool | None = None
) -> "LdpcCode":
    """The code that the value ``source`` of the dotted ``key`` gives. A punctured one is refused.

    With ``order=3``, the ones of the binary matrix become 1 or 2, drawn from ``seed``. Errors name the key.
    """
    from ..coding.ldpc import RateMatchedCode
    from ..coding.ldpc.seeded import with_ternary_coefficients

    code = reading_of(key, source, transposed).code
    if not isinstance(code, RateMatchedCode) or code.sent is not None:
        raise ValueError(
            f"{key}: {source} is a punctured code, but this scheme sends every symbol of a codeword"
        )
    try:
        return code.mother if order == 2 else with_ternary_coefficients(code.mother, seed)
    except ValueError as error:
        raise ValueError(f"{key}, over GF(3): {error}") from None


@lru_cache(maxsize=4)
def _lifted(graph: "BaseGraph", n: int, k: int, bits_per_symbol: int) -> "RateMatchedCode":
    return graph.code(n, k, bits_per_symbol)
