"""Viterbi decoding on 16-bit metrics, with one frame in each vector lane.

Path metrics are updated in place, which keeps 256 states inside the first-level cache. The input of step
t takes over bit ``t % memory`` of a state's *address* from the input that leaves the register, so a
state's address is the state rotated left by t.
"""

from functools import cache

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
    mask_bits,
    minimum,
    reinterpret,
    sign_bit,
    splat,
    store,
    where,
)
from .trellis import Trellis

LANES = lanes(np.int16)
_ANY_STATE = -1
_DONE = np.iinfo(np.int64).max
_INFINITY_BITS = 0x7F800000


def quantise(trellis: Trellis, llrs: Array) -> tuple[Array, Array]:
    """Scale each row of float32 LLRs to fill the range that the metrics allow.

    Returns int16 levels, and which rows are too wide for them: those with a value that is not finite, or
    with so large a peak that more than one value in 16 would be rounded away.
    """
    levels = np.empty(llrs.shape, np.int16)
    too_wide = np.empty(len(llrs), np.bool_)
    _quantise(levels, too_wide, frozen(llrs), frozen(llrs).view(np.int32), _full_scale(trellis))
    return levels, too_wide


def best_zero_tail_path(trellis: Trellis, levels: Array) -> Array:
    """The input bits, tail included, of the best path from state 0 to state 0."""
    return _search(trellis, levels, np.zeros(len(levels), np.int64), with_costs=False)[0]


