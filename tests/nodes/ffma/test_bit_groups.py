import numpy as np
import pytest

from cochannel.nodes.ffma.bit_groups import BitGroups
from cochannel.numerics.arrays import integers_to_bits
from support.ffma import complex_signals, faded_frames, plan


def by_listing_every_payload(layout, samples, gains):
    count = layout.users * layout.bits
    payloads = integers_to_bits(np.arange(2**count), count)
    sent = complex_signals(
        layout, range(layout.users), payloads.reshape(-1, layout.users, layout.bits).swapaxes(0, 1)
    )
    costs = np.empty((count, len(samples)))
    for frame, heard in enumerate(samples):
        arriving = np.einsum("jan,jpn->pan", gains[:, frame], sent)
        distances = (np.abs(heard - arriving) ** 2).sum(axis=(1, 2))
        costs[:, frame] = [distances[bits == 1].min() - distances[bits == 0].min() for bits in payloads.T]
    return costs.reshape(layout.users, layout.bits, -1)


@pytest.mark.parametrize(("antennas", "flat"), [(1, True), (3, True), (2, False)])
@pytest.mark.parametrize(
    ("users", "keys"),
    [
        (3, {"bits": 3}),
        (3, {"bits": 3, "encoder": "serial"}),
        (5, {"bits": 2, "mode": "cdma", "block_length": 4}),
        (7, {"bits": 1, "mode": "cdma"}),
        (5, {"bits": 2, "mode": "noma"}),
        (3, {"bits": 3, "mode": "noma", "matrix": "111 121 112 100"}),
    ],
)
def test_costs_are_those_of_a_search_of_the_whole_frame(users, keys, antennas, flat):
    layout = plan(users, code="none", **keys).layout
    _, samples, gains, noise = faded_frames(layout, 5, 6, antennas, flat)
    found = BitGroups.of(layout).cost_of_one(samples, gains, noise)
    assert found == pytest.approx(by_listing_every_payload(layout, samples, gains), abs=2e-3)


def test_expectation_propagation_makes_about_as_few_errors_as_the_whole_search():
    layout = plan(10, code="none", mode="cdma", bits=1).layout
    payload, samples, gains, noise = faded_frames(layout, 6, 300, 1, flat=False)
    is_one = payload.swapaxes(1, 2) == 1
    errors = np.count_nonzero((BitGroups.of(layout).cost_of_one(samples, gains, noise) < 0) != is_one)
    fewest = np.count_nonzero((by_listing_every_payload(layout, samples, gains) < 0) != is_one)
    assert fewest > 30
    assert errors < 1.3 * fewest


@pytest.mark.parametrize("flat", [True, False])
def test_a_full_large_block_is_clean_without_noise_though_some_users_are_absent(flat):
    layout = plan(32, code="none", mode="cdma", bits=2).layout
    payload, _, gains, _ = faded_frames(layout, 0, 20, 1, flat)
    gains[:2] = 0
    samples = (gains * complex_signals(layout, range(32), payload)[:, :, None]).sum(axis=0)
    costs = BitGroups.of(layout).cost_of_one(samples.astype(np.complex64), gains, np.full(20, 1e-15))
    assert np.array_equal((costs < 0).swapaxes(1, 2)[2:], payload[2:])
