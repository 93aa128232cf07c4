"""The shell around nodes and media: it unpacks frames, makes the call, and packs the answer."""

import time
import traceback
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...channel.frame import Frame, FrameError, Wire, wire_bytes
from ...channel.medium import Air, Signals
from ...numerics.arrays import Array, frozen
from ...numerics.compiling import compile_seconds
from ..network import Decoded, Network, Population, Slot, Traffic, Turn, checked_answer, checked_signals
from .batch import Batch, Draws, Group, Stage, Step
from .scorer import Score, score

Frames = Sequence[Wire]


class NodeError(Exception):
    """A scheme's code raised. The arguments are the summary and the original traceback."""

    def __str__(self) -> str:
        return self.args[0]


@dataclass(frozen=True, eq=False)
class Delivery:
    """What one destination made of a flow whose payload came from outside."""

    population: str
    node: int
    flow: int
    bits: Array  #: (blocks, bits)


@dataclass(eq=False)
class Report:
    """What a step tells the driver. It holds no signal."""

    stage: Stage
    seconds: float = 0.0
    compile_seconds: float = 0.0  #: which ``seconds`` leaves out
    frames: int = 0
    frame_bytes: int = 0
    readings: dict[str, list[float]] = field(default_factory=dict)
    score: Score | None = None
    deliveries: list[Delivery] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class StepRunner:
    """A network with its seed, or the part of it that one actor needs."""

    seed: int
    gain_error_db: float
    traffic: Traffic
    populations: Mapping[str, Population]
    slots: Sequence[Slot]
    batch_seconds: float = 0.0  #: the air time of a batch
    #: The first batch that this network runs, and the air time at which that starts. Events move it.
    start: tuple[int, float] = (0, 0.0)

    @classmethod
    def of(cls, network: Network, seed: int, gain_error_db: float) -> "StepRunner":
        """For a whole ``network``, whose users have near-far gains with the spread ``gain_error_db``."""
        named = {population.name: population for population in network.populations}
        return cls(seed, gain_error_db, network.traffic, named, network.slots, network.air_seconds)

    def start_seconds(self, batch: int) -> float:
        """The air time at which the batch of this index starts."""
        first_batch, seconds = self.start
        return seconds + (batch - first_batch) * self.batch_seconds

    def for_nodes(self, names: Collection[str]) -> "StepRunner":
        """The part that the populations ``names`` need: no medium, and no other node's code."""
        return replace(self, populations={name: self.populations[name] for name in names}, slots=())

    def for_channel(self) -> "StepRunner":
        """The part that the channel needs: the media, and of each population only its role and size."""
        roster = {name: Population(name, p.role, p.count) for name, p in self.populations.items()}
        return replace(self, populations=roster)

    def perform(self, step: Step, batch: Batch, parcels: Sequence[Frames]) -> tuple[list[Frames], Report]:
        """Take one step: ``step.outputs`` parcels of frames, and the report."""
        start = time.perf_counter()
        compiled_before = compile_seconds()
        report = Report(step.stage)
        try:
            draws = Draws(self.seed, self.traffic, batch)
            arrived = gather(parcels, batch.index)
            if step.stage == "decode":
                self._score(step.groups[0], draws, arrived, report)
                signals = []
            elif step.stage == "transmit":
                signals = [self._transmit(step, draws, arrived, report)]
            else:
                signals = [self._propagate(step.slot, group, draws, arrived, report) for group in step.groups]
            packed = [_pack(batch, step.slot, *pair) for pair in zip(step.groups, signals, strict=False)]
        except Exception as error:
            summary = f"{step} failed in batch {batch.index}: {type(error).__name__}: {error}"
            raise NodeError(summary, traceback.format_exc()) from error
        wires = [wire for parcel in packed for wire in parcel]
        report.frames = len(wires)
        report.frame_bytes = sum(map(wire_bytes, wires))
        report.compile_seconds = compile_seconds() - compiled_before
        report.seconds = max(0.0, time.perf_counter() - start - report.compile_seconds)
        return packed, report

    def decode(self, group: Group, draws: Draws, arrived: "Arrived", report: Report) -> Decoded:
        """What the nodes of ``group`` make of the signals that ``arrived``. Counters go into ``report``."""
        population = self.populations[group.population]
        assert population.receiver is not None
        turn = _turn(group, "decode", population.decodes, draws, arrived, report)
        if population.sends is not None:
            turn = replace(turn, own_payload=draws.payload(population.sends[group.ids].ravel()))
        return checked_answer(population.receiver.decode(turn))

    def _transmit(self, step: Step, draws: Draws, arrived: "Arrived", report: Report) -> Signals:
        population = self.populations[step.groups[0].population]
        assert population.transmitter is not None
        turn = _turn(step.groups[0], step.slot, population.sends, draws, arrived, report)
        return checked_signals(population.transmitter.transmit(turn, step.slot, draws.payload(turn.flows)))

    def _score(self, group: Group, draws: Draws, arrived: "Arrived", report: Report) -> None:
        decoded = self.decode(group, draws, arrived, report)
        decodes = self.populations[group.population].decodes
        assert decodes is not None
        flows = decodes[group.ids]
        report.score = score(draws, flows, decoded)
        for flow in draws.batch.supplied:
            for row in np.flatnonzero(flows == flow).tolist():
                node = group.first + row // flows.shape[1]
                report.deliveries.append(Delivery(group.population, node, flow, np.array(decoded.bits[row])))

    def _propagate(
        self, number: int, group: Group, draws: Draws, arrived: "Arrived", report: Report
    ) -> Signals:
        def gains(name: str) -> Array | None:
            population = self.populations[name]
            if population.role != "user" or not self.gain_error_db:
                return None
            each_user = draws.stream("gains", name).each(np.arange(population.count))
            return 10 ** (each_user.normal("near-far", self.traffic.trials) * (self.gain_error_db / 20))

        slot = self.slots[number]
        sent = {name: arrived.get((number, name), {}) for name in slot.senders}
        random = draws.stream("channel", number)
        shared = draws.stream("shared")
        air = Air(
            group.ids,
            group.population,
            sent,
            random,
            shared,
            gains,
            readings=report.readings,
            start_seconds=self.start_seconds(draws.batch.index),
        )
        return slot.medium.propagate(air)


