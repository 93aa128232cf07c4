"""The result of one point."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...nodes.claims import describe_rate
from ...nodes.counts import Counts


@dataclass(frozen=True, eq=False)
class Result:
    """The counts of one scenario, and the rates that follow from them. Intervals are 95 %, two-sided."""

    scenario: str
    settings: Mapping[str, Any]  #: every key; None if it is not set
    point: Mapping[str, Any]  #: the keys that a study varied
    counts: Counts
    stop_reason: str
    placement: str
    actors: int
    run_seconds: float
    snr: Mapping[str, float]
    theory: Mapping[str, float]
    figures: Mapping[str, float]
    resolved: Mapping[str, Any]  #: what the keys that are not set came to
    worst_lag_seconds: float | None = None  #: the furthest that a paced run fell behind the clock
    tuned: Mapping[str, Any] = field(default_factory=dict)  #: the settings that tuning chose

    @property
    def seed(self) -> int:
        return self.settings["seed"]

    @property
    def users(self) -> int:
        return self.settings["users"]

    @property
    def bits(self) -> int:
        return self.counts.bits.units

    @property
    def bit_errors(self) -> int:
        return self.counts.bits.errors

    @property
    def ber(self) -> float:
        """NaN if no bit was counted."""
        return self.counts.bits.rate if self.bits else math.nan

    @property
    def ber_interval(self) -> tuple[float, float]:
        return self.counts.bits.interval()

    @property
    def blocks(self) -> int:
        return self.counts.blocks.units

    @property
    def block_errors(self) -> int:
        return self.counts.blocks.errors

    @property
    def bler(self) -> float:
        return self.counts.blocks.rate if self.blocks else math.nan

    @property
    def bler_interval(self) -> tuple[float, float]:
        return self.counts.blocks.interval()

    @property
    def air_seconds(self) -> float:
        return self.counts.air_seconds

    @property
    def goodput(self) -> float:
        """Bits in correct blocks for each second of air time, over all users."""
        return self.counts.good_bits / self.air_seconds if self.air_seconds else math.nan

    @property
    def spectral_efficiency(self) -> float:
        """Goodput for each hertz."""
        return self.counts.good_bits / self.counts.hertz_seconds if self.counts.hertz_seconds else math.nan

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        names = ("scenario", "seed", "users", "point", "placement", "actors", "bits", "bit_errors", "ber")
        names += ("ber_interval", "blocks", "block_errors", "bler", "bler_interval", "stop_reason")
        names += ("air_seconds", "goodput", "spectral_efficiency", "run_seconds", "snr", "theory", "figures")
        names += ("resolved",)
        names += ("worst_lag_seconds",) * (self.worst_lag_seconds is not None)
        counts = self.counts
        more = {"trials": counts.bits.trials, "batches": counts.batches, "counters": counts.counters}
        return json_ready({name: getattr(self, name) for name in names} | more | {"settings": self.settings})

    def __str__(self) -> str:
        if not self.bits:
            return f"{self.scenario}: no bits were counted (stopped by: {self.stop_reason})"
        ber, bler = describe_rate(self.ber, self.ber_interval), describe_rate(self.bler, self.bler_interval)
        rows = {
            "bit error rate": f"{ber}  {self.bit_errors:,} of {self.bits:,}",
            "block error rate": f"{bler}  {self.block_errors:,} of {self.blocks:,}",
            "intervals": f"95 %, from {self.counts.bits.trials:,} independent trials",
            **{name: f"{value:.2f}" for name, value in self.snr.items()},
            **{name: f"{value:.2e}" for name, value in self.theory.items()},
            **{name: f"{value:.4g}" for name, value in self.figures.items()},
            "goodput": f"{self.goodput:,.0f} bit/s, {self.spectral_efficiency:.3g} bit/s/Hz",
            "time": f"{self.air_seconds:.3g} s on the air, in {self.run_seconds:.3g} s",
            "placement": f"{self.placement}, {self.actors} Ray actors",
            "stopped by": self.stop_reason,
        }
        if self.worst_lag_seconds is not None:
            rows["lag"] = f"at most {self.worst_lag_seconds:.3f} s behind the clock"
        if self.settings.get("events"):
            rows["events"] = "settings change during the run, and these rates are over all of it"
        width = max(map(len, rows))
        heading = f"{self.scenario}: {self.users} user{'s' * (self.users != 1)}, seed {self.seed}"
        return "\n".join([heading, *(f"  {name:{width}}  {text}" for name, text in rows.items())])


def json_ready(value: Any) -> Any:
    """JSON has no NaN or infinity: they become null, and the strings "inf" and "-inf"."""
    if isinstance(value, Mapping):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
