"""Running a scenario's batches with some users' payload taken from bearers."""

import contextlib
import hashlib
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...nodes.network import Network, Traffic
from ...nodes.runtime.batch import Batch
from ...nodes.runtime.step_runner import NodeError
from ...numerics.arrays import Array
from ..errors import InputError, RunError
from ..execution.placement import node_count
from ..monitoring.status import Counted, PointStatus, RunStatus, TrafficStatus
from ..running.options import Options
from ..running.pacing import Pacer
from ..running.session import Session
from ..scenario import Scenario
from ..scenario.cautions import warn_of_unused_stop_rule
from ..scenario.effects import idle_keys
from ..scenario.timeline import Timeline
from .bearers import Bearer
from .tally import Tally, tally_table


class Carrier:
    """One batch is on the air at a time, so the fate of a segment does not depend on the placement."""

    def __init__(
        self, scenario: Scenario, bearers: Mapping[int, Bearer], destination: int | None = None
    ) -> None:
        self._timeline = Timeline(scenario)
        self._bearers = bearers
        self._scenario = scenario
        self._status = PointStatus("", "running")
        self._ends = {
            (job, user): _destination(job.network, user, destination, scenario.name)
            for job in self._timeline.jobs
            for user in bearers
        }
        warn_of_unused_stop_rule(scenario, "real traffic goes on until it is carried")
        texts = idle_keys([scenario])
        texts += [text for phase in self._timeline.phases for text in phase.scenario.scheme.warnings()]
        for text in dict.fromkeys(texts):
            warnings.warn(text, stacklevel=1)

    @property
    def air_seconds(self) -> float:
        return self._status.counts.air_seconds

    @property
    def bit_rate(self) -> float:
        """Of one user before any event, with the segments' overhead included."""
        network = self._timeline.jobs[0].network
        return network.traffic.blocks * network.traffic.bits / network.air_seconds

    @property
    def batch_bytes(self) -> float:
        """What one user sends in the next batch."""
        traffic = self._timeline.at(self._status.counts.batches).job.network.traffic
        return traffic.blocks * traffic.bits / 8

    def route(self, user: int) -> str:
        population, node = self._ends[self._timeline.jobs[0], user]
        return f"user {user} to {population} {node}"

    def check(self, session: Session) -> None:
        for job in self._timeline.jobs:
            session.check(job)

    async def prepare(self, session: Session, status: RunStatus) -> None:
        # The largest network goes first, as that one decides the placement.
        for job in sorted(self._timeline.jobs, key=lambda job: -node_count(job.network)):
            await session.prepare(job)
        status.points.append(self._status)

    async def step(self, session: Session, status: RunStatus, pacer: Pacer | None = None) -> None:
        """Send one batch, and hand each bearer what its destination decoded."""
        index = self._status.counts.batches
        job = self._timeline.at(index).job
        traffic = job.network.traffic
        air_seconds = job.network.air_seconds
        masks = {user: scrambler(user, index, traffic.blocks * traffic.bits) for user in self._bearers}
        supplied = {
            user: (self._bearers[user].outgoing(mask.size) ^ mask).reshape(traffic.blocks, traffic.bits)
            for user, mask in masks.items()
        }
        running = session.run_batch(job, Batch(index, supplied))
        try:
            outcome = await (pacer.pace(running, air_seconds) if pacer else running)
        except NodeError as error:
            failure = RunError(str(error))
            failure.add_note(error.args[1])
            raise failure from error
        for delivery in outcome.deliveries:
            if (delivery.population, delivery.node) == self._ends[job, delivery.flow]:
                bearer = self._bearers[delivery.flow]
                bearer.tally.air_seconds += air_seconds
                bearer.incoming(delivery.bits.ravel().astype(np.uint8) ^ masks[delivery.flow])
        self._status.counts += outcome.counts
        status.totals += outcome.counts
        status.add(outcome)
        if status.on_count:
            status.on_count(Counted(self._status, self._status.counts, self._scenario, self._timeline))


def scrambler(user: int, batch: int, count: int) -> Array:
    """Bits that both ends add to the stream.

    Any data then looks as random on the air as the background does, and a segment that is decoded
    for the wrong user fails its CRC.
    """
    data = hashlib.shake_128(f"{user} {batch}".encode()).digest(-(-count // 8))
    return np.unpackbits(np.frombuffer(data, np.uint8), count=count)


@contextlib.contextmanager
def open_session(
    title: str, options: Options, tallies: Sequence[Tally], share_done: Callable[[], float | None]
) -> Iterator[Session]:
    """A session whose metrics and page show the bearers. With one batch at a time, inline is the quickest."""
    inline = options.placement == "auto" and not options.address
    with Session(title, replace(options, placement="inline") if inline else options, study=False) as session:
        session.status.traffic = TrafficStatus(lambda: tally_table(tallies), share_done)
        if session.registry is not None:
            from .metrics import LinkCollector

            session.registry.register(LinkCollector(title, tallies))
        yield session


def _destination(network: Network, user: int, chosen: int | None, name: str) -> tuple[str, int]:
    """The population and node at which ``user``'s datagrams come out."""
    if type(network.traffic).draw is not Traffic.draw:
        raise InputError(f"{name} cannot carry data: its payload has a form of its own, and is not free bits")
    if network.air_seconds <= 0:
        raise InputError(f"{name} cannot carry data: its batches take no air time")
    if not 0 <= user < network.traffic.flows:
        raise InputError(
            f"the user must be from 0 to {network.traffic.flows - 1} in {name}, but it is {user}"
        )
    ends = [
        (population.name, node)
        for population in network.populations
        if population.decodes is not None
        for node in np.flatnonzero((population.decodes == user).any(axis=1)).tolist()
    ]
    if not ends:
        raise InputError(f"the user must be one that a node decodes in {name}, but it is {user}")
    if chosen is None:
        # Where several decode a user, the one with its own number is its neighbour and needs no relay.
        return ends[(user + 1) % len(ends)]
    if found := [end for end in ends if end[1] == chosen]:
        return found[0]
    nodes = ", ".join(str(node) for _, node in ends[:20])
    raise InputError(f"--destination must be a node that decodes user {user} ({nodes}), but it is {chosen}")
