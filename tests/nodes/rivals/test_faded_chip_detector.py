import numpy as np
import pytest

from cochannel.channel.waveforms import pair
from cochannel.nodes.rivals.faded_chip_detector import FadedChipDetector
from cochannel.nodes.rivals.spreading import ChipMap

USERS, FRAMES, CHIPS = 3, 16, 6


def combined_llrs(samples, gains, means, noise, user):
    """Maximal-ratio combining, with each other chip's part of the variance worked out alone."""
    on_chip = np.repeat(np.broadcast_to(gains, (USERS, *samples.shape)), 2, axis=3) * ([1, 1j] * (CHIPS // 2))
    llrs = np.empty((FRAMES, CHIPS))
    for chip in range(CHIPS):
        own = on_chip[user, :, :, chip].conj()
        energy = (abs(own) ** 2).sum(axis=1)
        signal = (own * samples[:, :, chip // 2]).sum(axis=1).real
        variance = energy * noise / 2
        for other in np.ndindex(USERS, 2):
            other_user, other_chip = other[0], chip // 2 * 2 + other[1]
            if (other_user, other_chip) != (user, chip):
                leak = (own * on_chip[other_user, :, :, other_chip]).sum(axis=1).real
                signal -= leak * means[other_user, :, other_chip]
                variance += leak**2 * (1 - means[other_user, :, other_chip] ** 2)
        llrs[:, chip] = 2 * energy * signal / variance
    return llrs


@pytest.mark.parametrize(("antennas", "gains_per_frame"), [(1, 1), (2, CHIPS // 2)])
def test_each_chips_llr_is_that_of_the_gaussian_approximation(antennas, gains_per_frame):
    rng = np.random.default_rng(1)
    samples = pair(0.3 * rng.normal(size=(FRAMES, antennas, CHIPS)))  # so weak that all of it is explained
    gains = pair(rng.normal(size=(USERS, FRAMES, antennas, 2 * gains_per_frame)))
    noise = rng.uniform(1, 2, FRAMES).astype(np.float32)
    in_order = np.tile(np.arange(CHIPS, dtype=np.uint16), (USERS, 1))
    chip_map = ChipMap(CHIPS, np.zeros(USERS), in_order, np.ones((USERS, CHIPS), np.int8))
    detector = FadedChipDetector(chip_map, samples, gains, noise)
    detector.measure_noise()
    means = np.zeros((USERS, FRAMES, CHIPS))
    llrs = np.empty((FRAMES, CHIPS), np.float32)
    for user in [0, 1, 2, 0, 1]:
        detector.despread(user, llrs)
        np.testing.assert_allclose(llrs, combined_llrs(samples, gains, means, noise, user), atol=5e-3)
        extrinsic = rng.normal(0, 2, llrs.shape).astype(np.float32)
        detector.respread(user, llrs + extrinsic)
        means[user] = np.tanh(extrinsic / 2)
