"""Placements: which actor does which step. Nothing here talks to Ray."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...nodes.network import Network
from ...nodes.runtime.batch import Group, Step, split
from ...nodes.runtime.step_runner import StepRunner
from ..errors import InputError

#: An actor's name: its kind (a role, a population, "channel" or "worker") and its number.
Seat = tuple[str, int]

AUTO_NODES_PER_CORE = 8
#: An actor with its kernels loaded. While idle, each also takes about 1 % of a core.
ACTOR_BYTES = 150 * 2**20
MAX_ACTORS_PER_CORE = 50


@dataclass(frozen=True)
class Seating:
    """The groups of each population, and the pool of actors that serves them."""

    groups: Mapping[str, Sequence[Group]]
    kinds: Mapping[str, str]  #: the kind of seat, by population
    pools: Mapping[str, int]  #: how many seats, by kind

    @classmethod
    def actors(cls, network: Network) -> "Seating":
        """An actor for every node, and one for the channel."""
        groups = {p.name: split(p.name, p.count, p.count) for p in network.populations}
        kinds = {p.name: f"{p.role}/{p.name}" for p in network.populations}
        return cls(groups, kinds, {"channel": 1} | {kinds[p.name]: p.count for p in network.populations})

    @classmethod
    def packed(cls, network: Network, workers: int) -> "Seating":
        """A pool for each role. Listening costs most, so listeners and the channel can fill every core."""
        listeners = {name for slot in network.slots for name in slot.listeners}
        pools = {"channel": workers}
        for population in network.populations:
            size = workers if population.name in listeners else max(1, workers // 2)
            pools[population.role] = max(size, pools.get(population.role, 0))
        groups = {p.name: split(p.name, p.count, pools[p.role]) for p in network.populations}
        return cls(groups, {p.name: p.role for p in network.populations}, pools)

    @property
    def seats(self) -> list[Seat]:
        return [(kind, number) for kind, size in self.pools.items() for number in range(size)]

    def seat(self, step: Step, batch: int) -> Seat:
        """Nodes keep no state, so a pool with more actors than groups shares out the batches too."""
        group = step.groups[0]
        kind = "channel" if step.stage == "channel" else self.kinds[group.population]
        siblings = self.groups[group.population]
        return kind, (siblings.index(group) + batch * len(siblings)) % self.pools[kind]

    def seats_of(self, population: str, group: int) -> list[Seat]:
        """Every seat that takes some batches of a population's group of this number."""
        kind = self.kinds[population]
        size = self.pools[kind]
        stride = math.gcd(len(self.groups[population]), size)
        return [(kind, number) for number in range(group % stride, size, stride)]

    def part(self, runner: StepRunner, seat: Seat) -> StepRunner:
        """What the actor in ``seat`` is told: the media, or its own kind of node."""
        if seat[0] == "channel":
            return runner.for_channel()
        return runner.for_nodes([name for name, kind in self.kinds.items() if kind == seat[0]])


def node_count(network: Network) -> int:
    return sum(population.count for population in network.populations)


def room_for_actors(cores: int, memory: float) -> int:
    return min(int(memory // ACTOR_BYTES), cores * MAX_ACTORS_PER_CORE)


def check_fit(setting: str, actors: int, cores: int, memory: float, advice: str) -> None:
    """Refuse more actors than the machine or cluster can hold."""
    if actors > (room := room_for_actors(cores, memory)):
        raise InputError(
            f"{setting} needs {actors} Ray actors, but {cores} cores and {memory / 2**30:.1f} GiB of free "
            f"memory hold at most {room}; {advice}"
        )
