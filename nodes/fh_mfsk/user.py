"""The users of FH-MFSK, who turn words into tones.

On a downlink the roles are swapped: the base station runs one of these transmitters for all the users
at once, and each mobile runs a receiver of ``base_station`` for its own word.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...channel.medium import Signals
from ...channel.tones import SILENCE
from ...numerics.arrays import Array
from ..network import Turn
from .addresses import Addresses, modulate


@dataclass(frozen=True)
class User:
    """Adds each word to the hopping pattern that it drew from ``addresses``, and sends one tone a chip.

    Its signal is "tones", uint16 (nodes, flows of a node, words, chips).
    """

    addresses: Addresses

    emits: ClassVar[str] = "tones"

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        patterns, rows = self.addresses.draw(turn.shared, turn.flows, payload.shape[1])
        return _by_node(turn, modulate(self.addresses.alphabet, patterns, rows, payload))


@dataclass(frozen=True)
class PresenceUser:
    """Presence mode: sends the word that it drew from ``signatures`` for a 1, and nothing for a 0."""

    signatures: Addresses

    emits: ClassVar[str] = "tones"

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        patterns, rows = self.signatures.draw(turn.shared, turn.flows, payload.shape[1])
        return _by_node(turn, np.where(payload, patterns.take(rows.T, axis=0), SILENCE))


def _by_node(turn: Turn, tones: Array) -> Signals:
    return {"tones": tones.reshape(len(turn.ids), -1, *tones.shape[1:])}
