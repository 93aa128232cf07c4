"""The private Ray: what it listens on and contacts, and how it ends."""

import contextlib
import ipaddress
import json
import os
import re
import signal
import subprocess
import sys

import psutil
import pytest

from cochannel.numerics.cache import CACHE_VARIABLE, cache_folder
from cochannel.orchestrator import Scenario, run
from support.commands import require, start, wait_for

pytestmark = pytest.mark.ray

SMALL = {"users": 25, "scheme.bits_per_word": 5, "scheme.chips": 5, "batch_trials": 200}
FLAGS = [word for item in SMALL.items() for word in ("--set", "{}={}".format(*item))]
#: A namespace in which the machine has an outward address, but no route and no neighbour.
NAMESPACE = (
    "ip link set lo up && ip link add near type veth peer name far && ip addr add 192.0.2.1/32 dev near"
)
NAMESPACE += ' && ip link set near up && ip link set far up && exec "$@"'
TWO_RUNS = f"""
import os, ray  # imported before we can set its switches
from cochannel.orchestrator import Scenario, run, sweep
before, scenario = dict(os.environ), Scenario.load("fh-mfsk", {SMALL}).with_stop(bits=1e5)
first, (second,) = run(scenario, placement="packed", workers=1), sweep(scenario, {{}}, workers=1)
assert first.counts == second.counts and (first.actors, second.actors) == (3, 1)
changed = {{name for name in before if os.environ.get(name) != before[name]}}
assert not ray.is_initialized() and not changed and "RAY_AUTH_TOKEN" not in os.environ, changed
"""


def endpoints(code, tmp_path):
    """Every address and port on which Python ``code`` or its children listen, or to which they send."""
    require("unshare", "ip", "strace", root=True)
    log, home = tmp_path / "calls", tmp_path / "home"
    home.mkdir(exist_ok=True)
    trace = ["strace", "-f", "--seccomp-bpf", "-o", log, "-e", "trace=bind,connect,sendto,sendmsg,sendmmsg"]
    command = ["unshare", "--net", "sh", "-c", NAMESPACE, "sh", *trace, "-s", "0", sys.executable, "-c", code]
    environment = os.environ | {"HOME": str(home), CACHE_VARIABLE: str(cache_folder())}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    assert list(home.iterdir()) == []
    found = re.findall(r'(\w+)\(\d+.*?_port=htons\((\d+)\).*?"([^"]+)"', log.read_text())
    return {(call, plain(address), int(port)) for call, port, address in found}


def plain(text):
    address = ipaddress.ip_address(text)
    return getattr(address, "ipv4_mapped", None) or address


def outward(seen):
    return {(call, str(address)) for call, address, port in seen if not address.is_loopback or port == 53}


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
    """Wait for three more batches."""
    journal = folder / "journal.jsonl"

    def batches():
        assert process.poll() is None, process.stderr.read()
        return journal.read_text().count('"type":"batch"') if journal.exists() else 0

    wanted = batches() + 3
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
