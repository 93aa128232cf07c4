"""The hosts that a session may use: this machine, or those of a cluster on which it holds cores."""

import asyncio
import functools
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from concurrent.futures import Future
from typing import Any, NamedTuple

import ray

# ``ray.kill`` would start a new Ray, with Ray's defaults, if it came just after the shutdown.
from ray._private.worker import kill

from ..errors import InputError, RunError
from ..execution import machine
from ..execution.executors import Background
from .health_probe import HealthProbe
from .host import Host, Watch, last_line, log
from .labels import has_labels
from .private_ray import PrivateRay
from .reservations import CoreRequests, Reservation
from .sharing import Claim, ClaimBoard, cores_to_hand_over

#: Requests that wait cost the head time, so a run has at most this many, or as many as it holds.
_MOST_WAITING_REQUESTS = 256
#: After handing cores over, a study asks for none for this long, so that the other run gets them.
_HOLD_BACK_SECONDS = 5.0
#: A run with a fixed set of actors starts when no more cores have come for this long.
_SETTLING_SECONDS = 3.0
_SECONDS_BEFORE_NOTICE = 3.0
_OPENING_ROUND_SECONDS = 0.05
_SECONDS_BETWEEN_CLAIMS = 1.0


class Hosts(ABC):
    """Call ``open`` once, then ``survey`` every round, and ``close`` at the end."""

    #: Whether cores come and go. If so, set ``wanted_cores``, and ``give_back`` the ``surplus_cores``.
    is_shared = False

    def __init__(self) -> None:
        self.usable: list[Host] = []
        self.wanted_cores = 1
        self.surplus_cores = 0
        self._background = Background()
        self._dismissed = 0

    @property
    def cores(self) -> int:
        """Those that this run may keep busy, on all usable hosts."""
        return sum(host.cores for host in self.usable)

    @property
    def memory(self) -> float:
        """The bytes that go with them."""
        return sum(host.memory for host in self.usable)

    @abstractmethod
    async def open(self, most_cores: int) -> None:
        """Wait until some host is usable. The run could keep ``most_cores`` busy."""

    @abstractmethod
    def survey(self, seconds: float) -> None:
        """Take in what happened in the last ``seconds``. It never waits, and may raise a RunError."""

    @abstractmethod
    def workers_allowed(self, asked: int | None) -> int:
        """What ``--workers`` comes to with the cores that are there now."""

    @abstractmethod
    def give_back(self, host: Host) -> None:
        """Let one of the host's cores go."""

    def dismiss(self, handle: Any) -> None:
        """End an actor. That takes a call to the head, which may not answer."""
        self._dismissed += 1
        self._background.submit(lambda: kill(handle))

    def close(self) -> None:
        """Let everything go. Whatever a silent head leaves undone ends with the connection."""
        self._background.close(wait_seconds=0.5 + 0.01 * self._dismissed)


class PrivateHost(Hosts):
    """The one host of the private Ray. Nobody else uses it, so nothing is reserved."""

    def __init__(self, private_ray: PrivateRay) -> None:
        super().__init__()
        self._private_ray = private_ray

    async def open(self, most_cores: int) -> None:
        (node,) = await self._background.call(ray.nodes)
        self._private_ray.check()
        host = Host.of(node)
        host.cores = host.offered_cores
        host.offered_memory = machine.free_memory()
        host.usable = True
        self.usable = [host]

    def survey(self, seconds: float) -> None:
        self._private_ray.check()
        for host in self.usable:
            host.pulses = HealthProbe().pulses(host.pids)

    def workers_allowed(self, asked: int | None) -> int:
        return asked or self.cores

    def give_back(self, host: Host) -> None:
        host.cores -= 1


class _News(NamedTuple):
    """What the head has said."""

    granted: list[Reservation]
    nodes: list[dict[str, Any]]
    other_claims: list[Claim]


