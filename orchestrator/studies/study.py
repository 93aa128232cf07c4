"""A study: points and searches that share one session and, if asked, one run folder."""

import asyncio
import contextlib
import functools
import itertools
import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Coroutine, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from ..errors import Interrupted
from ..monitoring.study_status import StudyPoint, StudyStatus
from ..results.identity import as_key
from ..results.listings import Answers, Results
from ..results.run_folder import RunFolder
from ..results.search_result import Crossing, Goal
from ..running.point import Point
from ..running.session import Session
from ..scenario import Scenario, build
from ..scenario.axes import Axes
from ..scenario.cautions import (
    warn_of_missed_events,
    warn_of_missed_motion,
    warn_of_unused_stop_rule,
    warn_of_vain_settings,
)
from .cases import Case, distinctly_named, plan
from .comparison import compare
from .scale import first_scenario, sought_key
from .search import Search
from .tuning import best_crossing, lowest_error_rate

Value = TypeVar("Value")
Task = Callable[[], Coroutine[Any, Any, None]]
#: Searches that start from each other's answers run in turn. A longer row is cut, to keep a cluster busy.
LONGEST_CHAIN = 8
_SEARCH_DECIDES = (
    "a search decides how deep each point goes; limit that with --max-bits, or fix it with --bits"
)


