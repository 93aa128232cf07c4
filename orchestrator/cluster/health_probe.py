"""What the driver asks of a host: which Cochannel it has, and what the actors' processes are doing.

This module is sent to hosts by value and imports nothing of Cochannel's, so it works where that is missing.
"""

import contextlib
import hashlib
from collections.abc import Iterable
from importlib import metadata, util
from pathlib import Path
from typing import NamedTuple

import psutil

#: The code that actors run, or that they must agree on with the driver.
_PACKAGES = ("numerics", "coding", "channel", "nodes")
_ORCHESTRATOR_FILES = ("cluster/actor.py", "execution/batch_table.py", "execution/ranges.py")


class Release(NamedTuple):
    """Which Cochannel a host has."""

    version: str | None  #: None where the code was shipped without its metadata
    digest: str  #: of the source, as a version number does not change with every edit

    def matches(self, other: "Release") -> bool:
        """Whether the two have the same source, and the same version where both have one."""
        versions = {self.version, other.version} - {None}
        return self.digest == other.digest and len(versions) <= 1

    def __str__(self) -> str:
        return f"Cochannel {self.version or 'of unknown version'} (source {self.digest})"


class Pulse(NamedTuple):
    """What a process is doing."""

    cpu_seconds: float
    runnable: bool  #: it runs, or waits only for a core or the disk
    frozen: bool  #: by a signal or a debugger


class HealthProbe:
    """An actor on a cluster's host, or a plain object on the private Ray's."""

    def release(self) -> Release | None:
        """The Cochannel that this process would import, if any."""
        try:
            folders = {name: _folder(name) for name in _PACKAGES}
            digest = hashlib.sha256()
            for name in _ORCHESTRATOR_FILES:
                digest.update(_source(_folder("orchestrator") / name))
        except (ImportError, FileNotFoundError):
            return None
        for name in _PACKAGES:
            for path in sorted(folders[name].rglob("*.py")):
                parts = path.relative_to(folders[name]).with_suffix("").parts
                if all(part.isidentifier() for part in parts):  # editors and notebooks leave other files
                    digest.update(repr((name, parts)).encode() + _source(path))
        version = None
        with contextlib.suppress(metadata.PackageNotFoundError):
            version = metadata.version("cochannel")
        return Release(version, digest.hexdigest()[:10])

    def pulses(self, pids: Iterable[int]) -> dict[int, Pulse | None]:
        """None for a process that has ended."""
        return {pid: _pulse(pid) for pid in pids}


def _folder(package: str) -> Path:
    spec = util.find_spec(f"cochannel.{package}")
    if not (spec and spec.origin):
        raise ImportError(package)
    return Path(spec.origin).parent


def _source(path: Path) -> bytes:
    return path.read_bytes().replace(b"\r\n", b"\n")


def _pulse(pid: int) -> Pulse | None:
    try:
        process = psutil.Process(pid)
        with process.oneshot():
            status = process.status()
            times = process.cpu_times()
    except (psutil.NoSuchProcess, psutil.AccessDenied):  # the number may have gone to another user
        return None
    if status in (psutil.STATUS_ZOMBIE, psutil.STATUS_DEAD):
        return None
    return Pulse(
        times.user + times.system,
        runnable=status in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP),
        frozen=status in (psutil.STATUS_STOPPED, psutil.STATUS_TRACING_STOP),
    )
