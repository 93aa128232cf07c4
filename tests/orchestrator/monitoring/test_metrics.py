import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import warnings
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from cochannel.orchestrator import InputError, Interrupted, RunError, Scenario, capacity, run, sweep
from cochannel.orchestrator.monitoring import metrics
from cochannel.orchestrator.monitoring.metrics import MAX_POINT_SERIES, serve_metrics
from cochannel.orchestrator.monitoring.metrics_server import Scrapes
from cochannel.orchestrator.monitoring.prometheus_targets import announce
from cochannel.orchestrator.monitoring.status import PointStatus, RunStatus
from support.coin import Coin
from support.commands import ROOT, cochannel, free_port, require, start, wait_for
from support.prometheus import final_text, samples, scrape, values

SMALL_RUN = ("run", "fh-mfsk", "--set", "users=10", "--placement", "inline", "--json")


def coin(bits=1, **settings):
    return Scenario.load(Coin(users=25), {"batch_trials": 100} | settings).with_stop(bits=bits)


def watched(command, *arguments, **options):
    """What ``command`` returns, and the metrics that it served at its end."""
    port = free_port()
    with ThreadPoolExecutor(1) as thread:
        call = thread.submit(
            command, *arguments, placement="inline", metrics_port=port, metrics_wait=240, **options
        )
        wait_for(lambda: call.done() or final_text(port))
        text = scrape(port, as_prometheus=True)
        return call.result(), text


@contextlib.contextmanager
def running(*arguments, **options):
    with start(*arguments, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def listening(port):
    return {
        connection.laddr.ip
        for connection in psutil.Process().net_connections()
        if connection.status == psutil.CONN_LISTEN and connection.laddr.port == port
    }


def check_with_promtool(text):
    require("promtool")
    done = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, text=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


@pytest.fixture(scope="module")
def a_run():
    return watched(run, coin(bits=2e5))


@pytest.fixture(scope="module")
def a_study():
    return watched(sweep, coin(bits=1e5), {"users": [20, 25, 30]})


@pytest.fixture(scope="module")
def a_search():
    return watched(capacity, coin(), ber=1e-2, precision=0.1)


@pytest.fixture
def waits(monkeypatch):
    """The limits of the waits for a last scrape. Each ends at once, as if Prometheus had come."""
    limits = []
    monkeypatch.setattr(Scrapes, "wait_for_one_after", lambda _, __, seconds: not limits.append(seconds))
    return limits


def test_promtool_accepts_a_run_a_sweep_and_a_search(a_run, a_study, a_search):
    for _, text in (a_run, a_study, a_search):
        assert values(text, "point_bit_error_ratio")
        check_with_promtool(text)


def test_the_final_series_equal_the_result(a_run):
    result, text = a_run
    assert result.bit_errors > 0
    assert values(text, "payload_bytes_total") == [result.bits / 8]
    assert values(text, "bit_errors_total") == [result.bit_errors]
    assert values(text, "blocks_total") == [result.blocks]
    assert values(text, "block_errors_total") == [result.block_errors]
    assert values(text, "goodput_bytes_total") == [(result.blocks - result.block_errors) * 20 / 8]
    assert values(text, "point_bit_error_ratio", point="all") == [result.ber, *result.ber_interval]
    # Four batches, each of 100 trials of a millisecond, with one frame each way.
    assert values(text, "batches_total") == [4]
    assert values(text, "air_seconds_total") == [pytest.approx(0.4)]
    assert values(text, "frames_total") == [4, 4]
    assert all(size > result.bits / 8 for size in values(text, "frame_bytes_total"))
    assert values(text, "active_users") == [25]
    assert values(text, "batches_in_flight") == [0]
    assert 0 < sum(values(text, "stage_seconds_total")) <= values(text, "wall_seconds_total")[0]


def test_every_series_is_documented(a_search):
    page = (ROOT / "docs/reference/metrics.md").read_text()
    documented = re.findall(r"^\| `(cochannel_(?!link_)\w+)`", page, re.MULTILINE)
    assert set(documented) == {sample.name for sample in samples(a_search[1])}


@pytest.mark.parametrize("change", [{"users": 200}, {"bits": 2e6}, {"seed": 987654}], ids=str)
def test_series_do_not_grow_with_users_batches_or_seeds(a_run, change):
    def series(text):
        return [(sample.name, sample.labels | {"run": ""}) for sample in samples(text)]

    assert series(watched(run, coin(**change))[1]) == series(a_run[1])


def test_a_large_study_has_series_for_a_bounded_number_of_points_and_shows_the_running_ones():
    def served(count):
        status = RunStatus()
        for seed in range(count):
            status.points.append(PointStatus(f"seed={seed}", "running" if seed == 3 else "waiting"))
        with serve_metrics(status, "127.0.0.1", port := free_port()):
            return scrape(port)

    few, many = served(MAX_POINT_SERIES), served(50 * MAX_POINT_SERIES)
    assert len(samples(many)) == len(samples(few))
    assert values(many, "point_state", point="seed=3", state="running") == [1]
    assert sum(values(many, "points")) == 50 * MAX_POINT_SERIES


def test_a_sweep_exports_each_point(a_study):
    results, text = a_study
    assert values(text, "points", state="done") == [3]
    assert values(text, "bit_errors_total") == [sum(result.bit_errors for result in results)]
    for result in results:
        point = f"users={result.users}"
        assert values(text, "point_state", point=point) == [0, 0, 1]
        assert values(text, "point_payload_bytes", point=point) == [result.bits / 8]
        assert values(text, "point_bit_error_ratio", point=point, bound="estimate") == [result.ber]


def test_the_curves_of_a_large_study_are_bounded(monkeypatch):
    monkeypatch.setattr(metrics, "MAX_CURVE_POINTS", 4)
    monkeypatch.setattr(metrics, "MAX_ANSWERS", 2)
    _, text = watched(capacity, coin(), ber=1e-2, precision=0.3, over={"snr_db": [0, 1, 2]})
    assert len(values(text, "curve_error_ratio")) == 3 * 4
    assert len(values(text, "curve_answer")) == 3 * 2


def test_a_search_exports_each_point_and_its_answer(a_search):
    (crossing,), text = a_search
    assert values(text, "curve_answer", sought="users") == [crossing.users, *crossing.interval]
    assert values(text, "target_error_ratio", metric="ber") == [1e-2]
    assert values(text, "points") == [0, 0, len(crossing.points)]
    for result in crossing.points:
        assert values(text, "point_payload_bytes", point=f"users={result.users}") == [result.bits / 8]


@pytest.mark.slow
def test_a_study_shows_its_progress_and_a_signal_does_not_wait_for_prometheus():
    port, quick, endless = free_port(), "stop.bits=1", "stop.bits=1000000000000000"
    axis = ["--over", "stop.bits=1,1e15,2e15"]
    options = ["--metrics-port", port, "--metrics-wait", 3600]
    with running("sweep", *SMALL_RUN[1:], *axis, "--set", "stop.relative_width=", *options) as process:
        text = wait_for(lambda: values(text := scrape(port), "points") == [1, 1, 1] and text)
        assert values(text, "running") == [1]
        assert values(text, "point_state", point=quick, state="done") == [1]
        assert values(text, "point_state", point=endless, state="running") == [1]
        batches = values(scrape(port, as_prometheus=True), "batches_total")
        wait_for(lambda: values(scrape(port), "batches_total") > batches)
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=60)
    assert (process.returncode, errors) == (130, "")
    assert json.loads(output)[1]["stop_reason"] == "interrupted"


