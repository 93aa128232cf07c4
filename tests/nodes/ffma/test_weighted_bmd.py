import numpy as np
import pytest

from cochannel.nodes.ffma.base_station import equal_gain_detector
from cochannel.nodes.ffma.bit_groups import BitGroups
from cochannel.nodes.ffma.lists import ListSearch
from cochannel.nodes.ffma.sum_decoder import RealSum
from cochannel.nodes.ffma.unit_distances import UnitDistances
from cochannel.nodes.ffma.units import Units
from cochannel.nodes.ffma.weighted_bmd import WeightedBmd
from cochannel.numerics.arrays import integers_to_bits
from support.ffma import SMALL_CCMA, complex_normal, complex_signals, faded_frames, plan

AIRS = pytest.mark.parametrize(("antennas", "flat"), [(1, True), (2, False)])


def detect(layout, list_size, samples, gains, noise, unit_size=1):
    units = Units.of(layout, unit_size)
    distances = UnitDistances.of(BitGroups.of(layout), units)(samples, gains, noise)
    return distances, WeightedBmd(layout, units, ListSearch(list_size)).detect(
        samples, gains, noise, distances
    )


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
    [(9, {"bits": 5}), (8, {"bits": 4, "mode": "cdma"}), (7, {"bits": 5, "power": "mbip", **SMALL_CCMA})],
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
        information = costs[frame, ..., 1] @ patterns.T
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


@AIRS
@pytest.mark.parametrize("users", [2, 3])
def test_one_noma_unit_with_a_full_list_is_maximum_likelihood(users, antennas, flat):
    layout = plan(users, mode="noma", bits=2).layout_on_whole_samples
    payload, samples, gains, noise = faded_frames(layout, -3, 60, antennas, flat)
    patterns = integers_to_bits(np.arange(4**users), 2 * users).reshape(-1, users, 2).swapaxes(0, 1)
    arriving = np.einsum("jfan,jpn->fpan", gains, complex_signals(layout, range(users), patterns))
    distances = (np.abs(samples[:, None] - arriving) ** 2).sum(axis=(2, 3))
    _, found = detect(layout, 4**users, samples, gains, noise, unit_size=3)
    assert np.array_equal(found, patterns[:, distances.argmin(axis=1)])
    assert (found != payload).any()


@pytest.mark.parametrize(
    ("users", "keys"),
    [
        (25, {}),
        (29, {"mode": "noma"}),
        (14, {"mode": "noma", "matrix": "111 121 112 100", "bits": 5}),
        (25, {"mode": "cdma"}),
        (9, {"power": "mbip", **SMALL_CCMA}),
    ],
)
def test_at_equal_gains_the_decisions_are_those_of_plain_bmd(users, keys):
    case = plan(users, **keys)
    layout = case.layout
    random = np.random.default_rng(5)
    payload = random.integers(2, size=(users, 40, layout.bits))
    noise = np.full(40, layout.energy_per_bit() / 2, np.float32)
    samples = complex_signals(layout, range(users), payload).sum(axis=0) + noise[0] ** 0.5 * complex_normal(
        random, 40, 200
    )
    samples = samples.astype(np.complex64)
    plain = equal_gain_detector(case)(RealSum(samples.view(np.float32), noise))
    gains = np.ones((users, 40, 1, 1), np.complex64)
    _, found = detect(layout, case.settings.chosen_list_size, samples[:, None], gains, noise, case.unit_size)
    assert np.array_equal(found, plain)
    assert (found != payload).any()
