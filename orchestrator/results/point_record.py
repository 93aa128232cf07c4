"""One point of a run folder."""

from array import array
from collections.abc import Mapping
from typing import Any, Protocol

from ...nodes.counts import Counts
from ..scenario import Scenario
from .journal import Journal, Record, decode_counts, encode_counts
from .result import Result

OUTCOME_FIELDS = ("stop_reason", "placement", "actors", "figures")


class Folder(Protocol):
    """What a point needs of the run folder that holds it."""

    journal: Journal
    header: Record
    points: list["PointRecord"]

    @property
    def title(self) -> str: ...

    def check_extendable(self, point: "PointRecord", scenario: Scenario) -> None: ...


class PointRecord:
    """One point's lines in the journal. Only their places and their sum are held in memory."""

    def __init__(self, folder: Folder, header: Record, *, written: bool) -> None:
        self.header, self.total, self.seconds = header, Counts(), 0.0
        self._folder, self._written = folder, written
        self._places, self._outcome = array("q"), {}

    def read(self, index: int) -> tuple[Counts, float] | None:
        """A stored batch's counts, and the point's run time up to it."""
        if not 0 <= index < self.total.batches:
            return None
        record = self._folder.journal.read(*self._places[2 * index : 2 * index + 2])
        return decode_counts(record), record["seconds"]

    def check_extendable(self, scenario: Scenario) -> None:
        """Raise an InputError if new batches of ``scenario`` may not join the stored ones."""
        self._folder.check_extendable(self, scenario)

    def write_batch(self, index: int, counts: Counts, seconds: float) -> None:
        if not self._written:
            self.header["point"] = len(self._folder.points)
            self._folder.journal.append(self.header)
            self._folder.points.append(self)
            self._written = True
        if index == self.total.batches:  # a point that a study lists twice is stored once
            record = {
                "type": "batch",
                "point": self.header["point"],
                "index": index,
                "seconds": round(seconds, 4),
            }
            self.note_batch(self._folder.journal.append(record | encode_counts(counts)), counts, seconds)

    def write_outcome(self, result: Result) -> None:
        if result.counts.batches == self.total.batches != self._outcome.get("batches", 0):
            record = {"type": "stop", "point": self.header["point"], "batches": self.total.batches}
            self.note_outcome(record | {name: getattr(result, name) for name in OUTCOME_FIELDS})
            self._folder.journal.append(self._outcome)

    def note_batch(self, place: tuple[int, int], counts: Counts, seconds: float) -> None:
        self._places.extend(place)
        self.total, self.seconds = self.total + counts, seconds

    def note_outcome(self, record: Record) -> None:
        self._outcome = record

    def result(self) -> Result:
        """The result of every stored batch. It needs no scheme, so it outlives changes to one."""
        header, outcome = self.header, self._outcome
        if outcome.get("batches") != self.total.batches:
            outcome = {"stop_reason": "interrupted", "placement": "", "actors": 0, "figures": {}}
        return Result(
            scenario=self._folder.header["scenario"],
            settings=header["settings"] | {"title": self._folder.title},
            point=header["varied"],
            counts=self.total,
            stop_reason=outcome["stop_reason"],
            placement=outcome["placement"],
            actors=outcome["actors"],
            run_seconds=self.seconds,
            snr=_numbers(header["snr"]),
            theory=_numbers(header["theory"]),
            figures=_numbers(outcome["figures"]),
            resolved=header["resolved"],
        )


def _numbers(stored: Mapping[str, Any]) -> dict[str, float]:
    return {name: float("nan" if value is None else value) for name, value in stored.items()}
