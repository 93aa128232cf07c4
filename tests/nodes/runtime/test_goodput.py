import numpy as np
import pytest

from cochannel.nodes import Decoded, Traffic
from cochannel.nodes.runtime.batch import Batch, Draws
from cochannel.nodes.runtime.scorer import score
from cochannel.orchestrator import Scenario, run


def test_an_idle_block_delivers_nothing():
    draws = Draws(1, Traffic(3, 200, 5, activity=0.25), Batch(0))
    flows = np.arange(3)
    result = score(draws, flows[None], Decoded(draws.payload(flows)))
    assert result.good_bits == 5 * draws.active().sum() < 5 * 300


@pytest.mark.parametrize("batches", [1, 4])
def test_goodput_and_spectral_efficiency_do_not_grow_with_the_batches(batches):
    """One of Timor's users gets 32 kbit/s through, in 20.025 MHz."""
    scenario = Scenario.load("fh-mfsk", {"users": 1, "batch_trials": 10}).with_stop(bits=90 * batches)
    result = run(scenario, placement="inline")
    assert result.counts.batches == batches
    assert result.goodput == pytest.approx(32e3, rel=1e-3)
    assert result.spectral_efficiency == pytest.approx(32e3 / 20.025e6, rel=1e-3)
