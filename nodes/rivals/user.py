"""The user of all four rivals."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

from numpy.typing import ArrayLike

from ...channel.medium import Signals
from ...numerics.arrays import Array
from ..network import Turn
from .spreading import ChipMap


class Code(Protocol):
    """A binary block code."""

    def encode(self, bits: ArrayLike) -> Array:
        """Bits of shape (..., k) become uint8 of shape (..., n)."""
        ...


@dataclass(frozen=True, eq=False)
class User:
    """Encodes each block with ``code``, and sends the coded bits where ``chip_map`` puts them."""

    emits: ClassVar[str] = "symbols"

    code: Code
    chip_map: ChipMap

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        """Real "symbols", int8 (users, frames, length)."""
        return {"symbols": self.chip_map.spread(self.code.encode(payload), turn.ids)}
