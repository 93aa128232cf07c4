import numpy as np
import pytest

from cochannel.nodes import Decoded, Traffic
from cochannel.nodes.runtime.batch import Batch, Draws
from cochannel.nodes.runtime.scorer import score

FLOWS = np.array([[0, 1], [1, 2]])  # two listeners, who both decode flow 1


def scored(traffic, spoil, **more):
    draws = Draws(1, traffic, Batch(0))
    bits = draws.payload(FLOWS.ravel()).copy()
    spoil(bits)
    return draws, score(draws, FLOWS, Decoded(bits, **more))


def three_errors(bits):
    bits[0, 0, :2] ^= 1
    bits[1, 0, 0] ^= 1


def test_errors_are_counted_by_trial_and_flow():
    failed, ties = np.zeros((2, 4, 4), bool)
    failed[3, 3], ties[0, :2] = True, True
    _, result = scored(
        Traffic(3, 2, 5, blocks_per_trial=2), three_errors, failed=failed, flags={"ties": ties}
    )
    assert result.trials.tolist() == [[40, 40], [3, 3], [8, 8], [2, 1]]
    assert result.flows.tolist() == [[0, 1, 1, 2], [20] * 4, [2, 1, 0, 3]]
    assert result.counters == {"ties": 2, "ties_wrong": 1, "failures": 1}
    assert result.good_bits == 13 * 5


def test_a_joint_block_is_wrong_if_any_of_its_flows_is():
    _, result = scored(Traffic(3, 2, 5, joint_blocks=True), three_errors)
    assert result.trials.tolist() == [[20, 20], [3, 0], [2, 2], [1, 0]]
    assert result.good_bits == 30


def test_idle_blocks_are_not_scored():
    draws, result = scored(Traffic(3, 200, 5, activity=0.25), lambda bits: np.bitwise_xor(bits, 1, out=bits))
    active = draws.active()[FLOWS.ravel()].sum()
    assert result.trials.sum(axis=1).tolist() == [5 * active, 5 * active, active, active]
    assert 140 < active < 260


def test_an_answer_of_the_wrong_shape_is_not_broadcast():
    with pytest.raises(ValueError, match="must have shape"):
        score(Draws(1, Traffic(3, 2, 5), Batch(0)), FLOWS, Decoded(np.zeros((1, 2, 5), np.uint8)))
