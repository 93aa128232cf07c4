"""How each code lays a block of bits out on the grid, and reads it back.

Bits are (nodes, frames, bits), cells are Boolean (nodes, frames, tones, slots), and within a symbol or
a message the least significant bit comes first.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...coding.evaluation import EvaluationCode
from ...coding.fields import GaloisField
from ...coding.gabidulin import GabidulinCode
from ...coding.permutation import ToneCode, projective_permutations
from ...coding.permutation_trellis import PermutationTrellisCode
from ...coding.reed_solomon import ReedSolomonCode
from ...numerics.arrays import Array
from ...numerics.streams import Stream
from ..network import Decoded
from .settings import JammedLinkSettings


class GridCode(Protocol):
    """A code whose words are grids of lit and dark cells."""

    def encode(self, bits: Array) -> Array:
        """The cells of each block of bits."""
        ...

    def decode(self, cells: Array, random: Stream) -> Decoded:
        """The bits of each grid. ``random`` has one row for each row of ``cells``, and breaks ties."""
        ...


@dataclass(frozen=True)
class OnOffCode:
    """Each cell is one bit of a symbol. A symbol fills a row or a column."""

    code: EvaluationCode
    symbols_are_rows: bool

    def encode(self, bits: Array) -> Array:
        width = self.code.field.degree
        words = self.code.encode(_symbols(bits, width).reshape(*bits.shape[:2], -1))
        cells = _bits(words, width).view(np.bool_)
        return cells if self.symbols_are_rows else cells.swapaxes(2, 3)

    def decode(self, cells: Array, random: Stream) -> Decoded:
        width = self.code.field.degree
        shape = cells.shape[:2]
        words = _symbols(cells if self.symbols_are_rows else cells.swapaxes(2, 3), width)
        messages, failed = self.code.decode(words.reshape(*shape, -1))
        return Decoded(_bits(messages, width).reshape(*shape, -1), failed)


@dataclass(frozen=True)
class FskByteCode:
    """A byte chooses one of 256 words of tones."""

    code: ToneCode

    def encode(self, bits: Array) -> Array:
        return self.code.encode(_symbols(bits, 8).reshape(bits.shape[:2]))

    def decode(self, cells: Array, random: Stream) -> Decoded:
        messages, tied = self.code.decode(cells, random.uniform("ties", cells.shape[1]))
        return Decoded(_bits(messages, 8), flags={"ties": tied})


@dataclass(frozen=True)
class FskTrellisCode:
    """A convolutional code whose branches are permutations of the tones."""

    code: PermutationTrellisCode

    def encode(self, bits: Array) -> Array:
        return self.code.encode(bits)

    def decode(self, cells: Array, random: Stream) -> Decoded:
        draws = random.uniform("ties", (cells.shape[1], cells.shape[3] // self.code.tones))
        bits, tied = self.code.decode(cells, draws)
        return Decoded(bits, flags={"ties": tied})


def grid_code(link: JammedLinkSettings) -> GridCode:
    """The code that ``scheme.code`` names.

    >>> code = grid_code(JammedLinkSettings(code="permutation_8"))
    >>> cells = code.encode(np.zeros((1, 1, 8), np.uint8))
    >>> cells.shape, int(cells.sum())
    ((1, 1, 8, 8), 8)
    """
    frame = link.frame
    match frame.family:
        case "gabidulin" | "rs_columns" | "rs_rows":
            kind = GabidulinCode if frame.family == "gabidulin" else ReedSolomonCode
            rows = frame.family == "rs_rows"
            n = frame.tones if rows else frame.slots
            width = frame.slots if rows else frame.tones
            return OnOffCode(kind(GaloisField(2**width), n, frame.bits // width), rows)
        case "permutation":
            return FskByteCode(ToneCode(projective_permutations(7)[:256], 8))
        case "rs_fsk" | "rs_fsk_coset":
            field = GaloisField(8)
            slots = np.arange(8)
            coefficients = (np.arange(256)[:, None] >> np.array([0, 3, 6])) & 7  # octal digits
            words = ReedSolomonCode(field, 8, 3, points=slots).encode(coefficients)
            offset = field.power(slots, 3) if frame.family == "rs_fsk_coset" else 0
            return FskByteCode(ToneCode(field.add(words, offset), 8))
        case _:
            try:
                return FskTrellisCode(PermutationTrellisCode(link.trellis_taps, link.trellis_mapping))
            except ValueError as error:  # the code's messages begin with "taps" or "mapping"
                raise ValueError(f"scheme.trellis_{error}") from None


def _symbols(bits: Array, width: int) -> Array:
    return np.packbits(bits.reshape(-1), bitorder="little").view(f"<u{width // 8}")


def _bits(symbols: Array, width: int) -> Array:
    octets = symbols.astype(f"<u{width // 8}").reshape(-1).view(np.uint8)
    return np.unpackbits(octets, bitorder="little").reshape(*symbols.shape, width)
