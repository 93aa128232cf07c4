import numpy as np
import pytest

from cochannel.nodes.ffma.bit_groups import BitGroups
from cochannel.nodes.ffma.lists import ListSearch
from cochannel.nodes.ffma.weighted_bmd import WeightedBmd
from cochannel.numerics.arrays import integers_to_bits
from support.ffma import SMALL_CCMA, complex_signals, faded_frames, plan

AIRS = pytest.mark.parametrize(("antennas", "flat"), [(1, True), (2, False)])


def detect(layout, list_size, samples, gains, noise):
    costs = BitGroups.of(layout).cost_of_one(samples, gains, noise)
    return costs, WeightedBmd(layout, ListSearch(list_size)).detect(samples, gains, noise, costs)


@AIRS
@pytest.mark.parametrize(
    "keys",
    [
        {"bits": 7},
        {"bits": 7, "length": 401, "information_length": 301},
        {"bits": 6, "mode": "cdma"},
        {"bits": 6, "power": "mbip", **SMALL_CCMA},
        {"bits": 3, "mode": "ccma", "matrix": "10011 01010 00101", "length": 400, "encoder": "serial"},
    ],
)
def test_one_user_with_a_full_list_is_maximum_likelihood(keys, antennas, flat):
    layout = plan(1, **keys).layout_on_whole_samples
    payload, samples, gains, noise = faded_frames(layout, -5, 60, antennas, flat)
    patterns = integers_to_bits(np.arange(2**layout.bits), layout.bits)
    sent = complex_signals(layout, [0], patterns[None])[0]
    distances = (np.abs(samples[:, None] - gains[0][:, None] * sent[:, None]) ** 2).sum(axis=(2, 3))
    _, found = detect(layout, len(patterns), samples, gains, noise)
    assert np.array_equal(found[0], patterns[distances.argmin(axis=1)])
    assert (found != payload).any()


@AIRS
@pytest.mark.parametrize(
    ("users", "keys"),
    [(9, {"bits": 5}), (8, {"bits": 4, "mode": "noma"}), (7, {"bits": 5, "power": "mbip", **SMALL_CCMA})],
)
def test_many_users_follow_the_definition(users, keys, antennas, flat):
    """The definition in docs/ffma.md, on whole signals, with lists made by sorting every pattern."""
    layout = plan(users, **keys).layout_on_whole_samples
    _, samples, gains, noise = faded_frames(layout, 1, 12, antennas, flat)
    costs, found = detect(layout, 6, samples, gains, noise)
    patterns = integers_to_bits(np.arange(2**layout.bits), layout.bits)
    is_check = np.isin(np.arange(200), layout.checks.columns // 2)
    sent = complex_signals(layout, range(users), np.stack([patterns] * users))
    changes = 0
    for frame, heard in enumerate(samples):
        information = costs[..., frame] @ patterns.T
        lists = np.argsort(information, axis=1)[:, :6]
        arriving = (gains[:, frame, None] * sent[:, :, None])[..., is_check]
        chosen = lists[:, 0].copy()
        for _ in range(10):
            for user in range(users):
                others = arriving[np.arange(users), chosen].sum(axis=0) - arriving[user, chosen[user]]
                checks = (np.abs(heard[:, is_check] - others - arriving[user, lists[user]]) ** 2).sum(
                    axis=(1, 2)
                )
                chosen[user] = lists[user, (information[user, lists[user]] + checks).argmin()]
        changes += (chosen != lists[:, 0]).any()
        assert np.array_equal(found[:, frame], patterns[chosen])
    assert changes > 3
