import numpy as np
import pytest

from cochannel.nodes.ffma.base_station import equal_gain_detector
from cochannel.nodes.ffma.encoder import encode
from cochannel.nodes.ffma.plan import FramePlan
from cochannel.nodes.ffma.settings import FfmaSettings
from cochannel.nodes.ffma.sum_decoder import RealSum
from cochannel.numerics.arrays import integers_to_bits
from support.ffma import SMALL_CCMA


def noisy_frames(plan, ebn0_db, frames):
    layout = plan.layout
    random = np.random.default_rng(4)
    payload = random.integers(2, size=(layout.users, frames, layout.bits))
    density = layout.energy_per_bit() / 10 ** (ebn0_db / 10)
    clean = encode(layout, np.arange(layout.users), payload).sum(axis=0) * layout.amplitudes
    samples = (clean + random.normal(0, np.sqrt(density / 2), clean.shape)).astype(np.float32)
    return payload, samples, equal_gain_detector(plan)(RealSum(samples, density))


def every_signal(layout, users):
    """Each pattern of some users, (patterns, users, bits), and its real sum."""
    count = len(users) * layout.bits
    patterns = integers_to_bits(np.arange(2**count), count).reshape(-1, len(users), layout.bits)
    return patterns, encode(layout, users, patterns.swapaxes(0, 1)).sum(axis=0) * layout.amplitudes.astype(
        float
    )


@pytest.mark.parametrize(
    ("users", "keys"),
    [
        (1, {"bits": 10}),
        (1, {"bits": 7, "power": "none", "encoder": "serial"}),
        (1, {"bits": 8, "mode": "cdma"}),
        (3, {"bits": 3, "mode": "noma"}),
        (2, {"bits": 4, "mode": "noma"}),
        (1, {"bits": 8, "power": "mbip", **SMALL_CCMA}),
        (1, {"bits": 3, "power": "mbip", "encoder": "serial", **SMALL_CCMA}),
        (1, {"bits": 8, "detector": "mpa-bmd", **SMALL_CCMA}),
        (1, {"bits": 8, "mode": "ccma", "code": "none"}),
    ],
)
def test_one_unit_with_a_full_list_is_maximum_likelihood(users, keys):
    plan = FramePlan(FfmaSettings(list_size=1024, **keys), users)
    payload, samples, found = noisy_frames(plan, -1, 150)
    patterns, signals = every_signal(plan.layout, np.arange(users))
    likeliest = patterns[((signals**2).sum(axis=1) - 2 * samples @ signals.T).argmin(axis=1)].swapaxes(0, 1)
    assert np.array_equal(found, likeliest)
    assert (found != payload).any()


@pytest.mark.parametrize(
    ("users", "keys"),
    [
        (25, {"bits": 6, "list_size": 5}),
        (9, {"bits": 5, "list_size": 7, "mode": "cdma"}),
        (11, {"bits": 3, "list_size": 20, "mode": "noma"}),
        (13, {"bits": 6, "list_size": 9, "power": "mbip", **SMALL_CCMA}),
        (9, {"bits": 3, "list_size": 6, "encoder": "serial", **SMALL_CCMA}),
    ],
)
def test_many_users_follow_the_definition(users, keys):
    """The definition in docs/ffma.md, on whole signals, with lists made by sorting every pattern."""
    plan = FramePlan(FfmaSettings(**keys), users)
    layout = plan.layout
    _, samples, found = noisy_frames(plan, 2, 25)
    is_check = np.isin(np.arange(400), layout.checks.columns)
    groups = np.split(np.arange(users), range(plan.unit_size, users, plan.unit_size))
    units = [every_signal(layout, group) for group in groups]
    changes = 0
    for frame, received in enumerate(samples):
        information = [((received - signals)[:, ~is_check] ** 2).sum(axis=1) for _, signals in units]
        lists = [np.argsort(distances)[: keys["list_size"]] for distances in information]
        chosen = [entries[0] for entries in lists]
        for _ in range(10):
            for unit, (_, signals) in enumerate(units):
                others = sum(units[other][1][chosen[other]] for other in range(len(units)) if other != unit)
                checks = ((received - others - signals[lists[unit]])[:, is_check] ** 2).sum(axis=1)
                chosen[unit] = lists[unit][(information[unit][lists[unit]] + checks).argmin()]
        changes += chosen != [entries[0] for entries in lists]
        expected = np.concatenate(
            [patterns[choice] for (patterns, _), choice in zip(units, chosen, strict=True)]
        )
        assert np.array_equal(found[:, frame], expected)
    assert changes > 5
