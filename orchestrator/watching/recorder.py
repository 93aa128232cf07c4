"""The little that must be kept for the page while a run counts, since a browser may come at any time."""

from typing import NamedTuple

from ...nodes.counts import Counts
from ..monitoring.status import Counted
from ..results.history import History


class Shown(NamedTuple):
    """The point whose network is shown. Its nodes' rates leave out what had been counted ``before``."""

    counted: Counted
    before: Counts


class Recorder:
    """The driver's loop calls ``note``, and any thread may read ``history`` and ``shown``."""

    def __init__(self, *, study: bool) -> None:
        self.history = None if study else History()
        self.shown: Shown | None = None
        self._phase = 0
        self._next_before = Counts()

    def note(self, counted: Counted) -> None:
        """Take in a point's new counts. A study's page stays with one point until that is done."""
        phase = counted.timeline.number_at(counted.counts.batches - 1)
        if self.history:
            self.history.add(phase, counted.counts)
        last = self.shown.counted if self.shown else None
        if last and last.point is not counted.point and last.point.state != "done":
            return
        if not self.shown or not last or last.point is not counted.point:
            before = self._next_before = Counts()
        elif phase != self._phase:
            before = self._next_before = last.counts
        elif self._is_time_to_forget(counted, phase, last.counts):
            before = self._next_before
            self._next_before = last.counts
        else:
            before = self.shown.before
        self._phase = phase
        self.shown = Shown(counted, before)

    def _is_time_to_forget(self, counted: Counted, phase: int, last: Counts) -> bool:
        """Where nodes move, the rate at a place is that of the last stretch or two."""
        world = counted.timeline.phases[phase].job.network.world
        if not (self.history and world and world.last_move_seconds):
            return False
        return last.batches - self._next_before.batches >= self.history.stretch_batches
