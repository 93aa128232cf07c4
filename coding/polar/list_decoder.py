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
from ...numerics.jit import inlined, kernel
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
                for index in range(half):
                    first = _row(ratios, width + index)
                    second = _row(ratios, width + half + index)
                    store(ratios, (half + index) * PATHS, (first * second + 1) / (first + second))
            elif operation == _RIGHT:
                store(earlier, width * PATHS, parents)
                for index in range(half):
                    first = permute(_row(ratios, width + index), parents)
                    second = permute(_row(ratios, width + half + index), parents)
                    ratio = where(_row(bits, start + index) == 0, second * first, second / first)
                    store(ratios, (half + index) * PATHS, minimum(maximum(ratio, _LEAST), _MOST))
            elif operation == _JOIN:
                for index in range(start, start + half):
                    store(bits, index * PATHS, permute(_row(bits, index), parents) ^ _row(bits, index + half))
                parents = permute(_row(earlier, width), parents)
            elif operation == _FROZEN:
                for index in range(width):
                    costs += logarithm(1 + 1 / _row(ratios, width + index))
                    store(bits, (start + index) * PATHS, own & 0)
                parents = own
                ahead = ahead - width
            elif operation == _CHECK:
                bit = (register >> argument) & 1
                ratio = _row(ratios, 1)
                costs += logarithm(1 + where(bit == 0, 1 / ratio, ratio))
                store(bits, start * PATHS, bit)
                parents = own
                ahead = ahead - 1
            else:
                costs, parents, bit, dropped = _branch(costs, _row(ratios, 1), own, list_size)
                register = permute(register, parents) ^ (-bit & argument)
                store(bits, start * PATHS, bit)
                dropped += ahead * _LN2
                low = minimum(lost, dropped)
                lost = low - logarithm(1 + _weight(maximum(lost, dropped) - low))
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
