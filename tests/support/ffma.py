"""The FFMA paper's worked examples, and small frames in every mode."""

import itertools
import json
from pathlib import Path

import numpy as np

from cochannel.nodes.ffma.encoder import encode
from cochannel.nodes.ffma.plan import FramePlan
from cochannel.nodes.ffma.settings import FfmaSettings
from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator.scenario import Scenario, build

PAPER = json.loads((Path(__file__).parents[1] / "data/ffma_examples.json").read_text())


def digits(rows):
    return np.array([list(map(int, row)) for row in rows])


def plan(users, **keys):
    return FramePlan(FfmaSettings(**keys), users)


def signals(layout, bits):
    return encode(layout, np.arange(layout.users), bits)


MODES = [
    {"mode": "tdma"},
    {"mode": "tdma", "encoder": "serial"},
    {"mode": "ccma", "block_length": 100, "block_rows": 30, "length": 400},
    {"mode": "ccma", "matrix": "10011 01010 00101", "length": 400, "encoder": "serial"},
    {"mode": "cdma", "block_length": 8},
    {"mode": "noma"},
]


SMALL_CCMA = {"mode": "ccma", "length": 400, "block_length": 100, "block_rows": 30}


def complex_normal(random, *shape):
    return (random.normal(size=shape) + 1j * random.normal(size=shape)).astype(np.complex64) * 0.5**0.5


def complex_signals(layout, users, bits):
    """Bits (users, frames, K) as complex samples (users, frames, n), with no idle signal."""
    real = encode(layout, np.asarray(users), bits) * layout.amplitudes.astype(float)
    real = np.pad(real, [(0, 0), (0, 0), (0, layout.length % 2)])
    return real[..., ::2] + 1j * real[..., 1::2]


def faded_frames(layout, ebn0_db, frames, antennas, flat):
    """The payload, and the samples, gains and noise variance that a base station has of it."""
    random = np.random.default_rng(4)
    payload = random.integers(2, size=(layout.users, frames, layout.bits))
    sent = complex_signals(layout, range(layout.users), payload)
    gains = complex_normal(random, layout.users, frames, antennas, 1 if flat else sent.shape[-1])
    noise = np.full(frames, layout.energy_per_bit() / 10 ** (ebn0_db / 10), np.float32)
    samples = (gains * sent[:, :, None]).sum(axis=0)
    samples += complex_normal(random, *samples.shape) * noise[0] ** 0.5
    return payload, samples.astype(np.complex64), gains, noise


def scenario(users, ebn0_db, batch_trials=None, air=None, **keys):
    """``keys`` are those of the scheme's table, and ``air`` has any others by their dotted names."""
    settings = {"users": users, "ebn0_db": ebn0_db, "batch_trials": batch_trials, "scheme": keys}
    return Scenario.load("ffma-tdma", settings | (air or {}))


def measure(case, bits):
    job = build(case)
    counts = job.run(Batch(0)).counts
    while counts.bits.units < bits:
        counts += job.run(Batch(counts.batches)).counts
    return counts


def every_pairing():
    for mode, code, power, encoder in itertools.product(
        ("tdma", "ccma", "cdma", "noma"), ("ldpc", "none"), ("none", "mip", "mbip"), ("serial", "parallel")
    ):
        if (power != "mbip" or mode == "ccma") and (encoder == "serial" or mode in ("tdma", "ccma")):
            keys = {"mode": mode, "code": code, "power": power, "encoder": encoder, "bits": 3}
            if mode == "ccma":
                keys |= SMALL_CCMA
            yield from (keys | {"detector": detector} for detector in FfmaSettings(**keys).detectors)
