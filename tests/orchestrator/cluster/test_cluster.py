"""Joining a cluster of a head and two workers, each in namespaces of its own."""

import contextlib
import json
import shlex
import sys
from importlib import metadata
from pathlib import Path

import psutil
import pytest

from cochannel import orchestrator
from cochannel.nodes.runtime import scorer
from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import Scenario
from cochannel.orchestrator.scenario import build
from support import unreliable
from support.cluster import RAY
from support.commands import ROOT, cochannel
from support.manual import tutorial_on_a_cluster, tutorial_scheme
from support.watched import Watched, counts, flags, inline_counts

pytestmark = [pytest.mark.ray, pytest.mark.xdist_group("cluster")]
JAMMER_COMES = {"at_seconds": 0.1, "channel.p_row": 0.1}


@pytest.mark.parametrize(
    ("scenario", "settings", "placement"),
    [
        ("fh-mfsk", {"users": 380, "batch_trials": 200, "events": [JAMMER_COMES]}, "packed"),
        ("ffma-butterfly", {"snr_db": 4, "batch_trials": 40_000}, "actors"),
        ("csdma-cellular", {"cells": 7, "users": 8, "ebn0_db": 3}, "packed"),
    ],
    ids=["fh-mfsk", "butterfly", "csdma"],
)
def test_frames_cross_hosts_and_counts_equal_inline(cluster, scenario, settings, placement):
    first = build(Scenario.load(scenario, settings)).run(Batch(0))
    batches, before = 4, sum(host.traffic()[0] for host in cluster.hosts)
    bits = batches * first.counts.bits.units
    arguments = ["run", scenario, *flags(settings), "--bits", bits, "--placement", placement, "--workers", 3]
    with Watched(cluster.head, *arguments, "--address", cluster.address) as watched:
        result = watched.result()
        assert {host for host, _ in watched.actors().values()} == {"head", "worker-1", "worker-2"}
    assert counts(result) == inline_counts(scenario, settings, bits)
    crossed = sum(host.traffic()[0] for host in cluster.hosts) - before
    # Ray's own messages come to well under a megabyte.
    assert crossed > batches * sum(first.frame_bytes.values()) / 4 > 1e6


def test_a_submitted_study_leaves_its_results_outside_the_job(cluster):
    def submit(out, status):
        job = [RAY, "job", "submit", "--address", cluster.jobs_address, "--working-dir", ROOT / "scenarios"]
        script = [sys.executable, "fh_mfsk_study.py", "--quick", "--out", out]
        return cluster.head.run(*job, "--", *script, status=status).stdout

    out = cluster.folder / "results"
    assert "Rayleigh" in submit(out, 0)
    records = map(json.loads, (out / "journal.jsonl").read_text().splitlines())
    assert {record["placement"] for record in records if record["type"] == "stop"} == {"workers"}
    assert list((out / "report").glob("*.html"))
    assert "which Ray deletes; give an absolute path" in submit("results", 1)


def test_an_exception_in_a_scheme_that_only_the_driver_has_gives_the_command_to_replay_it(cluster, tmp_path):
    env = unreliable.install(tmp_path) | {"RAY_ADDRESS": cluster.address}
    arguments = ["run", "unreliable", "--set", "raises_in=3", "--bits", 10_000]
    errors = cluster.workers[0].cochannel(*arguments, env=env, status=1).stderr
    *_, summary, advice = errors.splitlines()
    assert summary == "error: base_stations 0 (decode) failed in batch 3: ArithmeticError: out of luck"
    assert "Unhandled" not in errors and "run again" not in errors
    _, *replay = shlex.split(advice.removeprefix("replay it with: "))
    assert "failed in batch 3: ArithmeticError" in cluster.head.cochannel(*replay, env=env, status=1).stderr


def test_the_tutorials_last_step_gives_the_counts_of_its_step_before(cluster):
    (cluster.folder / "two_user_noma.py").write_text(tutorial_scheme())
    _, *arguments = shlex.split(tutorial_on_a_cluster())
    assert arguments[-2:] == ["--address", cluster.address]
    there = cluster.head.cochannel(*arguments, "--bits", 1, "--json")
    here = cluster.head.cochannel(*arguments[:-2], "--bits", 1, "--json", "--placement", "inline")
    assert list(map(counts, json.loads(there.stdout))) == list(map(counts, json.loads(here.stdout)))


def refusal(host, address, *arguments, env=None):
    done = host.cochannel("run", "fh-mfsk", "--address", address, *arguments, env=env, status=2)
    (line,) = done.stderr.splitlines()
    return line


@pytest.mark.parametrize("token", ["wrong", None])
def test_a_wrong_or_missing_token_is_refused(cluster, token):
    message = refusal(cluster.head, cluster.address, env={"RAY_AUTH_TOKEN": token})
    assert f"the cluster at {cluster.address} needs its own token" in message


