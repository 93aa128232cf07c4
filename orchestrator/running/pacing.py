"""Holding air time to the clock."""

import asyncio
import time
from collections.abc import Awaitable
from typing import TypeVar

from ..monitoring.status import RunStatus

Value = TypeVar("Value")


class Pacer:
    """Lets each batch through when its air time has passed, at ``speed`` air seconds a second.

    The clock starts when the first batch is back, so compiling is not lag. A late batch is never
    skipped: those after it go straight through until the run has caught up.
    """

    def __init__(self, speed: float, status: RunStatus) -> None:
        self._speed = speed
        self._status = status
        self.worst_lag_seconds = 0.0

    async def pace(self, batch: Awaitable[Value], air_seconds: float) -> Value:
        """What ``batch`` gives, no sooner than ``air_seconds`` after the batch before it was due."""
        status = self._status
        length = air_seconds / self._speed
        if status.due is not None:
            status.due += length
        outcome = await batch
        if status.due is None:
            status.due = time.monotonic() + length
        self.worst_lag_seconds = max(self.worst_lag_seconds, status.lag_seconds)
        await asyncio.sleep(status.due - time.monotonic())
        return outcome

    def stop(self) -> None:
        """Stop the clock, so that the lag no longer grows."""
        self._status.due = None