class ClusterHosts(Hosts):
    """The hosts of a cluster that have ``labels``. An ``elastic`` run can hand cores over to another."""

    is_shared = True

    def __init__(self, labels: Mapping[str, str], stall_seconds: float, *, elastic: bool) -> None:
        super().__init__()
        self._labels = labels
        self._stall_seconds = stall_seconds
        self._elastic = elastic
        self._release = HealthProbe().release()
        self._requests = CoreRequests(labels)
        self._claims = ClaimBoard()
        self._watches: dict[str, Watch] = {}
        self._news: Future[_News] | None = None
        self._next_claim = 0.0
        self._hold_back_until = 0.0
        self._coreless_seconds = 0.0
        self._unreported: list[str] = []
        self._opened = False

    @property
    def _held(self) -> int:
        return sum(watch.host.cores for watch in self._watches.values())

    async def open(self, most_cores: int) -> None:
        try:
            self._enrol(await self._background.call(ray.nodes))
        except Exception as error:
            raise RunError(f"the cluster's head does not answer: {last_line(error)}") from error
        start = last_grant = time.monotonic()
        deadline = math.inf
        while True:
            offered = sum(watch.host.offered_cores for watch in self._watches.values() if not watch.refusal)
            self.wanted_cores = max(1, min(most_cores, offered))
            held = self._held
            self.survey(_OPENING_ROUND_SECONDS)
            now = time.monotonic()
            if self._held > held:
                last_grant = now
            if self._watches and all(watch.refusal for watch in self._watches.values()):
                raise InputError(self._unreported[0] if self._unreported else "no host can be used")
            if self.usable:
                # A host that is slow to answer is left to join later.
                deadline = min(deadline, now + max(self._stall_seconds, 2 * (now - start)))
                is_settled = self.cores == self._held and now - last_grant > _SETTLING_SECONDS
                if self.cores >= self.wanted_cores or is_settled or now > deadline:
                    break
            await asyncio.sleep(_OPENING_ROUND_SECONDS)
        self.wanted_cores = self._held
        self._opened = True

    def survey(self, seconds: float) -> None:
        if self._news and self._news.done():
            if error := self._news.exception():
                log.debug("the head gave no news: %s", last_line(error))
            else:
                self._take(self._news.result())
            self._news = None
        for watch in self._watches.values():
            self._examine(watch, seconds)
        self.usable = [watch.host for watch in self._watches.values() if watch.host.usable]
        while self._opened and self._unreported:
            log.warning("warning: %s. It is left out", self._unreported.pop(0))
        self._tell_of_waiting(seconds)
        if not self._news:
            self._news = self._ask_the_head()

    def workers_allowed(self, asked: int | None) -> int:
        return min(asked or self.cores, self.cores)

    def give_back(self, host: Host) -> None:
        if host.reservations:
            self._cancel(host.reservations.pop())
            host.cores -= 1
        if self.surplus_cores:
            self.surplus_cores -= 1
            self._hold_back_until = time.monotonic() + _HOLD_BACK_SECONDS

    def close(self) -> None:
        self._background.submit(self._requests.withdraw)
        self._background.submit(self._cancel_late_grants)
        for watch in self._watches.values():
            watch.rest()
            self._vacate(watch.host)
        self._background.submit(self._claims.withdraw)
        super().close()

    def _cancel_late_grants(self) -> None:
        if self._news:
            for reservation in self._news.result().granted:
                reservation.cancel()

    def _ask_the_head(self) -> Future[_News]:
        now = time.monotonic()
        held = self._held
        missing = min(max(0, self.wanted_cores - held), max(held, _MOST_WAITING_REQUESTS))
        if self.surplus_cores or now < self._hold_back_until:
            missing = 0
        avoided = [node_id for node_id, watch in self._watches.items() if watch.trouble or watch.refusal]
        claim = None
        if now >= self._next_claim:
            self._next_claim = now + _SECONDS_BETWEEN_CLAIMS
            claim = self._claim()
        return self._background.submit(functools.partial(self._fetch_news, missing, avoided, claim))

    def _fetch_news(self, missing: int, avoided: list[str], claim: Claim | None) -> _News:
        """It runs in the background."""
        others = self._claims.exchange(claim) if claim else []
        granted = self._requests.update(missing, avoided)
        return _News(granted, ray.nodes(), others)

    def _claim(self) -> Claim:
        return Claim(self._claims.run, self._held, self.wanted_cores, self._elastic, self._labels)

    def _take(self, news: _News) -> None:
        self._enrol(news.nodes)
        for reservation in news.granted:
            if watch := self._watches.get(reservation.node_id):
                watch.host.reservations.append(reservation)
                watch.host.cores += 1
            else:
                self._cancel(reservation)
        if self.surplus_cores:
            self.surplus_cores = min(self.surplus_cores, max(0, self.cores - 1))
        elif time.monotonic() >= self._hold_back_until:
            own_hosts = [host.labels for host in self.usable]
            self.surplus_cores = cores_to_hand_over(self._claim(), news.other_claims, own_hosts)

    def _enrol(self, nodes: list[dict[str, Any]]) -> None:
        present = {}
        for node in nodes:
            offers_a_core = node["Alive"] and node["Resources"].get("CPU", 0) >= 1
            if offers_a_core and has_labels(node.get("Labels", {}), self._labels):
                present[node["NodeID"]] = node
        for node_id in self._watches.keys() - present.keys():
            watch = self._watches.pop(node_id)
            watch.rest()
            self._lose(watch.host, "has left the cluster")
        for node_id in present.keys() - self._watches.keys():
            host = Host.of(present[node_id])
            self._watches[node_id] = Watch(host, self._release, self._stall_seconds, self.dismiss)

    def _examine(self, watch: Watch, seconds: float) -> None:
        host = watch.host
        if watch.refusal:
            self._vacate(host)
        elif not (host.cores or watch.trouble):
            host.usable = False
            watch.rest()
        else:
            watch.poll(seconds)
            if watch.refusal:
                self._unreported.append(f"host {host.name} {watch.refusal}")
                self._vacate(host)
            elif watch.trouble:
                self._lose(host, watch.trouble)
            elif watch.checked and host.cores and not host.usable:
                log.info("host %s has joined", host.name)
                host.usable = True

    def _lose(self, host: Host, reason: str) -> None:
        if host.usable:
            log.warning("warning: host %s %s", host.name, reason)
        self._vacate(host)

    def _vacate(self, host: Host) -> None:
        host.usable = False
        host.cores = 0
        while host.reservations:
            self._cancel(host.reservations.pop())

    def _cancel(self, reservation: Reservation) -> None:
        self._dismissed += 1
        self._background.submit(reservation.cancel)

    def _tell_of_waiting(self, seconds: float) -> None:
        before = self._coreless_seconds
        self._coreless_seconds = 0.0 if self._held else before + seconds
        if not before < _SECONDS_BEFORE_NOTICE <= self._coreless_seconds:
            return
        which = ",".join(f"{key}={value}" for key, value in self._labels.items())
        which = f" with the labels {which}" if which else ""
        if any(not (watch.refusal or watch.trouble) for watch in self._watches.values()):
            cause = f"other jobs hold every core of the hosts{which}"
        else:
            cause = f"the cluster has no host{which} that offers one"
        log.warning(
            "waiting for a core: %s. An autoscaler adds hosts by itself; without one, use `ray start`", cause
        )
