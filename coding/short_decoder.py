"""Trying every codeword of a short code by two Hadamard transforms, with one frame in each vector lane.

The first turns LLRs into each message's log-likelihood, and the second turns likelihoods into means. Only the
rows that are columns of the generator go into the first and come out of the second, so both are pruned.
"""

import numpy as np

from ..numerics.arrays import Array, frozen
from ..numerics.jit import kernel, lean
from ..numerics.transposing import transpose
from ..numerics.vector import (
    aligned_scratch,
    convert,
    lanes,
    load,
    mask_bits,
    maximum,
    minimum,
    splat,
    store,
    where,
)
from ..numerics.vector_math import exponential

_LANES = lanes(np.float32)
#: LLRs are held within this, so that a certain bit leaves the others some precision.
LLR_LIMIT = 1e4
#: No log-likelihood counts as further below the best than this, since subnormal numbers are slow.
_FLOOR = -50


def butterflies(columns: Array, k: int) -> tuple[Array, Array]:
    """The butterflies that each transform needs, in their order. Each is its first element and its stride.

    A butterfly does two stages on four rows. The last stage of an odd ``k`` is not listed.
    """
    wanted = np.append(columns, 0)
    first: list[tuple[int, int]] = []
    second: list[tuple[int, int]] = []

    def add(start: int, size: int) -> None:
        """Depth first, so that the small blocks are finished while they are in the cache."""
        if not (step := size // 4):
            return
        for quarter in range(start, start + size, step):
            add(quarter, step)
        if ((start <= columns) & (columns < start + size)).any():
            first.extend((start + row, step) for row in range(step))
        second.extend((start + row, step) for row in np.unique(wanted % step))

    size = 4 ** (k // 2)
    for start in range(0, 2**k, size):
        add(start, size)
    first_plan, second_plan = (_LANES * np.reshape(plan, (-1, 2)) for plan in (first, second))
    return frozen(first_plan, np.uint32), frozen(second_plan, np.uint32)


@kernel
def decode_frames(
    bits: Array, doubts: Array, means: Array, llrs: Array, columns: Array, first: Array, second: Array
) -> None:
    """Fill the fields of a ``Decision``, from float32 ``llrs`` (frames, n) and the ``butterflies``."""
    k = bits.shape[1]
    scores = aligned_scratch(2**k * _LANES, np.float32).reshape(-1, _LANES)
    symbols = np.zeros((len(columns), _LANES), np.float32)
    found = np.empty((2, _LANES), np.float32)
    for start in range(0, len(llrs), _LANES):
        transpose(symbols, llrs[start:])
        _place(scores, symbols, columns)
        _transform(scores, first, k)
        _weigh(scores, found)
        _transform(scores, second, k)
        scale = 1 / convert(load(scores, 0), np.float64)
        for index in range(len(columns)):
            total = convert(load(scores, columns[index] * _LANES), np.float64)
            store(symbols, index * _LANES, convert(total * scale, np.float32))
        transpose(means[start:], symbols)
        for lane in range(min(_LANES, len(llrs) - start)):
            message = np.int64(found[0, lane])
            for bit in range(k):
                bits[start + lane, bit] = message >> bit & 1
            doubts[start + lane] = found[1, lane]


@lean
def _place(scores: Array, llrs: Array, columns: Array) -> None:
    for row in range(len(scores)):
        store(scores, row * _LANES, splat(np.float32(0)))
    for index in range(len(columns)):
        at = columns[index] * _LANES
        llr = minimum(maximum(load(llrs, index * _LANES), -LLR_LIMIT), LLR_LIMIT)
        store(scores, at, load(scores, at) + llr)


@lean
def _weigh(scores: Array, found: Array) -> None:
    """Turn ``scores`` into likelihoods over the best one's. ``found`` gets that message, and its doubt."""
    best = load(scores, 0)
    winner = message = splat(np.float32(0))
    for at in range(_LANES, scores.size, _LANES):
        message += 1
        winner = where(load(scores, at) > best, message, winner)
        best = maximum(best, load(scores, at))
    least = exponential(splat(np.float32(_FLOOR)))
    for at in range(0, scores.size, _LANES):
        gap = (load(scores, at) - best) * 0.5
        store(scores, at, exponential(maximum(gap, _FLOOR)) if mask_bits(gap > _FLOOR) else least)
    others = message = splat(np.float32(0))
    for at in range(0, scores.size, _LANES):
        others += where(winner == message, 0, load(scores, at))
        message += 1
    store(found, 0, winner)
    store(found, _LANES, others / (others + 1))


@kernel
def _transform(rows: Array, plan: Array, k: int) -> None:
    for index in range(len(plan)):
        at = np.int64(plan[index, 0])
        step = np.int64(plan[index, 1])
        a = load(rows, at)
        b = load(rows, at + step)
        c = load(rows, at + 2 * step)
        d = load(rows, at + 3 * step)
        store(rows, at, (a + b) + (c + d))
        store(rows, at + step, (a - b) + (c - d))
        store(rows, at + 2 * step, (a + b) - (c + d))
        store(rows, at + 3 * step, (a - b) - (c - d))
    half = rows.size // 2
    for at in range(0, half if k % 2 else 0, _LANES):
        a = load(rows, at)
        b = load(rows, at + half)
        store(rows, at, a + b)
        store(rows, at + half, a - b)
