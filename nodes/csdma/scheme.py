"""The three schemes: the CsDMA uplink, its downlink, and the DS-CDMA uplink that it is compared with."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ...channel.cells import CELL_COUNTS, HexagonalCells
from ...channel.fading import Fading
from ...numerics.arrays import Array, from_decibels
from ..counts import Counts
from ..network import Network, Population, Receiver, Slot, Traffic, Transmitter, base_stations, users
from ..scheme import MAX_BATCH_BYTES, MAX_USERS, Limit, Picture, Scheme, Trace
from ..settings import Count, Decibels, without_effect
from .settings import (
    BURST_SYMBOLS,
    CHIP_RATE,
    MAX_FINGERS,
    PAPER_TAPS,
    PERIOD_CHIPS,
    PHASES,
    CdmaSettings,
    CodeShiftSettings,
    DownlinkSettings,
    FadingChannel,
    UplinkChannel,
)
from .theory import uncoded_ber

if TYPE_CHECKING:
    from .slots import SlotPlan
    from .system import SystemParameters

_BURSTS_IN_A_BATCH = 6000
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
_LISTENER_BURSTS = 6  # a listener's noise and correlation cost about as much as this many users' bursts


class _Cdma(Scheme):
    """What follows from the link and the channel, whatever the waveform."""

    snr_key: ClassVar[str | None] = "ebn0_db"
    energy_convention: ClassVar[str] = "prefixes counted; pilot and tail not; at each antenna"

    users: Annotated[Count, Field(le=MAX_USERS)] = 51
    """Users of each base station."""
    ebn0_db: Decibels = 4.5
    """E'b/N0 at each antenna. It counts the prefixes, and neither the pilot nor the code's tail."""
    scheme: CdmaSettings = CdmaSettings()
    channel: FadingChannel = FadingChannel()

    @property
    def _period_chips(self) -> int:
        return PERIOD_CHIPS

    @property
    def _symbol_energy(self) -> float:
        """Of a data symbol as sent, when the part that the receiver uses has energy 1."""
        return 1.0

    @property
    def _max_lateness(self) -> int:
        return 0

    @property
    def _geometry(self) -> HexagonalCells | None:
        return None

    @property
    def _base_stations(self) -> int:
        return 1 if self._geometry is None else self._geometry.stations

    @property
    def _taps(self) -> int:
        return self.scheme.receiver_taps or min(self.channel.profile().taps, PAPER_TAPS)

    @property
    def _trial_chips(self) -> int:
        """A block, with room for the earliest path, the last echo and a vector load past that."""
        paths = self.channel.profile()
        spare = abs(paths.first_tap) + self._max_lateness + max(paths.taps, self._taps) + 16
        return self.scheme.interleaver_depth * self._period_chips + spare

    def snr(self) -> Mapping[str, float]:
        return {
            "ebn0_db": self.ebn0_db,
            "ebn0_with_pilot_db": self.ebn0_db + 10 * math.log10(1 + self.scheme.pilot_ratio / BURST_SYMBOLS),
            "ebn0_all_antennas_db": self.ebn0_db + 10 * math.log10(self.scheme.antennas),
            "esn0_db": self.ebn0_db + 10 * math.log10(self.scheme.bits_per_symbol),
        }

    def warnings(self) -> Sequence[str]:
        found = list(self._distortions())
        if self.channel.fading != "clarke":
            found += without_effect(self, ["channel.doppler_hz"], "unless channel.fading is clarke")
        return found

    def resolved(self) -> Mapping[str, Any]:
        return {"scheme.receiver_taps": self._taps}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        from .blocks import BlockFormat

        blocks = BlockFormat(self.scheme.interleaver_depth, self.scheme.coded)
        return {"code_n": blocks.coded_bits, "code_k": blocks.bits} if blocks.coded else {}

    def _distortions(self) -> Sequence[str]:
        """The ways in which the channel does more than the receiver is built for."""
        reach = self.channel.profile().taps
        if reach <= self._taps:
            return []
        return [
            f"the channel has {reach} taps and scheme.receiver_taps is {self._taps}: the rest act as noise"
        ]

    def _system(self, senders: int, burst_chips: int, bursts: int, listeners: int) -> "SystemParameters":
        from .blocks import BlockFormat
        from .estimation import Smoother
        from .system import SystemParameters

        scheme = self.scheme
        paths = self.channel.profile()
        fading = self.channel.process()
        depth = scheme.interleaver_depth
        smoother = None
        if scheme.estimator in ("mmse", "wiener"):
            assumed = fading if scheme.estimator == "wiener" else Fading("per-burst")
            smoother = Smoother.of(paths, self._taps, assumed, depth, self._period_chips)
        # Complex values: the chips, and for each sender the fading's weights and any revealed taps.
        weights = (fading.wave_count(self._trial_chips, bursts) + bursts) * scheme.antennas * paths.taps
        values = senders * (bursts * burst_chips + weights) + listeners * scheme.antennas * self._trial_chips
        work = depth * (self.users * self._base_stations + _LISTENER_BURSTS * listeners)
        self._require_room(8 * values)
        return SystemParameters(
            users=self.users,
            trials=self.trials(_BURSTS_IN_A_BATCH / work, 8 * values),
            blocks=BlockFormat(depth, scheme.coded),
            pilot_ratio=scheme.pilot_ratio,
            taps=self._taps,
            first_tap=paths.first_tap,
            lead=max(-paths.first_tap, 0),
            max_lateness=self._max_lateness,
            perfect_taps=scheme.estimator == "perfect",
            smoother=smoother,
        )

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
            f"{' and '.join(grown)}: one trial would take {trial_bytes / 2**20:.0f} MiB, "
            f"over the limit of {MAX_BATCH_BYTES >> 20}"
        )

    def _network(
        self,
        system: "SystemParameters",
        senders: Population,
        listeners: Population,
        serving: Array,
        floor: float = 0.0,
    ) -> Network:
        """``serving`` lists, for each listener, the senders whose signals it wants."""
        from ...channel.multipath import MultipathMedium

        ebn0 = from_decibels(self.ebn0_db) * self.scheme.bits_per_symbol
        medium = MultipathMedium(
            self._trial_chips,
            self.channel.profile(),
            self.channel.process(),
            noise_variance=0.0 if self.ebn0_db == math.inf else self._symbol_energy / ebn0,
            antennas=self.scheme.antennas,
            cells=self._geometry,
            link_floor=floor,
            revealed=serving if system.perfect_taps else None,
        )
        return Network(
            Traffic(
                self.users * self._base_stations,
                system.trials,
                system.blocks.bits,
                activity=self.scheme.voice_activity,
            ),
            [senders, listeners],
            [Slot([senders.name], [listeners.name], medium)],
            air_seconds=system.trials * system.blocks.depth * self._period_chips / CHIP_RATE,
            # So that spectral efficiency is that of one base station.
            bandwidth_hz=CHIP_RATE * self._base_stations,
        )


class _Uplink(_Cdma):
    cells: Count = 1
    """Hexagonal cells, wrapped around: 1, 7, 19, 37, 61, 91 or 127."""
    channel: UplinkChannel = UplinkChannel()

    @model_validator(mode="after")
    def _has_whole_rings(self) -> Self:
        if self.cells not in CELL_COUNTS:
            counts = ", ".join(map(str, CELL_COUNTS))
            raise ValueError(f"cells must be one of {counts}, to make whole rings, but it is {self.cells}")
        return self

    @property
    def _max_lateness(self) -> int:
        return self.channel.max_lateness_chips

    @property
    def _geometry(self) -> HexagonalCells | None:
        return self.channel.geometry(self.cells)

    def user_limit(self) -> Limit | None:
        reason = f"{MAX_USERS} in all, with cells = {self.cells} and channel.sectors = {self.channel.sectors}"
        return Limit(MAX_USERS // self._base_stations, reason)

    def warnings(self) -> Sequence[str]:
        geometry = ("path_loss_exponent", "shadowing_db", "site_correlation", "server")
        idle = [f"channel.{key}" for key in geometry] if self.cells == 1 else []
        if self._geometry is None:
            idle.append("channel.link_floor_db")
        return [*super().warnings(), *without_effect(self, idle, "with one cell")]

    def figures(self, counts: Counts) -> Mapping[str, float]:
        own, other = (counts.counters.get(name, 0) for name in ("own_cell_power", "other_cell_power"))
        figures = dict(super().figures(counts))
        if own:
            figures["other_cell_factor"] = other / own
        if other and self.channel.link_floor_db is not None:
            figures["dropped_share_of_other_cell_power"] = counts.counters["dropped_power"] / other
        return figures

    def pictures(self, trace: Trace) -> Sequence[Picture]:
        from .pictures import cell_map

        return [] if self._geometry is None else [cell_map(self._geometry, self.users, trace)]

    def _uplink_system(self, burst_chips: int) -> "SystemParameters":
        return self._system(
            self.users * self._base_stations, burst_chips, self.scheme.interleaver_depth, self._base_stations
        )

    def _uplink(self, system: "SystemParameters", transmitter: Transmitter, receiver: Receiver) -> Network:
        served = np.arange(self.users * self._base_stations).reshape(-1, self.users)
        floor_db = self.channel.link_floor_db
        floor = 0.0 if floor_db is None or self._geometry is None else from_decibels(floor_db)
        return self._network(
            system, users(served.size, transmitter), base_stations(served, receiver), served, floor
        )


class _CodeShift(_Cdma):
    scheme: CodeShiftSettings = CodeShiftSettings()

    @model_validator(mode="after")
    def _can_measure_noise(self) -> Self:
        scheme = self.scheme
        if (
            scheme.estimator in ("mmse", "wiener") or scheme.turbo_passes
        ) and scheme.pilot_gap_shifts < self._taps:
            raise ValueError(
                f"scheme.pilot_gap_shifts must be at least the receiver's {self._taps} taps, since the "
                "mmse and wiener estimators and turbo passes measure the noise in the gap, "
                f"but it is {scheme.pilot_gap_shifts}"
            )
        return self

    @property
    def _period_chips(self) -> int:
        return PHASES * self.scheme.frame.frame_chips

    @property
    def _symbol_energy(self) -> float:
        return self.scheme.frame.frame_chips / self.scheme.frame.window_chips

    def user_limit(self) -> Limit | None:
        slots = self.scheme.frame.slots
        overall = super().user_limit()
        if self.scheme.slot_assignment == "talk-spurt" or (overall and overall.users < PHASES * slots):
            return overall
        reason = (
            f'{slots} slots in each of {PHASES} frames; scheme.slot_assignment = "talk-spurt" allows more'
        )
        return Limit(PHASES * slots, reason)

    def warnings(self) -> Sequence[str]:
        found = list(super().warnings())
        if self.scheme.octal_generator:
            given = self.scheme.generator
            found.append(
                f"scheme.generator is read as the decimal {given}, which is {given:#o}; "
                f"for the octal {given} of the tables, write 0o{given}"
            )
        return found

    def _distortions(self) -> Sequence[str]:
        scheme = self.scheme
        paths = self.channel.profile()
        found = list(super()._distortions())
        first = min(paths.delays)
        last = max(paths.delays) + self._max_lateness
        if first < 0 or last > scheme.prefix_chips:
            found.append(
                f"delays run from {first:g} to {last:g} chips, outside the prefix (0 to "
                f"scheme.prefix_chips = {scheme.prefix_chips}): the shifts are no longer orthogonal"
            )
        gaps = {"guard_shifts": self._max_lateness, "pilot_gap_shifts": 0}
        for key, lateness in gaps.items():
            gap = getattr(scheme, key)
            if (spill := paths.taps - 1 + lateness) > gap:
                found.append(f"echoes reach {spill} shifts, past scheme.{key} = {gap}")
            elif (spill := self._taps - 1 + lateness) > gap:
                found.append(
                    f"scheme.receiver_taps = {self._taps} reads {spill} shifts on, "
                    f"past scheme.{key} = {gap}: it takes what follows for echoes"
                )
        return found

    def theory(self) -> Mapping[str, float]:
        scheme = self.scheme
        channel = self.channel
        isolated = self._base_stations == 1 and not self._distortions() and not channel.gain_error_db
        flat = channel.profile().taps == 1 and scheme.estimator == "perfect"
        if scheme.coded or not (isolated and flat) or self.users > PHASES * scheme.frame.slots:
            return {}
        ebn0 = from_decibels(self.ebn0_db) / self._symbol_energy
        moving = channel.fading == "clarke" and channel.doppler_hz > 0
        name = "lower bound: one user, still taps" if moving else "one user alone"
        return {name: uncoded_ber(ebn0, scheme.antennas, rayleigh=channel.fading != "none")}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        figures = dict(super().figures(counts))
        if self.scheme.slot_assignment == "talk-spurt" and counts.blocks.units:
            figures["blocked_share"] = counts.counters.get("failures", 0) / counts.blocks.units
        return figures

    def pictures(self, trace: Trace) -> Sequence[Picture]:
        from .pictures import shift_domain

        return [*super().pictures(trace), shift_domain(trace)]

    def _plan(self, system: "SystemParameters", alternate_pilots: bool = False) -> "SlotPlan":
        from .slots import SlotPlan

        generators = self.scheme.generators(self._base_stations)
        chosen = [0] if self._geometry is None else self._geometry.reuse(len(generators))
        return SlotPlan(
            system,
            self.scheme.frame,
            tuple(generators[number] for number in chosen),
            talk_spurts=self.scheme.slot_assignment == "talk-spurt",
            turbo_passes=self.scheme.turbo_passes,
            alternate_pilots=alternate_pilots,
        )


class CsdmaUplink(_CodeShift, _Uplink):
    """Code-shift division multiple access from users to base stations, in one cell or many."""

    name: ClassVar[str] = "csdma"
    channel: UplinkChannel = UplinkChannel()

    def warnings(self) -> Sequence[str]:
        found = list(super().warnings())
        codes = len(self.scheme.generators(self._base_stations))
        if codes < min(self._base_stations, 12 * self.channel.sectors):
            found.append(
                f"scheme.code_length = {self.scheme.code_length} has {codes} master codes for "
                f"{self._base_stations} stations: near ones share a code, and their slots collide at "
                "full strength"
            )
        return found

    def network(self) -> Network:
        from .base_station import CsdmaBaseStation
        from .user import CsdmaUser

        plan = self._plan(self._uplink_system(self.scheme.frame.frame_chips))
        return self._uplink(plan.system, CsdmaUser(plan), CsdmaBaseStation(plan))


class CsdmaDownlink(_CodeShift):
    """Code-shift division multiple access from one base station, with all slots on one channel."""

    name: ClassVar[str] = "csdma-downlink"
    scheme: DownlinkSettings = DownlinkSettings()

    @property
    def _measured(self) -> int:
        return min(self.scheme.measured_users or self.users, self.users)

    def warnings(self) -> Sequence[str]:
        found = list(super().warnings())
        if self.scheme.other_slots_db and self._measured == self.users:
            found.append("scheme.other_slots_db has no effect unless scheme.measured_users is below users")
        return found

    def figures(self, counts: Counts) -> Mapping[str, float]:
        some = {"users_in_goodput": self._measured} if self._measured < self.users else {}
        return {**super().figures(counts), **some}

    def network(self) -> Network:
        from .base_station import CsdmaDownlinkBaseStation
        from .user import CsdmaDownlinkUser

        scheme = self.scheme
        flows = np.arange(self.users)
        system = self._system(1, scheme.frame.frame_chips, PHASES * scheme.interleaver_depth, self._measured)
        plan = self._plan(system, scheme.pilot_signs == "alternate")
        amplitudes = np.where(flows < self._measured, 1, from_decibels(scheme.other_slots_db) ** 0.5)
        transmitter = CsdmaDownlinkBaseStation(plan, amplitudes.astype(np.float32))
        station = Population("base_stations", "base_station", 1, transmitter, sends=flows[None])
        own = flows[: self._measured, None]
        mobiles = Population("users", "user", len(own), receiver=CsdmaDownlinkUser(plan), decodes=own)
        return self._network(system, station, mobiles, np.zeros_like(own))


class DsCdmaUplink(_Uplink):
    """Random-waveform DS-CDMA with a RAKE receiver, on CsDMA's chip rate, code, channel and geometry."""

    name: ClassVar[str] = "ds-cdma"

    @model_validator(mode="after")
    def _has_few_fingers(self) -> Self:
        if self._taps > MAX_FINGERS:
            raise ValueError(f"scheme.receiver_taps must be at most {MAX_FINGERS}, but it is {self._taps}")
        return self

    def network(self) -> Network:
        from .base_station import DsCdmaBaseStation
        from .user import DsCdmaUser

        system = self._uplink_system(PERIOD_CHIPS)
        return self._uplink(system, DsCdmaUser(system), DsCdmaBaseStation(system))
