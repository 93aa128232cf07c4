"""A Ray of our own: on loopback, with a fresh token, no usage report and no cloud-metadata request."""

import contextlib
import json
import os
import secrets
import shutil
import signal
import site
import subprocess
import sys
import tempfile
from pathlib import Path

from ...numerics.cache import CACHE_VARIABLE, cache_folder
from ..errors import RunError
from ..execution import machine
from .health_probe import HealthProbe

#: A socket's path may have 107 bytes, and Ray adds up to 70 to the name of its folder.
_LONGEST_TEMPORARY_ROOT = 18
#: Set for its processes, so that another run does not take them for a cluster.
PRIVATE_VARIABLE = "COCHANNEL_PRIVATE_RAY"
MAX_STORE_BYTES = 4 * 2**30

#: For every process of the private Ray, the driver included.
QUIET_AND_LOCAL = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # the one switch that keeps Ray on loopback, on Linux too
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_AUTH_MODE": "token",
}


class PrivateRay:
    """Ray's processes, under a supervisor with its own environment and session. Starting does not block."""

    def __init__(self) -> None:
        self.token = secrets.token_hex(32)
        self._daemons: dict[int, str] = {}
        try:
            root = tempfile.gettempdir()
            if len(root) > _LONGEST_TEMPORARY_ROOT:
                root = "/tmp"
            self._folder = Path(tempfile.mkdtemp(prefix="cochannel", dir=root))
        except OSError as error:
            raise _no_room(error) from None
        try:
            self._process = self._start_supervisor()
        except OSError as error:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise _no_room(error) from None

    def _start_supervisor(self) -> subprocess.Popen[bytes]:
        # Ray asks cloud-metadata addresses at every start, unless it finds this file in its home.
        (self._folder / "ray_bootstrap_config.yaml").write_text("{}\n")
        environment = os.environ | QUIET_AND_LOCAL
        environment.pop("RAY_ADDRESS", None)
        environment.pop("RAY_AUTH_TOKEN_PATH", None)
        environment |= {
            PRIVATE_VARIABLE: "1",
            "RAY_AUTH_TOKEN": self.token,
            "HOME": str(self._folder),
            # With HOME moved, actors must still find the caller's kernels and `pip install --user` packages.
            CACHE_VARIABLE: str(cache_folder()),
            "PYTHONUSERBASE": site.getuserbase(),
            "OMP_NUM_THREADS": "1",
            "OPENBLAS_NUM_THREADS": "1",
            "no_proxy": "127.0.0.1,localhost",
        }
        store_bytes = max(min(MAX_STORE_BYTES, machine.free_memory() // 4), 2**27)
        script = Path(__file__).with_name("supervisor.py")
        arguments = [script, self._folder, machine.cores(), store_bytes]
        with (self._folder / "supervisor.log").open("wb") as log:
            return subprocess.Popen(
                [sys.executable, "-P", *map(str, arguments)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment,
                start_new_session=True,  # Ctrl-C reaches the driver alone, which then ends Ray in order
            )

    def address(self) -> str:
        """Wait until Ray is up, and return its HOST:PORT."""
        assert self._process.stdout
        if line := self._process.stdout.readline():
            started = json.loads(line)
            self._daemons = {pid: name for name, pid in started["daemons"].items()}
            return started["address"]
        last_words = [f"it was stopped, or {self._folder.parent} is full"]
        with contextlib.suppress(OSError):
            last_words += (self._folder / "supervisor.log").read_text(errors="replace").strip().splitlines()
        raise RunError(f"the private Ray did not start: {last_words[-1]}")

    def dead_daemon(self) -> str | None:
        """The name of a process that Ray cannot work without and that has ended, if there is one."""
        for pid, pulse in HealthProbe().pulses(self._daemons).items():
            if pulse is None:
                return self._daemons[pid]
        return None

    def check(self) -> None:
        """Raise a RunError if Ray has broken down."""
        if name := self.dead_daemon():
            raise RunError(
                f"the private Ray's {name} has died, perhaps for lack of memory. With --out, the batches "
                "counted so far are kept, and the same command continues"
            )

    def stop(self) -> None:
        """End every process of Ray, and remove its files."""
        try:
            self._process.communicate(b"\n", timeout=5)
        except subprocess.TimeoutExpired:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        shutil.rmtree(self._folder, ignore_errors=True)


def _no_room(error: OSError) -> RunError:
    return RunError(
        f"cannot start the private Ray: {error.strerror}. It needs room in the temporary folder; "
        "make some, set TMPDIR, or use --placement inline"
    )
