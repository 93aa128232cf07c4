"""What a search asks, and what it answers. ``capacity --json`` prints a list with an object for each curve.

- ``scenario``, ``curve``, ``tuned``: its name, the values of the axes, and those that tuning chose.
- ``key``, ``metric``, ``target``: what was sought, and the rate (``ber`` or ``bler``) that it had to meet.
- ``value``, ``interval``: the answer, and its 95 % interval. They stand again under the name of the key, as
  in ``users`` and ``users_interval``.
- ``outcome``, ``monotonic``, ``note``: how the search ended. docs/studies.md explains them.
- ``terms``: the bandwidth, payload, frame and energy convention at the answer.
- ``limits``: what theory allows on this channel, by name, in the unit of the answer.
- ``points``: the result of each point that was counted.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from numbers import Real
from typing import Any, Literal

from ..errors import InputError
from ..scenario import Scenario, build
from .markup import brief, html_table
from .result import Result, code_size, json_ready
from .terms import Terms, converse_users, ebn0_limits

Outcome = Literal["found", "imprecise", "limit", "unreachable", "interrupted"]


@dataclass(frozen=True)
class Goal:
    """A search's question. Make one with ``checked``."""

    key: str | None  #: "users", an SNR key, or None for the scheme's own SNR key
    metric: Literal["ber", "bler"]
    target: float
    precision: float  #: half the interval's width: a fraction of the users, or dB
    bits: float | None = None  #: the depth of every point, in place of the search's own choice
    max_bits: float | None = None  #: the most that a point may take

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
        """From a user's arguments. An InputError names the flag that is at fault."""
        metric = "ber" if bler is None else "bler"
        target = ber if bler is None else bler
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
    """Where one curve meets its target: the most users, or the least SNR in dB.

    ``capacity`` and ``snr_needed`` return one for each curve. The 95 % ``interval`` runs between points that
    were shown to meet and to miss the target; an end that none has shown is infinite, or 0 users.

    >>> from cochannel.orchestrator import snr_needed
    >>> (found,) = snr_needed("ffma-uncoded", ber=1e-2, placement="inline")
    >>> found.outcome, round(found.value), found.limits["converse"] < found.value
    ('found', 4, True)
    """

    scenario: str  #: its name
    curve: Mapping[str, Any]  #: the keys that were varied between curves
    key: str  #: what was sought: "users" or an SNR key
    metric: str  #: "ber" or "bler"
    target: float
    value: float  #: the answer; NaN if the samples were too few to place it, infinite if no SNR is enough
    interval: tuple[float, float]
    outcome: Outcome
    monotonic: bool  #: False if two points show the rate falling where it should rise
    note: str  #: whatever needs saying, in words
    points: Sequence[Result]  #: those that were counted, in order of ``key``
    tuned: Mapping[str, Any] = field(default_factory=dict)  #: the settings that tuning chose
    #: What theory says on this channel, by name, in the unit of ``value``. It may be empty.
    limits: Mapping[str, float] = field(default_factory=dict)
    terms: Terms | None = None  #: the bandwidth, payload, frame and energy convention at the answer

    @property
    def users(self) -> int | None:
        """The answer of a search for users, or None if there is none. Otherwise the scenario's users."""
        if self.key == "users":
            return None if math.isnan(self.value) else int(self.value)
        return self.points[0].users if self.points else self.curve.get("users")

    @property
    def users_interval(self) -> tuple[float, float]:
        """The interval of ``users``."""
        if self.key == "users":
            return self.interval
        users = math.nan if self.users is None else self.users
        return users, users

    @property
    def answer(self) -> str:
        """The value and its interval as text, such as "357 users [354, 360]"."""
        if math.isinf(self.value):
            return "no answer"
        unit = "users" if self.key == "users" else "dB"
        form = ".0f" if self.key == "users" else ".2f"
        value = "no estimate" if math.isnan(self.value) else f"{self.value:{form}} {unit}"
        return f"{value} [{self.interval[0]:{form}}, {self.interval[1]:{form}}]"

    def summary(self) -> dict[str, Any]:
        """Everything but the points, in JSON's types."""
        fields = {name: value for name, value in vars(self).items() if name != "points"}
        return json_ready(fields | {"terms": self.terms and asdict(self.terms)})

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints: the summary, the answer again under its key's name, and the points."""
        named = {"users": self.users, self.key: self.value, f"{self.key}_interval": self.interval}
        return self.summary() | json_ready(named) | {"points": [point.to_dict() for point in self.points]}

    def __str__(self) -> str:
        name = ", ".join([self.scenario, *assignments(self.curve)])
        what = "" if self.key == "users" else f"{self.key} "
        cost = f"{len(self.points)} points, {sum(point.bits for point in self.points):.2g} bits"
        line = f"{name}: {what}{self.answer} at {self.metric.upper()} {self.target:g} ({cost})"
        details = [f"tuned to {text}" for text in assignments(self.tuned)]
        if (point := nearest_point(self)) and (size := code_size(point)):
            details.append(f"code (n, k) = {size}")
        if "converse" in self.limits:
            details.append(f"converse {limit_text(self, 'converse')}")
        line = "; ".join([line, *details])
        return f"{line}\n  {self.note}" if self.note else line

    def _repr_html_(self) -> str:
        return html_table([], [[line] for line in str(self).splitlines()])


def assignments(settings: Mapping[str, Any]) -> list[str]:
    """Each setting as KEY=VALUE."""
    return [f"{key}={brief(value)}" for key, value in settings.items()]


def limit_text(crossing: Crossing, name: str) -> str:
    """One of an answer's limits, with its unit."""
    value = crossing.limits[name]
    return f"{value:.0f} users" if crossing.key == "users" else f"{value:.2f} dB"


def nearest_point(crossing: Crossing) -> Result | None:
    """The counted point that is closest to the answer."""
    aim = crossing.value if math.isfinite(crossing.value) else 0
    return min(crossing.points, key=lambda point: abs(point.settings[crossing.key] - aim), default=None)


def ebn0_offset_db(crossing: Crossing) -> float | None:
    """What to add to the answer of a search for an SNR to make it Eb/N0. None if the scheme has no Eb/N0."""
    if crossing.key == "ebn0_db":
        return 0.0
    point = nearest_point(crossing)
    if crossing.key == "users" or point is None or "ebn0_db" not in point.snr:
        return None
    return point.snr["ebn0_db"] - point.settings[crossing.key]


def with_limits(crossing: Crossing, scenario: Scenario) -> Crossing:
    """The answer with its terms and with the limits that apply, given its scenario."""
    scheme = scenario.scheme
    terms = Terms.of(scheme, build(scenario).network)
    sizes = (terms.frame_symbols, terms.payload_bits)
    question = (crossing.metric, crossing.target)
    limits: dict[str, float] = {}
    if crossing.key == "users":
        limits = dict(scheme.user_benchmarks())
        if terms.gaussian:
            limits["converse"] = converse_users(*sizes, scheme.snr()["ebn0_db"], *question)
    elif terms.gaussian and (offset := ebn0_offset_db(crossing)) is not None:
        limits = {name: db - offset for name, db in ebn0_limits(*sizes, terms.users, *question).items()}
    return replace(crossing, terms=terms, limits=limits)
