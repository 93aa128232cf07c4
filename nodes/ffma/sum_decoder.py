"""Decoding the field sum of all users' codewords, which is itself a codeword, by message passing."""

from dataclasses import dataclass
from typing import Any

from ...coding import ldpc
from ...numerics.arrays import Array
from .absentees import Absentees
from .posteriors import Posteriors
from .settings import FfmaSettings


@dataclass(frozen=True, eq=False)
class RealSum:
    """Frames in which all users arrive with equal gains, as a detector is given them."""

    samples: Array  #: float32 (frames, N): the sum of the users' signals, plus noise
    noise_density: float | Array  #: N0, for all frames or for each
    present: Array | None = None  #: bool (users, frames): who sent; None if everyone did


@dataclass(frozen=True)
class MessagePassing:
    """The keyword ``options`` of the LDPC decoder: those that act, and no others."""

    options: dict[str, Any]

    @classmethod
    def of(cls, settings: FfmaSettings) -> "MessagePassing":
        """The decoder that ``settings`` describe. GF(3) has only one algorithm."""
        options: dict[str, Any] = {"schedule": settings.schedule, "iterations": settings.iterations}
        if settings.prime == 2:
            options["algorithm"] = settings.algorithm
        if settings.algorithm != "sum-product":
            options["scale"] = settings.min_sum_scale
        return cls(options)

    def binary(self, code: ldpc.LdpcCode, llr: Array) -> Array:
        """The posterior ln P(0)/P(1) of each symbol. Both it and ``llr`` have shape (..., n)."""
        posteriors = ldpc.decode(code, llr, soft=True, **self.options).posteriors
        assert posteriors is not None
        return posteriors

    def ternary(self, code: ldpc.LdpcCode, logarithms: Array) -> Array:
        """The decided symbols (..., n), from the logarithms of their likelihoods (..., n, 3)."""
        return ldpc.decode_ternary(code, logarithms, **self.options).symbols


@dataclass(frozen=True, eq=False)
class SumDecoder:
    """Estimates of the field sum, from its symbols' posteriors and then from each code that is given."""

    posteriors: Posteriors
    idle_sum: Array  #: (N,): what all users are known to send on symbols that they do not own
    absentees: Absentees | None  #: needed if users can be absent
    message_passing: MessagePassing | None = None
    channel_code: ldpc.LdpcCode | None = None
    multiuser_code: ldpc.LdpcCode | None = None
    blocks: int = 0  #: how many blocks of the multiuser code are in use

    def samples(self, heard: RealSum) -> Array:
        """The samples with no idle signal, as if absent users had sent zero bits: shape (frames, N)."""
        if self.absentees is None or heard.present is None:
            return heard.samples - self.idle_sum
        return self.absentees.filled_in(heard.samples, heard.present) - self.idle_sum

    def _logarithms(self, heard: RealSum) -> Array:
        if self.absentees is None or heard.present is None:
            return self.posteriors.logarithms(self.samples(heard), heard.noise_density)
        return self.absentees.logarithms(heard.samples, heard.noise_density, heard.present)

    def ternary_symbols(self, heard: RealSum) -> Array:
        """The field sum in GF(3). It has shape (frames, N)."""
        logarithms = self._logarithms(heard)
        if self.message_passing and self.channel_code:
            return self.message_passing.ternary(self.channel_code, logarithms)
        return logarithms.argmax(axis=-1)

    def binary_llr(self, heard: RealSum) -> Array:
        """ln P(0)/P(1) of the field sum in GF(2), from symbol 0 to at least the last information in use."""
        logarithms = self._logarithms(heard)
        llr = logarithms[..., 0] - logarithms[..., 1]
        if self.message_passing and self.channel_code:
            llr = self.message_passing.binary(self.channel_code, llr)
        if self.message_passing and self.multiuser_code:
            code = self.multiuser_code
            by_block = llr[:, : self.blocks * code.n].reshape(len(llr), self.blocks, code.n)
            llr = self.message_passing.binary(code, by_block).reshape(len(llr), -1)
        return llr
