"""The two-way relay: its keys, its network and its figures."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from ...channel.waveforms import Symbols
from ...coding.coded_modulation import CodedModulation
from ...coding.constellations import Constellation
from ...numerics.arrays import from_decibels
from ..air import SymbolScheme
from ..counts import Counts
from ..network import Network, Population, Slot, Traffic, relays
from ..scheme import Limit
from ..settings import Decibels, Whole
from .exchange import Exchange, block_symbols, slot_counts
from .relay import Relay
from .settings import TwoWayRelaySettings
from .theory import uncoded_error_rate
from .user import End

_BATCH_SYMBOLS = 2**17
_BYTES_PER_SYMBOL = 128


class TwoWayRelay(SymbolScheme):
    """Two ends exchange blocks through a relay, by network coding or by routing.

    >>> [len(TwoWayRelay(scheme={"method": method}).network().slots) for method in ("pnc", "routing")]
    [2, 4]
    """

    name: ClassVar[str] = "two-way-relay"
    snr_key: ClassVar[str | None] = "snr_db"
    energy_convention: ClassVar[str] = "all that both ends and the relay send, over the ends' bits"

    users: Annotated[Whole, Field(ge=2)] = 2
    """The two ends."""
    snr_db: Decibels = 4.0
    """Of each link, where there is no world: the energy of a BPSK symbol over N0."""
    scheme: TwoWayRelaySettings = TwoWayRelaySettings()

    def network(self) -> Network:
        method = self.scheme.method
        link = self._link()
        waveform = Symbols(block_symbols(link), self.symbol_rate, bits=link.k)
        noise_density = 1 / from_decibels(self.snr_db)
        up = self.radio(waveform, noise_density, senders=2 if method == "pnc" else 1, plain=False)
        down = self.radio(waveform, noise_density, senders=1, plain=False)
        exchange = Exchange(method, link, up.front_end, down.front_end)
        end = End(exchange)
        flows = np.arange(2)[:, None]
        ends = Population("ends", "user", 2, end, end, sends=flows, decodes=1 - flows)
        up_slots, down_slots = slot_counts(method)
        slots = [Slot(["ends"], ["relay"], up.medium(users=("ends",))) for _ in range(up_slots)]
        slots += [Slot(["relay"], ["ends"], down.medium(users=("ends",))) for _ in range(down_slots)]
        held = _BYTES_PER_SYMBOL * waveform.length * up.antennas + 2 * down.bytes_per_trial
        trials = up.trials(max(_BATCH_SYMBOLS // waveform.length, 16), held)
        return Network(
            Traffic(2, trials, link.k),
            [ends, relays(1, Relay(exchange), "relay")],
            slots,
            air_seconds=up_slots * up.air_seconds(trials) + down_slots * down.air_seconds(trials),
            bandwidth_hz=up.bandwidth_hz,
        )

    def user_limit(self) -> Limit:
        return Limit(2, "the two ends")

    def warnings(self) -> Sequence[str]:
        return [*super().warnings(), *self.scheme.code_warnings()]

    def snr(self) -> Mapping[str, float]:
        link = self._link()
        blocks_sent = 2 + slot_counts(self.scheme.method)[1]
        bit_energy = blocks_sent * block_symbols(link) / (2 * link.k)
        return {"snr_db": self.snr_db, "ebn0_db": self.snr_db + 10 * math.log10(bit_energy)}

    def theory(self) -> Mapping[str, float]:
        if self.scheme.code != "none" or not self.plain_air or self.channel.gain_error_db:
            return {}
        return {"exact": uncoded_error_rate(self.scheme.method, from_decibels(self.snr_db))}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        link = self._link()
        size = {} if link.code is None else {"code_n": link.n, "code_k": link.k}
        return {**super().figures(counts), **size, "slots": sum(slot_counts(self.scheme.method))}

    def _link(self) -> CodedModulation:
        return self.scheme.with_constellation(Constellation("bpsk"))
