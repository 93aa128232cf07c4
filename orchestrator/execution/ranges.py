"""A range: the consecutive batches that a study's worker runs in one call."""

import time

from ...nodes.runtime.batch import Batch
from ...nodes.runtime.job import Job
from .batch_table import RangeOutcome

#: A call costs the driver a few milliseconds. Longer ranges cost it less, and a fault loses more.
SHORTEST_RANGE_SECONDS = 0.2
LONGEST_RANGE_SECONDS = 6.0
#: This bounds the size of a table, and of a line of the journal.
MOST_BATCHES = 4096


def range_size(even_share: int, batch_seconds: float) -> int:
    """The batches for one call: the ``even_share`` of what is left, within the bounds on a range.

    >>> [range_size(even_share, batch_seconds=0.05) for even_share in (1, 30, 1000)]
    [4, 30, 120]
    """
    batch_seconds = max(batch_seconds, 1e-6)
    fewest = int(SHORTEST_RANGE_SECONDS / batch_seconds)
    most = min(int(LONGEST_RANGE_SECONDS / batch_seconds), MOST_BATCHES)
    return max(1, min(max(even_share, fewest), most))


def run_range(job: Job, first: int, count: int) -> RangeOutcome:
    """Run up to ``count`` batches from index ``first`` on.

    It returns early if they take far too long, and before a batch that raises. That batch may lie beyond
    the point's stop, so its error is raised only when it is asked for again, as the first of a range.
    """
    deadline = time.monotonic() + 3 * LONGEST_RANGE_SECONDS
    outcomes = [job.run(Batch(first))]
    for index in range(first + 1, first + count):
        if time.monotonic() > deadline:
            break
        try:
            outcomes.append(job.run(Batch(index)))
        except Exception:
            break
    return RangeOutcome.of(outcomes)