@pytest.mark.parametrize(
    "title", ["<script>alert(1)</script>", "=1+1", 'a"} 1\ncochannel_actors{scenario="b\\', "Größe 試験"]
)
def test_a_title_stays_text(a_run, title):
    text = watched(run, coin(title=title))[1]
    assert [sample.labels["scenario"] for sample in samples(text)] == [title] * len(samples(a_run[1]))
    (name,) = [sample.labels["run"] for sample in samples(text) if sample.name == "cochannel_run_info"]
    assert re.fullmatch(r"[\w: -]+", name, re.ASCII)
    check_with_promtool(text)


def test_a_name_that_is_not_utf_8_does_not_fail_the_scrape():
    with serve_metrics(RunStatus(os.fsdecode(b"caf\xe9")), "127.0.0.1", port := free_port()):
        assert values(scrape(port), "running", scenario="caf?") == [1]


@pytest.mark.parametrize(
    ("options", "variable", "expected"),
    [
        ({}, "", "127.0.0.1"),
        ({}, "127.0.0.2", "127.0.0.2"),
        ({"metrics_host": "127.0.0.3"}, "127.0.0.2", "127.0.0.3"),
    ],
)
def test_it_listens_on_loopback_unless_told_otherwise(monkeypatch, options, variable, expected):
    port, seen = free_port(), []
    monkeypatch.setenv("COCHANNEL_METRICS_HOST", variable)
    monkeypatch.setattr(Scrapes, "wait_for_one_after", lambda *_: not seen.append(listening(port)))
    run(coin(), placement="inline", metrics_port=port, metrics_wait=1, **options)
    assert seen == [{expected}]
    assert not listening(port)


