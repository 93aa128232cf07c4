"""A network: who is there, who sends and listens in each slot, and what they carry.

Nodes keep no state. Every call is a pure function of its ``Turn``, and works on a group of nodes at
once. A node's row must be the same whatever group it is in.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..channel.baseband import BasebandMedium
from ..channel.medium import Medium, Meter, Signals
from ..channel.world import World
from ..numerics.arrays import Array
from ..numerics.streams import Stream

Role = Literal["user", "relay", "base_station", "jammer"]


@dataclass(frozen=True)
class Traffic:
    """The payload of one batch: for each flow (usually a user), ``blocks`` blocks of ``bits`` bits.

    A trial is ``blocks_per_trial`` consecutive blocks of all flows together. Trials must be independent
    of each other: intervals rest on that, so redraw addresses, fading and geometry for each.

    >>> traffic = Traffic(flows=3, trials=5, bits=8, blocks_per_trial=2)
    >>> traffic.draw(Stream.from_seed(1).each(range(3))).shape
    (3, 10, 8)
    """

    flows: int
    trials: int
    bits: int
    blocks_per_trial: int = 1
    activity: float = 1.0  #: the chance that a flow has a block to send; idle blocks are not scored
    joint_blocks: bool = False  #: score a node's flows together: one block, wrong if any flow's is

    @property
    def blocks(self) -> int:
        """Blocks of one flow in a batch."""
        return self.trials * self.blocks_per_trial

    def draw(self, random: Stream) -> Array:
        """uint8 bits of shape (flows bound to ``random``, blocks, bits). Override it for other sources."""
        return random.bits("payload", (self.blocks, self.bits))


@dataclass(frozen=True, eq=False)
class Turn(Meter):
    """All that the nodes ``ids`` know when they act in one batch."""

    flows: Array  #: the flows that they send (in ``transmit``) or decode (in ``decode``), node by node
    heard: Mapping[int, Signals]  #: by slot number, what they have heard so far, one read-only row per node
    random: Stream  #: their own, with one row per node
    shared: Stream  #: the same for every node and the channel: addresses, codes, schedules
    active: Array | None  #: bool (all flows, blocks): who has a block to send; None if everyone always has
    #: In ``decode``, for nodes that also send: their own payload, uint8 (their flows, blocks, bits).
    own_payload: Array | None = field(default=None, kw_only=True)


@dataclass(frozen=True, eq=False)
class Decoded:
    """A receiver's answer, with one row for each of ``turn.flows``."""

    bits: Array  #: uint8 (rows, blocks, bits)
    #: bool (rows, blocks): declared failures. Each is a block error with half its bits (rounded up) wrong.
    failed: Array | None = None
    #: bool (rows, blocks) by name. "ties" gives the counters "ties" and "ties_wrong".
    flags: Mapping[str, Array] = field(default_factory=dict)


def own_medium(medium: Medium) -> Medium:
    """The scheme's own medium, which interferers may have wrapped."""
    return getattr(medium, "victim", medium)


def checked_signals(sent: object) -> Signals:
    """What a transmitter returned, once it is known to be signals."""
    if not isinstance(sent, Mapping):
        raise TypeError(
            f'transmit must return signals by kind, as {{"symbols": array}}, not {type(sent).__name__}'
        )
    return sent


def checked_answer(answer: object) -> Decoded:
    """What a receiver returned, once it is known to hold an array of bits."""
    if not isinstance(answer, Decoded):
        raise TypeError(f"decode must return Decoded(bits), not {type(answer).__name__}")
    if not hasattr(answer.bits, "shape"):
        hint = "; give its .bits" if hasattr(answer.bits, "bits") else ""
        raise TypeError(
            f"Decoded takes an array (flows, blocks, bits), not {type(answer.bits).__name__}{hint}"
        )
    return answer


class Transmitter(Protocol):
    """Turns payload, or what was heard, into signals.

    It may declare what it ``emits``: "symbols", "complex symbols", "tones" or "chips", for instance. A
    network is refused if a medium that says what it ``accepts`` does not list that.
    """

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        """The clean signals for ``slot``. ``payload`` is uint8 (len(turn.flows), blocks, bits)."""
        ...


class Receiver(Protocol):
    """Turns what a group of nodes heard into the bits of the flows that they decode."""

    def decode(self, turn: Turn) -> Decoded:
        """Called once a batch, after the last slot."""
        ...


@dataclass(frozen=True, eq=False)
class Population:
    """``count`` nodes that behave alike. Slots refer to them by ``name``.

    ``sends`` and ``decodes`` hold flow numbers, one row for each node: the payload that its ``transmitter``
    is given, and that which its ``receiver`` is scored on. Only nodes with the ``role`` "user" have near-far
    gains. ``users``, ``base_stations``, ``relays`` and ``jammers`` make the usual populations.
    """

    name: str
    role: Role
    count: int
    transmitter: Transmitter | None = None
    receiver: Receiver | None = None
    sends: Array | None = None
    decodes: Array | None = None


