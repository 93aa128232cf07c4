"""The systems of the paper's experiments, and how they are measured and compared."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from scipy.optimize import brentq

from ...nodes.claims import Chart, Crossing, Curve, Finding, Interval, Lab, Measurement, Table, Verdict
from ...nodes.ffma.scheme import Ffma
from ..display import ber_curve, describe_decibels
from ..verdicts import all_of, at_least, difference_of, within

#: The only error rate that the paper names. ``--full`` makes every comparison there.
PAPER_BER = 1e-5
#: Our reading of "identical".
SAME_DB = 0.3
#: Our reading of "comparable" and "significantly".
MARKED_DB = 0.5
_LOWEST_DB = 1
_HIGHEST_DB = 13


@dataclass(frozen=True)
class System:
    """A built-in scenario with ``bits`` (K) for each of ``users`` (J) in a frame of ``length`` (N)."""

    name: str
    scenario: str
    bits: int
    users: int
    length: int
    keys: tuple[tuple[str, Any], ...]  #: of the ``[scheme]`` table
    #: Half the width of its intervals in dB. Narrow ones are kept for systems that claims set close together.
    precision: float = 0.25

    @classmethod
    def of(cls, name: str, scenario: str, size: tuple[int, int, int], **keys: Any) -> "System":
        """``size`` is K, J and N."""
        return cls(name, scenario, *size, tuple(keys.items()))

    def to_within(self, precision: float) -> "System":
        return replace(self, precision=precision)

    @property
    def label(self) -> str:
        return f"{self.name} (K = {self.bits}, J = {self.users})"

    @property
    def table(self) -> dict[str, Any]:
        return {"bits": self.bits, "length": self.length, **dict(self.keys)}

    def settings(self, ebn0_db: float) -> dict[str, Any]:
        return {"users": self.users, "ebn0_db": ebn0_db} | {
            f"scheme.{key}": value for key, value in self.table.items()
        }

    def bound(self, ebn0_db: float) -> float:
        """The single-bit lower bound on an FFMA system's error rate."""
        scheme = Ffma.model_validate({"users": self.users, "ebn0_db": ebn0_db, "scheme": self.table})
        return scheme.theory()["single-bit lower bound"]

    def least_ebn0_db(self, ber: float) -> float:
        """Under this no detector meets ``ber``."""
        return float(brentq(lambda db: self.bound(db) / ber - 1, -10, 20, xtol=1e-3))  # pyright: ignore


def ffma(name: str, mode: str, size: tuple[int, int, int], **keys: Any) -> System:
    return System.of(name, f"ffma-{mode}", size, mode=mode, **keys)


