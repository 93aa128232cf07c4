"""What is happening now. The metrics and the progress display both read this."""

import time
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from ...nodes.counts import Counts
from ...nodes.runtime.job import Outcome

PointState = Literal["waiting", "running", "done"]


@dataclass(eq=False)
class PointStatus:
    label: str  #: the keys that a study varied; empty for a single run
    state: PointState = "waiting"
    counts: Counts = field(default_factory=Counts)


@dataclass(eq=False)
class RunStatus:
    """Written by the driver's loop and read from other threads. Totals include resumed batches."""

    title: str = ""
    activity: str = "starting"
    totals: Counts = field(default_factory=Counts)
    points: list[PointStatus] = field(default_factory=list)
    active_users: float = 0.0
    in_flight: int = 0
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

    @property
    def wall_seconds(self) -> float:
        return 0.0 if self.started is None else time.monotonic() - self.started

    @property
    def lag_seconds(self) -> float:
        """How far a paced run is behind the clock. It grows for as long as a batch is late."""
        due = self.due
        return 0.0 if due is None else max(0.0, time.monotonic() - due)

    def add(self, outcome: Outcome) -> None:
        self.active_users = outcome.active_users
        self.fresh_air_seconds += outcome.counts.air_seconds
        self.stage_seconds.update(outcome.seconds)
        self.frames.update(outcome.frames)
        self.frame_bytes.update(outcome.frame_bytes)
