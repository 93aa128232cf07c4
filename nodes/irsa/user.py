"""A user of IRSA."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..kit import Array, Signals, Turn
from .frame import FrameFormat, crc_mask


@dataclass(frozen=True, eq=False)
class User:
    """In each frame it sends one packet, in a random number of random slots."""

    frame: FrameFormat
    #: "packets", each with the slots that it goes in, or the "symbols" of whole frames
    emits: Literal["packets", "symbols"]

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        frame = self.frame
        users, trials, _ = payload.shape
        messages = frame.crc.append(payload, crc_mask(turn.ids)[:, None])
        packets = frame.packets(messages, frame.preambles(turn.shared, turn.ids)[:, None])
        copies = frame.copies(turn.shared, turn.ids, trials)
        if self.emits == "packets":
            return {"packets": packets, "slots": copies}
        user, trial, number = np.nonzero(copies >= 0)
        symbols = np.zeros((users, trials, frame.slots, frame.slot_length), np.int8)
        symbols[user, trial, copies[user, trial, number]] = packets[user, trial]
        return {"symbols": symbols}
