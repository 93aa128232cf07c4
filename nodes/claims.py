"""What ``papers`` and the orchestrator agree on: a claim, and the laboratory that measures it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from .counts import Counts

Verdict = Literal["holds", "does not hold", "undecided"]
Interval = tuple[float, float]


@dataclass(frozen=True)
class Finding:
    """One claim: what the paper says, what was measured, and the verdict."""

    claim: str
    paper: str
    measured: str
    verdict: Verdict


@dataclass(frozen=True)
class Curve:
    """Measured points if ``intervals`` is given (a y of 0 is drawn as its upper bound), else a line."""

    label: str
    x: Sequence[float]
    y: Sequence[float]
    intervals: Sequence[Interval] | None = None


@dataclass(frozen=True)
class Chart:
    """A figure of a reproduction: some ``curves`` on one pair of axes."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log_y: bool = True


@dataclass(frozen=True)
class Table:
    """A table of a reproduction. Each of the ``rows`` has one cell for each name in the ``header``."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


class Measurement(Protocol):
    """The result of one point."""

    @property
    def counts(self) -> Counts: ...
    @property
    def settings(self) -> Mapping[str, Any]: ...
    @property
    def ber(self) -> float: ...
    @property
    def ber_interval(self) -> Interval: ...
    @property
    def bler(self) -> float: ...
    @property
    def bler_interval(self) -> Interval: ...
    @property
    def figures(self) -> Mapping[str, float]: ...
    @property
    def theory(self) -> Mapping[str, float]: ...


class Crossing(Protocol):
    """Where a curve meets its target: in users, or in dB. An open end of the interval is infinite."""

    @property
    def value(self) -> float: ...
    @property
    def interval(self) -> Interval: ...
    @property
    def points(self) -> Sequence[Measurement]: ...
    @property
    def tuned(self) -> Mapping[str, Any]: ...


class Lab(Protocol):
    """Runs built-in scenarios. ``settings`` are dotted keys; any ``stop.*`` key replaces the whole stop rule.

    The stop keys are ``stop.bits``, ``stop.block_errors`` and ``stop.relative_width``; the first that is
    met ends a point. In a search, ``stop.bits`` is the most that one point may take.
    """

    @property
    def full(self) -> bool:
        """Whether ``--full`` asked for deeper runs."""
        ...

    def run(self, scenario: str, settings: Mapping[str, Any]) -> Measurement:
        """One point."""
        ...

    def sweep(
        self, scenario: str, settings: Mapping[str, Any], key: str, values: Sequence[Any]
    ) -> Sequence[Measurement]:
        """One point for each of the ``values`` of the dotted ``key``."""
        ...

    def capacity(
        self, scenario: str, settings: Mapping[str, Any], *, ber: float, precision: float = 0.01
    ) -> Crossing:
        """The most users that meet ``ber``, to a relative ``precision``, starting from ``users``."""
        ...

    def snr_needed(
        self,
        scenario: str,
        settings: Mapping[str, Any],
        *,
        ber: float,
        precision: float = 0.1,
        tune: Mapping[str, Sequence[Any]] | None = None,
    ) -> Crossing:
        """The value of the scheme's ``snr_key`` that meets ``ber``, to ± ``precision`` dB.

        ``tune`` has values to choose from, as ``--tune`` does. The answer names the best in ``tuned``.
        """
        ...


@dataclass(frozen=True)
class Paper:
    """A paper that can be reproduced: ``claims`` measures in a ``Lab``, and yields what it finds."""

    name: str  #: as given to ``cochannel reproduce``
    citation: str
    claims: Callable[[Lab], Iterable[Finding | Chart | Table]]


def describe_rate(rate: float, interval: Interval) -> str:
    """A rate with its interval, or the upper bound if there were no errors.

    >>> describe_rate(0.00123, (0.001, 0.0015)), describe_rate(0, (0, 0.0004))
    ('1.23e-03 [1.00e-03, 1.50e-03]', '< 4.00e-04')
    """
    return f"{rate:.2e} [{interval[0]:.2e}, {interval[1]:.2e}]" if rate else f"< {interval[1]:.2e}"
