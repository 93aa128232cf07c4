"""How soon ``cochannel run fh-mfsk`` counts its first batch, and how soon it leaves on Ctrl-C."""

import os
import secrets
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from cochannel.orchestrator.cluster.private_ray import QUIET_AND_LOCAL

from .harness import Row

BARE = """
import ray
ray.init(address="local", include_dashboard=False, resources={"TPU": 0})
print(flush=True)
"""


def _bare_ray() -> float:
    """Seconds from starting Python until ``ray.init`` returns, kept on loopback as ours is."""
    with tempfile.TemporaryDirectory() as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
        private = {"HOME": home, "RAY_TMPDIR": home, "RAY_AUTH_TOKEN": secrets.token_hex(32)}
        options = {"env": os.environ | QUIET_AND_LOCAL | private, "stderr": subprocess.DEVNULL}
        start = time.monotonic()
        with subprocess.Popen([sys.executable, "-c", BARE], stdout=subprocess.PIPE, **options) as process:
            if not (process.stdout and process.stdout.readline()):
                raise RuntimeError("a bare Ray did not start")
            return time.monotonic() - start


def _ours(*flags: str) -> tuple[float, float]:
    """Seconds until the first batch is in the journal, and from SIGINT until the process has ended."""
    with tempfile.TemporaryDirectory() as folder:
        command = [Path(sys.executable).with_name("cochannel"), "run", "fh-mfsk", "--bits", "1e15", *flags]
        start, journal = time.monotonic(), Path(folder, "journal.jsonl")
        with subprocess.Popen([*command, "--out", folder], stdout=subprocess.DEVNULL) as process:
            while not (journal.exists() and '"type":"batch"' in journal.read_text()):
                if process.poll() is not None:
                    raise RuntimeError("the run failed")
                time.sleep(0.02)
            first = time.monotonic()
            process.send_signal(signal.SIGINT)
        return first - start, time.monotonic() - first


def rows(quick: bool) -> Iterator[Row]:
    _ours("--placement", "inline")  # compiles the kernels
    flags = ("--placement", "inline") if quick else ()
    bare, first, leaving = zip(
        *((_bare_ray(), *_ours(*flags)) for _ in range(1 if quick else 3)), strict=True
    )
    ours, theirs = statistics.median(first), statistics.median(bare)
    detail = f"{ours:.1f} against {theirs:.1f} s, each from the start of Python"
    yield Row(
        "First batch of `run fh-mfsk`", "a bare `ray.init()`", ours / theirs, 2, at_most=True, detail=detail
    )
    yield Row("Exit after Ctrl-C", "wall time", max(leaving), 3, "s", at_most=True)
