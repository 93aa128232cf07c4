"""What CsDMA and DS-CDMA share as schemes: the block, the air and the cells, whatever the waveform."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ...channel.fading import Fading
from ...channel.medium import Medium
from ...channel.waveforms import Chips
from ...numerics.arrays import Array, from_decibels
from ..air import AirScheme
from ..counts import Counts
from ..network import Network, Population, Receiver, Slot, Traffic, Transmitter, base_stations, users
from ..scheme import MAX_BATCH_BYTES, MAX_USERS, Limit, Picture, Trace
from ..settings import Count, Decibels, without_effect
from .blocks import BlockFormat
from .settings import (
    BURST_SYMBOLS,
    CHIP_RATE,
    MAX_SEARCH_CHIPS,
    MAX_TIMING_CHIPS,
    PAPER_TAPS,
    PERIOD_CHIPS,
    CdmaChannel,
    CdmaSettings,
    UplinkChannel,
)

# What needs numba is imported only to build a network, so that reading a scenario stays quick.
if TYPE_CHECKING:
    from .estimation import Smoother
    from .system import SystemParameters

_BURSTS_IN_A_BATCH = 6000
_LISTENER_BURSTS = 6  # a listener's noise and correlation cost about as much as this many users' bursts
_VECTOR_CHIPS = 16
#: The keys that a trial's memory grows with.
_SIZE_KEYS = (
    "cells",
    "channel.sectors",
    "users",
    "scheme.interleaver_depth",
    "scheme.code_length",
    "scheme.antennas",
    "channel.paths",
    "channel.doppler_hz",
)
#: The keys of the air that ``MultipathMedium`` serves, but for fading that is held for a block.
_MULTIPATH_KEYS = {
    "channel.fading",
    "scheme.antennas",
    "scheme.estimator",
    "cells",
    "channel.sectors",
    "activity",
}


class CdmaScheme(AirScheme):
    """A scheme whose users send blocks of QPSK bursts, each with a pilot, on chips of their own."""

    snr_key: ClassVar[str | None] = "ebn0_db"
    energy_convention: ClassVar[str] = "prefixes counted; pilot and tail not; at each antenna"

    users: Annotated[Count, Field(le=MAX_USERS)] = 51
    """Users of each base station."""
    ebn0_db: Decibels = 4.5
    """E'b/N0 at each antenna. It counts the prefixes, and neither the pilot nor the code's tail."""
    scheme: CdmaSettings = CdmaSettings()
    channel: CdmaChannel = CdmaChannel()

    @model_validator(mode="after")
    def _fits_the_air(self) -> Self:
        if self.activity < 1 and self.scheme.voice_activity < 1:
            self.refuse("activity", "scheme.voice_activity says the same: set only one of them")
        if self.scheme.pilot_energy is not None:
            self.refuse("scheme.pilot_energy", "scheme.pilot_ratio sets the energy of this scheme's pilots")
        if self.scheme.pilot_reuse is not None:
            self.refuse("scheme.pilot_reuse", "each cell's pilots ride on its own codes")
        if max(map(abs, self.channel.timing_range_chips)) > MAX_TIMING_CHIPS:
            self.refuse("channel.timing_offset_us", f"users must arrive within {MAX_TIMING_CHIPS} chips")
        return self

    @property
    def plain_air(self) -> bool:
        """Whether ``MultipathMedium``, which is faster than the baseband medium, can be this air."""
        return self._only_multipath and self.channel.fading not in ("rayleigh", "rician")

    @property
    def _only_multipath(self) -> bool:
        return set(self.air_keys()) <= _MULTIPATH_KEYS

    @property
    def _period_chips(self) -> int:
        """From one of a user's bursts to the next."""
        return PERIOD_CHIPS

    @property
    def _symbol_energy(self) -> float:
        """Of a data symbol as sent, when the part that the receiver uses has energy 1."""
        return 1.0

    @property
    def _max_lateness(self) -> int:
        """The longest delay that a receiver is told, in chips."""
        return 0

    @property
    def _blocks(self) -> BlockFormat:
        return BlockFormat(self.scheme.interleaver_depth, self.scheme.coded)

    @property
    def _channel_taps(self) -> int:
        """The taps that one user's paths reach. A timing offset spills each path onto one more."""
        return self.channel.chip_paths().taps + min(self.channel.search_chips, 1)

    @property
    def _taps(self) -> int:
        """Of the receiver."""
        return self.scheme.receiver_taps or min(self._channel_taps, PAPER_TAPS)

    @property
    def _timing_margin(self) -> int:
        """Whole chips that hold any timing offset, to either side."""
        return math.ceil(max(map(abs, self.channel.timing_range_chips))) + self.channel.search_chips

    @property
    def _trial_chips(self) -> int:
        """A block, with room for the earliest path, the last echo and a vector load past that."""
        delays = abs(self.channel.chip_paths().first_tap) + self._max_lateness + 2 * self._timing_margin
        spare = delays + max(self._channel_taps, self._taps) + _VECTOR_CHIPS
        return self.scheme.interleaver_depth * self._period_chips + spare

    def snr(self) -> Mapping[str, float]:
        return {
            "ebn0_db": self.ebn0_db,
            "ebn0_with_pilot_db": self.ebn0_db + 10 * math.log10(1 + self.scheme.pilot_ratio / BURST_SYMBOLS),
            "ebn0_all_antennas_db": self.ebn0_db + 10 * math.log10(self.scheme.antennas),
            "esn0_db": self.ebn0_db + 10 * math.log10(self.scheme.bits_per_symbol),
        }

    def warnings(self) -> Sequence[str]:
        found = [*super().warnings(), *self._distortions()]
        if self.channel.fading != "clarke":
            found += without_effect(self, ["channel.doppler_hz"], "unless channel.fading is clarke")
        if self.channel.profile is not None:
            replaced = ["channel.paths", "channel.path_spacing_chips", "channel.delay_spread_us"]
            found += without_effect(self, replaced, "beside channel.profile, which gives the paths")
        if self.scheme.estimator == "wiener" and np.any(self.channel.carrier_offset_hz or 0):
            found.append(
                'scheme.estimator = "wiener" smooths over a whole block, and channel.carrier_offset_hz turns '
                'the taps meanwhile: "ls" and "mmse" follow them'
            )
        return found

    def resolved(self) -> Mapping[str, Any]:
        return {**super().resolved(), "scheme.receiver_taps": self._taps}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        figures = dict(super().figures(counts))
        if self.scheme.coded:
            figures["code_n"] = self._blocks.coded_bits
            figures["code_k"] = self._blocks.bits
        return figures

    def _distortions(self) -> Sequence[str]:
        """The ways in which the channel does more than the receiver is built for."""
        found = []
        if self._channel_taps > self._taps:
            found.append(
                f"the channel has {self._channel_taps} taps and scheme.receiver_taps is {self._taps}: "
                "the rest act as noise"
            )
        if max(map(abs, self.channel.timing_range_chips)) > MAX_SEARCH_CHIPS:
            found.append(
                f"channel.timing_offset_us goes past the {MAX_SEARCH_CHIPS} chips within which a receiver "
                "looks for a user"
            )
        return found

    def _system(self, senders: int, burst_chips: int, bursts: int, listeners: int) -> "SystemParameters":
        """For ``senders`` who send ``bursts`` bursts of ``burst_chips`` in a trial, to ``listeners``."""
        from .system import SystemParameters

        antennas = self.scheme.antennas
        paths = self.channel.chip_paths()
        waves = self.channel.process().wave_count(self._trial_chips, bursts)
        # Complex values: the chips, and for each sender the fading's weights and any revealed taps.
        weights = (waves + bursts) * antennas * (paths.taps + 2 * self.channel.search_chips)
        values = senders * (bursts * burst_chips + weights) + listeners * antennas * self._trial_chips
        if not self.plain_air:  # the baseband medium draws each path, and may turn a copy of the chips
            values += senders * (waves * antennas * len(paths.delays) + 2 * bursts * burst_chips)
        self._require_room(8 * values)
        work = self.scheme.interleaver_depth * (self.users * self.stations + _LISTENER_BURSTS * listeners)
        return SystemParameters(
            users=self.users,
            trials=self.trials(_BURSTS_IN_A_BATCH / work, 8 * values),
            blocks=self._blocks,
            pilot_ratio=self.scheme.pilot_ratio,
            taps=self._taps,
            first_tap=paths.first_tap,
            lead=max(-paths.first_tap, 0) + self._timing_margin,
            max_lateness=self._max_lateness,
            search=self.channel.search_chips,
            perfect_taps=self.scheme.estimator == "perfect",
            smoother=self._smoother(),
        )

    def _smoother(self) -> "Smoother | None":
        from .estimation import Smoother, tap_powers

        if self.scheme.estimator not in ("mmse", "wiener"):
            return None
        fading = self.channel.process()
        profile = tap_powers(self.channel.chip_paths(), self._taps, fading.k_factor)
        if self.channel.search_chips:  # any tap may be the strong one
            profile = np.full(self._taps, 1 / self._taps)
        assumed = fading if self.scheme.estimator == "wiener" else Fading("per-burst")
        return Smoother.of(profile, assumed, self.scheme.interleaver_depth, self._period_chips)

    def _require_room(self, trial_bytes: int) -> None:
        """Refuse a trial that does not fit in memory, and blame the keys that made it grow."""
        if trial_bytes <= MAX_BATCH_BYTES:
            return
        grown = []
        for key in _SIZE_KEYS:
            table_name, _, name = key.rpartition(".")
            table = getattr(self, table_name) if table_name else self
            field = type(table).model_fields.get(name)
            if field is not None and getattr(table, name) > field.default:
                grown.append(f"{key} is {getattr(table, name):g}")
        raise ValueError(
            f"{' and '.join(grown) or 'channel.profile is too long'}: one trial would take "
            f"{trial_bytes / 2**20:.0f} MiB, over the limit of {MAX_BATCH_BYTES >> 20}"
        )

    def _medium(self, serving: Array) -> Medium:
        """``serving`` lists, for each listener, the senders whose signals it wants."""
        from ...channel.multipath import MultipathMedium

        esn0 = from_decibels(self.ebn0_db) * self.scheme.bits_per_symbol
        noise_density = 0.0 if self.ebn0_db == math.inf else self._symbol_energy / esn0
        if not self.plain_air:
            return self.radio(Chips(self._trial_chips, CHIP_RATE), noise_density).medium()
        floor_db = self.channel.link_floor_db
        return MultipathMedium(
            self._trial_chips,
            self.channel.chip_paths(),
            self.channel.process(),
            noise_variance=noise_density,
            antennas=self.scheme.antennas,
            cells=self.channel.layout(self.cells),
            link_floor=0.0 if floor_db is None or self.stations == 1 else from_decibels(floor_db),
            revealed=serving if self.scheme.estimator == "perfect" else None,
        )

    def _network(self, trials: int, senders: Population, listeners: Population, serving: Array) -> Network:
        activity = min(self.activity, self.scheme.voice_activity)
        return Network(
            Traffic(self.users * self.stations, trials, self._blocks.bits, activity=activity),
            [senders, listeners],
            [Slot([senders.name], [listeners.name], self._medium(serving))],
            air_seconds=trials * self.scheme.interleaver_depth * self._period_chips / CHIP_RATE,
            # So that spectral efficiency is that of one base station.
            bandwidth_hz=CHIP_RATE * self.stations,
        )