def users(count: int, transmitter: Transmitter, name: str = "users") -> Population:
    """``count`` users who share the code of one ``transmitter``. The i-th sends flow i.

    >>> class Silent:
    ...     def transmit(self, turn, slot, payload):
    ...         return {"symbols": np.zeros(payload.shape, np.int8)}
    >>> users(2, Silent()).sends.tolist()
    [[0], [1]]
    """
    return Population(name, "user", count, transmitter, sends=np.arange(count)[:, None])


def base_stations(decodes: ArrayLike, receiver: Receiver, name: str = "base_stations") -> Population:
    """One base station for each row of the flow numbers ``decodes``; ``range(users)`` makes a single one.

    >>> class Slicer:
    ...     def decode(self, turn):
    ...         return Decoded((turn.heard[0]["symbols"] < 0).astype(np.uint8))
    >>> base_stations([[0], [1]], Slicer()).count
    2
    """
    flows = np.atleast_2d(np.asarray(decodes, np.int64))
    return Population(name, "base_station", len(flows), receiver=receiver, decodes=flows)


def relays(count: int, transmitter: Transmitter, name: str = "relays") -> Population:
    """``count`` nodes with no payload, whose ``transmitter`` makes its signal from ``turn.heard``."""
    return Population(name, "relay", count, transmitter)


def jammers(count: int, transmitter: Transmitter, name: str = "jammers") -> Population:
    """``count`` nodes with no payload, whose ``transmitter`` makes its signal from ``turn.random``."""
    return Population(name, "jammer", count, transmitter)


@dataclass(frozen=True, eq=False)
class Slot:
    """The populations named in ``senders`` send at once, and those in ``listeners`` hear the sum.

    The ``medium`` makes that sum. All the trials of a batch pass through a slot together.
    """

    senders: Sequence[str]
    listeners: Sequence[str]
    medium: Medium


@dataclass(frozen=True, eq=False)
class Network:
    """What a scheme builds: its ``traffic``, its ``populations``, and its ``slots`` in their order.

    The driver builds it once, and each actor is sent a pickled copy of its own part only. Parts that do not
    fit together raise a ValueError. docs/own-scheme.md builds one step by step.
    """

    traffic: Traffic
    populations: Sequence[Population]
    slots: Sequence[Slot]
    air_seconds: float  #: the air time of one batch
    bandwidth_hz: float  #: for spectral efficiency; real symbols at rate R take R/2
    world: World | None = field(default=None, kw_only=True)  #: the core adds it, if the scenario has one

    def __post_init__(self) -> None:
        named = {population.name: population for population in self.populations}
        if len(named) != len(self.populations):
            raise ValueError("the populations of a network need different names")
        for slot in self.slots:
            if unknown := {*slot.senders, *slot.listeners} - set(named):
                raise ValueError(f"a slot names {sorted(unknown)}, but the populations are {sorted(named)}")
            if mute := [name for name in slot.senders if named[name].transmitter is None]:
                raise ValueError(f"population {mute[0]} sends in a slot but has no transmitter")
            for name in slot.senders:
                _check_signals(named[name], slot.medium)
        for population in self.populations:
            self._check(population)
        if not any(population.receiver for population in self.populations):
            raise ValueError("a network needs a population with a receiver")

    def _check(self, population: Population) -> None:
        if population.count < 1:
            raise ValueError(f"population {population.name} has no nodes: leave it out")
        if (population.receiver is None) != (population.decodes is None):
            raise ValueError(f"population {population.name} needs both a receiver and decodes, or neither")
        for flows in (population.sends, population.decodes):
            if flows is None:
                continue
            if flows.ndim != 2 or len(flows) != population.count or not flows.size:
                raise ValueError(f"population {population.name} needs one row of flows for each node")
            if flows.min() < 0 or flows.max() >= self.traffic.flows:
                raise ValueError(f"population {population.name} names a flow past {self.traffic.flows - 1}")

    def population(self, name: str) -> Population:
        """The population of that ``name``."""
        return next(population for population in self.populations if population.name == name)

    def parts(self) -> list[object]:
        """Every object whose code runs in a batch: the traffic, the media, and the nodes' two ends."""
        parts: list[object] = [self.traffic]
        for slot in self.slots:
            parts.append(slot.medium)
            own = own_medium(slot.medium)
            if isinstance(own, BasebandMedium):
                parts += own.disturbances
        for population in self.populations:
            ends = [end for end in (population.transmitter, population.receiver) if end is not None]
            for end in ends:
                while hasattr(end, "inner"):  # cells and interferers wrap a scheme's ends
                    end = end.inner  # pyright: ignore[reportAttributeAccessIssue]
                parts.append(end)
        return parts

    @cached_property
    def destinations_per_flow(self) -> float:
        """How many nodes decode each flow, on average over the flows that are decoded."""
        flows = np.concatenate([p.decodes.ravel() for p in self.populations if p.decodes is not None])
        return flows.size / np.unique(flows).size


def _check_signals(senders: Population, medium: Medium) -> None:
    emits = getattr(senders.transmitter, "emits", None)
    accepts = getattr(medium, "accepts", None)
    if emits is not None and accepts is not None and emits not in accepts:
        raise ValueError(
            f"population {senders.name} emits {emits}, but its medium, {type(medium).__name__}, "
            f"accepts {' and '.join(accepts)}"
        )
