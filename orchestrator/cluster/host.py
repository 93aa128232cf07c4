"""One host of the connected Ray, and the health probe that watches it.

Ray takes half a minute or more to notice a host that is cut off, and never notices a frozen process. So a
host on which a run holds cores gets a probe, a small actor that the driver calls every round.
"""

import logging
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

import ray
from ray import cloudpickle
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from . import health_probe
from .health_probe import HealthProbe, Pulse, Release
from .reservations import Reservation
from .stall_policy import COLD_FACTOR

log = logging.getLogger("cochannel.cluster")
cloudpickle.register_pickle_by_value(health_probe)
#: Cores are reserved apart from the actors, so that several actors can share one and a new one keeps it.
ACTOR_OPTIONS: Any = {"num_cpus": 0, "enable_task_events": False}
_RemoteProbe: Any = ray.remote(**ACTOR_OPTIONS)(HealthProbe)
#: A host is given up after this many probes in a row have failed to start.
_MAX_FALSE_STARTS = 3


def last_line(error: BaseException) -> str:
    """The cause, out of the many lines of an error of Ray's."""
    lines = str(error).strip().splitlines()
    return lines[-1].strip() if lines else type(error).__name__


@dataclass(eq=False)
class Host:
    """One Ray node that offers CPUs, and what this run has on it."""

    node_id: str
    name: str
    offered_cores: int
    offered_memory: float  #: in bytes
    labels: Mapping[str, str] = field(default_factory=dict)
    cores: int = 0  #: those that this run may keep busy
    reservations: list[Reservation] = field(default_factory=list)
    usable: bool = False  #: whether actors may be started on it
    seated: Counter[str] = field(default_factory=Counter)  #: our actors on it, by kind
    pids: set[int] = field(default_factory=set)  #: their processes
    pulses: dict[int, Pulse | None] = field(default_factory=dict)  #: from the latest answer
    silent_seconds: float = 0.0

    @classmethod
    def of(cls, node: Mapping[str, Any]) -> "Host":
        """From an item of ``ray.nodes()``."""
        return cls(
            node_id=node["NodeID"],
            name=f"{node['NodeManagerHostname']} ({node['NodeManagerAddress']})",
            offered_cores=int(node["Resources"]["CPU"]),
            offered_memory=node["Resources"].get("memory", 0.0),
            labels=node.get("Labels", {}),
        )

    @property
    def memory(self) -> float:
        """The bytes that go with this run's cores."""
        return self.offered_memory * self.cores / self.offered_cores

    @property
    def strategy(self) -> NodeAffinitySchedulingStrategy:
        """What puts an actor on this host."""
        return NodeAffinitySchedulingStrategy(self.node_id, soft=False)


class Watch:
    """The driver's side of one host's probe. It checks for ``release``, and then asks for pulses.

    ``dismiss`` ends an actor. A host that is silent for ``stall_seconds`` has ``trouble``.
    """

    def __init__(
        self, host: Host, release: Release | None, stall_seconds: float, dismiss: Callable[[Any], None]
    ) -> None:
        self.host = host
        self.checked = False  #: whether the present probe has shown the right release
        self.trouble: str | None = None  #: why the host cannot be used until it answers again
        self.refusal: str | None = None  #: why it will never be used
        self._release = release
        self._stall_seconds = stall_seconds
        self._dismiss = dismiss
        self._probe: Any = None
        self._question: Future[Any] | None = None
        self._false_starts = 0

    def poll(self, seconds: float) -> None:
        """Take in the answer of the last ``seconds``, and ask again. It never waits."""
        self.host.silent_seconds += seconds
        limit = self._stall_seconds if self.checked else COLD_FACTOR * self._stall_seconds
        if self._question and self._question.done():
            answer = self._question
            self._question = None
            if error := answer.exception():
                self._fail(error)
                return
            self._hear(answer.result())
        elif self.host.silent_seconds > limit:
            self.trouble = f"has not answered for {self.host.silent_seconds:.0f} s"
            self.rest()
        if not (self._question or self.refusal):
            self._ask()

    def rest(self) -> None:
        """End the probe, which would keep an autoscaler from removing the host."""
        if self._probe:
            self._dismiss(self._probe)
        self._probe = None
        self._question = None
        self.checked = False
        self.host.silent_seconds = 0.0

    def _ask(self) -> None:
        if not self._probe:
            self._probe = _RemoteProbe.options(scheduling_strategy=self.host.strategy).remote()
        call = self._probe.pulses.remote(self.host.pids) if self.checked else self._probe.release.remote()
        self._question = call.future()

    def _hear(self, answer: Any) -> None:
        self.host.silent_seconds = 0.0
        self._false_starts = 0
        if self.checked:
            self.host.pulses = answer
        elif answer and self._release and self._release.matches(answer):
            self.checked = True
            self.trouble = None
        else:
            found = answer or "no Cochannel installed"
            self.refusal = f"has {found}, but this is {self._release}; install the same on every host"
            self.rest()

    def _fail(self, error: BaseException) -> None:
        if not self.checked:
            self._false_starts += 1
        self.trouble = "has stopped answering"
        self.rest()
        if self._false_starts >= _MAX_FALSE_STARTS:
            self.refusal = f"cannot start an actor: {last_line(error)}"
