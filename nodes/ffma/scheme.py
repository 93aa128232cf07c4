"""FFMA as a scheme: an uplink of one slot."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import model_validator

from ...numerics.arrays import from_decibels
from ..network import Network, Traffic
from ..scheme import Limit, Picture, Scheme, Trace
from ..settings import Decibels, SymbolRate, without_effect
from ..uplink import uplink
from .plan import FramePlan, plan_for
from .settings import FfmaSettings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A symbol costs the receiver about as much time and memory as this many users cost the channel.
_RECEIVER_COST = 64
_BATCH_COST = 2**25


class Ffma(Scheme):
    """Finite-field multiple access: users share one linear code, so their sum in the air is a codeword."""

    name = "ffma"
    snr_key = "ebn0_db"

    ebn0_db: Decibels = 6.0
    """Eb/N0 in dB. Eb is the mean energy that a user really sends in a frame, over its bits."""
    symbol_rate: SymbolRate = 1e6
    """Real symbols a second."""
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
        from ...channel.awgn import AwgnMedium
        from .base_station import BaseStation
        from .user import User

        plan = plan_for(self.scheme, self.users)
        length = plan.length
        options = self.users * self.scheme.bits * 2**plan.unit_size // plan.unit_size
        cost = length * (self.users + _RECEIVER_COST) + 16 * options
        frames = _BATCH_COST // cost
        # The decoders work on 16 frames at once. Each user's amplitudes take as much room as 4 frames.
        self.trials(1, cost + 4 * length * self.users)
        trials = self.trials(frames // 16 * 16 or frames, cost)
        noise_density = self._noise_density(plan)
        return uplink(
            Traffic(self.users, trials, self.scheme.bits),
            User(plan.layout),
            BaseStation.of(plan, noise_density),
            AwgnMedium(noise_density / 2),
            air_seconds=trials * length / self.symbol_rate,
            bandwidth_hz=self.symbol_rate / 2,
        )

    def _noise_density(self, plan: FramePlan) -> float:
        return plan.layout.energy_per_bit() / from_decibels(self.ebn0_db)

    def warnings(self) -> Sequence[str]:
        detector = self.scheme.chosen_detector
        idle = []
        if "mpa" not in detector:
            idle += ["scheme.algorithm", "scheme.schedule", "scheme.iterations"]
        if "bmd" not in detector:
            idle.append("scheme.list_size")
        found = without_effect(self, idle, f"when scheme.detector is {detector}")
        if "mpa" not in detector or self.scheme.algorithm == "sum-product":
            found += without_effect(self, ["scheme.min_sum_scale"], "unless min-sum decodes")
        if self.scheme.code == "none" and self.scheme.mode != "ccma":
            found += without_effect(self, ["scheme.code_seed"], "when scheme.code is none")
        if self.channel.gain_error_db:
            found.append(
                "FFMA's receiver assumes equal gains; channel.gain_error_db shows what it loses without them"
            )
        return found

    def resolved(self) -> Mapping[str, Any]:
        settings = self.scheme
        plan = plan_for(self.scheme, self.users)
        values: dict[str, Any] = {"detector": settings.chosen_detector, "encoder": settings.chosen_encoder}
        values["length"] = plan.length
        if settings.code == "ldpc":
            values["information_length"] = plan.information_length
        if settings.mode in ("ccma", "cdma"):
            values["block_length"] = plan.block_shape[1]
        if "bmd" in settings.chosen_detector:
            values["list_size"] = settings.chosen_list_size
        return {f"scheme.{key}": value for key, value in values.items()}

    def snr(self) -> Mapping[str, float]:
        bits_per_symbol = self.scheme.bits / plan_for(self.scheme, self.users).length
        return {"ebn0_db": self.ebn0_db, "esn0_db": self.ebn0_db + 10 * math.log10(bits_per_symbol)}

    def theory(self) -> Mapping[str, float]:
        from .theory import information_rate, single_bit_bound

        if self.channel.gain_error_db:
            return {}
        plan = plan_for(self.scheme, self.users)
        layout = plan.layout
        density = self._noise_density(plan)
        jointly = plan.unit_size > 1 and self.scheme.chosen_detector != "complex"
        label = "block MAP, union bound" if jointly else "complex correlation"
        rate = information_rate(layout, density, plan.unit_size, jointly=jointly)
        if not layout.checks.base.size:
            return {label: rate}
        return {f"parity ignored: {label}": rate, "single-bit lower bound": single_bit_bound(layout, density)}

    def pictures(self, trace: Trace) -> Sequence[Picture]:
        sent = trace.sent[0, "users"]
        heard = trace.heard[0, "base_stations"]["symbols"][0, 0]
        real_sum = (sent["symbols"][:, 0] * sent["amplitudes"]).sum(axis=0)

        def draw(axes: "Axes") -> None:
            symbols = np.arange(len(heard))
            axes.plot(symbols, heard, ".", markersize=3, label="received", rasterized=True)
            axes.plot(
                symbols, real_sum, "_", markersize=4, label="sum of the users' signals", rasterized=True
            )
            axes.set(xlabel="Symbol", ylabel="Amplitude")
            axes.legend()

        return [Picture("One frame at the base station", draw)]