def best_tail_biting_path(trellis: Trellis, levels: Array) -> Array:
    """The input bits of the best path that ends in the state it started from.

    A first pass from all states at once bounds from below what a loop through each state can cost. States
    are then tried in the order of their bounds, until none is left that could beat the best loop so far.
    """
    _, bounds = _search(trellis, levels, np.full(len(levels), _ANY_STATE), with_costs=True)
    bits = np.empty((len(levels), levels.shape[1] // trellis.outputs), np.uint8)
    best = np.full(len(levels), _DONE)
    frames = np.arange(len(levels))
    states = bounds.argmin(axis=1)
    while len(frames):
        paths, costs = _search(trellis, levels.take(frames, axis=0), states, with_costs=True)
        frames, states = _keep_better_loops(bits, best, bounds, frames, states, paths, costs)
    return bits


def _full_scale(trellis: Trellis) -> int:
    # Any state reaches any other in `memory` steps, which bounds the spread of the metrics. The handicap of
    # a barred starting state doubles that, and a step adds its branch before it is normalised.
    return np.iinfo(np.int16).max // ((2 * trellis.memory + 3) * trellis.outputs)


@cache
def _butterflies(trellis: Trellis) -> tuple[Array, Array]:
    """By step modulo memory: the butterflies in groups with the same branch costs, and each address's turn.

    A group's row gives the offsets of its four costs, then that of each butterfly's lower address. The code
    is linear, so one branch's label settles the other three, and all groups have the same size.
    """
    memory = trellis.memory
    states = trellis.states
    table = []
    turns = np.empty((memory, states), np.uint32)
    for phase in range(memory):
        low = np.flatnonzero(np.arange(states) >> phase & 1 == 0)
        state = (low >> phase | low << (memory - phase)) % states
        labels = trellis.labels[state[:, None] + [0, 1, states, states + 1]]
        groups = np.unique(labels, axis=0)
        low = low[np.argsort(labels[:, 0], kind="stable")]
        table.append(LANES * np.hstack([groups, low.reshape(len(groups), -1)]))
        turns[phase, low] = turns[phase, low + (1 << phase)] = np.arange(len(low))
    return frozen(table, np.uint32), frozen(turns)


def _search(trellis: Trellis, levels: Array, starts: Array, *, with_costs: bool) -> tuple[Array, Array]:
    """The best path from each frame's start back to it, and the least cost of ending in each state.

    Frames that start from ``_ANY_STATE`` get only their costs.
    """
    frames = len(levels)
    steps = levels.shape[1] // trellis.outputs
    bits = np.empty((frames, steps), np.uint8)
    costs = np.empty((frames if with_costs else 0, trellis.states), np.int64)
    handicap = trellis.memory * trellis.outputs * _full_scale(trellis) + 1
    rows = np.cumsum([trellis.states, len(trellis.words), levels.shape[1]])
    metrics, branches, inputs = np.split(aligned_zeros((rows[-1], LANES), np.int16), rows[:-1])
    tables = (*_butterflies(trellis), trellis.words)
    _search_lanes(bits, costs, frozen(levels), frozen(starts), handicap, *tables, metrics, branches, inputs)
    return bits, costs


@kernel
def _keep_better_loops(
    bits: Array, best: Array, bounds: Array, frames: Array, states: Array, paths: Array, costs: Array
) -> tuple[Array, Array]:
    """Take in the loops of ``frames`` through ``states``. Returns the frames and states to try next."""
    next_frames = np.empty_like(frames)
    next_states = np.empty_like(states)
    count = 0
    for row, frame in enumerate(frames):
        if costs[row, states[row]] < best[frame]:
            best[frame] = costs[row, states[row]]
            for step in range(bits.shape[1]):
                bits[frame, step] = paths[row, step]
        bounds[frame, states[row]] = _DONE
        state = 0
        for other in range(1, bounds.shape[1]):
            if bounds[frame, other] < bounds[frame, state]:
                state = other
        next_frames[count] = frame
        next_states[count] = state
        count += bounds[frame, state] < best[frame]
    return next_frames[:count], next_states[:count]


@kernel
def _quantise(levels: Array, too_wide: Array, llrs: Array, patterns: Array, full_scale: int) -> None:
    size = llrs.shape[1]
    for frame in range(len(llrs)):
        row = llrs[frame]
        pattern = patterns[frame]
        out = levels[frame]
        # Magnitudes order as their bit patterns do, and an integer maximum vectorises.
        top = np.int32(0)
        for index in range(size):
            top = max(top, np.int32(pattern[index] & np.int32(0x7FFFFFFF)))
        if top >= _INFINITY_BITS:
            out[:] = 0
            too_wide[frame] = True
            continue
        scale = np.float32(full_scale) / max(np.int32(top).view(np.float32), np.float32(1e-34))
        lost = np.int32(0)
        for index in range(size):
            level = np.rint(row[index] * scale)
            out[index] = np.int16(level)
            lost = np.int32(lost + np.int32((level == 0) & (row[index] != 0)))
        too_wide[frame] = 16 * lost > size


@kernel
def _search_lanes(
    bits: Array,
    costs: Array,
    levels: Array,
    starts: Array,
    handicap: int,
    butterflies: Array,
    turns: Array,
    words: Array,
    metrics: Array,
    branches: Array,
    inputs: Array,
) -> None:
    steps = bits.shape[1]
    memory = len(butterflies)
    states = len(metrics)
    decisions = np.empty((steps, states // 2), np.uint64)
    removed = np.empty(LANES, np.int64)
    addresses = np.empty(LANES, np.uint32)
    path = np.empty((steps, LANES), np.uint8)
    rotation = steps % memory
    for first in range(0, len(levels), LANES):
        width = min(LANES, len(levels) - first)
        metrics[:] = handicap
        addresses[:] = 0
        transpose(inputs, levels[first:])
        for lane in range(width):
            start = starts[first + lane]
            if start == _ANY_STATE:
                metrics[:, lane] = 0
            else:
                metrics[start, lane] = 0
                addresses[lane] = (start << rotation | start >> (memory - rotation)) % states
        _advance(decisions, removed, metrics, branches, inputs, butterflies, words)
        if starts[first] != _ANY_STATE:
            _trace_back(path, addresses, decisions, turns)
            transpose(bits[first:], path)
        for lane in range(width):
            for state in range(states if len(costs) else 0):
                address = (state << rotation | state >> (memory - rotation)) & (states - 1)
                costs[first + lane, state] = removed[lane] + metrics[address, lane]


@inlined
def _paired_bits(even: Vec, odd: Vec) -> np.uint64:
    """Two masks with their bits alternating. Without AVX-512, that is cheaper than the bits of each."""
    ones = splat(np.int16(-1))
    odd_bytes = sign_bit(reinterpret(splat(np.int16(-256)), np.int8))
    even = reinterpret(where(even, ones, 0), np.int8)
    odd = reinterpret(where(odd, ones, 0), np.int8)
    return mask_bits(sign_bit(where(odd_bytes, odd, even)))


@kernel
def _advance(
    decisions: Array,
    removed: Array,
    metrics: Array,
    branches: Array,
    inputs: Array,
    butterflies: Array,
    words: Array,
) -> None:
    """Add, compare and select through all steps. A path costs the sum of the levels of its 1 bits."""
    outputs = words.shape[1]
    total = convert(splat(np.int16(0)), np.int64)
    for step in range(len(decisions)):
        reference = load(metrics, 0)
        total += convert(reference, np.int64)
        for word in range(len(words)):
            cost = -reference
            for output in range(outputs):
                if words[word, output]:
                    cost += load(inputs, (step * outputs + output) * LANES)
            store(branches, word * LANES, cost)
        phase = step % len(butterflies)
        table = butterflies[phase]
        chosen = decisions[step]
        stride = np.uint64(LANES << phase)
        turn = np.uint64(0)
        for group in range(len(table)):
            low_to_zero = load(branches, table[group, 0])
            high_to_zero = load(branches, table[group, 1])
            low_to_one = load(branches, table[group, 2])
            high_to_one = load(branches, table[group, 3])
            for index in range(4, table.shape[1]):
                low_at = np.uint64(table[group, np.uint64(index)])
                high_at = low_at + stride
                from_low = load(metrics, low_at)
                from_high = load(metrics, high_at)
                zero_low = from_low + low_to_zero
                zero_high = from_high + high_to_zero
                one_low = from_low + low_to_one
                one_high = from_high + high_to_one
                store(metrics, low_at, minimum(zero_low, zero_high))
                store(metrics, high_at, minimum(one_low, one_high))
                chosen[turn] = _paired_bits(zero_high < zero_low, one_high < one_low)
                turn += np.uint64(1)
    store(removed, 0, total)


@kernel
def _trace_back(path: Array, addresses: Array, decisions: Array, turns: Array) -> None:
    for step in range(len(path) - 1, -1, -1):
        phase = np.uint32(step % len(turns))
        chosen = decisions[step]
        out = path[step]
        for lane in range(LANES):
            address = addresses[lane]
            entered = (address >> phase) & np.uint32(1)
            left = (chosen[turns[phase, address]] >> (np.uint64(2 * lane) + entered)) & np.uint64(1)
            out[lane] = entered
            addresses[lane] = address ^ ((entered ^ left) << phase)
