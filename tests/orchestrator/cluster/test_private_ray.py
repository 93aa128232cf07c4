"""The private Ray: what it listens on and contacts, and how it ends."""

import contextlib
import json
import re
import signal

import psutil
import pytest

from cochannel.orchestrator import Scenario, run
from cochannel.orchestrator.results.run_folder import RunFolder
from support.commands import start, wait_for
from support.sockets import SMALL, TWO_RUNS, endpoints, outward

pytestmark = pytest.mark.ray

FLAGS = [word for item in SMALL.items() for word in ("--set", "{}={}".format(*item))]


def test_ray_stays_on_loopback_and_asks_no_metadata_in_two_runs_of_one_interpreter(tmp_path):
    seen = endpoints(TWO_RUNS, tmp_path)
    assert {"bind", "connect"} <= {call for call, *_ in seen} and len(seen) > 10
    assert outward(seen) == set()


def test_the_watch_on_sockets_would_notice_one_beyond_loopback(tmp_path):
    code = "from socket import *; own = create_server(('', 9000)); create_connection(('192.0.2.1', 9000))"
    assert outward(endpoints(code, tmp_path)) == {("bind", "0.0.0.0"), ("connect", "192.0.2.1")}


@contextlib.contextmanager
def endless(command, folder, *flags):
    process = start(command, "fh-mfsk", *FLAGS, "--bits", "1e15", "--json", "--out", folder, *flags)
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


def advance(process, folder):
    """Wait for two more lines of counts."""
    journal = folder / "journal.jsonl"

    def batches():
        assert process.poll() is None, process.stderr.read()
        return journal.read_text().count('"index":') if journal.exists() else 0

    wanted = batches() + 2
    wait_for(lambda: batches() >= wanted)


def stop(process, number):
    """What it prints when it gets a signal. Nothing that it started may outlive it."""
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(number)
    printed, errors = process.communicate()
    assert (process.returncode, errors) == (128 + number, "")
    assert len(family) > 4 and [member for member in family if member.is_running()] == []
    return json.loads(printed)


def assert_true_counts(result):
    expected = run(Scenario.load("fh-mfsk", SMALL).with_stop(bits=result["bits"]), placement="inline")
    assert (result["bits"], result["bit_errors"]) == (expected.bits, expected.bit_errors)
    assert result["stop_reason"] == "interrupted" and result["bit_errors"] > 0


def test_two_runs_at_once_end_apart_on_ctrl_c_and_sigterm_with_their_counts(tmp_path):
    one, two = tmp_path / "one", tmp_path / "two"
    with endless("run", one, "--workers", 1) as first, endless("sweep", two, "--workers", 1) as second:
        advance(first, one)
        advance(second, two)
        (result,) = stop(second, signal.SIGTERM)
        assert_true_counts(result)
        advance(first, one)
        assert_true_counts(stop(first, signal.SIGINT))


def test_workers_are_forks_of_one_server_and_start_without_it_once_it_is_gone(tmp_path):
    def workers():
        found = []
        for member in psutil.Process(process.pid).children(recursive=True):
            with contextlib.suppress(psutil.NoSuchProcess):
                found += [member] * " ".join(member.cmdline()).startswith("ray::NetworkActor")
        return found

    with endless("sweep", tmp_path, "--workers", 1) as process:
        advance(process, tmp_path)
        (fork,) = wait_for(workers)
        server = fork.parent()
        assert server.cmdline()[-2] == "serve"
        for member in [server, *server.children()]:
            member.kill()
        (successor,) = wait_for(lambda: [worker for worker in workers() if worker != fork])
        assert successor.parent().name() == "raylet"
        advance(process, tmp_path)
        process.send_signal(signal.SIGINT)
        (result,) = json.loads(process.communicate()[0])
    assert_true_counts(result)


def test_ray_ends_when_its_driver_is_killed(tmp_path):
    with endless("sweep", tmp_path, "--workers", 1) as process:
        advance(process, tmp_path)
        family = psutil.Process(process.pid).children(recursive=True)
    assert len(family) > 4

    def is_gone(member):
        with contextlib.suppress(psutil.NoSuchProcess):
            return not member.is_running() or member.status() == psutil.STATUS_ZOMBIE
        return True

    wait_for(lambda: all(map(is_gone, family)))


@pytest.mark.parametrize(
    ("command", "victim", "name"),
    [("run", "raylet/raylet", "(raylet|agent)"), ("sweep", "DashboardAgent|dashboard/agent.py", "agent")],
    ids=["raylet, which takes its agent with it", "agent"],
)
def test_a_run_whose_ray_breaks_down_ends_with_one_line_and_keeps_its_counts(command, victim, name, tmp_path):
    with endless(command, tmp_path, "--workers", 1) as process:
        advance(process, tmp_path)
        family = psutil.Process(process.pid).children(recursive=True)
        (daemon,) = [member for member in family if re.search(victim, " ".join(member.cmdline()[:3]))]
        daemon.kill()
        _, errors = process.communicate(timeout=30)
    assert process.returncode == 1 and "Traceback" not in errors
    assert re.match(f"error: the private Ray's {name} has died", errors.splitlines()[-1])
    assert [member for member in family if member.is_running()] == []
    with RunFolder(tmp_path) as folder:
        assert_true_counts(folder.results()[0].to_dict())
