"""SCMA and IRSA against our own vectorised NumPy versions."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from cochannel.nodes.counts import Counts
from cochannel.nodes.runtime.batch import Batch
from cochannel.nodes.runtime.job import Job
from cochannel.numerics.arrays import from_decibels
from cochannel.numerics.intervals import Ratio
from cochannel.orchestrator import Scenario
from cochannel.orchestrator.execution.process import prepare_process
from cochannel.orchestrator.scenario import build

from .harness import Row, race
from .standard_numpy import irsa_lost_packets, scma_bit_errors


def rows(quick: bool) -> Iterator[Row]:
    prepare_process()
    rng = np.random.default_rng(1)

    scenario = Scenario.load("scma")
    job = build(scenario)
    books = job.network.population("users").transmitter.books
    words = job.network.traffic.trials * job.network.traffic.bits // 2
    noise = 0.5 / from_decibels(scenario["ebn0_db"])
    yield _row("scma", job, lambda: scma_bit_errors(rng, books, words, noise, 6), "bits", quick)

    scenario = Scenario.load("irsa")
    job = build(scenario)
    frame = job.network.population("users").transmitter.frame
    sizes = (
        scenario["users"],
        job.network.traffic.trials,
        1 / from_decibels(scenario.scheme.snr()["snr_db"]),
    )
    yield _row("irsa", job, lambda: irsa_lost_packets(rng, frame, *sizes), "blocks", quick)


def _row(name: str, job: Job, peer: Callable[[], int], unit: str, quick: bool) -> Row:
    """``peer`` does one batch's work, and gives how many of its ``unit`` were wrong."""
    batches: list[Counts] = []
    peer_errors: list[int] = []
    indices = itertools.count()

    def ours() -> None:
        batches.append(job.run(Batch(next(indices))).counts)

    ours()
    seconds = race(
        {"ours": ours, "peer": lambda: peer_errors.append(peer())}, *((1, 0) if quick else (3, 1.0))
    )
    counted: Ratio = getattr(sum(batches, Counts()), unit)
    peer_rate = sum(peer_errors) / (len(peer_errors) * counted.units / len(batches))
    # The peer's rate is as uncertain as ours would be from as few batches.
    spread = math.sqrt(counted.variance * (1 + len(batches) / len(peer_errors)))
    speeds = [batches[0].bits.units / seconds[side] / 1e6 for side in ("ours", "peer")]
    detail = (
        f"{speeds[0]:.1f} against {speeds[1]:.1f} Mbit/s; wrong {unit} {counted.rate:.2e} and {peer_rate:.2e}"
    )
    valid = quick or counted.rate <= peer_rate + 3 * spread
    return Row(f"`{name}`, defaults", "our own NumPy", speeds[0] / speeds[1], 10, detail=detail, valid=valid)
