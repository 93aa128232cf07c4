"""A batch, the streams it is keyed by, and the steps it takes through a network."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeVar

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.streams import Stream
from ..network import Network, Traffic

#: Raise it when a change to the streams, the scorer or the intervals' sums alters every scheme's counts.
CORE_NUMERICS_VERSION = 1
Stage = Literal["transmit", "channel", "decode"]
Parcel = TypeVar("Parcel")


@dataclass(frozen=True, eq=False)
class Batch:
    """With the scenario and its seed, this fixes everything that happens."""

    index: int
    #: Payload from outside, by flow: uint8 (blocks, bits). These flows are always active, and what
    #: their destinations decode is handed back.
    supplied: Mapping[int, Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Draws:
    """The key of every random draw in one batch. Nodes and media get only children of it."""

    seed: int
    traffic: Traffic
    batch: Batch

    def stream(self, *labels: str | int) -> Stream:
        """This batch's stream for ``labels``."""
        return Stream.from_seed(self.seed).child(self.batch.index, *labels)

    def payload(self, flows: Array) -> Array:
        """What ``flows`` send: read-only uint8 (flows, blocks, bits)."""
        shape = (len(flows), self.traffic.blocks, self.traffic.bits)
        if not len(flows):
            return np.zeros(shape, np.uint8)
        bits = self.traffic.draw(self.stream("payload").each(flows))
        if bits.shape != shape:
            raise ValueError(f"the traffic drew a payload of shape {bits.shape}, not {shape}")
        for flow, supplied in self.batch.supplied.items():
            bits[flows == flow] = supplied
        return frozen(bits, np.uint8)

    def active(self) -> Array | None:
        """bool (all flows, blocks): who has a block to send. None if everyone always has."""
        if self.traffic.activity >= 1:
            return None
        each_flow = self.stream("activity").each(np.arange(self.traffic.flows))
        active = each_flow.chance("talks", self.traffic.activity, self.traffic.blocks)
        active[list(self.batch.supplied)] = True
        return frozen(active)


@dataclass(frozen=True)
class Group:
    """Consecutive nodes of one population, which act in one call."""

    population: str
    first: int
    count: int

    @property
    def ids(self) -> Array:
        """The nodes' numbers within their population."""
        return np.arange(self.first, self.first + self.count)

    def __str__(self) -> str:
        last = self.first + self.count - 1
        return f"{self.population} {self.first}" + (f" to {last}" if self.count > 1 else "")


@dataclass(frozen=True)
class Step:
    """One call: a group transmits or decodes, or the channel serves some groups of listeners."""

    stage: Stage
    slot: int
    groups: tuple[Group, ...]

    @property
    def outputs(self) -> int:
        """How many parcels of frames it gives."""
        return 0 if self.stage == "decode" else len(self.groups)

    def __str__(self) -> str:
        who = ", ".join(map(str, self.groups))
        return (
            f"the channel to {who} in slot {self.slot}"
            if self.stage == "channel"
            else f"{who} ({self.stage})"
        )


def split(population: str, count: int, parts: int) -> list[Group]:
    """The ``count`` nodes of a population in at most ``parts`` groups of nearly equal size.

    >>> [str(group) for group in split("users", 5, 2)]
    ['users 0 to 1', 'users 2 to 4']
    """
    parts = min(parts, count)
    edges = [count * part // parts for part in range(parts + 1)]
    return [Group(population, edges[part], edges[part + 1] - edges[part]) for part in range(parts)]


def schedule(
    network: Network,
    groups: Mapping[str, Sequence[Group]],
    shards: int,
    submit: Callable[[Step, Sequence[Parcel]], Sequence[Parcel]],
) -> None:
    """Submit a batch's steps in order, each with the parcels it needs. Every placement runs this.

    ``groups`` divides each population, and the channel's work in a slot is cut into at most ``shards`` steps.
    A parcel is whatever ``submit`` returns: the frames themselves, or a promise of them.
    """
    heard: dict[Group, list[Parcel]] = defaultdict(list)
    for number, slot in enumerate(network.slots):
        senders = [group for name in slot.senders for group in groups[name]]
        sent = [submit(Step("transmit", number, (group,)), heard[group])[0] for group in senders]
        listeners = [group for name in slot.listeners for group in groups[name]]
        for shard in range(min(shards, len(listeners))):
            step = Step("channel", number, tuple(listeners[shard::shards]))
            for group, parcel in zip(step.groups, submit(step, sent), strict=True):
                heard[group].append(parcel)
    for population in network.populations:
        for group in groups[population.name] if population.receiver else ():
            submit(Step("decode", len(network.slots), (group,)), heard[group])
