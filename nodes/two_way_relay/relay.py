"""The relay, which forwards each block or their sum."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...channel.medium import Signals
from ...numerics.arrays import Array
from ..network import Turn
from ..reception import Reception
from .exchange import Exchange, slot_counts

#: The sample that two bits give. The first is the lower bit of the index.
_SAMPLES = np.array([1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j], np.complex64)


@dataclass(frozen=True)
class Relay:
    """Decodes, encodes again and sends, whether or not it decoded rightly."""

    exchange: Exchange

    emits: ClassVar[str] = "symbols"

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        """One block, made from the slots in which the ends sent."""
        exchange = self.exchange
        if exchange.method == "pnc":
            # The code is linear, so the sum of two codewords is the codeword of the messages' sum.
            messages = exchange.messages(sum_llrs(exchange.at_relay.receive(turn)))
        elif exchange.method == "digital":
            messages = exchange.from_end(turn, 0) ^ exchange.from_end(turn, 1)
        else:
            messages = exchange.from_end(turn, slot - slot_counts("routing")[0])
        return {"symbols": exchange.symbols(messages)[None]}


def sum_llrs(reception: Reception) -> Array:
    """ln P(equal) / P(unequal) for each pair of BPSK symbols that two senders sent at once: (trials, length).

    The gains are complex, so the two symbols of a sample leak into each other, and all 16 cases are weighed.
    """
    first, second = reception.gains
    scale = -1 / reception.noise[:, None]
    trials, _, samples = reception.samples.shape
    by_sum = np.full((4, trials, samples), -np.inf, np.float32)
    for one, other in np.ndindex(4, 4):
        errors = reception.samples - (first * _SAMPLES[one] + second * _SAMPLES[other])
        distances = (errors.real**2 + errors.imag**2).sum(axis=1)
        by_sum[one ^ other] = np.logaddexp(by_sum[one ^ other], distances * scale)
    llrs = np.empty((trials, samples, 2), np.float32)
    llrs[..., 0] = np.logaddexp(by_sum[0], by_sum[2]) - np.logaddexp(by_sum[1], by_sum[3])
    llrs[..., 1] = np.logaddexp(by_sum[0], by_sum[1]) - np.logaddexp(by_sum[2], by_sum[3])
    return llrs.reshape(trials, -1)
