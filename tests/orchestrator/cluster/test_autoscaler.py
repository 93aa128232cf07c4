"""A study under Ray's own autoscaler, whose fake provider starts each new host as a process on loopback."""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from cochannel.orchestrator import Scenario, sweep
from support import unreliable
from support.cluster import RAY, Cluster
from support.commands import require, wait_for
from support.watched import Watched, counts

pytestmark = pytest.mark.ray
HEAD_ID = "f" * 51 + "0" * 5
WORKER = {"resources": {"CPU": 1, "object_store_memory": 10**8}, "node_config": {}, "max_workers": 2}
CONFIG = {
    "cluster_name": "test",
    "max_workers": 4,
    "upscaling_speed": 10,
    "idle_timeout_minutes": 0.1,
    "provider": {
        "type": "external",
        "module": "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider",
        "use_node_id_as_ip": True,
        "disable_node_updaters": True,
        "disable_launch_config_check": True,
        "launch_multiple": True,
        "head_node_id": HEAD_ID,
    },
    "head_node_type": "ray.head.default",
    "available_node_types": {
        "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
        "worker": WORKER | {"min_workers": 0, "max_workers": 4},
    },
    "auth": {},
    "docker": {},
    "file_mounts": {},
    "file_mounts_sync_continuously": False,
} | {
    name: []
    for name in (
        "cluster_synced_files",
        "initialization_commands",
        "setup_commands",
        "head_setup_commands",
        "worker_setup_commands",
        "head_start_ray_commands",
        "worker_start_ray_commands",
        "rsync_exclude",
        "rsync_filter",
    )
}
ON_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": 0}


def worker_raylets(host):
    found = []
    for process in host.processes():
        with contextlib.suppress(psutil.NoSuchProcess):
            if (
                process.name() == "raylet"
                and process.cmdline()
                and HEAD_ID not in " ".join(process.cmdline())
            ):
                found.append(process)
    return found


@pytest.fixture
def head():
    """A head with no CPUs, in namespaces of its own."""
    require("ip", "unshare", "nsenter", "mount", root=True)
    with contextlib.ExitStack() as stack:
        cluster = Cluster(stack)
        (cluster.folder / "autoscaling.json").write_text(json.dumps(CONFIG))
        variables = ON_LOOPBACK | {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "AUTOSCALER_UPDATE_INTERVAL_S": 1,
            "RAY_FAKE_CLUSTER": 1,
            "RAY_enable_autoscaler_v2": 1,
            "RAY_CLOUD_INSTANCE_ID": HEAD_ID,
            "RAY_OVERRIDE_NODE_ID_FOR_TESTING": HEAD_ID,
        }
        start = [RAY, "start", "--head", "--num-cpus=0", "--num-gpus=0", '--resources={"TPU": 0}']
        start += ["--include-dashboard=false", "--include-log-monitor=false", "--disable-usage-stats"]
        start += [f"--object-store-memory={10**8}", "--autoscaling-config=autoscaling.json"]
        with (cluster.folder / "head.log").open("w+") as log:
            status = cluster.head.start(*start, env=variables, stdout=log, stderr=subprocess.STDOUT).wait()
        assert status == 0, (cluster.folder / "head.log").read_text()
        yield cluster.head


def test_a_study_on_an_empty_head_gains_hosts_survives_losing_one_and_lets_them_go(head, tmp_path):
    env = unreliable.install(tmp_path) | ON_LOOPBACK
    arguments = ["sweep", "unreliable", "--set", "nap_seconds=0.02", "--over", "seed=1,2", "--bits", 1.2e6]
    with Watched(head, *arguments, "--workers", 2, "--address", "127.0.0.1:6379", env=env) as watched:
        watched.until(lambda: len(watched.actors()) == 2)
        watched.until_more("batches_total", 20)
        assert "waiting for a core: the cluster has no host that offers one" in watched.log
        first, _ = worker_raylets(head)  # --workers holds it to two of the four that it may have
        for process in (*first.children(recursive=True), first):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        watched.until(lambda: watched.metric("batch_retries_total"))
        results = watched.result()
    scenario = Scenario.load(unreliable.Unreliable).with_stop(bits=1.2e6)
    inline = sweep(scenario, {"seed": [1, 2]}, placement="inline")
    assert [counts(result) for result in results] == [counts(result.to_dict()) for result in inline]
    wait_for(lambda: not worker_raylets(head), seconds=120)
