"""The oldest Ray that Cochannel works with. Every other test runs on the newest.

pip install --no-deps --target FOLDER ray==2.55.0
COCHANNEL_OLDEST_RAY=FOLDER pytest tests/orchestrator/cluster/test_oldest_ray.py
"""

import os
import subprocess
import sys

import pytest

from cochannel.orchestrator.cluster.versions import OLDEST_RAY
from support.cluster import Cluster
from support.sockets import SMALL, TWO_RUNS, endpoints, outward
from support.watched import Watched, counts, flags, inline_counts

pytestmark = pytest.mark.ray


@pytest.fixture(autouse=True)
def oldest_ray(monkeypatch):
    if not (folder := os.environ.get("COCHANNEL_OLDEST_RAY")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("needs COCHANNEL_OLDEST_RAY")
    monkeypatch.setenv("PYTHONPATH", folder)
    version = subprocess.check_output([sys.executable, "-c", "import ray; print(ray.__version__)"], text=True)
    assert version.startswith("{}.{}.".format(*OLDEST_RAY))


def test_the_private_ray_stays_on_loopback(tmp_path):
    seen = endpoints(TWO_RUNS, tmp_path)
    assert len(seen) > 10 and outward(seen) == set()


def test_a_study_reserves_a_labelled_host_of_a_cluster_and_the_newest_ray_is_told_what_to_install():
    with Cluster.started(workers=0, dashboard=False) as cluster:
        arguments = ["sweep", "fh-mfsk", *flags(SMALL), "--bits", 1e6, "--address", cluster.address]
        with Watched(cluster.head, *arguments, "--host-labels", "name=head") as watched:
            (result,) = watched.result()
        refused = cluster.head.cochannel(*arguments, env={"PYTHONPATH": None}, status=2)
    assert counts(result) == inline_counts("fh-mfsk", SMALL, 1e6)
    assert "run: pip install 'ray[default]=={}.{}.".format(*OLDEST_RAY) in refused.stderr
