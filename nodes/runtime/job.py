"""A network ready to run, and a whole batch of it in one process."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...numerics.intervals import Ratio
from ..counts import Counts
from ..network import Network
from .batch import Batch, Draws, Group, Step, schedule, split
from .step_runner import Arrived, Delivery, Frames, Report, StepRunner, gather

if TYPE_CHECKING:  # actors run jobs, and need none of the code that checks scenarios
    from ..scheme import Scheme, Trace


@dataclass(frozen=True, eq=False)
class Outcome:
    """One batch's counts, and what it cost. The costs are by stage."""

    counts: Counts
    active_users: float  #: flows with a block to send, on average over the batch
    seconds: dict[str, float]
    frames: dict[str, int]
    frame_bytes: dict[str, int]
    deliveries: Sequence[Delivery]
    compile_seconds: float = 0.0  #: which ``seconds`` leave out


@dataclass(frozen=True, eq=False)
class Job:
    """A ``network`` with the ``runner`` that takes its steps. ``Job.of`` makes one."""

    network: Network
    runner: StepRunner

    @classmethod
    def of(cls, scheme: "Scheme", seed: int) -> "Job":
        """Build the network of ``scheme``. Every random draw in its batches follows from ``seed``."""
        from ..air_settings import AirKeys

        if isinstance(scheme, AirKeys) and scheme.surrounding_keys():
            from .surroundings import surrounded_network  # it loads numba

            network = surrounded_network(scheme)
        else:
            network = scheme.network()
        return cls(network, StepRunner.of(network, seed, scheme.channel.gain_error_db))

    def starting(self, batch: int, seconds: float) -> "Job":
        """A copy whose batch of the index ``batch`` starts at ``seconds`` of air time."""
        return replace(self, runner=replace(self.runner, start=(batch, seconds)))

    def run(self, batch: Batch, group_size: int | None = None) -> Outcome:
        """The ``inline`` placement. ``group_size`` splits populations as the other placements do."""
        return self.total(self._walk(batch, group_size, None))

    def trace(self, batch: Batch, group_size: int | None = None) -> tuple["Trace", Outcome]:
        """Run a batch and keep all its signals."""
        from ..scheme import Trace

        kept: list[tuple[Step, Sequence[Frames]]] = []
        outcome = self.total(self._walk(batch, group_size, kept))

        def signals(stage: str) -> Arrived:
            return gather(
                [parcel for step, parcels in kept if step.stage == stage for parcel in parcels], batch.index
            )

        draws = Draws(self.runner.seed, self.network.traffic, batch)
        heard = signals("channel")
        decoded = {}
        for population in self.network.populations:
            if population.receiver:
                own = {key: value for key, value in heard.items() if key[1] == population.name}
                everyone = Group(population.name, 0, population.count)
                decoded[population.name] = self.runner.decode(everyone, draws, own, Report("decode"))
        payload = draws.payload(np.arange(self.network.traffic.flows))
        streams = [draws.stream("channel", number) for number in range(len(self.network.slots))]
        trace = Trace(
            self.network, payload, signals("transmit"), heard, decoded, draws.stream("shared"), streams
        )
        return trace, outcome

    def _walk(
        self, batch: Batch, group_size: int | None, kept: list[tuple[Step, Sequence[Frames]]] | None
    ) -> list[Report]:
        reports = []

        def submit(step: Step, parcels: Sequence[Frames]) -> Sequence[Frames]:
            outputs, report = self.runner.perform(step, batch, parcels)
            reports.append(report)
            if kept is not None:
                kept.append((step, outputs))
            return outputs

        populations = self.network.populations
        groups = {p.name: split(p.name, p.count, -(-p.count // (group_size or p.count))) for p in populations}
        schedule(self.network, groups, 1, submit)
        return reports

    def total(self, reports: Sequence[Report]) -> Outcome:
        """Add up a batch's reports. The sum is the same however the nodes were grouped."""
        network = self.network
        traffic = self.network.traffic
        scores = [report.score for report in reports if report.score]
        bits, bit_errors, blocks, block_errors = np.sum([score.trials for score in scores], axis=0)
        flows, row_bits, row_errors = np.concatenate([score.flows for score in scores], axis=1)
        flow_bits = np.bincount(flows, row_bits, traffic.flows).astype(np.int64)
        flow_errors = np.bincount(flows, row_errors, traffic.flows).astype(np.int64)
        readings = defaultdict(list)
        seconds = defaultdict(float)
        frames = Counter()
        frame_bytes = Counter()
        for report in reports:
            for name, values in report.readings.items():
                readings[name] += values
            for name, value in report.score.counters.items() if report.score else ():
                readings[name].append(value)
            seconds[report.stage] += report.seconds
            frames[report.stage] += report.frames
            frame_bytes[report.stage] += report.frame_bytes
        copies = network.destinations_per_flow
        counts = Counts(
            batches=1,
            bits=Ratio.of(bit_errors, bits),
            blocks=Ratio.of(block_errors, blocks),
            good_bits=sum(score.good_bits for score in scores) / copies,
            air_seconds=float(network.air_seconds),
            hertz_seconds=float(network.air_seconds * network.bandwidth_hz),
            counters={name: _exact_sum(readings[name]) for name in sorted(readings)},
            flow_bits=flow_bits,
            flow_errors=flow_errors,
        )
        active = counts.bits.units / (traffic.bits * traffic.blocks * copies)
        deliveries = [delivery for report in reports for delivery in report.deliveries]
        compiling = sum(report.compile_seconds for report in reports)
        return Outcome(counts, active, dict(seconds), dict(frames), dict(frame_bytes), deliveries, compiling)


def _exact_sum(values: Sequence[float]) -> float:
    total = sum(values)
    return total if isinstance(total, int) else math.fsum(values)
