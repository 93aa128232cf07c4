"""Which cluster, which hosts, how many cores and which Ray: the decisions, without a cluster."""

import subprocess
import sys
import tomllib

import pytest

from cochannel.orchestrator import InputError, run
from cochannel.orchestrator.cluster.labels import parse_labels
from cochannel.orchestrator.cluster.preflight import chosen_address
from cochannel.orchestrator.cluster.sharing import Claim, cores_to_hand_over
from cochannel.orchestrator.cluster.versions import NEWEST_RAY, OLDEST_RAY, joining_failure
from cochannel.orchestrator.monitoring.status import Points, PointStatus
from support.commands import ROOT


def test_the_address_for_ray_job_does_not_stop_a_local_run(monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "http://head:8265")
    with pytest.warns(UserWarning, match="is for `ray job submit`.*--address local"):
        assert chosen_address(None) is None
    assert chosen_address("local") is None
    monkeypatch.setenv("RAY_ADDRESS", "ray://head:10001")
    with pytest.raises(InputError, match="--address local runs on this machine alone"):
        chosen_address(None)


def test_a_command_under_symmetric_run_joins_its_cluster(tmp_path, monkeypatch):
    """The parent only looks like that command, since the real one ends every Ray on the machine."""
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    (parent := tmp_path / "ray").write_text("import subprocess, sys; subprocess.run(sys.argv[7:])")
    child = "from cochannel.orchestrator.cluster.preflight import *; print(chosen_address(None))"
    words = [
        "symmetric-run",
        "--address",
        "node1:6379",
        "--min-nodes",
        "2",
        "--",
        sys.executable,
        "-c",
        child,
    ]
    assert subprocess.check_output([sys.executable, parent, *words], text=True) == "node1:6379\n"


@pytest.mark.parametrize("text", ["gpu", "pool=", "=cpu", "pool=a b", "pool=a,pool=b", "pool=in(a,b)"])
def test_labels_that_no_host_can_have_are_refused(text):
    with pytest.raises(InputError, match="--host-labels"):
        parse_labels(text)


@pytest.mark.parametrize("placement", ["auto", "inline"])
def test_labels_without_a_cluster_are_refused(placement, monkeypatch):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    with pytest.raises(InputError, match="--host-labels is"):
        run("fh-mfsk", host_labels={"pool": "cpu"}, placement=placement)


@pytest.mark.parametrize(
    ("wanted", "shares"),
    [([500, 500], [50, 50]), ([500, 3], [97, 3]), ([500, 500, 500, 10], [30, 30, 30, 10])],
)
def test_handing_cores_over_ends_in_fair_shares(wanted, shares):
    held = [100] + [0] * (len(wanted) - 1)
    for _ in range(30):
        claims = [Claim(str(n), held[n], wanted[n], True, {}) for n in range(len(held))]
        for giver, claim in enumerate(claims):
            for _ in range(cores_to_hand_over(claim, [c for c in claims if c is not claim], [{}])):
                # Ray gives a free core to any other run that waits for one.
                takers = [n for n in range(len(held)) if n != giver and held[n] < wanted[n]]
                held[min(takers, key=held.__getitem__)] += 1
                held[giver] -= 1
    assert held == shares


def test_no_core_goes_to_a_run_that_could_not_use_it_nor_from_one_that_needs_it():
    own = Claim("a", 10, 50, True, {})
    assert cores_to_hand_over(own, [Claim("b", 0, 50, True, {"pool": "gpu"})], [{"pool": "cpu"}]) == 0
    assert cores_to_hand_over(own._replace(elastic=False), [Claim("b", 0, 50, True, {})], [{}]) == 0
    assert cores_to_hand_over(own._replace(held=1), [Claim("b", 0, 50, True, {})], [{}]) == 0


def test_the_work_left_counts_waiting_points_at_the_usual_cost_and_not_at_one_that_compiled():
    points = Points()
    for _ in range(100):
        points.append(PointStatus(""))
    points.append(PointStatus("", "done", core_seconds=30))
    assert points.core_seconds_left() == 0
    points.append(PointStatus("", "running", core_seconds=2, core_seconds_left=1))
    assert points.core_seconds_left() == 100 * 2 + 1


@pytest.mark.parametrize(
    ("ray", "python", "advice"),
    [
        ("2.55.1", "3.11.2", "; run: pip install 'ray[default]==2.55.1'"),
        ("2.61.0", "3.12.4", "under Python 3.12.4, and there run: pip install 'ray[default]==2.61.0'"),
        ("2.9.3", "3.11.2", "on every host, run: pip install 'ray[default]==2.61.0'"),
    ],
)
def test_a_mismatch_of_versions_gets_the_command_that_mends_it(ray, python, advice, monkeypatch):
    from ray._private import utils

    monkeypatch.setattr(utils, "compute_version_info", lambda: ("2.61.0", "3.11.2"))
    with pytest.raises(RuntimeError) as raised:
        utils.check_version_info({"ray_version": ray, "python_version": python}, "node 10.0.0.1")
    failure = joining_failure("head:6379", raised.value)
    assert isinstance(failure, InputError) and "\n" not in str(failure)
    assert str(failure).endswith(advice)


def test_the_package_and_ci_name_the_same_range_of_ray():
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert f"ray[default]>=2.{OLDEST_RAY[1]},<2.{NEWEST_RAY[1] + 1}" in dependencies
    assert f"ray==2.{NEWEST_RAY[1]}." in (ROOT / "constraints.txt").read_text()
    assert f"oldest_ray=2.{OLDEST_RAY[1]}.0" in (ROOT / ".ci" / "run").read_text()
