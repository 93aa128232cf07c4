"""The air: a faded OFDM link against Sionna's, what flat fading costs, and how the cost grows."""

import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cochannel.coding.ldpc import seeded_code
from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import Scenario
from cochannel.orchestrator.scenario import build

from .harness import Row, race
from .ldpc import installed, no_worse

N = 400
K = 300
EBN0_DB = 12.0
ITERATIONS = 20
SUBCARRIERS = 50
SPACING_HZ = 30e3
PREFIX_SAMPLES = 4
PEER_BATCH = 128  #: Sionna's fastest batch size for this code

#: Scenarios with the SNRs in dB at which they are timed on white noise and under Rayleigh fading. Iterative
#: receivers work longer on frames that fail, so under fading the SNR is raised until few do.
FLAT_CASES = {
    "ldpc-link": (3.0, 15.0),
    "ffma-tdma": (5.0, 20.0),
    "ffma-cdma": (5.0, 20.0),
    "ffma-uncoded": (6.0, 20.0),
    "ffma-butterfly": (10.0, 30.0),
    "idma": (5.0, 20.0),
    "tdma": (6.0, 20.0),
    "fh-mfsk": (25.0, 25.0),
    "joining-user": (0.0, 0.0),
}


def rows(quick: bool) -> Iterator[Row]:
    timing = {"rounds": 1, "seconds": 0} if quick else {"rounds": 3, "seconds": 0.15}
    if installed("sionna", quick):
        yield _against_sionna(quick, timing)
    for name, snrs_db in list(FLAT_CASES.items())[: 1 if quick else None]:
        yield _flat_fading(name, snrs_db, timing)
    if not quick:  # at the same SNR half the frames fade away, and each of those takes every iteration
        yield replace(_flat_fading("ldpc-link", (3.5, 3.5), timing), target=None)
    yield from _growth(quick, timing)


def _against_sionna(quick: bool, timing: dict[str, Any]) -> Row:
    settings = {
        "ebn0_db": EBN0_DB,
        "symbol_rate": 2 * SUBCARRIERS * SPACING_HZ,
        "channel.profile": "tdl-c300",
        "scheme.estimator": "perfect",
        "scheme.iterations": ITERATIONS,
    }
    job = build(Scenario.load("ldpc-link", settings))
    sionna = _sionna_link()
    blocks = job.run(Batch(0)).counts.blocks
    for index in range(1, 1 if quick else 20):
        blocks += job.run(Batch(index)).counts.blocks
    peer_batches = 1 if quick else 32
    peer_frames = peer_batches * PEER_BATCH
    peer_errors = sum(sionna() for _ in range(peer_batches))
    seconds = race({"ours": partial(job.run, Batch(0)), "Sionna": sionna}, **timing)
    speed = job.network.traffic.trials * K / seconds["ours"] / 1e6
    peer_speed = PEER_BATCH * K / seconds["Sionna"] / 1e6
    return Row(
        f"ldpc-link ({N},{K}) on OFDM under tdl-c300, up to {ITERATIONS} iterations, inline",
        f"Sionna, always {ITERATIONS}",
        speed / peer_speed,
        20,
        detail=f"{speed:.3g} against {peer_speed:.3g} Mbit/s; {blocks.errors} of {blocks.units} frames wrong "
        f"against {peer_errors} of {peer_frames}",
        valid=no_worse(blocks.errors, blocks.units, peer_errors, peer_frames),
    )


