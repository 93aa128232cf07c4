"""The ``jammed-link`` scheme."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ...channel.waveforms import Tones
from ...numerics.arrays import from_decibels
from ..air import AirScheme
from ..counts import Counts
from ..grid_picture import ReceivedGrid, jammed_lines
from ..network import Network, Traffic
from ..radio import Radio
from ..scheme import Picture, Trace
from ..settings import Decibels, without_effect
from .settings import JammedLinkChannel, JammedLinkSettings
from .theory import scrambled_block_error

if TYPE_CHECKING:
    from .base_station import BaseStation

CELLS_PER_BATCH = 2**20
MAX_BASEBAND_TONES = 2**15


class JammedLink(AirScheme):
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

    @property
    def plain_air(self) -> bool:
        """Whether ``CrisscrossMedium`` will do. It knows of idle users, and of nothing else in the air."""
        return self.air_keys() in ([], ["activity"])

    def network(self) -> Network:
        from ...channel.crisscross import CrisscrossMedium
        from .user import User

        channel = self.channel
        frame = self.scheme.frame
        radio = self._radio()
        station = self._base_station(radio)
        tones = self.users * frame.tones
        cells = tones * frame.slots
        trials = radio.trials(CELLS_PER_BATCH / cells, 16 * cells)
        noisy = channel.mode == "energy"
        disturbances = channel.disturbances(noisy=noisy)
        snr = from_decibels(self.snr_db) if noisy else None
        network = radio.uplink(
            Traffic(self.users, trials, frame.bits),
            User(station.code, "cells" if radio.plain else "tones"),
            station,
            medium=CrisscrossMedium(channel.mode, disturbances, snr),
            others=channel.jammers(trials, tones, frame.slots),
            disturbance=disturbances if channel.disturbed else None,
        )
        # Rounded as stored results have it.
        return replace(network, air_seconds=trials * frame.slots / self.scheme.symbol_rate * radio.charge)

    def _radio(self) -> Radio:
        frame = self.scheme.frame
        tones = self.users * frame.tones
        for key in self.air_keys():
            if key == "activity":
                continue
            if self.channel.mode != "energy":
                self.refuse(key, "cells without noise have no level or phase: set channel.mode to energy")
            if tones > MAX_BASEBAND_TONES:
                self.refuse(key, f"the users' bands may then have at most {MAX_BASEBAND_TONES} tones in all")
        return self.radio(Tones(tones, frame.slots, self.scheme.symbol_rate), 1 / from_decibels(self.snr_db))

    def _base_station(self, radio: Radio) -> "BaseStation":
        from .base_station import BasebandLevels, BaseStation
        from .grid_codes import grid_code

        link = self.scheme
        threshold = link.threshold if self.channel.mode == "energy" else None
        if radio.plain:
            return BaseStation(grid_code(link), threshold)
        lit_per_slot = link.frame.mean_lit_cells / link.frame.slots
        levels = BasebandLevels(1 / radio.noise_density, radio.antennas, lit_per_slot)
        return BaseStation(grid_code(link), threshold, levels)

    def warnings(self) -> Sequence[str]:
        found = list(super().warnings())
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
        if not blocks.units:  # every user was idle
            return {}
        figures = {
            **super().figures(counts),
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
        signals = trace.sent[0, "users"]
        if "on" in signals and not signals["on"][0, shown]:
            outcome = "in which the user was idle"
        elif decoded.failed is not None and decoded.failed[0, shown]:
            outcome = "declared a failure"
        elif (decoded.bits[0, shown] == trace.payload[0, shown]).all():
            outcome = "decoded correctly"
        else:
            outcome = "decoded wrongly"
        station = self._base_station(self._radio())
        lit = station.detect(trace.heard[0, "base_stations"])[0, shown]
        if "cells" in signals:
            sent = signals["cells"][0, shown]
        else:
            sent = signals["tones"][0, :, shown] < frame.tones
        grid = ReceivedGrid(lit, sent, rows, columns)
        return [Picture(f"A received frame of {self.scheme.code}, {outcome}", grid.draw)]
