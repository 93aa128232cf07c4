"""The three schemes: the CsDMA uplink, its downlink, and the DS-CDMA uplink that it is compared with."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from pydantic import model_validator

from ...numerics.arrays import from_decibels
from ..counts import Counts
from ..network import Network, Population
from ..scheme import Limit, Picture, Trace
from .base_scheme import CdmaScheme, CdmaUplink
from .settings import MAX_FINGERS, PERIOD_CHIPS, PHASES, CodeShiftSettings, DownlinkSettings, UplinkChannel
from .theory import uncoded_ber

# What needs numba is imported only to build a network, so that reading a scenario stays quick.
if TYPE_CHECKING:
    from .slots import SlotPlan
    from .system import SystemParameters

#: With fewer master codes than this many sites have, neighbours share one.
_SITES_WITHOUT_REUSE = 12


class _CodeShift(CdmaScheme):
    """CsDMA in either direction."""

    scheme: CodeShiftSettings = CodeShiftSettings()

    @model_validator(mode="after")
    def _can_measure_noise(self) -> Self:
        scheme = self.scheme
        needs_noise = scheme.estimator in ("mmse", "wiener") or scheme.turbo_passes
        if needs_noise and scheme.pilot_gap_shifts < self._taps:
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

    @property
    def _timing_differences(self) -> int:
        """How many chips later than the next slot's user one may arrive."""
        return 0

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
        paths = self.channel.chip_paths()
        found = list(super()._distortions())
        earliest, latest = self.channel.timing_range_chips
        first = min(paths.delays) + earliest
        last = max(paths.delays) + latest + self._max_lateness
        if first < 0 or last > scheme.prefix_chips:
            found.append(
                f"delays run from {first:g} to {last:g} chips, outside the prefix (0 to "
                f"scheme.prefix_chips = {scheme.prefix_chips}): the shifts are no longer orthogonal"
            )
        differences = self._timing_differences
        guard_reach = max(self._channel_taps, paths.taps + differences) - 1
        gaps = (
            ("guard_shifts", guard_reach, self._taps - 1 + self._max_lateness),
            ("pilot_gap_shifts", self._channel_taps - 1, self._taps - 1),
        )
        for key, reach, read in gaps:
            gap = getattr(scheme, key)
            if reach > gap:
                found.append(f"echoes reach {reach} shifts, past scheme.{key} = {gap}")
            elif read > gap:
                found.append(
                    f"scheme.receiver_taps = {self._taps} reads {read} shifts on, "
                    f"past scheme.{key} = {gap}: it takes what follows for echoes"
                )
        return found

    def theory(self) -> Mapping[str, float]:
        scheme = self.scheme
        channel = self.channel
        alone = self.stations == 1 and not self._distortions() and self.users <= PHASES * scheme.frame.slots
        unit_gain = self._only_multipath and not channel.gain_error_db
        one_known_path = self._channel_taps == 1 and scheme.estimator == "perfect"
        if scheme.coded or channel.fading == "rician" or not (alone and unit_gain and one_known_path):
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

        generators = self.scheme.generators(self.stations)
        cells = self.channel.layout(self.cells)
        chosen = [0] if cells is None else cells.reuse(len(generators))
        return SlotPlan(
            system,
            self.scheme.frame,
            tuple(generators[number] for number in chosen),
            talk_spurts=self.scheme.slot_assignment == "talk-spurt",
            turbo_passes=self.scheme.turbo_passes,
            alternate_pilots=alternate_pilots,
        )


class CsdmaUplink(_CodeShift, CdmaUplink):
    """Code-shift division multiple access from users to base stations, in one cell or many."""

    name: ClassVar[str] = "csdma"
    channel: UplinkChannel = UplinkChannel()

    @property
    def _timing_differences(self) -> int:
        earliest, latest = self.channel.timing_range_chips
        return self._max_lateness + math.ceil(latest) - math.floor(earliest)

    def warnings(self) -> Sequence[str]:
        found = list(super().warnings())
        codes = len(self.scheme.generators(self.stations))
        if codes < min(self.stations, _SITES_WITHOUT_REUSE * self.channel.sectors):
            found.append(
                f"scheme.code_length = {self.scheme.code_length} has {codes} master codes for "
                f"{self.stations} stations: near ones share a code, and their slots collide at full strength"
            )
        return found

    def network(self) -> Network:
        from .base_station import CsdmaBaseStation
        from .user import CsdmaUser

        plan = self._plan(self._uplink_system(self.scheme.frame.frame_chips))
        return self._uplink(plan.system.trials, CsdmaUser(plan), CsdmaBaseStation(plan))


class CsdmaDownlink(_CodeShift):
    """Code-shift division multiple access from one base station, with all slots on one channel."""

    name: ClassVar[str] = "csdma-downlink"
    scheme: DownlinkSettings = DownlinkSettings()

    @model_validator(mode="after")
    def _has_one_base_station(self) -> Self:
        for key in ("cells", "channel.sectors"):
            if key in self.air_keys():
                self.refuse(key, "cells repeat an uplink, and the downlink has one base station")
        return self

    @property
    def _measured(self) -> int:
        return min(self.scheme.measured_users or self.users, self.users)

    def warnings(self) -> Sequence[str]:
        found = list(super().warnings())
        if self.scheme.other_slots_db and self._measured == self.users:
            found.append("scheme.other_slots_db has no effect unless scheme.measured_users is below users")
        return found

    def figures(self, counts: Counts) -> Mapping[str, float]:
        figures = dict(super().figures(counts))
        if self._measured < self.users:
            figures["users_in_goodput"] = self._measured
        return figures

    def network(self) -> Network:
        from .base_station import CsdmaDownlinkBaseStation
        from .user import CsdmaDownlinkUser

        scheme = self.scheme
        system = self._system(1, scheme.frame.frame_chips, PHASES * scheme.interleaver_depth, self._measured)
        plan = self._plan(system, scheme.pilot_signs == "alternate")
        flows = np.arange(self.users)
        amplitudes = np.where(flows < self._measured, 1, from_decibels(scheme.other_slots_db) ** 0.5)
        transmitter = CsdmaDownlinkBaseStation(plan, amplitudes.astype(np.float32))
        base_station = Population("base_stations", "base_station", 1, transmitter, sends=flows[None])
        own = flows[: self._measured, None]
        listeners = Population("users", "user", len(own), receiver=CsdmaDownlinkUser(plan), decodes=own)
        return self._network(system.trials, base_station, listeners, np.zeros_like(own))


class DsCdmaUplink(CdmaUplink):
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
        return self._uplink(system.trials, DsCdmaUser(system), DsCdmaBaseStation(system))
