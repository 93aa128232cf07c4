"""The hosts of the connected Ray: which have joined, which run our code, and which still answer.

Ray takes half a minute or more to notice a host that is cut off, and never notices a frozen process.
So each host of a cluster gets a health probe, a small actor that the driver calls every round.
"""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

import ray
from ray import cloudpickle

# ``ray.kill`` would start a new Ray, with Ray's defaults, if it came just after the shutdown.
from ray._private.worker import kill
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from ..errors import InputError, RunError
from ..execution import machine
from ..execution.executors import Background
from . import health_probe
from .health_probe import HealthProbe, Pulse
from .stall_policy import COLD_FACTOR

log = logging.getLogger("cochannel.cluster")
cloudpickle.register_pickle_by_value(health_probe)
#: An actor that reserves a CPU would wait for ever on a host whose CPUs are taken.
ACTOR_OPTIONS: Any = {"num_cpus": 0, "enable_task_events": False}
_RemoteHealthProbe: Any = ray.remote(**ACTOR_OPTIONS)(HealthProbe)
#: A host is given up after this many probes in a row have failed to start.
_MAX_FALSE_STARTS = 3


def last_line(error: BaseException) -> str:
    """The cause, out of the many lines of an error of Ray's."""
    return (str(error).strip().splitlines() or [type(error).__name__])[-1].strip()


@dataclass(eq=False)
class Host:
    """One host."""

    node_id: str
    name: str
    cores: int
    memory: float
    usable: bool = False
    refusal: str | None = None  #: why it will never be used
    seated: Counter[str] = field(default_factory=Counter)  #: our actors on it, by kind
    pids: set[int] = field(default_factory=set)
    pulses: dict[int, Pulse | None] = field(default_factory=dict)  #: from the latest answer
    silent_seconds: float = 0.0
    probe: Any = None
    question: Future[Any] | None = None
    checked: bool = False  #: whether this probe has shown the right release
    false_starts: int = 0

    @property
    def strategy(self) -> NodeAffinitySchedulingStrategy:
        return NodeAffinitySchedulingStrategy(self.node_id, soft=False)


class Hosts:
    """Call ``open`` once, and then ``survey`` every round."""

    def __init__(self, *, private: bool, stall_seconds: float) -> None:
        self._private, self._stall_seconds = private, stall_seconds
        self._hosts: dict[str, Host] = {}
        self._background, self._opened = Background(), False
        self._listing: Future[Any] | None = None
        self._release = None if private else HealthProbe().release()

    @property
    def usable(self) -> list[Host]:
        return [host for host in self._hosts.values() if host.usable]

    @property
    def cores(self) -> int:
        return sum(host.cores for host in self.usable)

    @property
    def memory(self) -> float:
        return sum(host.memory for host in self.usable)

    async def open(self) -> None:
        """Check the hosts that are there. One that is slow to answer is left to join later."""
        self._enrol(await self._background.call(ray.nodes))
        if not self._hosts:
            raise InputError(
                "the cluster has no room: none of its hosts offers a CPU. Add one with `ray start`"
            )
        start, limit = time.monotonic(), COLD_FACTOR * self._stall_seconds / 2
        while not all(host.usable for host in self._hosts.values()):
            waited = time.monotonic() - start
            if self.usable:
                limit = min(limit, max(self._stall_seconds, 3 * waited))
            if waited > limit:
                break
            await asyncio.sleep(0.05)
            self.survey(0.0)
            if refusals := [host.refusal for host in self._hosts.values() if host.refusal]:
                raise InputError(refusals[0])
        if not self.usable:
            raise RunError(f"no host of the cluster started an actor within {limit:.0f} s; see `ray status`")
        for host in self._hosts.values():
            if not host.usable:
                log.warning("warning: host %s does not answer, and is left out until it does", host.name)
        self._opened = True

    def survey(self, seconds: float) -> None:
        """Take in the answers of the last ``seconds``, and ask again. It never waits."""
        if self._private:
            for host in self._hosts.values():
                host.pulses = HealthProbe().pulses(host.pids)
            return
        if self._listing and self._listing.done():
            if not self._listing.exception():
                self._enrol(self._listing.result())
            self._listing = None
        self._listing = self._listing or self._background.submit(ray.nodes)
        for host in self._hosts.values():
            if not host.refusal:
                self._call(host, seconds)

    def dismiss(self, handle: Any) -> None:
        """End an actor. That takes a call to the head, which may not answer."""
        self._background.submit(lambda: kill(handle))

    def close(self) -> None:
        for host in self._hosts.values():
            self._drop_probe(host)
        self._background.close(wait_seconds=0.5)

    def _enrol(self, nodes: Sequence[dict[str, Any]]) -> None:
        alive = {node["NodeID"]: node for node in nodes if node["Alive"] and node["Resources"].get("CPU")}
        for node_id in self._hosts.keys() - alive.keys():
            self._lose(host := self._hosts.pop(node_id), "has left the cluster")
            self._drop_probe(host)
        for node_id, node in alive.items():
            if node_id not in self._hosts:
                name, offer = (
                    f"{node['NodeManagerHostname']} ({node['NodeManagerAddress']})",
                    node["Resources"],
                )
                memory = machine.free_memory() if self._private else offer.get("memory", 0.0)
                self._hosts[node_id] = Host(node_id, name, max(1, int(offer["CPU"])), memory, self._private)

    def _call(self, host: Host, seconds: float) -> None:
        host.silent_seconds += seconds
        if host.question and host.question.done():
            question, host.question = host.question, None
            if error := question.exception():
                self._probe_failed(host, error)
                return
            self._hear(host, question.result())
        elif host.silent_seconds > self._stall_seconds * (1 if host.checked else COLD_FACTOR):
            self._lose(host, f"has not answered for {host.silent_seconds:.0f} s")
            self._drop_probe(host)
        if not (host.question or host.refusal):
            host.probe = host.probe or _RemoteHealthProbe.options(scheduling_strategy=host.strategy).remote()
            ask = host.probe
            host.question = (ask.pulses.remote(host.pids) if host.checked else ask.release.remote()).future()

    def _hear(self, host: Host, answer: Any) -> None:
        host.silent_seconds, host.false_starts = 0.0, 0
        if host.checked:
            host.pulses = answer
        elif answer and self._release and self._release.matches(answer):
            if self._opened and not host.usable:
                log.info("host %s has joined", host.name)
            host.checked = host.usable = True
        else:
            found = answer or "no Cochannel installed"
            self._refuse(host, f"has {found}, but this is {self._release}; install the same on every host")

    def _probe_failed(self, host: Host, error: BaseException) -> None:
        host.false_starts += not host.checked
        self._lose(host, "has stopped answering")
        self._drop_probe(host)
        if host.false_starts >= _MAX_FALSE_STARTS:
            self._refuse(host, f"cannot start an actor: {last_line(error)}")

    def _refuse(self, host: Host, reason: str) -> None:
        host.usable, host.refusal = False, f"host {host.name} {reason}"
        self._drop_probe(host)
        if self._opened:
            log.warning("warning: %s. It is left out", host.refusal)

    def _lose(self, host: Host, reason: str) -> None:
        if host.usable:
            log.warning("warning: host %s %s", host.name, reason)
        host.usable = False

    def _drop_probe(self, host: Host) -> None:
        if host.probe:
            self.dismiss(host.probe)
        host.probe, host.question, host.checked, host.silent_seconds = None, None, False, 0.0
