"""Choosing the best of several settings at one point, and dropping the losers early.

The best of several noisy measurements looks better than it is. So the choice is made with another seed,
and the winner is then measured afresh, as if it had been the only candidate.
"""

import asyncio
import math
from collections.abc import Sequence
from dataclasses import replace

from ...nodes.counts import Counts
from ..results.search_result import Goal
from ..running.point import Point
from .cases import Candidate, Case
from .search import PointSource, Search

#: Added to the seed for tuning. It is far from any seed that a user would type.
_SEED_SHIFT = 0x1E3779B97F4A7C15


async def lowest_error_rate(study: PointSource, case: Case) -> Candidate:
    """The candidate with the lowest bit error rate.

    All are counted in rounds that double their batches, up to the stop rule. After each round, those whose
    intervals lie wholly above another's are dropped. The first listed wins a tie.
    """
    points = {
        candidate: study.point(_reseeded(candidate).scenario, case.varied, tuned=candidate.tuned, tuning=True)
        for candidate in case.candidates
    }
    racing = dict(points)
    batches = 1
    while len(racing) > 1 and not all(_has_stopped(point) for point in racing.values()):
        await asyncio.gather(*(_count_to(point, batches) for point in racing.values()))
        best_high = min(point.counts.bits.interval()[1] for point in racing.values())
        racing = {key: point for key, point in racing.items() if point.counts.bits.interval()[0] <= best_high}
        batches *= 2
    for point in points.values():
        await point.rest()
    return min(racing, key=lambda candidate: racing[candidate].counts.bits.rate)


async def best_crossing(
    study: PointSource, case: Case, goal: Goal, start: float | None, favourite: object
) -> tuple[Candidate, float | None]:
    """The candidate with the best answer, and that answer if it has one.

    One candidate is searched, from ``start``: the one whose ``tuned`` is ``favourite``, or else the first.
    Each of the others is tried at a single point, just past that answer, and dropped if it misses the
    target there. The most promising of the rest is searched next, and so on.
    """
    ordered = sorted(case.candidates, key=lambda candidate: candidate.tuned != favourite)
    searches = {Search(study, _reseeded(one), case.varied, goal, tuning=True): one for one in ordered}
    best, *challengers = searches
    await best.run(start)
    while challengers := await _promising(challengers, best, goal):
        challenger = challengers.pop(0)
        await challenger.run(_value(best))
        if challenger.position() > best.position():
            best = challenger
    return searches[best], _value(best)


async def _promising(challengers: Sequence[Search], best: Search, goal: Goal) -> list[Search]:
    """Those that seem to meet the target just past the best answer so far, the lowest error rate first."""
    if math.isinf(best.position()):
        return list(challengers)
    past = math.floor(best.position()) + 1
    if past > best.scale.highest:
        return []
    measured = await asyncio.gather(*(challenger.rate_at(past) for challenger in challengers))
    rates = dict(zip(challengers, measured, strict=True))
    return sorted((search for search in challengers if rates[search] <= goal.target), key=rates.__getitem__)


def _value(search: Search) -> float | None:
    position = search.position()
    return None if math.isinf(position) else search.scale.value(position)


def _reseeded(candidate: Candidate) -> Candidate:
    seed = (candidate.scenario.seed + _SEED_SHIFT) % 2**63
    return replace(candidate, scenario=candidate.scenario.with_settings({"seed": seed}))


def _has_stopped(point: Point) -> bool:
    """Whether the scenario's own stop rule has ended the point."""
    return point.stop_reason not in ("tuning", "interrupted")


async def _count_to(point: Point, batches: int) -> None:
    def reason(counts: Counts, seconds: float) -> str | None:
        return point.scenario.stop.reason(counts, seconds) or (
            "tuning" if counts.batches >= batches else None
        )

    await point.advance(reason, max(1, 2 * point.counts.bits.units))
