"""Among cells, each cell numbers the tones in an order of its own, drawn anew for every word.

All cells use the same family of addresses. Without this, a neighbour with a user's address would light a
whole wrong row of that user, and no decoder could tell the two apart. Renumbering keeps what the addresses
promise within a cell, and makes other cells' tones fall at random.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ...channel.medium import Signals
from ...channel.tones import SILENCE
from ...numerics.arrays import Array
from ..network import Decoded, Receiver, Transmitter, Turn


@dataclass(frozen=True)
class ScramblingUser:
    """Sends the tones of ``user`` in its cell's order. There are ``tones`` of them."""

    user: Transmitter
    tones: int

    emits: ClassVar[str] = "tones"

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        numbers = self.user.transmit(turn, slot, payload)["tones"]
        words = numbers.shape[-2]
        order = _order(turn, self.tones, words).astype(np.uint16)
        on_the_air = order[np.arange(words)[:, None], np.minimum(numbers, self.tones - 1)]
        return {"tones": np.where(numbers < self.tones, on_the_air, SILENCE)}


@dataclass(frozen=True)
class UnscramblingBaseStation:
    """Puts the cells' energies back in the order of the tones' numbers, and gives them to ``station``."""

    station: Receiver

    def decode(self, turn: Turn) -> Decoded:
        energy = turn.heard[0]["energy"]
        words = energy.shape[1]
        by_number = np.empty_like(energy)
        for word, order in enumerate(_order(turn, energy.shape[3], words)):
            by_number[:, word] = energy[:, word].take(order, axis=-1)
        return self.station.decode(replace(turn, heard={0: {**turn.heard[0], "energy": by_number}}))


def _order(turn: Turn, tones: int, words: int) -> Array:
    """(words, tones): the tone on the air for each number. Only one cell shares this stream."""
    return turn.shared.samples("tone order", tones, tones, words)