class CdmaUplink(CdmaScheme):
    """From users to base stations, each of which hears the users of every cell."""

    channel: UplinkChannel = UplinkChannel()

    @property
    def _max_lateness(self) -> int:
        return self.channel.max_lateness_chips

    def user_limit(self) -> Limit | None:
        reason = f"{MAX_USERS} in all, with cells = {self.cells} and channel.sectors = {self.channel.sectors}"
        return Limit(MAX_USERS // self.stations, reason)

    def warnings(self) -> Sequence[str]:
        idle = []
        if self.cells == 1:
            idle += ["channel.path_loss_exponent", "channel.shadowing_db"]
            idle += ["channel.site_correlation", "channel.server"]
        if self.stations == 1:
            idle.append("channel.link_floor_db")
        return [*super().warnings(), *without_effect(self, idle, "with one cell")]

    def figures(self, counts: Counts) -> Mapping[str, float]:
        figures = dict(super().figures(counts))
        other_cell_power = counts.counters.get("other_cell_power")
        if other_cell_power and self.channel.link_floor_db is not None:
            figures["dropped_share_of_other_cell_power"] = counts.counters["dropped_power"] / other_cell_power
        return figures

    def pictures(self, trace: Trace) -> Sequence[Picture]:
        from .pictures import cell_map

        cells = self.channel.layout(self.cells)
        return [] if cells is None else [cell_map(cells, self.users, trace)]

    def _uplink_system(self, burst_chips: int) -> "SystemParameters":
        senders = self.users * self.stations
        return self._system(senders, burst_chips, self.scheme.interleaver_depth, self.stations)

    def _uplink(self, trials: int, user: Transmitter, base_station: Receiver) -> Network:
        served = np.arange(self.users * self.stations).reshape(-1, self.users)
        return self._network(trials, users(served.size, user), base_stations(served, base_station), served)
