"""IDMA's elementary signal estimator: each chip's LLR, with the other users taken for Gaussian noise.

Frames sit in the vector lanes. An array "in lanes" has its frames split between an axis of groups and its
last axis.
"""

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import inlined, kernel
from ...numerics.transposing import transpose
from ...numerics.vector import (
    Vec,
    aligned_zeros,
    convert,
    lanes,
    load,
    load_like,
    magnitude,
    mask_bits,
    maximum,
    minimum,
    store,
)
from ...numerics.vector_math import exponential
from .spreading import ChipMap

LANES = lanes(np.float32)
_UNIT = 2**14  # a chip's mean is kept as an int16 multiple of 1 / _UNIT
#: The least noise variance that the detector assumes: below it, the rounding of its own sums would matter.
_LEAST_VARIANCE = 1e-2
_SATURATED = 20.0  # from this LLR on, a mean rounds to ±1


def whole_vectors(frames: Array) -> Array:
    """``frames``, with some given again to fill the last vector."""
    return np.resize(frames, -(-len(frames) // LANES) * LANES)


class ChipDetector:
    """For users at unit gain. ``samples`` is real (frames, length), with whole vectors of frames.

    An iteration is ``measure_noise``, and then ``despread`` and ``respread`` for one user after another.
    """

    def __init__(self, chip_map: ChipMap, samples: Array, noise_variance: float) -> None:
        users, length = chip_map.chips.shape
        self._carried = frozen(chip_map.carried)
        self._signs = frozen(chip_map.chips)
        self._least_noise = max(noise_variance, _LEAST_VARIANCE)
        self._means = aligned_zeros((users, len(samples) // LANES, length, LANES), np.int16)
        # What is left of each chip after the users' means are taken off, and the variance of that.
        self._residuals = aligned_zeros((len(samples) // LANES, length, 2, LANES), np.float32)
        self._residuals[:, :, 0] = in_lanes(samples)
        self._residuals[:, :, 1] = users

    def measure_noise(self) -> None:
        """Wrong but confident users leave more on the air than they admit. Calling it noise frees them."""
        unexplained = (np.square(self._residuals[:, :, 0]) - self._residuals[:, :, 1]).mean(axis=1)
        self._noise = np.maximum(unexplained, self._least_noise)

    def despread(self, user: int, llrs: Array) -> None:
        """Fill ``llrs``, float32 (frames, coded bits), with the sums of the LLRs of each bit's chips."""
        _despread(
            llrs, self._residuals, self._means[user], self._carried[user], self._signs[user], self._noise
        )

    def respread(self, user: int, posteriors: Array) -> None:
        """Cancel the user's chips anew, given its decoder's LLRs, float32 (frames, coded bits)."""
        means = self._means[user]
        _respread(self._residuals, means, posteriors, self._carried[user], self._signs[user], self._noise)

    def keep(self, frames: Array) -> None:
        """Go on with these whole vectors of ``frames`` only."""
        self._residuals = repacked(self._residuals, frames, axis=0)
        self._means = repacked(self._means, frames, axis=1)


def in_lanes(values: Array) -> Array:
    """A view of (frames, ...) as (groups, ..., lanes)."""
    return np.moveaxis(values.reshape(-1, LANES, *values.shape[1:]), 1, -1)


def repacked(state: Array, frames: Array, axis: int) -> Array:
    """Some ``frames`` of an array in lanes, whose groups lie along ``axis``."""
    shape = (*state.shape[:axis], len(frames) // LANES, *state.shape[axis + 1 :])
    packed = aligned_zeros(shape, state.dtype)
    source = np.moveaxis(state, axis, 0)
    target = np.moveaxis(packed, axis, 0)
    for new, old in enumerate(frames):
        target[new // LANES, ..., new % LANES] = source[old // LANES, ..., old % LANES]
    return packed


@inlined
def stored_mean(means: Array, chip: int, like: Vec) -> Vec:
    """The mean of a chip, from int16 ``means`` (length, lanes). ``like`` is any float32 vector."""
    return convert(load_like(means, chip * LANES, like), np.float32) * (1 / _UNIT)


@inlined
def store_mean(means: Array, chip: int, llr: Vec) -> Vec:
    """Keep the mean of a chip that has this ``llr``, and return it as it was rounded."""
    if mask_bits(magnitude(llr) < _SATURATED):
        level = convert(_UNIT - 2 * _UNIT / (exponential(minimum(llr, 30)) + 1), np.int32)
    else:
        level = convert(minimum(maximum(llr, -1), 1) * _UNIT, np.int32)
    store(means, chip * LANES, convert(level, np.int16))
    return convert(level, np.float32) * (1 / _UNIT)


@inlined
def _without_user(residuals: Array, means: Array, chip: int, noise: Vec) -> tuple[Vec, Vec, Vec]:
    """A chip less the other users' means, the others' variance, and the LLR of this user's chip."""
    mean = stored_mean(means, chip, noise)
    residual = load(residuals, 2 * chip * LANES) + mean
    variance = load(residuals, (2 * chip + 1) * LANES) - (1 - mean * mean)
    return residual, variance, (residual + residual) / (maximum(variance, 0) + noise)


@kernel
def _despread(
    llrs: Array, residuals: Array, means: Array, carried: Array, signs: Array, noises: Array
) -> None:
    sums = np.empty((llrs.shape[1], LANES), np.float32)
    for group in range(len(residuals)):
        heard = residuals[group]
        own = means[group]
        noise = load(noises, group * LANES)
        sums[:] = 0
        for chip in range(len(signs)):
            at = carried[chip] * LANES
            store(sums, at, load(sums, at) + _without_user(heard, own, chip, noise)[2] * signs[chip])
        transpose(llrs[group * LANES : (group + 1) * LANES], sums)


@kernel
def _respread(
    residuals: Array, means: Array, posteriors: Array, carried: Array, signs: Array, noises: Array
) -> None:
    decoded = np.empty((posteriors.shape[1], LANES), np.float32)
    for group in range(len(residuals)):
        heard = residuals[group]
        own = means[group]
        noise = load(noises, group * LANES)
        transpose(decoded, posteriors[group * LANES : (group + 1) * LANES])
        for chip in range(len(signs)):
            residual, variance, llr = _without_user(heard, own, chip, noise)
            mean = store_mean(own, chip, load(decoded, carried[chip] * LANES) * signs[chip] - llr)
            store(heard, 2 * chip * LANES, residual - mean)
            store(heard, (2 * chip + 1) * LANES, variance + (1 - mean * mean))
