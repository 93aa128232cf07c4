"""What is happening now. The metrics, the progress display and the live page all read this."""

import statistics
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal, NamedTuple, get_args

from ...nodes.counts import Counts
from ...nodes.network import Network
from ...nodes.runtime.job import Outcome
from ..execution.batch_table import RangeOutcome
from ..execution.placement import Seat, Seating
from ..scenario import Scenario
from ..scenario.timeline import Timeline
from .study_status import StudyStatus

PointState = Literal["waiting", "running", "done"]
#: The cost of a point that has not begun is judged by this many of those that ended last.
_POINTS_TO_JUDGE_BY = 32


@dataclass(eq=False)
class PointStatus:
    """How far one point has come. ``Points.move`` changes its state."""

    label: str  #: the keys that a study varied; empty for a single run
    state: PointState = "waiting"
    counts: Counts = field(default_factory=Counts)
    core_seconds: float | None = None  #: what all its batches are expected to cost, once that can be told
    core_seconds_left: float = 0.0


class Points:
    """The points of a session by state. No question costs more as a study grows, and any thread may ask.

    >>> points = Points()
    >>> first = PointStatus("users=1")
    >>> points.append(first)
    >>> points.append(PointStatus("users=2"))
    >>> points.move(first, "running")
    >>> len(points), points.count("waiting"), [point.label for point in points.latest("running", 5)]
    (2, 1, ['users=1'])
    """

    def __init__(self) -> None:
        self._by_state: dict[str, dict[PointStatus, None]] = {state: {} for state in get_args(PointState)}
        self._lock = threading.Lock()

    def __len__(self) -> int:
        with self._lock:
            return sum(map(len, self._by_state.values()))

    def append(self, point: PointStatus) -> None:
        """Add a point, in the state that it has."""
        with self._lock:
            self._by_state[point.state][point] = None

    def move(self, point: PointStatus, state: PointState) -> None:
        """Put a point that has been added into ``state``."""
        with self._lock:
            del self._by_state[point.state][point]
            point.state = state
            self._by_state[state][point] = None

    def count(self, state: PointState) -> int:
        """How many points are in ``state``."""
        return len(self._by_state[state])

    def latest(self, state: PointState, most: int) -> list[PointStatus]:
        """Up to ``most`` of the points that came into ``state`` last, in the order in which they came."""
        with self._lock:
            return list(islice(reversed(self._by_state[state]), most))[::-1]

    def core_seconds_left(self) -> float:
        """An estimate of the work that the running and the waiting points still need."""
        running = self.latest("running", self.count("running"))
        begun = [point for point in running if point.core_seconds is not None]
        seconds = sum(point.core_seconds_left for point in begun)
        known = [*begun, *self.latest("done", _POINTS_TO_JUDGE_BY)]
        costs = [point.core_seconds for point in known if point.core_seconds is not None]
        if len(costs) > 1:  # one alone may have spent its time compiling
            seconds += statistics.median_low(costs) * (self.count("waiting") + len(running) - len(begun))
        return seconds


class Counted(NamedTuple):
    """A point that has just had batches added, all of one phase of its timeline."""

    point: PointStatus
    counts: Counts  #: all of the point's, at that moment
    scenario: Scenario
    timeline: Timeline


class SeatStatus(NamedTuple):
    """The latest actor in a seat."""

    host: str
    state: Literal["starting", "running", "lost", "ended"]


class TrafficStatus(NamedTuple):
    """How to ask about real traffic, from any thread."""

    table: Callable[[], tuple[Sequence[str], Sequence[Sequence[object]]]]  #: a header, and its rows
    share_done: Callable[[], float | None]  #: None if it has no end


@dataclass(eq=False)
class RunStatus:
    """Written by the driver's loop and read from other threads. Totals include resumed batches."""

    title: str = ""
    activity: str = "starting"
    totals: Counts = field(default_factory=Counts)
    points: Points = field(default_factory=Points)
    active_users: float = 0.0
    in_flight: int = 0  #: batches that have been sent and are not back
    actors: int = 0  #: the most at one time; a replacement does not add to it
    restarts: int = 0  #: actors that died, stalled or were lost with their host
    batch_retries: int = 0
    hosts: int = 0  #: the Ray hosts that may be given actors; none when inline
    due: float | None = None  #: in a paced run, when the next batch should be counted, on the monotonic clock
    started: float | None = None  #: when the first batch was sent, on the monotonic clock
    fresh_air_seconds: float = 0.0  #: air time emulated since then
    stage_seconds: Counter[str] = field(default_factory=Counter)
    frames: Counter[str] = field(default_factory=Counter)
    frame_bytes: Counter[str] = field(default_factory=Counter)
    study: StudyStatus = field(default_factory=StudyStatus)
    traffic: TrafficStatus | None = None
    seats: dict[Seat, SeatStatus] = field(default_factory=dict)
    seating_of: Callable[[Network], Seating] | None = None  #: None where a process runs whole batches
    on_count: Callable[[Counted], None] | None = None  #: the live page's, if one is served

    @property
    def wall_seconds(self) -> float:
        """The time since the first batch was sent."""
        return 0.0 if self.started is None else time.monotonic() - self.started

    @property
    def lag_seconds(self) -> float:
        """How far a paced run is behind the clock. It grows for as long as a batch is late."""
        due = self.due
        return 0.0 if due is None else max(0.0, time.monotonic() - due)

    def add(self, outcome: Outcome | RangeOutcome) -> None:
        """Take in what new batches have cost. Their counts are added to ``totals`` apart from this."""
        self.active_users = outcome.active_users
        if isinstance(outcome, RangeOutcome):
            self.fresh_air_seconds += sum(outcome.table.columns["air_seconds"])
        else:
            self.fresh_air_seconds += outcome.counts.air_seconds
        self.stage_seconds.update(outcome.seconds)
        self.frames.update(outcome.frames)
        self.frame_bytes.update(outcome.frame_bytes)
