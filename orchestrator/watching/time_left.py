"""How much of a run or study is done, and how long the rest will take."""

import time

from ..monitoring.study_status import Counting, StudyStatus
from ..scenario.stop_rule import FEWEST_FAILED_TRIALS


def share_done(study: StudyStatus) -> float:
    """How much of the study is done, from 0 to 1. Every case weighs the same."""
    begun = sum(_share_counted(point) for point in list(study.unfinished))
    return min((study.finished + begun) / max(len(study.cases), 1), 1.0)


def _share_counted(point: Counting) -> float:
    """By the condition of its stop rule that is nearest to being met."""
    stop = point.scenario.stop
    counts = point.counts
    reached_and_wanted = [
        (counts.bits.units, stop.bits),
        (counts.blocks.errors, stop.block_errors),
        (counts.air_seconds, stop.air_seconds),
        (point.seconds, stop.seconds),
    ]
    shares = [reached / wanted for reached, wanted in reached_and_wanted if wanted]
    if stop.relative_width and counts.bits.errors:
        low, high = counts.bits.interval()
        # An interval narrows with the square root of the trials.
        narrowed = (stop.relative_width * counts.bits.rate / (high - low)) ** 2
        shares.append(min(narrowed, counts.bits.failed_trials / FEWEST_FAILED_TRIALS))
    return min(max(shares, default=0.0), 1.0)


class Countdown:
    """The time left, if the work goes on as it has since it was first seen under way.

    What a run folder already held, and the time taken to start, thus have no part in it.
    """

    def __init__(self) -> None:
        self._first: tuple[float, float] | None = None

    def seconds_left(self, share: float) -> float | None:
        """Given the ``share`` that is done now. None until that has been seen to grow."""
        now = time.monotonic()
        if self._first is None:
            self._first = (now, share)
        since, first_share = self._first
        if share <= first_share:
            return None
        return (1 - share) * (now - since) / (share - first_share)