class Study:
    """One command's work on one or several scenarios, kept in the run folder ``out`` if that is given.

    Everything is checked before the run folder is touched, and before Ray starts. ``cautions`` warns of
    settings that cannot act.
    """

    def __init__(
        self,
        session: Session,
        scenarios: Scenario | Sequence[Scenario],
        out: str | Path | None,
        *,
        cautions: bool = True,
    ) -> None:
        self._session = session
        self._scenarios = distinctly_named([scenarios] if isinstance(scenarios, Scenario) else scenarios)
        self._out = out
        self._cautions = cautions
        self._folder: RunFolder | None = None
        self._status = StudyStatus()

    def point(
        self, scenario: Scenario, varied: Mapping[str, Any], *, tuned: Mapping[str, Any], tuning: bool
    ) -> Point:
        """A new point, which continues from what the run folder holds."""
        point = self._new_point(scenario, varied)
        if self._folder:
            point.keep_in(self._folder.point(scenario, varied, tuned=tuned, tuning=tuning))
        if not tuning:
            self._status.points.append(StudyPoint(point, varied, tuned))
        return point

    async def background(self, function: Callable[..., Value], *arguments: Any) -> Value:
        """Call a slow function without holding up the batches in flight."""
        return await self._session.background.call(lambda: function(*arguments))

    def sweep(self, axes: Axes, tune: Axes | None = None) -> Results:
        """Count every point to its stop rule, each with the best of the settings in ``tune``."""
        with_terms = len(self._scenarios) > 1 or bool(tune)
        cases = plan(self._scenarios, axes, tune or {}, Scenario.with_settings, with_terms=with_terms)
        terms = compare(cases)
        self._publish(cases, None)
        chosen = {case: case.candidates[0] for case in cases if len(case.candidates) == 1}
        points = {case: self._new_point(one.scenario, case.varied) for case, one in chosen.items()}

        def check(case: Case) -> None:
            if case in points:
                points[case].check(keep=len(cases) == 1)
            else:
                self._check_ahead(case)

        async def measure(case: Case) -> None:
            if case not in points:
                chosen[case] = await lowest_error_rate(self, case)
                points[case] = self._new_point(chosen[case].scenario, case.varied)
            point = points[case]
            if self._folder:
                point.keep_in(self._folder.point(point.scenario, case.varied, tuned=chosen[case].tuned))
            self._status.points.append(StudyPoint(point, case.varied, chosen[case].tuned))
            self._status.unfinished.append(point)
            await point.finish()
            self._status.unfinished.remove(point)
            self._status.finished += 1
            if self._cautions and point.scenario.events:
                await self.background(warn_of_missed_events, point.scenario, point.counts, point.stop_reason)
            if self._cautions and point.scenario.settings.get("world.positions"):
                await self.background(warn_of_missed_motion, point.scenario, point.counts, point.stop_reason)

        def results() -> Results:
            measured = [case for case in cases if case in points]
            return Results(
                (
                    replace(points[case].result(), point=case.varied, tuned=chosen[case].tuned)
                    for case in measured
                ),
                terms,
            )

        return self._carry_out(cases, check, [functools.partial(measure, case) for case in cases], results)

    def search(self, axes: Axes, goal: Goal, tune: Axes | None = None) -> Answers:
        """Find where each curve meets the ``goal``, each with the best of the settings in ``tune``."""
        variant = functools.partial(first_scenario, goal=goal)
        cases = plan(self._scenarios, axes, tune or {}, variant, with_terms=True)
        terms = compare(cases, {sought_key(case.candidates[0].scenario, goal) for case in cases})
        self._publish(cases, goal)
        # Until tuning has chosen, a curve's search is a stand-in that has shown nothing.
        searches = {
            case: Search(self, replace(case.candidates[0], tuned={}), case.varied, goal) for case in cases
        }
        answers: dict[Case, Crossing] = {}

        async def follow(chain: Sequence[Case]) -> None:
            neighbour = None
            for case in chain:
                neighbour = answers[case] = await self._answer(case, goal, neighbour, searches)

        def results() -> Answers:
            return Answers((answers.get(case) or searches[case].result() for case in cases), terms)

        def check(case: Case) -> None:
            self._check_ahead(case)
            if self._cautions:
                warn_of_unused_stop_rule(case.candidates[0].scenario, _SEARCH_DECIDES)

        work = [functools.partial(follow, chain) for chain in _chains(cases)]
        return self._carry_out(cases, check, work, results)

    async def _answer(
        self, case: Case, goal: Goal, neighbour: Crossing | None, searches: dict[Case, Search]
    ) -> Crossing:
        """Tune and search one curve, and store its answer. Its search goes into ``searches`` first."""
        candidate = case.candidates[0]
        start = self._start(case, goal, neighbour)
        near = start
        if len(case.candidates) > 1:
            candidate, near = await best_crossing(self, case, goal, start, neighbour and neighbour.tuned)
        searches[case] = Search(self, candidate, case.varied, goal)
        await searches[case].run(near)
        answer = await self.background(searches[case].result)
        if self._folder:
            record = answer.summary() | {"start": start, "precision": goal.precision}
            self._folder.write_search(candidate.scenario, record)
        self._status.answers.append(answer)
        self._status.finished += 1
        return answer

    def _publish(self, cases: Sequence[Case], goal: Goal | None) -> None:
        """Make this the study that the metrics and the live page show."""
        status = self._session.status
        varied = [case.varied for case in cases]
        self._status = StudyStatus.of(self._scenarios, varied, goal, status.study.number + 1)
        status.study = self._status

    def _start(self, case: Case, goal: Goal, neighbour: Crossing | None) -> float | None:
        """The neighbour's answer. But a search that the folder holds starts as before, and so is free."""
        first = case.candidates[0]
        question = {"curve": case.varied, "key": sought_key(first.scenario, goal), "tuned": first.tuned}
        question |= {"metric": goal.metric, "target": goal.target}
        stored = self._folder.stored_search(first.scenario, question) if self._folder else None
        if stored and stored.get("precision", goal.precision) == goal.precision:
            return stored.get("start")
        is_usable = (
            neighbour and neighbour.outcome in ("found", "imprecise") and math.isfinite(neighbour.value)
        )
        return neighbour.value if neighbour and is_usable else None

    def _new_point(self, scenario: Scenario, varied: Mapping[str, Any]) -> Point:
        name = {"scenario": scenario.name} if len(self._scenarios) > 1 else {}
        return Point(self._session, scenario, name | dict(varied))

    def _check_ahead(self, case: Case) -> None:
        """Raise now what would be refused later, for a case whose points do not exist yet."""
        for candidate in case.candidates:
            self._session.check(build(candidate.scenario))
            for text in candidate.scenario.scheme.warnings():
                warnings.warn(text, stacklevel=1)

    def _check_all(self, cases: Sequence[Case], check: Callable[[Case], None]) -> None:
        """Check each case. Each warning is given once, and names its scenario if there are several."""
        for name, group in itertools.groupby(cases, key=lambda case: case.name):
            own = list(group)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                for case in own:
                    check(case)
                if self._cautions:
                    candidates = [candidate for case in own for candidate in case.candidates]
                    keys = [key for case in own for key in case.varied]
                    keys += [key for candidate in candidates for key in candidate.tuned]
                    scenarios = [candidate.scenario for candidate in candidates]
                    warn_of_vain_settings(scenarios, list(dict.fromkeys(keys)))
            prefix = f"{name}: " if len(self._scenarios) > 1 else ""
            for text, category in dict.fromkeys((str(item.message), item.category) for item in caught):
                warnings.warn(prefix + text, category, stacklevel=1)

    def _carry_out(
        self,
        cases: Sequence[Case],
        check: Callable[[Case], None],
        work: Sequence[Task],
        results: Callable[[], Value],
    ) -> Value:
        try:
            self._check_all(cases, check)
            with self._open_folder() as self._folder:
                self._session.complete(self._side_by_side(work))
        except Interrupted as interruption:
            interruption.result = results()
            raise
        return results()

    def _open_folder(self) -> contextlib.AbstractContextManager[RunFolder | None]:
        if self._out is None:
            return contextlib.nullcontext()
        return RunFolder(self._out, *self._scenarios, accept_edits=self._session.options.accept_edits)

    async def _side_by_side(self, work: Iterable[Task]) -> None:
        """Keep as many going as there is room for batches in flight. The first failure ends them all."""
        waiting = list(work)[::-1]
        running: set[asyncio.Task[None]] = set()
        while waiting or running:
            while waiting and len(running) < self._session.window:
                running.add(asyncio.create_task(waiting.pop()()))
            # The window grows once Ray is up, so look again now and then.
            done, running = await asyncio.wait(running, timeout=0.2, return_when=asyncio.FIRST_COMPLETED)
            for failure in [task.exception() for task in done]:
                if failure:
                    raise failure


def _chains(cases: Sequence[Case]) -> list[list[Case]]:
    """Rows of curves that differ only along their last numeric axis, in its order."""
    rows: dict[str, list[tuple[float, Case]]] = defaultdict(list)
    for case in cases:
        numeric = [key for key, value in case.varied.items() if _is_quantity(key, value)]
        along = numeric[-1] if numeric else None
        others = {key: value for key, value in case.varied.items() if key != along}
        rows[as_key([case.name, others])].append((case.varied[along] if along else 0, case))
    chains = []
    for row in rows.values():
        ordered = [case for _, case in sorted(row, key=lambda entry: entry[0])]
        chains += [ordered[first : first + LONGEST_CHAIN] for first in range(0, len(ordered), LONGEST_CHAIN)]
    return chains


def _is_quantity(key: str, value: Any) -> bool:
    """Seeds are numbers too, but their curves are meant to be independent."""
    return isinstance(value, int | float) and not isinstance(value, bool) and not key.endswith("seed")
