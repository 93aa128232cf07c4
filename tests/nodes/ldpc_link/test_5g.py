"""5G's codes against Sionna. These need the standard's base graphs, and take the copies that Sionna has."""

import math
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from cochannel.nodes.code_settings import CodedModulationSettings
from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import Scenario
from cochannel.orchestrator.scenario import build

SIONNA = find_spec("sionna")
pytestmark = pytest.mark.skipif(SIONNA is None, reason="needs Sionna, which `make bench` installs")


def graph_file(number):
    return Path(SIONNA.origin).parent / "phy" / "fec" / "ldpc" / "codes" / f"5G_bg{number}.csv"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "n", "k", "modulation"),
    [
        (2, 60, 12, "bpsk"),
        (2, 128, 64, "qpsk"),
        (2, 384, 192, "64qam"),
        (2, 400, 193, "16qam"),
        (2, 1000, 500, "16qam"),
        (2, 660, 561, "64qam"),
        (2, 3200, 641, "qpsk"),
        (2, 19200, 3840, "16qam"),
        (1, 1100, 1000, "16qam"),
        (1, 25344, 8448, "64qam"),
    ],
)
def test_the_encoder_and_the_mapper_equal_sionnas(number, n, k, modulation):
    import torch
    from sionna.phy.fec.ldpc import LDPC5GEncoder
    from sionna.phy.mapping import Mapper

    link = CodedModulationSettings(
        code_file=graph_file(number), length=n, information_length=k, modulation=modulation
    ).coded_modulation()
    width = link.constellation.bits_per_symbol
    messages = np.random.default_rng(k).integers(0, 2, (4, k))
    bits = LDPC5GEncoder(k, n, width, bg=f"bg{number}")(torch.tensor(messages, dtype=torch.float32))
    assert np.array_equal(link.encode(messages), bits.numpy())
    symbols = Mapper("pam" if width == 1 else "qam", width)(bits).numpy()
    assert np.allclose(link.modulate(messages), symbols, atol=1e-6)


@pytest.mark.parametrize(
    ("n", "ebn0_db", "published"),
    [(128, 2, 0.155), (128, 3, 2.25e-2), (1000, 1.25, 0.220), (1000, 1.5, 7.4e-2)],
)
def test_block_error_rates_are_those_of_sionnas_tutorial(n, ebn0_db, published):
    """Published for rate 1/2, base graph 2 and 20 flooding sum-product iterations."""
    keys = {"code_file": graph_file(2), "length": n, "information_length": n // 2, "iterations": 20}
    settings = {
        "scheme": keys | {"modulation": "qpsk"},
        "ebn0_db": ebn0_db,
        "batch_trials": round(1000 / published),
    }
    blocks = build(Scenario.load("ldpc-link", settings)).run(Batch(0)).counts.blocks
    # The published points are taken to rest on as many errors as ours.
    assert blocks.rate == pytest.approx(published, rel=3.5 * math.sqrt(2 / blocks.errors))
