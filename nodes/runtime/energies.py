"""Measuring what a network's transmitters put on the air, so that no scheme has to declare it.

The batches for this have a seed of their own, so the answer is the same for every run.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...channel.baseband import BasebandMedium
from ...channel.sampling import sent_energies
from ...numerics.arrays import Array
from ..network import Network
from .batch import Batch, Draws, Step, schedule, split
from .step_runner import Frames, NodeError, StepRunner, gather

_SEED = 0
#: Where energies vary, batches are added until their mean has this relative standard error: 0.01 dB.
_PRECISION = 2e-3
_LEAST_VALUES = 16
_MOST_BATCHES = 1024
_MOST_BYTES = 2**26


@dataclass(frozen=True)
class Energy:
    """The mean energy of one node of a population in one trial, over all slots, and over the noise's N0."""

    sending: float  #: in the trials in which it sends at all
    overall: float  #: in all trials


def mean_energies(network: Network) -> dict[str, Energy]:
    """For each population that sends in the waveform. Every medium must be a ``BasebandMedium``."""
    runner = StepRunner.of(network, _SEED, gain_error_db=0)
    measured: dict[str, list[Array]] = defaultdict(list)
    active_shares = []
    frame_bytes = 0
    for index in range(_MOST_BATCHES):
        energies, size = _batch_energies(network, runner, Batch(index))
        for name, values in energies.items():
            measured[name].append(values.ravel())
        active = Draws(_SEED, network.traffic, Batch(index)).active()
        active_shares.append(1.0 if active is None else float(active.mean()))
        frame_bytes += size
        settled = all(_is_precise(np.concatenate(parts)) for parts in measured.values())
        if settled or (frame_bytes > _MOST_BYTES and any(active_shares)):
            break
    # By chance these batches had more or fewer active users than a long run has.
    correction = network.traffic.activity / (float(np.mean(active_shares)) or 1.0)
    found = {}
    for name, parts in measured.items():
        values = np.concatenate(parts)
        sending = float(values.sum()) / max(np.count_nonzero(values), 1)
        found[name] = Energy(sending, float(values.mean()) * correction)
    return found


def _is_precise(energies: Array) -> bool:
    sent = energies[energies > 0]
    return len(sent) >= _LEAST_VALUES and bool(sent.std() <= _PRECISION * sent.mean() * np.sqrt(len(sent)))


def _batch_energies(network: Network, runner: StepRunner, batch: Batch) -> tuple[dict[str, Array], int]:
    """Energies (nodes, trials) by population, and the bytes sent. Only what the senders need is run."""
    energies: dict[str, Array] = {}
    sizes = []

    def submit(step: Step, parcels: Sequence[Frames]) -> Sequence[Frames]:
        if step.stage != "transmit" and step.slot >= len(network.slots) - 1:
            return [[] for _ in step.groups]
        try:
            outputs, report = runner.perform(step, batch, parcels)
        except NodeError as error:
            raise ValueError(f"while the transmitters' power was measured, {error}") from error
        sizes.append(report.frame_bytes)
        if step.stage == "transmit":
            medium = network.slots[step.slot].medium
            assert isinstance(medium, BasebandMedium)
            name = step.groups[0].population
            signals = gather(outputs, batch.index).get((step.slot, name), {})
            if medium.waveform.emits.split()[-1] in signals:
                sent = sent_energies(medium, signals) / (medium.noise_density or 1.0)
                energies[name] = energies.get(name, 0) + sent
        return outputs

    groups = {each.name: split(each.name, each.count, 1) for each in network.populations}
    schedule(network, groups, 1, submit)
    return energies, sum(sizes)
