"""What the live page costs a run: with nobody looking, and with Chromium on the same machine.

A shared machine's speed drifts by more than the page costs. So a run's time on the clock is taken over the
CPU time inside its own counted batches, which drifts with it. That holds whatever the page makes the run do
or wait for, but not what it pushes out of the caches. The raw speed does, and stands in the detail.
"""

import contextlib
import shutil
import socket
import statistics
import time
from collections.abc import Iterator
from typing import Any, NamedTuple
from unittest import mock

from playwright.sync_api import sync_playwright

from cochannel.nodes.runtime.job import Job
from cochannel.orchestrator import Scenario
from tests.support.browser import QUIET

from .harness import Row
from .on_ray import session, timed

_ROUNDS = 15
_ROUND_SECONDS = 4


class _Lap(NamedTuple):
    stretch: float  #: the clock's seconds for each CPU second in counted batches
    seconds_a_bit: float


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextlib.contextmanager
def _batch_times() -> Iterator[list[float]]:
    """The CPU seconds of each batch that is run for its counts."""
    times = []
    run = Job.run

    def timed_run(*arguments: Any) -> Any:
        start = time.thread_time()
        outcome = run(*arguments)
        times.append(time.thread_time() - start)
        return outcome

    with mock.patch.object(Job, "run", timed_run):
        yield times


def _lap(seconds: float, *, serve: bool, browser: Any = None) -> _Lap:
    """One run of ``fh-mfsk``, inline."""
    scenario = Scenario.load("fh-mfsk")
    port = _free_port() if serve else None
    with session(placement="inline", metrics_port=port) as opened, contextlib.ExitStack() as stack:
        timed(opened, scenario, 0.01)
        if browser:
            tab = stack.enter_context(contextlib.closing(browser.new_page()))
            tab.goto(f"http://127.0.0.1:{port}/")
            tab.locator("#waterfall image").wait_for(timeout=240_000)
        with _batch_times() as times:
            result = timed(opened, scenario, seconds)
        return _Lap(result.run_seconds / sum(times), result.run_seconds / result.bits)


def rows(quick: bool) -> Iterator[Row]:
    if not (program := shutil.which("chromium")):
        yield Row("A run with a browser attached", "", float("nan"), detail="not measured: it needs chromium")
        return
    seconds = 0.01 if quick else _ROUND_SECONDS
    with sync_playwright() as driver, driver.chromium.launch(executable_path=program, args=QUIET) as browser:
        # The run with no page lies between the two that are compared with it.
        rounds = [
            (
                _lap(seconds, serve=True),
                _lap(seconds, serve=False),
                _lap(seconds, serve=True, browser=browser),
            )
            for _ in range(1 if quick else _ROUNDS)
        ]
    for place, work, target in (
        (0, "with the page served and no browser", 0.5),
        (2, "with a browser attached", 5),
    ):
        costs = sorted(100 * (laps[place].stretch / laps[1].stretch - 1) for laps in rounds)
        raw = sorted(100 * (laps[place].seconds_a_bit / laps[1].seconds_a_bit - 1) for laps in rounds)
        detail = (
            f"rounds from {costs[0]:+.1f} to {costs[-1]:+.1f} %; "
            f"raw time a bit {statistics.median(raw):+.1f} %, from {raw[0]:+.0f} to {raw[-1]:+.0f}"
        )
        cost = statistics.median(costs)
        yield Row(
            f"`fh-mfsk`, inline, {work}", "no page", cost, target, "% more", at_most=True, detail=detail
        )