#: Signals by slot and population.
Arrived = dict[tuple[int, str], dict[str, Array]]


def gather(parcels: Sequence[Frames], batch: int) -> Arrived:
    """Unpack frames, and join those of each slot, population and kind in node order."""
    pieces: dict[tuple[int, str, str], list[Frame]] = defaultdict(list)
    for frame in (Frame.unpack(wire) for parcel in parcels for wire in parcel):
        if frame.batch != batch:
            raise FrameError(f"a frame of batch {frame.batch} arrived in batch {batch}")
        earlier = pieces[frame.slot, frame.population, frame.kind]
        if earlier and frame.first != earlier[-1].first + len(earlier[-1].signal):
            raise FrameError(f"the frame of {frame.population} {frame.first} arrived out of order")
        earlier.append(frame)
    arrived: Arrived = {}
    for (slot, population, kind), frames in pieces.items():
        whole = frames[0].signal if len(frames) == 1 else frozen(np.concatenate([f.signal for f in frames]))
        arrived.setdefault((slot, population), {})[kind] = whole
    return arrived


def _turn(
    group: Group, act: str | int, flows: Array | None, draws: Draws, arrived: Arrived, report: Report
) -> Turn:
    return Turn(
        group.ids,
        flows=np.zeros(0, np.int64) if flows is None else flows[group.ids].ravel(),
        heard={slot: signals for (slot, _), signals in arrived.items()},
        random=draws.stream("node", group.population, act).each(group.ids),
        shared=draws.stream("shared"),
        active=draws.active(),
        readings=report.readings,
    )


def _pack(batch: Batch, slot: int, group: Group, signals: Signals) -> Frames:
    for kind, signal in signals.items():
        if signal.shape[:1] != (group.count,):
            raise ValueError(f"signal {kind!r} needs one row for each of {group.count} nodes: {signal.shape}")
    return [Frame(batch.index, slot, group.population, group.first, *item).pack() for item in signals.items()]
