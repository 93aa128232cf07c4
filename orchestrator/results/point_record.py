"""One point of a run folder."""

from array import array
from bisect import bisect_right
from collections.abc import Mapping
from typing import Any, Protocol

from ...nodes.counts import Counts
from ..execution.batch_table import BatchTable
from ..scenario import Scenario
from .journal import Journal, Record, decode_table, encode_table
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
    """One point's lines in the journal. Only their places and their sum are held in memory.

    ``header`` is the ``point`` record. Unless it is ``written`` already, it goes in with the first batch.
    """

    def __init__(self, folder: Folder, header: Record, *, written: bool) -> None:
        self.header = header
        self.total = Counts()  #: of all stored batches
        self.seconds = 0.0  #: the run time that they took
        self._folder = folder
        self._written = written
        self._outcome: Record = {}
        # For each line of counts: the index of its first batch, and its place in the file.
        self._firsts = array("q")
        self._offsets = array("q")
        self._lengths = array("q")
        self._line_in_hand: tuple[int, BatchTable, float] | None = None

    def read(self, index: int) -> tuple[Counts, float] | None:
        """A stored batch's counts, and the point's run time at the end of the line that holds it."""
        if not (stored := self._read_rows(index, most=1)):
            return None
        table, seconds = stored
        return table.added_to(Counts()), seconds

    def read_range(self, index: int) -> tuple[BatchTable, float] | None:
        """The stored batches from ``index`` to the end of its line, and the point's run time after them."""
        stored = self._read_rows(index, most=self.total.batches)
        self._line_in_hand = None  # or a study would hold a line for each of its points
        return stored

    def counts_between(self, first: int, end: int) -> Counts:
        """The sum of the stored batches from the index ``first`` up to, but without, ``end``."""
        counts = Counts()
        while (left := end - first - counts.batches) > 0 and (
            stored := self._read_rows(first + counts.batches, most=left)
        ):
            counts = stored[0].added_to(counts)
        self._line_in_hand = None
        return counts

    def _read_rows(self, index: int, most: int) -> tuple[BatchTable, float] | None:
        if not 0 <= index < self.total.batches:
            return None
        line = bisect_right(self._firsts, index) - 1
        journal = self._folder.journal
        if not self._line_in_hand or self._line_in_hand[0] != line:
            record = journal.read(self._offsets[line], self._lengths[line])
            self._line_in_hand = (line, decode_table(record), record["seconds"])
        _, table, seconds = self._line_in_hand
        row = index - self._firsts[line]
        return table.part(row, min(row + most, len(table))), seconds

    def check_extendable(self, scenario: Scenario) -> None:
        """Raise an InputError if new batches of ``scenario`` may not join the stored ones."""
        self._folder.check_extendable(self, scenario)

    def write_batches(self, first: int, table: BatchTable, seconds: float) -> None:
        """Store the batches from index ``first`` on. ``seconds`` is the point's run time after them."""
        if not self._written:
            self.header["point"] = len(self._folder.points)
            self._folder.journal.append(self.header)
            self._folder.points.append(self)
            self._written = True
        already_stored = self.total.batches - first  # a study may list one point twice
        if already_stored >= len(table):
            return
        table = table.part(already_stored, len(table))
        record = {
            "type": None,  # it comes first in every line
            "point": self.header["point"],
            "index": self.total.batches,
            "seconds": round(seconds, 4),
        }
        self._note(self._folder.journal.append(record | encode_table(table)), table, seconds)

    def write_outcome(self, result: Result) -> None:
        """Store why the point stopped, if ``result`` is that of all stored batches and is news."""
        is_whole = result.counts.batches == self.total.batches
        is_news = self._outcome.get("batches", 0) != self.total.batches
        if is_whole and is_news:
            record = {"type": "stop", "point": self.header["point"], "batches": self.total.batches}
            self.note_outcome(record | {name: getattr(result, name) for name in OUTCOME_FIELDS})
            self._folder.journal.append(self._outcome)

    def note_batches(self, place: tuple[int, int], record: Record) -> None:
        """Take in a ``batch`` or ``range`` record that the journal has at ``place``."""
        self._note(place, decode_table(record), record["seconds"])

    def note_outcome(self, record: Record) -> None:
        """Take in a ``stop`` record."""
        self._outcome = record

    def _note(self, place: tuple[int, int], table: BatchTable, seconds: float) -> None:
        offset, length = place
        self._firsts.append(self.total.batches)
        self._offsets.append(offset)
        self._lengths.append(length)
        self.total = table.added_to(self.total)
        self.seconds = seconds

    def result(self) -> Result:
        """The result of every stored batch. It needs no scheme, so it outlives changes to one."""
        header = self.header
        outcome = self._outcome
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