def test_a_taken_port_gets_one_clear_message():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = cochannel(*SMALL_RUN, "--metrics-port", port, status=2)
    where = f"on 127.0.0.1 at --metrics-port {port}"
    assert done.stderr == f"error: cannot serve metrics {where}: it is already in use; choose another\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metrics_port": 9464, "metrics_host": "a..b"}, "--metrics-host must be an address .* 'a..b'"),
        ({"metrics_port": 9464, "metrics_wait": -1}, "--metrics-wait must be from 0 to 3600 .* -1"),
        ({"metrics_port": 9464, "metrics_wait": float("nan")}, "--metrics-wait must be .* nan"),
        ({"metrics_wait": 5}, "--metrics-wait is 5, but it needs --metrics-port"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        run(coin(), placement="inline", **options)


def test_a_run_that_no_prometheus_scrapes_does_not_wait(waits):
    with serve_metrics(RunStatus(), "127.0.0.1", port := free_port()):
        assert scrape(port)
    assert waits == []


@pytest.mark.parametrize(
    ("ending", "wait_seconds", "expected"),
    [(None, None, 1), (RunError(), None, 1), (InputError(), 9, 0), (Interrupted(2), 9, 0), (None, 0, 0)],
    ids=["done", "failed", "bad input", "signal", "told not to"],
)
def test_a_run_that_prometheus_scrapes_waits_for_one_more(monkeypatch, waits, ending, wait_seconds, expected):
    noted, note, port = [], Scrapes.note, free_port()
    monkeypatch.setattr(Scrapes, "note", lambda *arguments: noted.append(note(*arguments)))
    with (
        contextlib.nullcontext() if ending is None else pytest.raises(type(ending)),
        serve_metrics(RunStatus(), "127.0.0.1", port, wait_seconds=wait_seconds),
    ):
        scrape(port, as_prometheus=True)
        wait_for(lambda: noted)
        if ending is not None:
            raise ending
    assert len(waits) == expected


def test_a_scrape_that_began_before_the_end_is_not_the_last():
    scrapes = Scrapes()
    scrapes.note(9.9)
    assert not scrapes.wait_for_one_after(10.0, 0)
    scrapes.note(10.1)
    assert scrapes.wait_for_one_after(10.0, 0)


def test_a_wait_that_runs_out_warns_and_keeps_the_result():
    with pytest.warns(UserWarning, match="did not take the final totals within 0.1 s"):
        assert run(coin(), placement="inline", metrics_port=free_port(), metrics_wait=0.1).bits == 50_000


@pytest.mark.slow
def test_a_signal_during_the_wait_ends_it_and_prints_the_whole_result(tmp_path):
    environment = os.environ | {
        "COCHANNEL_METRICS_TARGETS": str(tmp_path),
        "COCHANNEL_METRICS_HOST": "127.0.0.2",
    }
    port = free_port()
    with running(
        *SMALL_RUN, "--bits", 1, "--metrics-port", port, "--metrics-wait", 3600, env=environment
    ) as process:
        wait_for(lambda: values(scrape(port, host="127.0.0.2"), "running") == [0])
        process.terminate()
        output, errors = process.communicate(timeout=60)
    assert (process.returncode, errors) == (143, "")
    assert json.loads(output)["stop_reason"] == "bits"
    assert not list(tmp_path.iterdir())


def test_with_a_targets_folder_a_run_takes_a_free_port_announces_it_and_waits(monkeypatch, tmp_path):
    def visit(_, __, seconds):
        (path,) = (tmp_path / "new").iterdir()
        ((address,),) = [group["targets"] for group in json.loads(path.read_text())]
        host, port = address.split(":")
        seen.append((host, values(scrape(port), "running"), seconds, path.stat().st_mode & 0o777))
        return True

    seen = []
    monkeypatch.setenv("COCHANNEL_METRICS_TARGETS", str(tmp_path / "new"))
    monkeypatch.setattr(Scrapes, "wait_for_one_after", visit)
    with warnings.catch_warnings(action="error", category=UserWarning):
        run(coin(), placement="inline")
    assert seen == [("127.0.0.1", [0], metrics.DISCOVERY_WAIT_SECONDS, 0o644)]
    assert not list((tmp_path / "new").iterdir())


def test_a_run_clears_away_only_the_targets_of_killed_runs_on_its_host(tmp_path):
    strangers = {"mine.json", "cochannel_127.0.0.2_1.json"}
    for name in (*strangers, "cochannel_127.0.0.1_1.json"):
        (tmp_path / name).write_text("[]")
    with announce(tmp_path, "127.0.0.1", 2), announce(tmp_path, "127.0.0.1", 3):
        names = {path.name for path in tmp_path.iterdir()}
    assert names == strangers | {"cochannel_127.0.0.1_2.json", "cochannel_127.0.0.1_3.json"}


def test_a_targets_folder_that_cannot_be_written_is_named(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("COCHANNEL_METRICS_TARGETS", str(tmp_path / "file"))
    with pytest.raises(
        InputError, match="COCHANNEL_METRICS_TARGETS must be a writable folder, but it is .*file"
    ):
        run(coin(), placement="inline")
