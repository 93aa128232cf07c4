"""The live page in a real browser."""

import contextlib
import json
import os
import signal

import pytest

from cochannel.orchestrator import run
from support.browser import Visit, chromium
from support.commands import require, start, wait_for
from support.watched import counts, flags

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]
#: A run that has opened a browser stays for the page to load, however short it is.
WITH_A_DESKTOP = os.environ | {"BROWSER": "true"}
MARKUP = '<img src="http://127.0.0.2:9/x" onerror="document.title=1"><b>&amp;</b>'
ENDLESS = ("--bits", "1e15", "--placement", "inline")


@pytest.fixture(scope="module")
def browser():
    require("chromium")
    with chromium() as opened:
        yield opened


@contextlib.contextmanager
def watching(browser, *arguments, width=1400):
    with start(*arguments, "--watch", "--json", env=WITH_A_DESKTOP) as process:
        try:
            while not (line := process.stderr.readline()).startswith("Watch at http://127.0.0.1:"):
                assert line
            visit = Visit(browser, line.split()[-1], width=width)
            with contextlib.closing(visit.tab):
                yield process, visit
                assert visit.strays() == []
        finally:
            process.kill()


def until(visit, condition):
    return wait_for(lambda: visit.tab.wait_for_timeout(100) or condition())


def test_the_plotted_rate_rises_and_falls_with_the_jammer_and_no_count_changes(browser):
    arguments = ("run", "live-jamming", "--placement", "inline", "--speed", 15)
    with watching(browser, *arguments) as (process, visit):

        def stretches():
            return visit.traces("#result-plots .plot").get("each stretch", [])

        until(visit, lambda: any(seconds > 119 for seconds, _ in stretches()))
        visit.wait_for_status("finished")
        # The jammer is on from 45 to 60 s, with 310 users from 30 to 75 s.
        before, during, after = (
            [rate for seconds, rate in stretches() if begin + 1 < seconds < begin + 15]
            for begin in (30, 45, 60)
        )
        assert before and after and min(during) > 30 * max(before + after)
        assert "channel.p_row=0.15" in visit.text("#result-plots")
        assert "users (420)" in visit.text("#populations")
        assert visit.tab.locator("#waterfall image, #receiver image").count() == 2
        assert visit.errors == []
        watched = json.loads(process.communicate()[0])
    assert counts(watched) == counts(run("live-jamming", placement="inline").to_dict())


def test_a_sweeps_curve_gains_points_and_markup_stays_text(browser):
    keys = {"title": MARKUP, "stop.seconds": 0.3, "stop.bits": 10**15, "stop.block_errors": 10**15}
    arguments = ("ffma-uncoded", "--over", "ebn0_db=0to5by0.05", *flags(keys), "--placement", "inline")
    with watching(browser, "sweep", *arguments) as (process, visit):

        def points():
            return [point for curve in visit.traces("#result-plots .plot").values() for point in curve]

        early = until(visit, points)
        until(visit, lambda: len(points()) > len(early) and "about" in visit.text("#facts"))
        assert visit.text("#title") == MARKUP and visit.tab.title().startswith(MARKUP)
        assert visit.text(".legendtext").startswith(MARKUP[:40])
        assert visit.tab.locator("img, b").count() == 0
        process.send_signal(signal.SIGINT)
        visit.wait_for_status("interrupted")
        assert visit.errors == []
        results = json.loads(process.communicate()[0])
        until(visit, lambda: len(points()) == sum(result["bits"] > 0 for result in results))
        assert set(points()) == {(one["settings"]["ebn0_db"], one["ber"]) for one in results if one["bits"]}


def test_a_world_is_a_map_that_follows_its_users_and_outlives_the_connection(browser):
    with watching(browser, "run", "drive-by", "--placement", "inline", "--realtime") as (process, visit):

        def car():
            return until(visit, lambda: visit.traces("#network").get("users"))[0]

        first = car()
        until(visit, lambda: car()[0] > first[0])
        assert car()[1] == first[1] == -60 and visit.errors == []
        process.kill()
        visit.wait_for_status("connection lost")
        assert visit.tab.locator("#network").is_visible() and "users (5)" in visit.text("#populations")


def test_ten_thousand_users_fit_a_narrow_window(browser):
    keys = {"users": 10_000, "scheme.bits_per_word": 14, "scheme.chips": 16, "scheme.decoder": "conventional"}
    with watching(browser, "run", "fh-mfsk", *flags(keys), *ENDLESS, width=400) as (_, visit):
        until(visit, lambda: "users (10,000)" in visit.text("#populations"))
        assert visit.tab.evaluate("document.documentElement.scrollWidth") <= 400
        assert visit.tab.locator("#network .point").count() < 10  # the users are one image
        assert visit.errors == []
