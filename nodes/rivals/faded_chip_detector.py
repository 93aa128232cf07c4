"""IDMA's elementary signal estimator for complex gains and several antennas.

A sample is a real vector of 2 · antennas dimensions. Each of its two chips, I and Q, arrives along a
direction that its user's gains set. The detector keeps the covariance of what is not yet cancelled in each
sample, and combines along the chip's own direction, by maximal ratio. With one antenna at unit gain that is
the plain chip detector.
"""

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel, lean
from ...numerics.transposing import transpose
from ...numerics.vector import Vec, aligned_zeros, load, maximum, multiply_add, splat, store
from .chip_detector import LANES, in_lanes, repacked, store_mean, stored_mean
from .detection import real_directions
from .spreading import ChipMap

#: The least noise that is assumed, over the variance still to be cancelled: float32 resolves no more.
_LEAST_NOISE_SHARE = 1e-5
#: Keeps a division finite for a user who is not heard. A frame's samples have unit power.
_TINY = 1e-25


class FadedChipDetector:
    """As ``ChipDetector``, for whole vectors of frames of a ``Reception``.

    ``samples`` is complex (frames, antennas, n), ``gains`` complex (users, frames, antennas, 1 or n), and
    ``noise`` (frames,) is the complex variance in a sample.
    """

    def __init__(self, chip_map: ChipMap, samples: Array, gains: Array, noise: Array) -> None:
        users, length = chip_map.chips.shape
        groups = len(samples) // LANES
        self._carried = frozen(chip_map.carried)
        self._signs = frozen(chip_map.chips)
        # At unit power, products of four gains stay within float32 at any SNR.
        flat_samples = samples.reshape(len(samples), -1)
        powers = np.square(np.abs(flat_samples), dtype=np.float64).mean(axis=1) + noise
        scales = (powers**-0.5).astype(np.float32)
        self._least_noise = _aligned(in_lanes(np.maximum(noise / (2 * powers), 1e-12)))
        self._noise = self._least_noise.copy()
        # (groups, n, dimensions, lanes): the samples less the users' means
        scaled = samples.swapaxes(1, 2) * scales[:, None, None]
        self._residuals = _aligned(in_lanes(np.concatenate([scaled.real, scaled.imag], axis=2)))
        # (groups, users, 1 or n, I and Q, dimensions, lanes)
        directions = real_directions(gains.transpose(1, 0, 3, 2) * scales[:, None, None, None])
        self._directions = _aligned(in_lanes(directions))
        self._means = aligned_zeros((users, groups, length, LANES), np.int16)
        # A tuple's length is part of its type, so the kernels' short loops are unrolled for it.
        self._dimensions = tuple(range(2 * samples.shape[1]))
        self._make_scratch()

    def _make_scratch(self) -> None:
        groups, samples, dimensions, _ = self._residuals.shape
        pairs = dimensions * (dimensions + 1) // 2
        self._covariances = aligned_zeros((groups, samples, pairs, LANES), np.float32)  # the lower triangle
        self._chip_llrs = aligned_zeros(self._means.shape[1:], np.float32)

    def measure_noise(self) -> None:
        """Add up the covariances afresh, which sheds their rounding, and count what they miss as noise."""
        self._covariances[:] = 0
        _add_covariances(self._covariances, self._means, self._directions, self._dimensions)
        _measure_noise(self._noise, self._least_noise, self._residuals, self._covariances)

    def despread(self, user: int, llrs: Array) -> None:
        """As ``ChipDetector.despread``."""
        _despread(llrs, self._chip_llrs, self._noise, *self._state(user))

    def respread(self, user: int, posteriors: Array) -> None:
        """As ``ChipDetector.respread``. It must follow this user's ``despread``."""
        _respread(posteriors, self._chip_llrs, *self._state(user))

    def keep(self, frames: Array) -> None:
        """As ``ChipDetector.keep``."""
        self._residuals = repacked(self._residuals, frames, axis=0)
        self._directions = repacked(self._directions, frames, axis=0)
        self._means = repacked(self._means, frames, axis=1)
        self._least_noise = repacked(self._least_noise, frames, axis=0)
        self._noise = self._least_noise.copy()
        self._make_scratch()

    def _state(self, user: int) -> tuple:
        """The arguments that both kernels end with."""
        return (
            self._residuals,
            self._covariances,
            self._means[user],
            self._directions,
            user,
            self._carried[user],
            self._signs[user],
            self._dimensions,
        )


def _aligned(values: Array) -> Array:
    copy = aligned_zeros(values.shape, np.float32)
    copy[...] = values
    return copy


@lean
def _direction_at(directions: Array, chip: int, size: int) -> int:
    """Where a chip's direction starts in one user's ``directions`` (1 or n, 2, ``size``, lanes)."""
    return (chip if len(directions) > 1 else chip & 1) * size * LANES


