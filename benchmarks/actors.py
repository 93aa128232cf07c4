"""What a user's actor costs to start, against a bare one, and a run with an actor for each of many users."""

import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import psutil
import ray

from cochannel.nodes.runtime.batch import Batch, Group, Step
from cochannel.orchestrator import Scenario, run
from cochannel.orchestrator.cluster.actor import NetworkActor
from cochannel.orchestrator.scenario import build

from .harness import Row
from .on_ray import private_ray, watch_memory


class Cost(NamedTuple):
    cpu_seconds: float
    mebibytes: float  #: that no other process shares


def _bare_actor() -> Any:
    class Bare:
        def process_id(self) -> int:
            import os

            return os.getpid()

    return ray.remote(num_cpus=0)(Bare).remote()


def _user_actor() -> Any:
    """One that has sent its first frame."""
    job = build(Scenario.load("fh-mfsk", {"users": 90}))
    actor: Any = ray.remote(num_cpus=0)(NetworkActor).remote()
    actor.load.remote(0, job.runner.for_nodes(["users"]))
    ray.get(actor.perform.remote(0, Step("transmit", 0, (Group("users", 0, 1),)), Batch(0)))
    return actor


def _cost(start: Callable[[], Any], count: int) -> Cost:
    """The median actor's. They stay until the last has started, so that none reuses a process."""
    actors = []
    costs = []
    for _ in range(count):
        actors.append(start())
        process = psutil.Process(ray.get(actors[-1].process_id.remote()))
        costs.append((sum(process.cpu_times()[:2]), process.memory_full_info().uss / 2**20))
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def _end_fork_server() -> None:
    """Workers then start as they do on a cluster."""
    for process in psutil.Process().children(recursive=True):
        if process.cmdline()[-2:-1] == ["serve"] and process.parent().cmdline()[-2:-1] != ["serve"]:
            process.kill()
            return


def rows(quick: bool) -> Iterator[Row]:
    users = 2 if quick else 90
    scenario = Scenario.load("fh-mfsk", {"users": users}).with_stop(bits=1 if quick else 1e7)
    inline = run(scenario, placement="inline")
    count = 1 if quick else 7
    start = time.monotonic()
    with watch_memory(2) as samples:
        result = run(scenario, placement="actors")
    seconds = time.monotonic() - start
    with private_ray():
        forked = _cost(_user_actor, count)
        _end_fork_server()
        bare = _cost(_bare_actor, count)
        plain = _cost(_user_actor, count)
    for where, cost in (("on the private Ray", forked), ("on a cluster", plain)):
        detail = f"{cost.cpu_seconds:.2f} against {bare.cpu_seconds:.2f} CPU-s"
        share = cost.cpu_seconds / bare.cpu_seconds
        yield Row(f"A user's start {where}", "a bare actor's", share, 1.2, at_most=True, detail=detail)
        detail = f"a bare actor has {bare.mebibytes:.0f} MiB"
        yield Row(f"A user's own memory {where}", "", cost.mebibytes, 70, "MiB", at_most=True, detail=detail)
    yield Row(
        f"{users} FH-MFSK users as {result.actors} actors",
        "memory of all processes",
        max(samples) / 2**30,
        unit="GiB",
        detail=f"{seconds:.0f} s, from the start of Ray to its end",
        valid=result.counts == inline.counts,
    )
