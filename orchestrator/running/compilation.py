"""Compiling kernels during a session: saying so, doing it early, and keeping it out of the run time."""

import asyncio
import contextlib
import logging
import time

from ...nodes.runtime.batch import Batch
from ...nodes.runtime.job import Job, Outcome
from ...numerics.compiling import compile_seconds
from ..execution.batch_table import RangeOutcome
from ..execution.executors import Background

NOTICE = "compiling kernels for this machine; they are kept for later runs"


class Compilations:
    """Those of the driver and of its actors. Unless it is ``quiet``, the first is announced."""

    def __init__(self, *, quiet: bool) -> None:
        self.seconds = 0.0  #: for how long some batch has been held up by one
        self._is_announced = quiet
        self._latest = 0.0

    def announce(self) -> None:
        """Say, once, that kernels are being compiled."""
        if not self._is_announced:
            self._is_announced = True
            logging.getLogger("cochannel.compiling").warning(NOTICE)

    def add(self, outcome: Outcome | RangeOutcome) -> None:
        """Take in batches that have just come back. Time in which several actors compiled counts once."""
        if outcome.compile_seconds:
            self.announce()
            now = time.monotonic()
            self.seconds += min(outcome.compile_seconds, now - self._latest)
            self._latest = now


class RunClock:
    """A point's run time from ``seconds`` on: the time that passes, less that spent in ``compilations``."""

    def __init__(self, compilations: Compilations, seconds: float) -> None:
        self._compilations = compilations
        self._seconds = seconds
        self._read_at = time.monotonic()
        self._compiled = compilations.seconds

    def read(self, work_seconds: float) -> float:
        """The run time now. The batches since the last reading took ``work_seconds`` besides compiling.

        That much still counts, as the compilation may have been another point's, on another worker.
        """
        now = time.monotonic()
        passed = now - self._read_at
        compiled = self._compilations.seconds - self._compiled
        self._seconds += max(passed - compiled, min(passed, work_seconds))
        self._read_at = now
        self._compiled = self._compilations.seconds
        return self._seconds


class Rehearsal:
    """One batch of ``job`` in the driver, which compiles the actors' kernels while Ray starts.

    Its counts are not used. If it fails, so will the actors, and they say why.
    """

    def __init__(self, job: Job) -> None:
        self._compiled_before = compile_seconds()
        self._background = Background()
        self._batch = self._background.submit(lambda: job.run(Batch(0)))

    async def finish(self) -> None:
        """Wait for it if it has had to compile. If not, there is nothing to gain from it."""
        if compile_seconds() > self._compiled_before:
            with contextlib.suppress(Exception):
                await asyncio.wrap_future(self._batch)

    def close(self) -> None:
        """Let its thread end."""
        self._background.close()
