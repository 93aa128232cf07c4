"""What a search asks, and what it answers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

from ..errors import InputError
from .result import Result, json_ready

Outcome = Literal["found", "imprecise", "limit", "unreachable", "interrupted"]


@dataclass(frozen=True)
class Goal:
    key: str | None  #: "users", an SNR key, or None for the scheme's own SNR key
    metric: Literal["ber", "bler"]
    target: float
    precision: float
    bits: float | None = None
    max_bits: float | None = None

    @classmethod
    def checked(
        cls,
        key: str | None,
        ber: float | None,
        bler: float | None,
        precision: float,
        bits: float | None,
        max_bits: float | None,
    ) -> "Goal":
        metric, target = ("ber", ber) if bler is None else ("bler", bler)
        if target is None or (ber is not None and bler is not None):
            raise InputError("give one target: --ber or --bler")
        if bits is not None and max_bits is not None:
            raise InputError("give --bits or --max-bits, not both")
        for flag, value, low, high in (
            (f"--{metric}", target, 1e-12, 0.49 if metric == "ber" else 0.999),
            ("--precision", precision, 1e-4, 0.5 if key == "users" else 5),
            ("--bits", bits, 1, 1e18),
            ("--max-bits", max_bits, 1, 1e18),
        ):
            if value is not None and not (isinstance(value, Real) and low <= float(value) <= high):
                raise InputError(f"{flag} must be a number from {low:g} to {high:g}, but it is {value!r}")
        return cls(None if key == "snr" else key, metric, float(target), float(precision), bits, max_bits)


@dataclass(frozen=True, eq=False)
class Crossing:
    """Where one curve meets its target: the most users, or the least SNR.

    The 95 % ``interval`` runs between points that were shown to meet and to miss the target; an end
    that none has shown is infinite, or 0 users. ``value`` is NaN if the samples were too few to place it.
    ``note`` says in words whatever needs saying.
    """

    scenario: str
    curve: Mapping[str, Any]  #: the keys that were varied between curves
    key: str
    metric: str
    target: float
    value: float
    interval: tuple[float, float]
    outcome: Outcome
    monotonic: bool
    note: str
    points: Sequence[Result]

    @property
    def users(self) -> int | None:
        if self.key != "users":
            return self.points[0].users
        return None if math.isnan(self.value) else int(self.value)

    @property
    def users_interval(self) -> tuple[float, float]:
        return self.interval if self.key == "users" else (self.points[0].users, self.points[0].users)

    def summary(self) -> dict[str, Any]:
        """Everything but the points."""
        return json_ready({name: value for name, value in vars(self).items() if name != "points"})

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        named = {self.key: self.value, f"{self.key}_interval": self.interval}
        return self.summary() | json_ready(named) | {"points": [point.to_dict() for point in self.points]}

    @property
    def answer(self) -> str:
        unit, form = ("users", ".0f") if self.key == "users" else ("dB", ".2f")
        if math.isinf(self.value):
            return "no answer"
        value = "no estimate" if math.isnan(self.value) else f"{self.value:{form}} {unit}"
        return f"{value} [{self.interval[0]:{form}}, {self.interval[1]:{form}}]"

    def __str__(self) -> str:
        name = ", ".join([self.scenario, *(f"{key}={value}" for key, value in self.curve.items())])
        what = "" if self.key == "users" else f"{self.key} "
        cost = f"{len(self.points)} points, {sum(point.bits for point in self.points):.2g} bits"
        line = f"{name}: {what}{self.answer} at {self.metric.upper()} {self.target:g} ({cost})"
        return f"{line}\n  {self.note}" if self.note else line
