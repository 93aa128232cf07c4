"""How soon ``cochannel run fh-mfsk`` counts its first batch and leaves, and what a tiny study costs."""

import os
import resource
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

COCHANNEL = Path(sys.executable).with_name("cochannel")
TINY_STUDIES = {
    "sweep": ["sweep", "fh-mfsk", "--over", "users=300,345", "--bits", "1e6"],
    "search": ["capacity", "ffma-uncoded", "--find", "snr", "--ber", "1e-2"],
}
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
        command = [COCHANNEL, "run", "fh-mfsk", "--bits", "1e15", *flags]
        start = time.monotonic()
        journal = Path(folder, "journal.jsonl")
        with subprocess.Popen([*command, "--out", folder], stdout=subprocess.DEVNULL) as process:
            while not (journal.exists() and '"type":"batch"' in journal.read_text()):
                if process.poll() is not None:
                    raise RuntimeError("the run failed")
                time.sleep(0.02)
            first = time.monotonic()
            process.send_signal(signal.SIGINT)
        return first - start, time.monotonic() - first


def _cpu_seconds(*arguments: str) -> float:
    """Of a command and all that it starts."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([COCHANNEL, *arguments], stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _tiny_studies(rounds: int) -> Iterator[Row]:
    for name, arguments in TINY_STUDIES.items():
        times = [
            (_cpu_seconds(*arguments, "--placement", "inline"), _cpu_seconds(*arguments))
            for _ in range(rounds)
        ]
        inline, default = map(min, zip(*times, strict=True))
        detail = f"{default:.1f} against {inline:.1f} CPU-s"
        yield Row(
            f"A tiny {name}, default options", "`inline`", default / inline, 1.5, at_most=True, detail=detail
        )


def rows(quick: bool) -> Iterator[Row]:
    _ours("--placement", "inline")  # compiles the kernels
    flags = ("--placement", "inline") if quick else ()
    rounds = 1 if quick else 3
    bare, first, leaving = zip(*((_bare_ray(), *_ours(*flags)) for _ in range(rounds)), strict=True)
    ours = statistics.median(first)
    theirs = statistics.median(bare)
    detail = f"{ours:.1f} against {theirs:.1f} s, each from the start of Python"
    yield Row(
        "First batch of `run fh-mfsk`", "a bare `ray.init()`", ours / theirs, 2, at_most=True, detail=detail
    )
    yield Row("Exit after Ctrl-C", "wall time", max(leaving), 3, "s", at_most=True)
    yield from _tiny_studies(rounds)
