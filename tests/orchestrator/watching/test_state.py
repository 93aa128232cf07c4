"""What the live page is told, and who gets it in place of the metrics."""

import base64
import json
import signal
import socket
import urllib.error

import numpy as np
import pytest

from cochannel.orchestrator import InputError, Scenario, run
from cochannel.orchestrator.monitoring.metrics_server import Scrapes
from cochannel.orchestrator.scenario import build
from cochannel.orchestrator.scenario.catalogue import built_in_scenarios
from cochannel.orchestrator.watching import live_page
from cochannel.orchestrator.watching.air import air_picture
from support.coin import Coin
from support.commands import free_port, start, wait_for
from support.prometheus import fetch, scrape, values
from support.small import shrunk

BROWSER = {"Accept": "text/html,application/xhtml+xml,*/*;q=0.8"}
PROMETHEUS = {"Accept": "text/plain;version=0.0.4", "X-Prometheus-Scrape-Timeout-Seconds": "10"}


def at_the_end(monkeypatch, scenario, look):
    """The result of a run, and what ``look`` finds at its address when the counting is over."""
    port, found = free_port(), []
    monkeypatch.setattr(
        Scrapes, "wait_for_one_after", lambda *_: not found.append(look(f"http://127.0.0.1:{port}"))
    )
    return run(scenario, placement="inline", metrics_port=port, metrics_wait=1), *found


def state(address):
    return json.loads(fetch(f"{address}/?live=state"))


def test_only_a_browser_at_the_root_gets_the_page(monkeypatch):
    def look(address):
        with pytest.raises(urllib.error.HTTPError, match="404"):
            fetch(f"{address}/?live=live_page.py")
        asked = [("/", {}), ("/", PROMETHEUS), ("/metrics", BROWSER), ("/any", BROWSER), ("/", BROWSER)]
        return [fetch(address + path, headers) for path, headers in asked]

    _, (*metrics, page) = at_the_end(monkeypatch, Scenario.load(Coin()).with_stop(bits=1), look)
    assert all(values(text, "running") == [0] for text in metrics)
    assert page.startswith("<!doctype html>")


def test_each_user_has_its_own_rate_and_a_host(monkeypatch):
    result, shown = at_the_end(monkeypatch, Scenario.load(Coin(users=30)).with_stop(bits=1), state)
    users, station = shown["network"]["populations"]
    assert users["rates"] == pytest.approx(result.user_ber, rel=5e-3) and any(users["rates"])
    assert station["rate"] == result.ber == shown["time_line"]["so_far"][-1]["y"]
    assert users["groups"] == [{"first": 0, "state": "sending", "hosts": socket.gethostname()}]
    assert shown["ending"] == "finished" and "scheme's own kinds" in shown["air"]["failure"]


@pytest.mark.slow
@pytest.mark.parametrize("name", built_in_scenarios())
def test_every_built_in_scenario_has_its_network_and_its_air(name, monkeypatch):
    monkeypatch.setattr(live_page, "_PICTURE_SECONDS", 240)
    _, shown = at_the_end(monkeypatch, shrunk(name, {}).with_stop(bits=1), state)
    assert "waterfall" in shown["air"] and {"grid", "constellation"} & shown["air"].keys()
    assert "user" in {population["role"] for population in shown["network"]["populations"]}


def test_a_tone_stands_in_the_waterfall_at_its_own_frequency():
    tone = {"kind": "tone", "inr_db": 30, "offset_hz": 120e3}
    keys = {"scheme.code": "none", "interferers": [tone], "batch_trials": 50}
    waterfall = air_picture(build(Scenario.load("ldpc-link", keys)), 0)["waterfall"]
    levels = np.frombuffer(base64.b64decode(waterfall["levels"]), np.uint8).reshape(waterfall["shape"])
    low, high = waterfall["x"]
    step = (high - low) / levels.shape[1]
    assert waterfall["x_label"] == "Frequency (kHz)"
    assert low + step * (levels.mean(axis=0).argmax() + 0.5) == pytest.approx(120, abs=step)


@pytest.mark.slow
def test_browsers_that_stop_reading_hold_up_neither_the_run_nor_its_end():
    port = free_port()
    flags = ("--set", "users=10", "--bits", "1e15", "--placement", "inline", "--metrics-port", port)
    with start("run", "fh-mfsk", *flags) as process:
        try:
            wait_for(lambda: any(values(scrape(port), "batches_total")))
            stalled = [socket.create_connection(("127.0.0.1", port)) for _ in range(3)]
            for connection, request in zip(stalled, ("plotly.js", "next", ""), strict=True):
                connection.sendall(f"GET /?live={request}".encode() + b" HTTP/1.0\r\n\r\n" * bool(request))
            (before,) = values(scrape(port), "batches_total")
            wait_for(lambda: values(scrape(port), "batches_total") > [before + 20])
            process.send_signal(signal.SIGINT)
            assert process.wait() == 130
            for connection in stalled:
                connection.close()
        finally:
            process.kill()


def test_watch_is_no_port():
    with pytest.raises(InputError, match="watch must be True or False, but it is 8000"):
        run(Coin(), watch=8000)
