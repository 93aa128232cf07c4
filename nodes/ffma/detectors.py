"""The paper's detectors, for users that arrive with equal gains."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...coding.element_pairs import ElementPairCode
from ...numerics.arrays import Array
from .bmd import Bmd
from .sum_decoder import RealSum, SumDecoder
from .units import Units


class Detector(Protocol):
    """Turns what was heard into uint8 bits of shape (users, frames, K)."""

    def __call__(self, heard: RealSum) -> Array: ...


@dataclass(frozen=True, eq=False)
class Nearest:
    """Block MAP, which ignores the parity. With units of one user it is complex correlation."""

    units: Units
    idle_sum: Array  #: (N,): what users are known to send on symbols that they do not own

    def __call__(self, heard: RealSum) -> Array:
        return self.units.bits(self.units.nearest(heard.samples - self.idle_sum))


@dataclass(frozen=True, eq=False)
class MinimumDistance:
    """BMD, with lists made from the information samples."""

    bmd: Bmd
    idle_sum: Array  #: (N,): what users are known to send on symbols that they do not own

    def __call__(self, heard: RealSum) -> Array:
        units = self.bmd.units
        samples = heard.samples - self.idle_sum
        return units.bits(self.bmd.detect(samples, heard.noise_density, units.distances(samples)))


@dataclass(frozen=True, eq=False)
class Systematic:
    """Message passing in GF(2), where a user's bits stand in the field sum as they are."""

    sum_decoder: SumDecoder
    starts: Array  #: (users, bits): the symbol that holds each bit

    def __call__(self, heard: RealSum) -> Array:
        llr = self.sum_decoder.binary_llr(heard)[:, self.starts]
        return (llr < 0).swapaxes(0, 1).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class TwoStage:
    """Message passing on one of ccma's codes, then BMD with lists made from its output."""

    sum_decoder: SumDecoder
    bmd: Bmd

    def __call__(self, heard: RealSum) -> Array:
        units = self.bmd.units
        llr = self.sum_decoder.binary_llr(heard)[:, units.starts]
        # Times N0, a log-likelihood ratio is a difference of squared distances.
        cost_of_one = llr * np.asarray(heard.noise_density, np.float32).reshape(-1, 1, 1)
        beliefs = np.stack([np.zeros_like(llr), cost_of_one], axis=-1)
        units.rule_out_absent(beliefs, heard.present)
        samples = self.sum_decoder.samples(heard)
        # Only the beliefs know the channel parity, which BMD then leaves out. But if they hold the multiuser
        # parity, which BMD weighs itself, they may only rank the lists, lest it count twice.
        distances = beliefs if self.sum_decoder.channel_code else units.distances(samples)
        return units.bits(self.bmd.detect(samples, heard.noise_density, distances, ranking=beliefs))


def field_correlation(code: ElementPairCode, field_sums: Array) -> Array:
    """The paper's (58): field sums (..., m) give their products mod 3 with each row of ``code``, (..., M).

    >>> from cochannel.coding.element_pairs import ternary_orthogonal
    >>> field_correlation(ternary_orthogonal(4), np.array([1, 0, 2, 1])).tolist()
    [1, 1, 2, 0]
    """
    return (field_sums.astype(np.float32) @ code.ones.T.astype(np.float32)).astype(np.int32) % 3


@dataclass(frozen=True, eq=False)
class FieldCorrelator:
    """Finite-field correlation of the decided field sum with each user's row."""

    sum_decoder: SumDecoder
    code: ElementPairCode
    blocks: Array  #: (users, bits): the block that carries each bit
    rows: Array  #: (users, bits): the row that carries each bit

    def __call__(self, heard: RealSum) -> Array:
        symbols_in_use = (self.blocks.max() + 1) * self.code.length
        symbols = self.sum_decoder.ternary_symbols(heard)[:, :symbols_in_use]
        products = field_correlation(self.code, symbols.reshape(len(symbols), -1, self.code.length))
        is_one = products == np.count_nonzero(self.code.ones, axis=1) % 3
        return is_one[:, self.blocks, self.rows].swapaxes(0, 1).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class NearestWithFieldSum:
    """The nearest option with the decoded field sum, or the nearest of all if none has it."""

    sum_decoder: SumDecoder
    units: Units

    def __call__(self, heard: RealSum) -> Array:
        units = self.units
        symbols = self.sum_decoder.ternary_symbols(heard)
        distances = units.distances(self.sum_decoder.samples(heard))
        units.rule_out_absent(distances, heard.present)
        fits = np.isfinite(distances)
        for chip in range(units.sums.shape[2]):
            fits &= symbols[:, units.starts + chip, None] == units.sums[:, None, :, chip] % 3
        fits |= ~fits.any(axis=-1, keepdims=True)
        return units.bits(np.where(fits, distances, np.inf).argmin(axis=-1))
