"""What the live page costs a run: with nobody looking, and with Chromium on the same machine."""

import contextlib
import shutil
import socket
import statistics
import time
from collections.abc import Iterator
from typing import Any

from playwright.sync_api import sync_playwright

from cochannel.orchestrator import Scenario
from tests.support.browser import QUIET

from .harness import Row
from .on_ray import session, timed


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def _cost(seconds: float, *, serve: bool, browser: Any = None) -> tuple[float, float]:
    """The driver's CPU seconds and the wall seconds for a bit of an inline ``fh-mfsk``."""
    scenario = Scenario.load("fh-mfsk")
    port = _free_port() if serve else None
    with session(placement="inline", metrics_port=port) as opened, contextlib.ExitStack() as stack:
        timed(opened, scenario, 0.01)
        if browser:
            tab = stack.enter_context(contextlib.closing(browser.new_page()))
            tab.goto(f"http://127.0.0.1:{port}/")
            tab.locator("#waterfall image").wait_for(timeout=240_000)
        cpu = time.process_time()
        result = timed(opened, scenario, seconds)
        return (time.process_time() - cpu) / result.bits, result.run_seconds / result.bits


def rows(quick: bool) -> Iterator[Row]:
    if not (program := shutil.which("chromium")):
        yield Row("A run with a browser attached", "", float("nan"), detail="not measured: it needs chromium")
        return
    seconds = 0.01 if quick else 6
    with sync_playwright() as driver, driver.chromium.launch(executable_path=program, args=QUIET) as browser:
        rounds = [
            (
                _cost(seconds, serve=False),
                _cost(seconds, serve=True),
                _cost(seconds, serve=True, browser=browser),
            )
            for _ in range(1 if quick else 7)
        ]
    for place, work, target in (
        (1, "with the page served and no browser", 1),
        (2, "with a browser attached", 5),
    ):
        cpu, wall = (
            100 * statistics.median(costs[place][clock] / costs[0][clock] - 1 for costs in rounds)
            for clock in (0, 1)
        )
        detail = f"by the driver's CPU time; {wall:+.1f} % by the clock"
        yield Row(f"`fh-mfsk`, inline, {work}", "no page", cpu, target, "% more", at_most=True, detail=detail)
