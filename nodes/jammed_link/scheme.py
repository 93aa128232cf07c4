"""The ``jammed-link`` scheme."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from ...numerics.arrays import from_decibels
from ..counts import Counts
from ..grid_picture import ReceivedGrid, jammed_lines
from ..network import Network, Traffic
from ..scheme import Picture, Scheme, Trace
from ..settings import Decibels, without_effect
from ..uplink import uplink
from .settings import JammedLinkChannel, JammedLinkSettings
from .theory import scrambled_block_error

if TYPE_CHECKING:
    from .base_station import BaseStation

CELLS_PER_BATCH = 2**20


class JammedLink(Scheme):
    """Coded frames of tones and time slots, under a narrowband jammer and impulse noise.

    A block is one user's frame. Each user has a band of its own, and an impulse hits all the bands.

    >>> JammedLink(users=2).network().bandwidth_hz
    160000.0
    """

    name = "jammed-link"
    snr_key = "snr_db"

    snr_db: Decibels = 13.0
    """Energy of one lit cell over N0, in energy mode."""
    scheme: JammedLinkSettings = JammedLinkSettings()
    channel: JammedLinkChannel = JammedLinkChannel()

    def network(self) -> Network:
        from ...channel.crisscross import CrisscrossMedium
        from .user import User

        link = self.scheme
        channel = self.channel
        frame = link.frame
        station = self._base_station()
        tones = self.users * frame.tones
        trials = self.trials(CELLS_PER_BATCH / (tones * frame.slots), 16 * tones * frame.slots)
        noisy = channel.mode == "energy"
        snr = from_decibels(self.snr_db) if noisy else None
        medium = CrisscrossMedium(channel.mode, channel.disturbances(noisy=noisy), snr)
        return uplink(
            Traffic(self.users, trials, frame.bits),
            User(station.code),
            station,
            medium,
            others=channel.jammers(trials, tones, frame.slots),
            air_seconds=trials * frame.slots / link.symbol_rate,
            bandwidth_hz=tones * link.symbol_rate,
        )

    def _base_station(self) -> "BaseStation":
        from .base_station import BaseStation
        from .grid_codes import grid_code

        threshold = self.scheme.threshold if self.channel.mode == "energy" else None
        return BaseStation(grid_code(self.scheme), threshold)

    def warnings(self) -> Sequence[str]:
        found = []
        if self.channel.mode != "energy":
            keys = ("snr_db", "scheme.threshold", "channel.jnr_db", "channel.gain_error_db")
            found += without_effect(self, keys, 'unless channel.mode is "energy"')
        else:
            found += self.channel.idle_jammer_power()
        if self.scheme.frame.family != "trellis":
            keys = ("scheme.trellis_bits", "scheme.trellis_taps", "scheme.trellis_mapping")
            found += without_effect(self, keys, f"on {self.scheme.code}")
        return found

    def snr(self) -> Mapping[str, float]:
        if self.channel.mode != "energy":
            return {}
        frame = self.scheme.frame
        return {
            "esn0_db": self.snr_db,
            "ebn0_db": self.snr_db + 10 * math.log10(frame.mean_lit_cells / frame.bits),
        }

    def figures(self, counts: Counts) -> Mapping[str, float]:
        frame = self.scheme.frame
        channel = self.channel
        blocks = counts.blocks
        failures = counts.counters.get("failures", 0)
        lost_ties = counts.counters.get("ties_wrong", 0)
        figures = {
            "failure_rate": failures / blocks.units,
            "wrong_word_rate": (blocks.errors - failures - lost_ties) / blocks.units,
            "lost_tie_rate": lost_ties / blocks.units,
            "cells_per_bit": frame.tones * frame.slots / frame.bits,
            "energy_per_bit": counts.counters["lit_cells"] / counts.bits.units,
        }
        only_scrambled = channel.mode == "scramble" and not (channel.p_fade or channel.p_flip)
        if frame.family == "gabidulin" and only_scrambled:
            t = (frame.slots - frame.bits // frame.tones) // 2
            figures["exact_bler"] = scrambled_block_error(
                frame.tones, frame.slots, t, channel.p_row, channel.p_col
            )
        return figures

    def pictures(self, trace: Trace) -> Sequence[Picture]:
        frame = self.scheme.frame
        shown, rows, columns = jammed_lines(trace, frame.tones, frame.slots, bands=self.users)
        decoded = trace.decoded["base_stations"]
        if decoded.failed is not None and decoded.failed[0, shown]:
            outcome = "declared a failure"
        elif (decoded.bits[0, shown] == trace.payload[0, shown]).all():
            outcome = "decoded correctly"
        else:
            outcome = "decoded wrongly"
        lit = self._base_station().detect(trace.heard[0, "base_stations"])[0, shown]
        grid = ReceivedGrid(lit, trace.sent[0, "users"]["cells"][0, shown], rows, columns)
        return [Picture(f"A received frame of {self.scheme.code}, {outcome}", grid.draw)]
