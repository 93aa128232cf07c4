"""Gray-labelled BPSK, QPSK, 16-QAM and 64-QAM, with exact log-likelihood ratios (LLRs).

The labels are those of 3GPP TS 38.211, section 5.1: a symbol's even bits choose its real part and its odd
bits its imaginary part. BPSK is real, with bit 0 as +1. An LLR is ln P(0)/P(1).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, frozen
from .frames import checked_bits

Modulation = Literal["bpsk", "qpsk", "16qam", "64qam"]

_BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}


@dataclass(frozen=True)
class Constellation:
    """The modulation ``name``, scaled to a mean symbol energy of 1. Frames lie along the last axis.

    >>> qam = Constellation("16qam")
    >>> symbols = qam.modulate([0, 1, 1, 0])
    >>> (symbols * 10**0.5).round(3)
    array([3.-1.j], dtype=complex64)
    >>> (qam.llrs(symbols, noise_density=0.1) < 0).astype(int)
    array([0, 1, 1, 0])
    """

    name: Modulation

    def __post_init__(self) -> None:
        if self.name not in _BITS_PER_SYMBOL:
            raise ValueError(f"name must be one of {', '.join(_BITS_PER_SYMBOL)}, not {self.name!r}")

    @property
    def bits_per_symbol(self) -> int:
        """How many bits choose one point."""
        return _BITS_PER_SYMBOL[self.name]

    @property
    def dimensions(self) -> int:
        """Real dimensions of a symbol: 1 for BPSK, else 2."""
        return 1 if self.name == "bpsk" else 2

    @cached_property
    def points(self) -> Array:
        """complex64 (2^bits,): the point of each label, whose first bit is the most significant."""
        return frozen(self.modulate(_labels(self.bits_per_symbol)).ravel())

    def modulate(self, bits: ArrayLike) -> Array:
        """Bits of shape (..., n) become complex64 symbols of shape (..., n / ``bits_per_symbol``)."""
        given = checked_bits(bits).astype(np.uint8, copy=False)
        if given.shape[-1] % self.bits_per_symbol:
            raise ValueError(
                f"{self.name} needs a multiple of {self.bits_per_symbol} bits, not {given.shape[-1]}"
            )
        symbols = given.shape[-1] // self.bits_per_symbol
        grouped = given.reshape(*given.shape[:-1], symbols, self._bits_per_level, self.dimensions)
        labels = grouped[..., 0, :]
        for place in range(1, self._bits_per_level):
            labels = 2 * labels + grouped[..., place, :]
        levels = np.ascontiguousarray(self._levels.take(labels))
        if self.dimensions == 1:
            return levels[..., 0].astype(np.complex64)
        return levels.view(np.complex64)[..., 0]

    def llrs(self, heard: ArrayLike, noise_density: ArrayLike, gains: ArrayLike = 1.0) -> Array:
        """float32 LLRs of shape (..., symbols × ``bits_per_symbol``), for equally likely bits.

        ``heard``, of shape (..., symbols), is ``gains`` times the symbols plus Gaussian noise.
        ``noise_density`` is N0: each real dimension has the variance N0/2. The three broadcast together.
        For several antennas, add their LLRs only for BPSK and QPSK; ``matched_llrs`` is right for all.

        >>> Constellation("bpsk").llrs([0.5, -1], noise_density=2)
        array([ 1., -2.], dtype=float32)
        """
        density = np.asarray(noise_density, np.float32)
        if not (density > 0).all():
            raise ValueError(f"noise_density must be above 0, not {density.min()}")
        known = np.asarray(gains, np.complex64)
        matched = np.asarray(heard, np.complex64) * (known.conj() / density)
        return self.matched_llrs(matched, np.abs(known) ** 2 / density)

    def matched_llrs(self, matched: ArrayLike, snr: ArrayLike) -> Array:
        """As ``llrs``, from the output of a matched filter.

        With gains h and samples y, ``matched`` is Σ conj(h) y / N0 and ``snr`` is Σ |h|² / N0, both summed
        over the antennas. ``snr`` broadcasts to the shape (..., symbols) of ``matched``.
        """
        filtered = np.atleast_1d(np.asarray(matched, np.complex64))
        strength = np.asarray(snr, np.float32)
        llrs = np.empty((*filtered.shape, self._bits_per_level, self.dimensions), np.float32)
        for dimension, part in enumerate((filtered.real, filtered.imag)[: self.dimensions]):
            scores = [2 * level * part - level**2 * strength for level in self._levels]
            for place, bits in enumerate(_labels(self._bits_per_level).T):
                zero = _log_sum_exp([scores[label] for label in np.flatnonzero(bits == 0)])
                one = _log_sum_exp([scores[label] for label in np.flatnonzero(bits == 1)])
                llrs[..., place, dimension] = zero - one
        return llrs.reshape(*filtered.shape[:-1], filtered.shape[-1] * self.bits_per_symbol)

    @property
    def _bits_per_level(self) -> int:
        return self.bits_per_symbol // self.dimensions

    @property
    def _levels(self) -> Array:
        """float32: the amplitude in one real dimension, by the label of that dimension's bits."""
        signs = 1.0 - 2 * _labels(self._bits_per_level)
        levels = signs[:, -1]
        for depth in range(1, self._bits_per_level):
            levels = signs[:, -1 - depth] * (2**depth - levels)
        return (levels / math.sqrt(self.dimensions * np.mean(levels**2))).astype(np.float32)


def _labels(bits: int) -> Array:
    """All words of ``bits`` bits, a row each, in rising order with the most significant bit first."""
    return np.arange(2**bits)[:, None] >> np.arange(bits)[::-1] & 1


def _log_sum_exp(terms: list[Array]) -> Array:
    """ln Σ exp(term). NumPy's ``logaddexp`` is not vectorised, and takes several times as long."""
    total = terms[0]
    for term in terms[1:]:
        # The cap keeps exp away from subnormal numbers, which are slow.
        distance = np.minimum(np.abs(total - term), 30)
        total = np.maximum(total, term) + np.log(1 + np.exp(-distance))
    return total
