"""A study: points and searches that share one session and, if asked, one run folder."""

import asyncio
import contextlib
from collections.abc import Callable, Coroutine, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from ..errors import Interrupted
from ..results.result import Result
from ..results.run_folder import RunFolder
from ..results.search_result import Crossing, Goal
from ..running.point import Point
from ..running.session import Session
from ..scenario import Scenario
from ..scenario.axes import Axes, grid
from .search import Search

Value = TypeVar("Value")


class Study:
    """Everything is checked before the run folder is touched, and before Ray starts."""

    def __init__(self, session: Session, scenario: Scenario, out: str | Path | None) -> None:
        self._session, self._scenario, self._out = session, scenario, out
        self._folder: RunFolder | None = None
        self._points: list[Point] = []

    def point(self, scenario: Scenario, varied: Mapping[str, Any]) -> Point:
        point = Point(
            self._session, scenario, {key: scenario.settings.get(key, value) for key, value in varied.items()}
        )
        if self._folder:
            point.keep_in(self._folder.point(point.scenario, point.varied))
        self._points.append(point)
        return point

    async def background(self, function: Callable[..., Value], *arguments: Any) -> Value:
        return await self._session.background.call(lambda: function(*arguments))

    def sweep(self, axes: Axes) -> list[Result]:
        points = [self.point(self._scenario.with_settings(varied), varied) for varied in grid(axes)]

        def results() -> list[Result]:
            return [point.result() for point in points]

        return self._carry_out(
            lambda: [point.check(keep=len(points) == 1) for point in points],
            [point.finish for point in points],
            results,
        )

    def search(self, axes: Axes, goal: Goal) -> list[Crossing]:
        searches = [Search(self, self._scenario, curve, goal) for curve in grid(axes)]

        async def run(search: Search) -> None:
            await search.run()
            if self._folder:
                self._folder.write_search(search.scenario, search.result().summary())

        work = [lambda search=search: run(search) for search in searches]
        return self._carry_out(lambda: None, work, lambda: [search.result() for search in searches])

    def _carry_out(
        self,
        check: Callable[[], object],
        work: Sequence[Callable[[], Coroutine[Any, Any, None]]],
        results: Callable[[], Value],
    ) -> Value:
        try:
            check()
            with self._open_folder() as self._folder:
                if self._folder:
                    for point in self._points:
                        point.keep_in(self._folder.point(point.scenario, point.varied))
                self._session.complete(self._side_by_side(work))
        except Interrupted as interruption:
            interruption.result = results()
            raise
        return results()

    def _open_folder(self) -> contextlib.AbstractContextManager[RunFolder | None]:
        if self._out is None:
            return contextlib.nullcontext()
        return RunFolder(self._out, self._scenario, accept_edits=self._session.options.accept_edits)

    async def _side_by_side(self, work: Iterable[Callable[[], Coroutine[Any, Any, None]]]) -> None:
        """Keep as many going as there is room for batches in flight. The first failure ends them all."""
        waiting, running = list(work)[::-1], set[asyncio.Task[None]]()
        while waiting or running:
            while waiting and len(running) < self._session.window:
                running.add(asyncio.create_task(waiting.pop()()))
            # The window grows once Ray is up, so look again now and then.
            done, running = await asyncio.wait(running, timeout=0.2, return_when=asyncio.FIRST_COMPLETED)
            for failure in [task.exception() for task in done]:
                if failure:
                    raise failure
