"""Successive-cancellation list decoding, with one path in each of 32 lanes.

Beliefs are likelihood ratios P(0)/P(1), on which both updates are exact at the price of one division. Paths
are never copied: each subtree reports where its surviving paths came from, and rows are permuted as they are
read. A path's cost is minus the log of its probability.

The soft output follows Yuan, Duffy and Médard, "Soft-output successive cancellation list decoding": a
dropped path leads to a codeword with chance 1/2 for each constraint that is still ahead of it.
"""

from collections.abc import Iterator

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import inlined, kernel, lean
from ...numerics.vector import (
    Vec,
    convert,
    load_like,
    mask_bits,
    maximum,
    minimum,
    splat,
    store,
    trailing_zeros,
    where,
)
from ...numerics.vector_across import lane_minimum, lane_sum, permute
from ...numerics.vector_math import exponential, logarithm

PATHS = 32
#: LLRs are held within this, so that the product of two ratios fits float32.
LLR_LIMIT = 43.0
_MOST = float(np.exp(LLR_LIMIT))
_LEAST = float(np.exp(-LLR_LIMIT))
_NO_PATH = 1e30
_LN2 = float(np.log(2))
_LEFT, _RIGHT, _JOIN, _FROZEN, _MESSAGE, _CHECK = range(6)


