"""When an actor has stalled, and is not merely slow. docs/cluster.md gives the rules."""

import os
from dataclasses import dataclass

from ..errors import InputError
from .health_probe import Pulse

STALL_VARIABLE = "COCHANNEL_STALL_SECONDS"
STALL_RANGE = (1, 10**6)
DEFAULT_STALL_SECONDS = 10.0
#: A process that is starting, or waiting for another to compile a kernel, may idle this many times longer.
COLD_FACTOR = 12
#: One that is computing may take this many times longer.
BUSY_FACTOR = 60
#: Ray's own threads take about 1 % of a core.
BUSY_SHARE = 0.05


def stall_seconds() -> float:
    """How long an actor may idle while it owes an answer: ``$COCHANNEL_STALL_SECONDS``, or 10."""
    text = os.environ.get(STALL_VARIABLE, "").strip()
    least, most = STALL_RANGE
    try:
        seconds = float(text or DEFAULT_STALL_SECONDS)
    except ValueError:
        seconds = 0
    if not least <= seconds <= most:
        raise InputError(f"{STALL_VARIABLE} must be from {least} to {most}, but it is {text!r}")
    return seconds


@dataclass
class Wait:
    """How long an actor has owed an answer, and what it did meanwhile."""

    seconds: float = 0.0
    idle_seconds: float = 0.0  #: since it last computed
    frozen_seconds: float = 0.0

    def add(self, seconds: float, before: Pulse | None, now: Pulse | None, *, awaited: bool) -> None:
        """Count the time between two pulses. An actor that has not started has none."""
        frozen = bool(now and now.frozen)
        used = now.cpu_seconds - before.cpu_seconds if now and before else 0.0
        busy = bool(now and now.runnable) or used > BUSY_SHARE * seconds
        self.seconds = self.seconds + seconds if awaited else 0.0
        self.idle_seconds = self.idle_seconds + seconds if awaited and not busy else 0.0
        self.frozen_seconds = self.frozen_seconds + seconds if frozen else 0.0


class StallPolicy:
    """The limits double with each stall of a batch, and stay at twice the longest wait that ended well."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._idle = seconds
        self._busy = BUSY_FACTOR * seconds

    def learn(self, wait: Wait, *, cold: bool) -> None:
        """Take in a wait that ended well. A ``cold`` actor was starting, or doing its first batch."""
        self._busy = max(self._busy, 2 * wait.seconds)
        if not cold:
            self._idle = max(self._idle, 2 * wait.idle_seconds)

    def verdict(self, wait: Wait, *, stalls: int, cold: bool) -> str | None:
        """Why the actor is to be replaced, if it is."""
        if wait.frozen_seconds > self.seconds:
            return f"was frozen for {wait.frozen_seconds:.0f} s"
        idle_limit = self._idle * 2**stalls
        if cold:
            idle_limit = max(idle_limit, COLD_FACTOR * self.seconds)
        if wait.idle_seconds > idle_limit:
            return f"stalled, idle for {wait.idle_seconds:.0f} s"
        if wait.seconds > self._busy * 2**stalls:
            return f"stalled, with no answer in {wait.seconds:.0f} s"
        return None
