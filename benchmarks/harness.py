"""What benchmarks share: a row of the table, and timing side by side."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    against: str
    measured: float
    target: float | None = None
    unit: str = "times"
    at_most: bool = False  #: the target is a ceiling
    detail: str = ""  #: the speeds and error rates behind the figure
    valid: bool = True  #: False if our error rate was worse than the peer's

    @property
    def verdict(self) -> str:
        if not self.valid:
            return "WORSE ERROR RATE"
        if self.target is None:
            return ""
        return (
            "met"
            if (self.measured <= self.target if self.at_most else self.measured >= self.target)
            else "missed"
        )


def race(
    rivals: Mapping[str, Callable[[], object]], rounds: int = 3, seconds: float = 0.3
) -> dict[str, float]:
    """CPU seconds for one call of each rival: the best of interleaved rounds. Compile kernels beforehand."""
    best = dict.fromkeys(rivals, float("inf"))
    for _ in range(rounds):
        for name, call in rivals.items():
            start = time.process_time()
            calls = 0
            while not calls or time.process_time() - start < seconds:
                call()
                calls += 1
            best[name] = min(best[name], (time.process_time() - start) / calls)
    return best