def _sionna_link() -> Callable[[], int]:
    """A function that sends one batch, and counts its wrong frames. Both links know the channel exactly."""
    import torch
    from scipy.sparse import csr_matrix
    from sionna.phy import channel, config, mapping, ofdm, utils
    from sionna.phy.channel.tr38901 import TDL
    from sionna.phy.fec.ldpc import LDPCBPDecoder
    from sionna.phy.fec.linear import LinearEncoder

    torch.set_num_threads(1)
    config.seed = 1
    code = seeded_code(N, K)
    grid = ofdm.ResourceGrid(
        N // 2 // SUBCARRIERS, SUBCARRIERS, SPACING_HZ, cyclic_prefix_length=PREFIX_SAMPLES
    )
    source = mapping.BinarySource()
    encoder = LinearEncoder(np.hstack([np.eye(K, dtype=np.uint8), code.parity]))
    mapper = mapping.Mapper("qam", 2)
    onto_grid = ofdm.ResourceGridMapper(grid)
    air = channel.OFDMChannel(TDL("C300", 300e-9, 3.5e9), grid, return_channel=True)
    demapper = mapping.Demapper("app", "qam", 2)
    decoder = LDPCBPDecoder(csr_matrix(code.checks), cn_update="boxplus", num_iter=ITERATIONS)
    density = utils.ebnodb2no(EBN0_DB, 2, K / N, grid)

    @torch.no_grad()
    def link() -> int:
        bits = source([PEER_BATCH, K])
        heard, gains = air(onto_grid(mapper(encoder(bits))[:, None, None]), density)
        # One division does for one antenna, and is faster than Sionna's general equaliser.
        gains = gains.reshape(PEER_BATCH, -1)
        llrs = demapper(heard.reshape(PEER_BATCH, -1) / gains, density / gains.abs() ** 2)
        return int((decoder(llrs)[:, :K] != bits).any(dim=1).sum())

    return link


def _flat_fading(name: str, snrs_db: tuple[float, float], timing: dict[str, Any]) -> Row:
    scenario = Scenario.load(name)
    key = scenario.scheme.snr_key or ""
    jobs = {
        "white": build(scenario.with_settings({key: snrs_db[0]})),
        "faded": build(scenario.with_settings({key: snrs_db[1], "channel.fading": "rayleigh"})),
    }
    bits = {air: job.run(Batch(0)).counts.bits for air, job in jobs.items()}
    seconds = race({air: partial(job.run, Batch(0)) for air, job in jobs.items()}, **timing)
    speeds = {air: bits[air].units / seconds[air] / 1e6 for air in jobs}
    return Row(
        f"{name} under Rayleigh fading at {snrs_db[1]:g} dB, time a bit",
        f"white noise at {snrs_db[0]:g} dB",
        speeds["white"] / speeds["faded"],
        2,
        at_most=True,
        detail=f"{speeds['faded']:.3g} against {speeds['white']:.3g} Mbit/s; bit error rates of one batch "
        f"{bits['faded'].rate:.1e} and {bits['white'].rate:.1e}",
    )


def _growth(quick: bool, timing: dict[str, Any]) -> Iterator[Row]:
    """Whole batches of IDMA with pilots and a fixed number of passes, so that only the size changes."""

    def paths(count: int) -> list[list[float]]:
        return [[2500 * path / (count - 1), -15 * path / count] for path in range(count)]

    usual = {"users": 30, "scheme.antennas": 1, "channel.profile": paths(12)}
    larger = {"users": 300, "scheme.antennas": 10, "channel.profile": paths(120)}
    fixed = {"batch_trials": 16 if quick else 64, "scheme.iterations": 2, "ebn0_db": 20}
    for key, name in (("users", "users"), ("scheme.antennas", "antennas"), ("channel.profile", "paths")):
        sizes = {"usual": usual, "larger": usual | {key: larger[key]}}
        calls = {
            size: partial(build(Scenario.load("idma", fixed | sizes[size])).run, Batch(0)) for size in sizes
        }
        peaks = {size: _peak_bytes(call) for size, call in calls.items()}
        seconds = race(calls, **timing)
        work = f"idma on OFDM with 10 times the {name}"
        against = "30 users, 1 antenna, 12 paths"
        times = f"{seconds['larger'] * 1e3:.3g} against {seconds['usual'] * 1e3:.3g} ms a batch"
        memory = f"{peaks['larger'] / 2**20:.3g} against {peaks['usual'] / 2**20:.3g} MiB"
        yield Row(
            f"{work}: time", against, seconds["larger"] / seconds["usual"], 12, at_most=True, detail=times
        )
        yield Row(
            f"{work}: memory", against, peaks["larger"] / peaks["usual"], 12, at_most=True, detail=memory
        )


def _peak_bytes(call: Callable[[], object]) -> int:
    call()  # kernels load before the count
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
