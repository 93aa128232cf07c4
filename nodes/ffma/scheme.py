"""FFMA as a scheme: an uplink of one slot."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

from pydantic import model_validator

from ...channel.waveforms import Symbols
from ...numerics.arrays import from_decibels
from ..air import SymbolScheme
from ..counts import Counts
from ..framing import knowledge
from ..network import Network, Receiver, Traffic
from ..radio import Radio
from ..scheme import Limit, Picture, Trace
from ..settings import Decibels, without_effect
from .layout import CodewordLayout
from .pictures import frame_picture
from .plan import FramePlan, plan_for
from .settings import FfmaSettings

#: A symbol costs the receiver about as much time and memory as this many users cost the channel.
_RECEIVER_COST = 64
_BATCH_COST = 2**25
#: The keys that can give each user a gain of its own.
_GAIN_KEYS = (
    "channel.fading",
    "channel.profile",
    "channel.user_gain_db",
    "world.positions",
    "world.radius_m",
)


class Ffma(SymbolScheme):
    """Finite-field multiple access: users share one linear code, so their sum in the air is a codeword."""

    name = "ffma"
    snr_key = "ebn0_db"

    ebn0_db: Decibels = 6.0
    """Eb/N0 in dB. Eb is the mean energy that a user really sends in a frame, over its bits."""
    scheme: FfmaSettings = FfmaSettings()

    @model_validator(mode="after")
    def _has_sizes(self) -> Self:
        limit = self.user_limit()
        if not limit.users:
            raise ValueError(f"scheme.bits is {self.scheme.bits}, but not even one user fits: {limit.reason}")
        return self

    def user_limit(self) -> Limit:
        return plan_for(self.scheme, self.users).user_limit()

    def network(self) -> Network:
        from .user import User  # the nodes load numba, which `cochannel show` does without

        plan = plan_for(self.scheme, self.users)
        layout = self._layout(plan)
        radio = self._radio(plan)
        options = self.users * self.scheme.bits * 2**plan.unit_size // plan.unit_size
        cost = layout.length * (self.users + _RECEIVER_COST) + 16 * options
        frames = _BATCH_COST // cost
        # The decoders work on 16 frames at once. Each user's amplitudes take as much room as 4 frames.
        radio.trials(1, cost + 4 * layout.length * self.users)
        trials = radio.trials(frames // 16 * 16 or frames, cost)
        traffic = Traffic(self.users, trials, self.scheme.bits)
        return radio.uplink(traffic, User(layout), self._base_station(plan, radio))

    @property
    def _is_weighted(self) -> bool:
        """Whether the base station weighs each user by its own complex gains."""
        return self.scheme.takes_gains and not self.plain_air

    def _layout(self, plan: FramePlan) -> CodewordLayout:
        return plan.layout_on_whole_samples if self._is_weighted else plan.layout

    def _radio(self, plan: FramePlan) -> Radio:
        bits = self.scheme.bits
        energy_per_bit = plan.layout.energy_per_bit()
        waveform = Symbols(
            self._layout(plan).length, self.symbol_rate, energy=energy_per_bit * bits, bits=bits
        )
        return self.radio(waveform, energy_per_bit / from_decibels(self.ebn0_db))

    def _base_station(self, plan: FramePlan, radio: Radio) -> Receiver:
        from .base_station import BaseStation, EqualGainBaseStation, WeightingBaseStation, equal_gain_detector

        if radio.plain:
            return BaseStation(equal_gain_detector(plan), radio.noise_density)
        if self._is_weighted:
            return WeightingBaseStation.of(plan, radio.front_end)
        if not radio.equal_gains:
            keys = self.air_keys()
            at_fault = [key for key in keys if key in _GAIN_KEYS] or keys[-1:]
            self.refuse(
                at_fault[0],
                f"the detector {self.scheme.chosen_detector} needs equal gains: set channel.power_control = "
                f'"inversion", or scheme.detector = "{self.scheme.detectors[0]}"',
            )
        can_be_absent = self.activity < 1 or self.channel.power_control == "inversion"
        return EqualGainBaseStation(equal_gain_detector(plan, with_absentees=can_be_absent), radio.front_end)

    def warnings(self) -> Sequence[str]:
        detector = self.scheme.chosen_detector
        idle = []
        if "mpa" not in detector:
            idle += ["scheme.algorithm", "scheme.schedule", "scheme.iterations"]
        if "bmd" not in detector:
            idle += ["scheme.list_size", "scheme.list_margin"]
        found = [*super().warnings(), *self.scheme.code_warnings()]
        found += without_effect(self, idle, f"when scheme.detector is {detector}")
        if "mpa" not in detector or self.scheme.algorithm == "sum-product":
            found += without_effect(self, ["scheme.min_sum_scale"], "unless min-sum decodes")
        if self.scheme.code == "none" and self.scheme.mode != "ccma":
            found += without_effect(self, ["scheme.code_seed"], "when scheme.code is none")
        if self.channel.gain_error_db and not (self._is_weighted and knowledge(self)):
            found.append(
                "FFMA's receiver assumes equal gains; channel.gain_error_db shows what it loses without them"
            )
        return found

    def resolved(self) -> Mapping[str, Any]:
        settings = self.scheme
        plan = plan_for(self.scheme, self.users)
        values: dict[str, Any] = {"detector": settings.chosen_detector, "encoder": settings.chosen_encoder}
        if not settings.own_code_key:
            values["length"] = plan.length
            if settings.code == "ldpc":
                values["information_length"] = plan.information_length
        if settings.mode in ("ccma", "cdma") and not (settings.matrix or settings.multiuser_alist):
            values["block_length"] = plan.block_shape[1]
        if "bmd" in settings.chosen_detector:
            values["list_size"] = settings.chosen_list_size
        return {**super().resolved(), **{f"scheme.{key}": value for key, value in values.items()}}

    def snr(self) -> Mapping[str, float]:
        bits_per_symbol = self.scheme.bits / plan_for(self.scheme, self.users).length
        return {"ebn0_db": self.ebn0_db, "esn0_db": self.ebn0_db + 10 * math.log10(bits_per_symbol)}

    def theory(self) -> Mapping[str, float]:
        from .theory import information_rate, single_bit_bound

        if self.channel.gain_error_db or not self.plain_air:
            return {}
        plan = plan_for(self.scheme, self.users)
        layout = plan.layout
        density = self._radio(plan).noise_density
        jointly = plan.unit_size > 1 and self.scheme.chosen_detector != "complex"
        label = "block MAP, union bound" if jointly else "complex correlation"
        rate = information_rate(layout, density, plan.unit_size, jointly=jointly)
        if not layout.checks.base.size:
            return {label: rate}
        return {f"parity ignored: {label}": rate, "single-bit lower bound": single_bit_bound(layout, density)}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        plan = plan_for(self.scheme, self.users)
        figures = dict(super().figures(counts))
        if self.scheme.code == "ldpc":
            figures["code_n"] = plan.length
            figures["code_k"] = plan.information_length
        if self.scheme.mode == "ccma":
            figures["multiuser_code_k"], figures["multiuser_code_n"] = plan.block_shape
        return figures

    def pictures(self, trace: Trace) -> Sequence[Picture]:
        radio = self._radio(plan_for(self.scheme, self.users))
        return [frame_picture(trace, None if radio.plain else radio.front_end)]