@lean
def _add_variance(covariances: Array, directions: Array, chip: int, size: int, variance: Vec) -> None:
    """Add to the covariance of the chip's sample what ``variance`` along its direction gives."""
    direction = _direction_at(directions, chip, size)
    at = (chip >> 1) * (size * (size + 1) // 2) * LANES
    for row in range(size):
        weighted = load(directions, direction + row * LANES) * variance
        for column in range(row + 1):
            other = load(directions, direction + column * LANES)
            store(covariances, at, multiply_add(weighted, other, load(covariances, at)))
            at += LANES


@kernel
def _add_covariances(covariances: Array, means: Array, directions: Array, dimensions: tuple) -> None:
    one = splat(np.float32(1))
    for group in range(len(covariances)):
        sums = covariances[group]
        for user in range(len(means)):
            own_means = means[user, group]
            own_directions = directions[group, user]
            for chip in range(len(own_means)):
                mean = stored_mean(own_means, chip, one)
                _add_variance(sums, own_directions, chip, len(dimensions), one - mean * mean)


@kernel
def _measure_noise(noises: Array, least_noises: Array, residuals: Array, covariances: Array) -> None:
    groups, samples, size, _ = residuals.shape
    for group in range(groups):
        power = admitted = splat(np.float32(0))
        for sample in range(group * samples, (group + 1) * samples):
            for row in range(size):
                residual = load(residuals, (sample * size + row) * LANES)
                power = multiply_add(residual, residual, power)
                diagonal = row * (row + 3) // 2
                admitted += load(covariances, (sample * covariances.shape[2] + diagonal) * LANES)
        noise = maximum(power - admitted, admitted * _LEAST_NOISE_SHARE) * (1 / (samples * size))
        store(noises, group * LANES, maximum(noise, load(least_noises, group * LANES)))


@lean
def _chip_llr(
    residuals: Array, covariances: Array, directions: Array, chip: int, size: int, mean: Vec, noise: Vec
) -> Vec:
    """The LLR of a chip whose ``mean`` has been taken off the residual."""
    direction = _direction_at(directions, chip, size)
    at = (chip >> 1) * (size * (size + 1) // 2) * LANES
    energy = combined = variance = splat(np.float32(0))
    for row in range(size):
        gain = load(directions, direction + row * LANES)
        energy = multiply_add(gain, gain, energy)
        combined = multiply_add(gain, load(residuals, ((chip >> 1) * size + row) * LANES), combined)
        across = splat(np.float32(0))
        for column in range(row):
            across = multiply_add(load(directions, direction + column * LANES), load(covariances, at), across)
            at += LANES
        variance = multiply_add(gain, multiply_add(gain, load(covariances, at), across + across), variance)
        at += LANES
    others = maximum(variance - energy * energy * (1 - mean * mean), 0)
    signal = energy * multiply_add(energy, mean, combined)
    return (signal + signal) / (multiply_add(energy, noise, others) + _TINY)


@kernel
def _despread(
    llrs: Array,
    chip_llrs: Array,
    noises: Array,
    residuals: Array,
    covariances: Array,
    means: Array,
    directions: Array,
    user: int,
    carried: Array,
    signs: Array,
    dimensions: tuple,
) -> None:
    sums = np.empty((llrs.shape[1], LANES), np.float32)
    for group in range(len(residuals)):
        heard = residuals[group]
        uncancelled = covariances[group]
        own_means = means[group]
        own_directions = directions[group, user]
        own_llrs = chip_llrs[group]
        noise = load(noises, group * LANES)
        sums[:] = 0
        for chip in range(len(signs)):
            mean = stored_mean(own_means, chip, noise)
            llr = _chip_llr(heard, uncancelled, own_directions, chip, len(dimensions), mean, noise)
            store(own_llrs, chip * LANES, llr)
            at = carried[chip] * LANES
            store(sums, at, load(sums, at) + llr * signs[chip])
        transpose(llrs[group * LANES : (group + 1) * LANES], sums)


@kernel
def _respread(
    posteriors: Array,
    chip_llrs: Array,
    residuals: Array,
    covariances: Array,
    means: Array,
    directions: Array,
    user: int,
    carried: Array,
    signs: Array,
    dimensions: tuple,
) -> None:
    size = len(dimensions)
    decoded = np.empty((posteriors.shape[1], LANES), np.float32)
    for group in range(len(residuals)):
        heard = residuals[group]
        uncancelled = covariances[group]
        own_means = means[group]
        own_directions = directions[group, user]
        own_llrs = chip_llrs[group]
        transpose(decoded, posteriors[group * LANES : (group + 1) * LANES])
        for chip in range(len(signs)):
            extrinsic = load(decoded, carried[chip] * LANES) * signs[chip] - load(own_llrs, chip * LANES)
            before = stored_mean(own_means, chip, extrinsic)
            after = store_mean(own_means, chip, extrinsic)
            direction = _direction_at(own_directions, chip, size)
            for row in range(size):
                at = ((chip >> 1) * size + row) * LANES
                gain = load(own_directions, direction + row * LANES)
                store(heard, at, multiply_add(gain, before - after, load(heard, at)))
            _add_variance(uncancelled, own_directions, chip, size, (before - after) * (before + after))
