"""The cores and memory that this process may use: the machine's, within what a container or job allows."""

import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

_OWN_PROCESS = Path("/proc/self")
#: A control group's limit, its use, and the part of that which is file cache, in versions 2 and 1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ("inactive_file", "active_file")),
    ("memory.high", "memory.current", ("inactive_file", "active_file")),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_inactive_file", "total_active_file")),
)


def cores() -> int:
    """The least that the CPU affinity, every control group above this process, and Slurm allow."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _control_groups("cpu"):
        version_2 = _numbers(group / "cpu.max")
        version_1 = _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        for numbers in (version_2, version_1):
            if len(numbers) == 2:
                quota, period = numbers
                limits.append(quota // period)
    if slurm_cores := _slurm_cores():
        limits.append(slurm_cores)
    return max(1, min(limits))


def free_memory() -> int:
    """The bytes still available, on the machine, in every control group above this process, and by Slurm."""
    limits = [psutil.virtual_memory().available]
    for group in _control_groups("memory"):
        for limit_file, usage_file, cache_names in _MEMORY_FILES:
            for limit in _numbers(group / limit_file):
                used = sum(_numbers(group / usage_file)) - _file_cache(group, cache_names)
                limits.append(limit - max(0, used))
    if mebibytes := _slurm_mebibytes():
        limits.append(mebibytes * 2**20)
    return max(0, min(limits))


def _slurm_cores() -> int | None:
    """A task that shares its node with others of the job has only its own part."""
    if _slurm_number("SLURM_NTASKS_PER_NODE") != 1 and "SLURM_STEP_ID" in os.environ:
        return _slurm_number("SLURM_CPUS_PER_TASK") or _slurm_number("SLURM_CPUS_ON_NODE")
    return _slurm_number("SLURM_CPUS_ON_NODE") or _slurm_number("SLURM_CPUS_PER_TASK")


def _slurm_mebibytes() -> int | None:
    if per_cpu := _slurm_number("SLURM_MEM_PER_CPU"):
        return per_cpu * (_slurm_cores() or 1)
    return _slurm_number("SLURM_MEM_PER_NODE")  # 0 means all of the node's


def _slurm_number(name: str) -> int | None:
    text = os.environ.get(name, "").strip()
    return int(text) if text.isdecimal() else None


def _control_groups(controller: str) -> Iterator[Path]:
    """The folder of this process's control group and of each one above it, in either version."""
    own_groups = {}
    for line in _text(_OWN_PROCESS / "cgroup").strip().splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers:
            own_groups["cgroup2"] = PurePosixPath(group)
        elif controller in controllers.split(","):
            own_groups["cgroup"] = PurePosixPath(group)
    for line in _text(_OWN_PROCESS / "mountinfo").splitlines():
        where, _, what = line.partition(" - ")
        kind = what.split()[0]
        if kind not in own_groups or (kind == "cgroup" and controller not in what.split()[-1].split(",")):
            continue
        # A container is shown only its own part of the tree, from `root` down.
        root, mount_point = where.split()[3:5]
        yield Path(mount_point)
        if own_groups[kind].is_relative_to(root):
            names = own_groups[kind].relative_to(root).parts
            for depth in range(len(names)):
                yield Path(mount_point, *names[: depth + 1])


def _file_cache(group: Path, names: tuple[str, ...]) -> int:
    """The kernel gives this memory back when it is needed."""
    cached = 0
    for line in _text(group / "memory.stat").splitlines():
        name, _, size = line.partition(" ")
        if name in names:
            cached += int(size)
    return cached


def _numbers(path: Path) -> list[int]:
    """The whole numbers in a file. There are none for "max" and -1, which mean no limit."""
    return [int(word) for word in _text(path).split() if word.isdecimal()]


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
