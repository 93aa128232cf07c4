"""What runs inside a Ray actor. It imports little, so that actors start quickly."""

import os
import pickle
from collections.abc import Sequence
from typing import Any

from ...nodes.runtime.batch import Batch, Step
from ...nodes.runtime.step_runner import Frames
from ..execution.batch_table import RangeOutcome
from ..execution.process import prepare_process
from ..execution.ranges import run_range


class NetworkActor:
    """Holds the parts of networks that it has been given, by key, and no other state."""

    def __init__(self) -> None:
        prepare_process()
        self._parts: dict[int, Any] = {}

    def process_id(self) -> int:
        """The driver tells a slow actor from a stalled one by what this process does."""
        return os.getpid()

    def load(self, key: int, part: Any) -> None:
        """Hold ``part``, a ``StepRunner`` that knows only this actor's nodes or media."""
        self._parts[key] = part

    def unload(self, key: int) -> None:
        """Forget a part."""
        self._parts.pop(key, None)

    def perform(self, key: int, step: Step, batch: Batch, *parcels: Frames) -> Any:
        """Take one step. Each parcel is a Ray object of its own, so only its reader gets it."""
        outputs, report = self._parts[key].perform(step, batch, parcels)
        return (*outputs, report) if outputs else report

    def run_range(
        self, key: int, pickled_job: bytes | None, kept: Sequence[int], first: int, count: int
    ) -> RangeOutcome:
        """As the worker of a study, run up to ``count`` batches of a job, from index ``first`` on.

        ``pickled_job`` is given if the actor does not hold the job. It forgets those that are not ``kept``.
        """
        if pickled_job is not None:
            self._parts[key] = pickled_job
        self._parts = {kept_key: self._parts[kept_key] for kept_key in kept}
        if isinstance(self._parts[key], bytes):  # if this fails, it fails alike in the calls that follow
            self._parts[key] = pickle.loads(self._parts[key])
        return run_range(self._parts[key], first, count)
