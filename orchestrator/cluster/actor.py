"""What runs inside a Ray actor. It imports little, so that actors start quickly."""

import os
from collections.abc import Sequence
from typing import Any

from ...nodes.runtime.batch import Batch, Step
from ...nodes.runtime.job import Outcome
from ...nodes.runtime.step_runner import Frames
from ..execution.process import prepare_process


class NetworkActor:
    """Holds the parts of networks that it has been given, by key, and no other state."""

    def __init__(self) -> None:
        prepare_process()
        self._parts: dict[int, Any] = {}

    def load(self, key: int, part: Any) -> int:
        """It returns the process id, by which the driver tells a slow actor from a stalled one."""
        self._parts[key] = part
        return os.getpid()

    def unload(self, key: int) -> None:
        self._parts.pop(key, None)

    def perform(self, key: int, step: Step, batch: Batch, *parcels: Frames) -> Any:
        """Take one step. Each parcel is a Ray object of its own, so only its reader gets it."""
        outputs, report = self._parts[key].perform(step, batch, parcels)
        return (*outputs, report) if outputs else report

    def run(self, bundle: Sequence[tuple[int, Batch]]) -> list[Outcome | Exception]:
        """Whole batches of ``Job``s, as the worker of a study. One that fails takes no other with it."""
        answers: list[Outcome | Exception] = []
        for key, batch in bundle:
            try:
                answers.append(self._parts[key].run(batch))
            except Exception as error:
                answers.append(error)
        return answers