@dataclass(frozen=True)
class Bench:
    """Measures each system once, however many claims and figures it is in."""

    lab: Lab
    _curves: dict[System, dict[float, Measurement]] = field(default_factory=dict)
    _needs: dict[tuple[System, float], Crossing] = field(default_factory=dict)

    def rate(self, ber: float) -> float:
        """The error rate of a comparison that by default is made at ``ber``."""
        return PAPER_BER if self.lab.full else ber

    def curve(self, system: System) -> Mapping[float, Measurement]:
        """Whole dB from 1 up, until errors are too rare for the effort. A cliff gets finer steps."""
        if system not in self._curves:
            lowest = self.rate(3e-5 if system.length <= 1000 and system.bits > 1 else 2e-4)
            stop = {"stop.block_errors": 100, "stop.bits": round(30 / lowest)}
            points: dict[float, Measurement] = {}
            ebn0_db = float(_LOWEST_DB)
            step = 1.0
            clean_db = _HIGHEST_DB + 1.0
            while ebn0_db < clean_db:
                point = self.lab.run(system.scenario, system.settings(ebn0_db) | stop)
                if point.ber or not points:
                    points[ebn0_db] = point
                    if point.ber < lowest:
                        break
                else:
                    clean_db = ebn0_db
                if max(points) + step >= clean_db <= _HIGHEST_DB:
                    step = max(step / 2, 0.25)
                ebn0_db = max(points) + step
            self._curves[system] = points
        return self._curves[system]

    def needs(self, system: System, ber: float) -> Crossing:
        """The Eb/N0 at which ``system`` meets ``ber``."""
        if (system, ber) not in self._needs:
            # Halving the precision takes four times the errors, and a long packet's come in bursts.
            most_bits = round(16 / system.precision**2 * max(system.bits / 20, 1) / ber)
            settings = system.settings(self._guess(system, ber)) | {"stop.bits": most_bits}
            self._needs[system, ber] = self.lab.snr_needed(
                system.scenario, settings, ber=ber, precision=system.precision
            )
        return self._needs[system, ber]

    def _guess(self, system: System, ber: float) -> float:
        """Where to start a search: on the line through the curve's two points nearest to ``ber``."""
        heights = {db: math.log(point.ber / ber) for db, point in self.curve(system).items() if point.ber}
        nearest = sorted(sorted(heights, key=lambda db: abs(heights[db]))[:2])
        if len(nearest) < 2 or heights[nearest[0]] <= heights[nearest[1]]:
            return max(self.curve(system))
        low, high = nearest
        crossing_db = low + (high - low) * heights[low] / (heights[low] - heights[high])
        return round(min(crossing_db, 2 * _HIGHEST_DB), 2)

    def gain(self, system: System, other: System, ber: float) -> Interval:
        """How many dB less ``system`` needs than ``other``: every difference that their intervals allow."""
        ours = self.needs(system, ber)
        theirs = self.needs(other, ber)
        return difference_of(theirs.interval, ours.interval)

    def better(
        self,
        claim: str,
        paper: str,
        ber: float,
        winners: Sequence[System],
        losers: Sequence[System],
        by: float = 0,
    ) -> Finding:
        """Each of ``winners`` needs over ``by`` dB less than each of ``losers``."""
        ber = self.rate(ber)
        verdicts: list[Verdict] = [
            at_least(self.gain(winner, loser, ber), by) for winner in winners for loser in losers
        ]
        return Finding(
            f"{claim}, at BER {ber:.0e}", paper, self._listed(ber, *winners, *losers), all_of(*verdicts)
        )

    def alike(
        self, claim: str, paper: str, ber: float, system: System, others: Sequence[System], to: float
    ) -> Finding:
        """Each of ``others`` needs within ``to`` dB of what ``system`` does."""
        ber = self.rate(ber)
        verdicts: list[Verdict] = [within(self.gain(other, system, ber), -to, to) for other in others]
        return Finding(
            f"{claim}, to {to} dB at BER {ber:.0e}",
            paper,
            self._listed(ber, system, *others),
            all_of(*verdicts),
        )

    def _listed(self, ber: float, *systems: System) -> str:
        labels = _labels(systems)
        return "; ".join(
            f"{label}: {describe_decibels(self.needs(system, ber))}"
            for label, system in zip(labels, systems, strict=True)
        )

    def chart(self, title: str, systems: Sequence[System], bounded: System | None = None) -> Chart:
        curves = [
            ber_curve(label, list(self.curve(system)), list(self.curve(system).values()))
            for label, system in zip(_labels(systems), systems, strict=True)
        ]
        if bounded:
            grid = [half / 2 for half in range(2 * _LOWEST_DB, int(2 * max(self.curve(bounded))) + 1)]
            curves.append(Curve(f"{bounded.name}: lower bound", grid, [bounded.bound(db) for db in grid]))
        return Chart(title, "Eb/N0 (dB)", "bit error rate", curves)

    def table(self) -> Table:
        rows = [
            [system.length, system.bits, system.users, system.name, f"{ber:.0e}", describe_decibels(crossing)]
            for (system, ber), crossing in sorted(self._needs.items(), key=_row_order)
        ]
        return Table(
            "The Eb/N0 that each system needs", ["N", "K", "J", "System", "BER", "Eb/N0 [95 %]"], rows
        )


def _labels(systems: Sequence[System]) -> list[str]:
    one_size = len({(system.bits, system.users) for system in systems}) == 1
    return [system.name if one_size else system.label for system in systems]


def _row_order(item: tuple[tuple[System, float], Crossing]) -> tuple[float, ...]:
    (system, ber), crossing = item
    return system.length, system.bits, system.users, -ber, crossing.value