def test_an_address_without_a_head_is_refused(cluster):
    assert "the connection was refused" in refusal(cluster.head, f"{cluster.workers[0].ip}:6379")


def test_another_version_of_ray_is_refused(cluster):
    older = "import ray; ray.__version__ = '2.0.0'; from cochannel.orchestrator.cli import main; main()"
    done = cluster.head.run(sys.executable, "-c", older, "run", "fh-mfsk", "--address", "auto", status=2)
    (line,) = done.stderr.splitlines()
    assert "this is Ray 2.0.0" in line
    assert line.endswith(f"run: pip install 'ray[default]=={metadata.version('ray')}'")


def test_a_machine_outside_the_cluster_is_told_how_to_join(cluster):
    assert f"ray start --address {cluster.address}" in refusal(cluster.add_host("laptop"), cluster.address)


def test_more_actors_than_the_cluster_holds_are_refused(cluster):
    message = refusal(cluster.head, "auto", "--placement", "actors")
    assert "needs 347 Ray actors, but 3 cores" in message


@contextlib.contextmanager
def replaced(host, path, substitute):
    """Only on that host."""
    host.run("mount", "--bind", substitute, path)
    try:
        yield
    finally:
        host.run("umount", path)


def test_a_host_without_the_package_is_named(cluster, tmp_path):
    with replaced(cluster.workers[1], Path(orchestrator.__file__).parent, tmp_path):
        message = refusal(cluster.head, cluster.address, "--host-labels", "name=worker-2")
    assert "host worker-2 (10.77.0.3) has no Cochannel installed" in message


def test_a_host_with_other_code_under_the_same_version_is_left_out_with_a_warning(cluster, tmp_path):
    source = Path(scorer.__file__)
    (edited := tmp_path / "scorer.py").write_text(source.read_text() + "EDITED = True\n")
    settings = {"snr_db": 4, "batch_trials": 1000}
    arguments = ["run", "ffma-butterfly", *flags(settings), "--bits", 1, "--placement", "packed"]
    arguments += ["--address", cluster.address, "--host-labels", "name=!worker-2"]
    with replaced(cluster.workers[0], source, edited), Watched(cluster.head, *arguments) as watched:
        assert counts(watched.result()) == inline_counts("ffma-butterfly", settings, 1)
        assert {host for host, _ in watched.actors().values()} == {"head"}
        (warning,) = [line for line in watched.log.splitlines() if line.startswith("warning")]
    assert "host worker-1 (10.77.0.2) has Cochannel" in warning
    assert warning.endswith("install the same on every host. It is left out")


def test_a_run_beside_a_cluster_that_it_does_not_use_says_so(cluster):
    check = "from cochannel.orchestrator.cluster.preflight import *; warn_of_idle_cluster()"
    assert "--address auto uses it" in cluster.head.run(sys.executable, "-c", check).stderr
    assert cluster.add_host("alone").run(sys.executable, "-c", check).stderr == ""


def test_two_studies_share_the_cores_and_the_one_that_stays_gets_them_back(cluster, tmp_path):
    def study(seed):
        arguments = ["sweep", "unreliable", "--set", "nap_seconds=0.02", "--seed", seed, "--bits", "1e15"]
        arguments += ["--address", cluster.address]
        return Watched(cluster.head, *arguments, env=env, metrics_port=9470 + seed)

    def workers():
        """How many processes of each host work for a study."""
        titles = [[" ".join(process.cmdline()) for process in host.processes()] for host in hosts]
        return [sum(title.startswith("ray::NetworkActor.run_range") for title in row) for row in titles]

    def both_have_cores():
        with contextlib.suppress(psutil.NoSuchProcess):
            assert max(workers()) <= 1
        return {first.metric("hosts"), second.metric("hosts")} == {1, 2}

    env = unreliable.install(tmp_path)
    hosts = [cluster.head, *cluster.workers]
    with study(1) as first:
        first.until(lambda: len(first.actors()) == 3)
        with study(2) as second:
            second.until(both_have_cores)
            for watched in (first, second):
                watched.until_more("batches_total", 50)
            assert both_have_cores() and sum(workers()) >= 2
            first.interrupt()
            second.until(lambda: second.metric("hosts") == 3)
            second.interrupt()
            assert "warning" not in first.log + second.log


@pytest.mark.parametrize("address", ["head", "head:99999", "http://head:8265"])
def test_a_malformed_address_is_refused(address):
    errors = cochannel("run", "fh-mfsk", "--address", address, status=2).stderr
    assert f"--address must be auto or the head's HOST:PORT (often 6379), but it is {address!r}" in errors
