"""A job's limits, from control groups laid out as the kernel's documentation and Slurm's describe them."""

import os
from types import SimpleNamespace

import pytest

from cochannel.orchestrator import InputError, run
from cochannel.orchestrator.execution import machine

GIB = 2**30
JOB_2 = "system.slice/slurmstepd.scope/job_7"
JOB_1 = "slurm/uid_1000/job_7"


@pytest.fixture
def lay_out(tmp_path, monkeypatch):
    """A node of 64 cores and 200 GiB, with these lines in /proc/self and these files under /sys/fs/cgroup."""
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64))
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=200 * GIB))
    monkeypatch.setattr(machine, "_OWN_PROCESS", tmp_path)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)

    def write(groups, mounts, files):
        lines = ["22 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw"]
        for root, folder, kind, options in mounts:
            lines.append(f"30 22 0:26 {root} {tmp_path / folder} rw shared:4 - {kind} cgroup {options}")
        files = files | {"cgroup": "\n".join(groups), "mountinfo": "\n".join(lines)}
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return write


def limits():
    return machine.cores(), machine.free_memory() / GIB


def test_version_2_limits_on_a_group_above_the_task_hold_and_file_cache_is_free(lay_out):
    files = {
        f"v2/{JOB_2}/cpu.max": "450000 100000",
        f"v2/{JOB_2}/memory.max": 8 * GIB,
        f"v2/{JOB_2}/memory.current": 5 * GIB,
        f"v2/{JOB_2}/memory.stat": f"anon {2 * GIB}\ninactive_file {2 * GIB}\nactive_file {GIB}",
        f"v2/{JOB_2}/step_0/cpu.max": "max 100000",
        f"v2/{JOB_2}/step_0/memory.max": "max",
        "v2/system.slice/slurmstepd.scope/job_8/memory.max": GIB,
    }
    lay_out([f"0::/{JOB_2}/step_0/user/task_0"], [("/", "v2", "cgroup2", "rw")], files)
    assert limits() == (4, 6)


def test_version_1_limits_hold_beside_an_empty_version_2_tree(lay_out):
    groups = [f"5:memory:/{JOB_1}/step_0", f"4:cpu,cpuacct:/{JOB_1}/step_0", "3:cpuset:/elsewhere", "0::/"]
    mounts = [
        ("/", "memory", "cgroup", "rw,memory"),
        ("/", "cpu", "cgroup", "rw,cpu,cpuacct"),
        ("/", "cpuset", "cgroup", "rw,cpuset"),
        ("/", "unified", "cgroup2", "rw"),
    ]
    files = {
        "memory/memory.limit_in_bytes": 9223372036854771712,
        f"memory/{JOB_1}/memory.limit_in_bytes": 4 * GIB,
        f"memory/{JOB_1}/memory.usage_in_bytes": 2 * GIB,
        f"memory/{JOB_1}/memory.stat": f"inactive_file 0\ntotal_inactive_file {GIB}",
        "cpu/cpu.cfs_quota_us": -1,
        "cpu/cpu.cfs_period_us": 100000,
        f"cpu/{JOB_1}/cpu.cfs_quota_us": 200000,
        f"cpu/{JOB_1}/cpu.cfs_period_us": 100000,
    }
    lay_out(groups, mounts, files)
    assert limits() == (2, 3)


def test_a_container_that_sees_only_its_own_group_and_has_half_a_core_gets_one(lay_out):
    files = {"cpu/cpu.cfs_quota_us": 50000, "cpu/cpu.cfs_period_us": 100000}
    lay_out(["4:cpu:/docker/abc"], [("/docker/abc", "cpu", "cgroup", "rw,cpu")], files)
    assert limits() == (1, 200)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, (64, 200)),
        ({"CPUS_ON_NODE": 8, "MEM_PER_NODE": 2048}, (8, 2)),
        ({"CPUS_ON_NODE": 8, "MEM_PER_CPU": 512}, (8, 4)),
        ({"CPUS_ON_NODE": 8, "MEM_PER_NODE": 0}, (8, 200)),
        ({"CPUS_ON_NODE": 8, "CPUS_PER_TASK": 2, "STEP_ID": 0, "MEM_PER_CPU": 512}, (2, 1)),
        ({"CPUS_ON_NODE": 128}, (64, 200)),
    ],
)
def test_without_control_groups_slurms_variables_and_the_affinity_hold(
    lay_out, monkeypatch, variables, expected
):
    lay_out([], [], {})
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert limits() == expected


def test_a_run_is_sized_to_the_job_and_not_to_the_node(lay_out):
    lay_out([f"0::/{JOB_2}"], [("/", "v2", "cgroup2", "rw")], {f"v2/{JOB_2}/memory.max": 4 * GIB})
    with pytest.raises(InputError, match="needs 347 Ray actors, but 64 cores and 4.0 GiB"):
        run("fh-mfsk", placement="actors")
