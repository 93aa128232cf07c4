"""A Ray of our own: on loopback, with a fresh token, no usage report and no cloud-metadata request."""

import contextlib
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

#: A socket's path may have 107 bytes, and Ray adds up to 70 to the name of its folder.
_LONGEST_TEMPORARY_ROOT = 18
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
        root = tempfile.gettempdir()
        self._folder = Path(
            tempfile.mkdtemp(prefix="cochannel", dir=root if len(root) <= _LONGEST_TEMPORARY_ROOT else "/tmp")
        )
        # Ray asks cloud-metadata addresses at every start, unless it finds this file in its home.
        (self._folder / "ray_bootstrap_config.yaml").write_text("{}\n")
        environment = {
            **{
                name: value
                for name, value in os.environ.items()
                if name not in ("RAY_ADDRESS", "RAY_AUTH_TOKEN_PATH")
            },
            **QUIET_AND_LOCAL,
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
        with (self._folder / "supervisor.log").open("wb") as log:
            self._process = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    str(script),
                    str(self._folder),
                    str(machine.cores()),
                    str(store_bytes),
                ],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment,
                start_new_session=True,  # Ctrl-C reaches the driver alone, which then ends Ray in order
            )

    def address(self) -> str:
        """Wait until Ray is up."""
        assert self._process.stdout
        if address := self._process.stdout.readline().decode().strip():
            return address
        last_words = ["it was stopped"]
        with contextlib.suppress(OSError):
            last_words += (self._folder / "supervisor.log").read_text(errors="replace").strip().splitlines()
        raise RunError(f"the private Ray did not start: {last_words[-1]}")

    def stop(self) -> None:
        try:
            self._process.communicate(b"\n", timeout=5)
        except subprocess.TimeoutExpired:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        shutil.rmtree(self._folder, ignore_errors=True)
