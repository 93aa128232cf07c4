"""The decoding loop: each vector lane works on one frame, and takes the next as soon as it is done.

Waiting for the slowest frame of a vector would cancel most of the gain of early stopping.
Hard decisions are kept as one word per variable, with a bit for each lane, so one scalar pass over the
graph tests the checks of all lanes.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ...numerics.jit import kernel
from ...numerics.vector import (
    VECTOR_BYTES,
    load,
    mask_bits,
    maximum,
    minimum,
    store,
    trailing_zeros,
)
from ...numerics.vector_math import exponential
from .binary_rules import Word, min_sum_pass, sum_product_pass
from .code import Graph
from .planes import add_ternary
from .ternary_rule import ternary_pass

#: Sum-product clips channel LLRs here. With three messages of 14.5, the ratio still fits a float32.
CHANNEL_LIMIT = 40.0
_FLOATS = VECTOR_BYTES // 4


class MinSum(NamedTuple):
    """In units of 1/``steps`` of an LLR."""

    steps: float
    channel_limit: float
    message_limit: float
    scale: float


class Work(NamedTuple):
    """Flat, aligned arrays of the decoder's type, one vector to a value."""

    channel: Array  #: empty for a layered schedule
    beliefs: Array
    messages: Array
    spills: Array  #: int32, beside the beliefs of sum-product; empty where they cannot overflow
    scratch: Array
    row: Array  #: one frame's inputs, padded to whole vectors
    decisions: Array  #: unsigned (order - 1, n): the lanes that decide for 1, and for 2


class Output(NamedTuple):
    """What the loop fills in, with one row for each frame."""

    symbols: Array
    beliefs: Array  #: no rows if soft output is not wanted
    iterations: Array
    converged: Array


@kernel
def decode_frames(
    graph: Graph,
    inputs: Array,
    work: Work,
    output: Output,
    iterations: int,
    stop_early: bool,
    min_sum: MinSum | None,
    shift: int | None,
    int8: bool | None,
    sum_product: bool | None,
    ternary: bool | None,
) -> None:
    """Options that do not apply are None, so that numba compiles only the rule in use."""
    channel, beliefs, messages, spills, scratch, row, decisions = work
    lanes = VECTOR_BYTES // beliefs.itemsize
    layered = not len(channel)
    frames = np.zeros(lanes, np.int64)
    busy = waiting = np.int64(0)
    while busy or waiting < len(inputs):
        fresh = last = np.int64(0)
        for lane in range(lanes):
            if not busy >> lane & 1 and waiting < len(inputs):
                if sum_product is not None:
                    _exponentials(row, inputs[waiting])
                if min_sum is not None:
                    _steps(row, inputs[waiting], min_sum, shift)
                _scatter(beliefs, row, inputs.shape[1], lane)
                if layered:
                    for index in range(lane, len(spills), lanes):
                        spills[index] = 0
                else:
                    _scatter(channel, row, inputs.shape[1], lane)
                frames[lane] = waiting
                waiting = waiting + 1
                busy = busy | 1 << lane
                fresh = fresh | 1 << lane
            if busy >> lane & 1:
                output.iterations[frames[lane]] += 1
                last |= (output.iterations[frames[lane]] == iterations) << lane
        if ternary is not None:
            ternary_pass(graph, channel, beliefs, messages, spills, scratch, fresh, layered)
        elif sum_product is not None:
            sum_product_pass(graph, channel, beliefs, messages, spills, scratch, fresh, layered)
        elif min_sum is not None:
            limit = min_sum.message_limit
            scale = min_sum.scale
            min_sum_pass(
                graph, channel, beliefs, messages, scratch, fresh, layered, limit, scale, shift, int8
            )
        tested = busy if stop_early else last
        if not tested:
            continue
        if ternary is not None:
            valid = _decide_ternary(graph, beliefs, decisions, tested)
        else:
            valid = _decide_binary(graph, beliefs, np.int64(min_sum is None), decisions[0], tested)
        done = valid | last
        busy &= ~done
        while done:
            lane = trailing_zeros(done)
            done &= done - 1
            output.converged[frames[lane]] = valid >> lane & 1
            _hand_over(output, int(frames[lane]), beliefs, decisions, lane)


@kernel
def _exponentials(row: Array, given: Array) -> None:
    for index in range(len(given)):
        row[index] = given[index]
    for at in range(0, len(given), _FLOATS):
        store(row, at, exponential(minimum(maximum(load(row, at), -CHANNEL_LIMIT), CHANNEL_LIMIT)))


@kernel
def _steps(row: Array, given: Array, rule: MinSum, shift: int | None) -> None:
    steps = np.float32(rule.steps)
    limit = np.float32(rule.channel_limit)
    for index in range(len(given)):
        value = min(max(given[index] * steps, -limit), limit)
        if shift is None:
            row[index] = value
        else:
            row[index] = np.int32(np.rint(value))


@kernel
def _scatter(vectors: Array, row: Array, count: int, lane: int) -> None:
    for index in range(count):
        vectors[np.uint64(index * (VECTOR_BYTES // row.itemsize) + lane)] = row[index]


@kernel
def _hand_over(output: Output, frame: int, beliefs: Array, decisions: Array, lane: int) -> None:
    symbols = output.symbols[frame]
    word = decisions.dtype.type
    bit = word(1 << lane)
    ones = decisions[0]
    twos = decisions[-1]
    for index in range(len(symbols)):
        symbols[index] = word(ones[index] & bit) != 0
    if len(decisions) == 2:
        for index in range(len(symbols)):
            symbols[index] |= 2 * (word(twos[index] & bit) != 0)
    if len(output.beliefs):
        soft = output.beliefs[frame]
        for index in range(len(soft)):
            soft[index] = beliefs[np.uint64(index * (VECTOR_BYTES // beliefs.itemsize) + lane)]


@kernel
def _decide_binary(graph: Graph, beliefs: Array, even_odds: Word, ones: Array, tested: Word) -> Word:
    """Fill ``ones``, and return those of the lanes ``tested`` that hold a codeword."""
    for index in range(len(ones)):
        ones[index] = mask_bits(load(beliefs, index * (VECTOR_BYTES // beliefs.itemsize)) < even_odds)
    starts = graph.check_starts
    variables = graph.variables
    for check in range(len(starts) - 1):
        edge = np.uint64(starts[check])
        odd = 0
        while edge < starts[check + 1]:
            odd ^= np.int64(ones[variables[edge]])
            edge += np.uint64(1)
        tested &= ~int(odd)
        if not tested:
            break
    return tested


@kernel
def _decide_ternary(graph: Graph, beliefs: Array, decisions: Array, tested: Word) -> Word:
    for index in range(decisions.shape[1]):
        at = 3 * _FLOATS * index
        zero = load(beliefs, at)
        one = load(beliefs, at + _FLOATS)
        two = load(beliefs, at + 2 * _FLOATS)
        twos = mask_bits(two > maximum(zero, one))
        decisions[0, index] = mask_bits(one > zero) & ~twos
        decisions[1, index] = twos
    starts = graph.check_starts
    for check in range(len(starts) - 1):
        sum_one = 0
        sum_two = 0
        for edge in range(starts[check], starts[check + 1]):
            variable = graph.variables[edge]
            doubled = graph.doubled[edge]
            term = np.int64(decisions[doubled, variable]), np.int64(decisions[1 - doubled, variable])
            sum_one, sum_two = add_ternary(sum_one, sum_two, term[0], term[1])
        tested &= ~(sum_one | sum_two)
        if not tested:
            break
    return tested