def schedule(size: int, active: Array, checks: Array) -> Array:
    """The walk of the code's tree, as rows of (operation, subtree size, first position, argument).

    The first ``len(checks)`` active inputs are the message, and each adds its entry of ``checks`` to a
    register. The remaining active inputs are that register's bits, most significant first.
    """

    def walk(width: int, start: int) -> Iterator[tuple[int, int, int, int]]:
        rank, end = np.searchsorted(active, [start, start + width])
        if rank == end:
            yield _FROZEN, width, start, 0
        elif width > 1:
            yield _LEFT, width, start, 0
            yield from walk(width // 2, start)
            yield _RIGHT, width, start, 0
            yield from walk(width // 2, start + width // 2)
            yield _JOIN, width, start, 0
        elif rank < len(checks):
            yield _MESSAGE, 1, start, int(checks[rank])
        else:
            yield _CHECK, 1, start, len(active) - 1 - rank

    return frozen(list(walk(size, 0)), np.int64)


@inlined
def _wide(value: float) -> Vec:
    return convert(splat(np.int16(0)), np.float32) + value


@inlined
def _row(rows: Array, index: int) -> Vec:
    return load_like(rows, index * PATHS, splat(np.int16(0)))


@inlined
def _weight(cost: Vec) -> Vec:
    """exp(-cost), but 0 for what is negligible, since subnormal numbers are slow."""
    return where(cost < 60, exponential(-cost), 0)


@inlined
def _either(first: Vec, second: Vec) -> Vec:
    """The cost of the union of two events."""
    low = minimum(first, second)
    return low - logarithm(1 + _weight(maximum(first, second) - low))


@lean
def _descend_left(ratios: Array, width: int) -> None:
    """From a subtree's ratios to those of its left half: the sums of its two halves' bits."""
    half = width >> 1
    for index in range(half):
        first = _row(ratios, width + index)
        second = _row(ratios, width + half + index)
        store(ratios, (half + index) * PATHS, (first * second + 1) / (first + second))


@inlined
def _given(first: Vec, second: Vec, left_bit: Vec) -> Vec:
    """The ratio of a bit in a right half, once the left half has decided the sum of the pair."""
    return minimum(maximum(where(left_bit == 0, second * first, second / first), _LEAST), _MOST)


@lean
def _freeze(costs: Vec, ratios: Array, bits: Array, start: int, width: int) -> Vec:
    """Set a subtree to zeros, and return the costs with what that takes."""
    for index in range(width):
        costs += logarithm(1 + 1 / _row(ratios, width + index))
        store(bits, (start + index) * PATHS, convert(splat(np.int16(0)), np.int32))
    return costs


@lean
def _force(costs: Vec, ratios: Array, bits: Array, start: int, bit: Vec) -> Vec:
    """Set one input to ``bit``, and return the costs with what that takes."""
    ratio = _row(ratios, 1)
    store(bits, start * PATHS, bit)
    return costs + logarithm(1 + where(bit == 0, 1 / ratio, ratio))


@inlined
def _branch(costs: Vec, ratio: Vec, own: Vec, list_size: int) -> tuple[Vec, Vec, Vec, Vec]:
    """Split each path and keep the best: their costs, parents and bits, and the costs of those dropped."""
    odds = maximum(ratio, 1 / ratio)
    kept = costs + logarithm(1 + 1 / odds)
    dropped = kept + logarithm(odds)
    parents = own
    against = own & 0
    while True:
        negated = where(own < list_size, -kept, _NO_PATH)
        worst = lane_minimum(negated)
        best = lane_minimum(dropped)
        if best >= -worst:
            break
        source = trailing_zeros(mask_bits(dropped == best))
        target = own == trailing_zeros(mask_bits(negated == worst))
        kept = where(target, best, kept)
        dropped = where(own == source, -worst, dropped)
        parents = where(target, source, parents)
        against = where(target, 1, against)
    return kept, parents, where(permute(ratio, parents) < 1, against ^ 1, against), dropped


@kernel
def decode_lists(
    codewords: Array,
    doubts: Array,
    means: Array,
    channel: Array,
    steps: Array,
    constraints: int,
    list_size: int,
    ratios: Array,
    bits: Array,
    earlier: Array,
) -> None:
    """Decode each row of ratios in ``channel``. ``constraints`` counts the frozen and CRC inputs.

    A subtree of size w keeps its ratios in rows w to 2w of ``ratios``, and its left half's parents in row w
    of ``earlier``. Its codeword ends up in its own positions of ``bits``.
    """
    size = channel.shape[1]
    own = _row(np.arange(PATHS).astype(np.int32), 0)
    for frame in range(len(channel)):
        for index in range(size):
            store(ratios, (size + index) * PATHS, _wide(channel[frame, index]))
        costs = where(own == 0, 0, _wide(_NO_PATH))
        lost = _wide(_NO_PATH)
        parents = own
        register = own & 0
        ahead = constraints
        for step in range(len(steps)):
            operation = steps[step, 0]
            width = steps[step, 1]
            start = steps[step, 2]
            argument = steps[step, 3]
            half = width >> 1
            if operation == _LEFT:
                _descend_left(ratios, width)
            elif operation == _RIGHT:
                store(earlier, width * PATHS, parents)
                for index in range(half):
                    first = permute(_row(ratios, width + index), parents)
                    second = permute(_row(ratios, width + half + index), parents)
                    store(ratios, (half + index) * PATHS, _given(first, second, _row(bits, start + index)))
            elif operation == _JOIN:
                for index in range(start, start + half):
                    store(bits, index * PATHS, permute(_row(bits, index), parents) ^ _row(bits, index + half))
                parents = permute(_row(earlier, width), parents)
            elif operation == _FROZEN:
                costs = _freeze(costs, ratios, bits, start, width)
                parents = own
                ahead = ahead - width
            elif operation == _CHECK:
                costs = _force(costs, ratios, bits, start, (register >> argument) & 1)
                parents = own
                ahead = ahead - 1
            else:
                costs, parents, bit, dropped = _branch(costs, _row(ratios, 1), own, list_size)
                register = permute(register, parents) ^ (-bit & argument)
                store(bits, start * PATHS, bit)
                lost = _either(lost, dropped + ahead * _LN2)
        least = lane_minimum(costs)
        winner = trailing_zeros(mask_bits(costs == least))
        least = min(least, lane_minimum(lost))
        weights = _weight(costs - least)
        unseen = lane_sum(_weight(lost - least))
        total = lane_sum(weights) + unseen
        doubts[frame] = (lane_sum(where(own == winner, 0, weights)) + unseen) / total
        for index in range(size):
            ratio = channel[frame, index]
            listed = lane_sum(where(_row(bits, index) == 0, weights, -weights))
            means[frame, index] = (listed + unseen * (ratio - 1) / (ratio + 1)) / total
            codewords[frame, index] = bits[index, winner]


@kernel
def decode_single_paths(
    codewords: Array,
    doubts: Array,
    means: Array,
    channel: Array,
    steps: Array,
    constraints: int,
    ratios: Array,
    bits: Array,
) -> None:
    """As ``decode_lists`` with a list of 1, but with a frame in each lane, and so 32 at a time."""
    size = channel.shape[1]
    zero = convert(splat(np.int16(0)), np.int32)
    lane_doubts = np.empty(PATHS, np.float32)
    for first_frame in range(0, len(channel), PATHS):
        count = min(PATHS, len(channel) - first_frame)
        for lane in range(PATHS):
            frame = np.uint64(first_frame + min(lane, count - 1))
            for index in range(size):
                ratios[np.uint64(size + index), lane] = channel[frame, index]
        costs = _wide(0.0)
        lost = _wide(_NO_PATH)
        register = zero
        ahead = constraints
        for step in range(len(steps)):
            operation = steps[step, 0]
            width = steps[step, 1]
            start = steps[step, 2]
            half = width >> 1
            if operation == _LEFT:
                _descend_left(ratios, width)
            elif operation == _RIGHT:
                for index in range(half):
                    first = _row(ratios, width + index)
                    second = _row(ratios, width + half + index)
                    store(ratios, (half + index) * PATHS, _given(first, second, _row(bits, start + index)))
            elif operation == _JOIN:
                for index in range(start, start + half):
                    store(bits, index * PATHS, _row(bits, index) ^ _row(bits, index + half))
            elif operation == _FROZEN:
                costs = _freeze(costs, ratios, bits, start, width)
                ahead -= width
            elif operation == _CHECK:
                costs = _force(costs, ratios, bits, start, (register >> steps[step, 3]) & 1)
                ahead -= 1
            else:
                ratio = _row(ratios, 1)
                odds = maximum(ratio, 1 / ratio)
                costs += logarithm(1 + 1 / odds)
                bit = where(ratio < 1, zero + 1, zero)
                register ^= -bit & steps[step, 3]
                store(bits, start * PATHS, bit)
                lost = _either(lost, costs + logarithm(odds) + ahead * _LN2)
        least = minimum(costs, lost)
        unseen = _weight(lost - least)
        store(lane_doubts, 0, unseen / (_weight(costs - least) + unseen))
        for lane in range(count):
            frame = np.uint64(first_frame + lane)
            doubt = doubts[frame] = lane_doubts[lane]
            for index in range(size):
                codewords[frame, index] = bits[index, lane]
            for index in range(size):
                alone = (channel[frame, index] - np.float32(1)) / (channel[frame, index] + np.float32(1))
                sign = np.float32(-1) if codewords[frame, index] else np.float32(1)
                means[frame, index] = sign + doubt * (alone - sign)
