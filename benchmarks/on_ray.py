"""What the benchmarks on Ray share: warm actors, and the CPU and memory of all Ray's processes."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

import psutil

from cochannel.orchestrator import Result, Scenario
from cochannel.orchestrator.cluster.connection import connect
from cochannel.orchestrator.running.options import Options
from cochannel.orchestrator.running.session import Session
from cochannel.orchestrator.studies.study import Study


@contextlib.contextmanager
def private_ray() -> Iterator[None]:
    """Keep one private Ray up for all the runs inside."""
    with connect(None) as connection:
        connection.open()
        yield


def session(*, study: bool = False, **options: Any) -> Session:
    return Session("benchmark", Options(progress=False, **options), study=study)


def timed(opened: Session, scenario: Scenario, seconds: float) -> Result:
    """Run for about ``seconds``. The first call for a scheme on a session also loads its kernels."""
    return Study(opened, scenario.with_stop(seconds=seconds), None).sweep({})[0]


def bit_rate(result: Result) -> float:
    return result.bits / result.run_seconds


def _family() -> list[psutil.Process]:
    return [psutil.Process(), *psutil.Process().children(recursive=True)]


def cpu_seconds() -> float:
    """Of this process and every living one that it started."""
    total = 0.0
    for process in _family():
        with contextlib.suppress(psutil.Error):
            total += sum(process.cpu_times()[:2])
    return total


@contextlib.contextmanager
def watch_memory(period: float = 1.0) -> Iterator[list[int]]:
    """Samples of the family's proportional set size, in which a shared page counts once."""
    samples = []
    done = threading.Event()

    def sample() -> None:
        total = 0
        for process in _family():
            with contextlib.suppress(psutil.Error):
                total += process.memory_full_info().pss
        samples.append(total)

    def watch() -> None:
        while not done.wait(period):
            sample()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield samples
    finally:
        done.set()
        watcher.join()
        sample()
