"""An end, which sends a block of its own and decodes that of the other."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...channel.medium import Signals
from ...numerics.arrays import Array
from ..network import Decoded, Turn
from .exchange import Exchange, slot_counts


@dataclass(frozen=True)
class End:
    """Both the transmitter and the receiver of the ends 0 and 1."""

    exchange: Exchange

    emits: ClassVar[str] = "symbols"

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        """Both send at once for physical-layer network coding. Otherwise end i sends in slot i."""
        symbols = self.exchange.symbols(payload)
        if self.exchange.method == "pnc":
            return {"symbols": symbols}
        on = np.repeat(turn.ids[:, None] == slot, payload.shape[1], axis=1)
        return {"symbols": symbols, "on": on}

    def decode(self, turn: Turn) -> Decoded:
        """The other end's block."""
        exchange = self.exchange
        first, _ = slot_counts(exchange.method)
        rows = []
        for row, other in enumerate(turn.flows.tolist()):
            if exchange.method == "routing":
                rows.append(exchange.from_relay(turn, first + other, row))
            else:
                assert turn.own_payload is not None
                rows.append(exchange.from_relay(turn, first, row) ^ turn.own_payload[row])
        return Decoded(np.stack(rows))
