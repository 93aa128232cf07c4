"""The forward-backward algorithm on float32 costs, with one frame in each vector lane.

A cost is minus a log-probability. A branch pays |LLR| for each bit that goes against its LLR and nothing for
the others, so a bit that is known for certain takes no precision away from the rest.
"""

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import inlined, kernel
from ...numerics.transposing import transpose
from ...numerics.vector import (
    Vec,
    aligned_zeros,
    lanes,
    load,
    magnitude,
    maximum,
    minimum,
    multiply_add,
    splat,
    store,
)
from .trellis import Trellis

LANES = lanes(np.float32)
#: LLRs are held within this, going in and coming out, so that no sum of costs overflows.
CERTAIN = 1e30
_BARRED = 1e36
#: Register lengths after which a recursion has forgotten where it started.
_SETTLING = 6


def posteriors(trellis: Trellis, llrs: Array, *, tail_biting: bool, max_log: bool) -> tuple[Array, Array]:
    """The float32 LLRs of the outputs, shaped like ``llrs``, and those of the inputs, (frames, steps)."""
    steps = llrs.shape[1] // trellis.outputs
    states = trellis.states
    coded = np.empty(llrs.shape, np.float32)
    information = np.empty((len(llrs), steps), np.float32)
    settling = _SETTLING * trellis.memory
    run_in = settling if tail_biting and steps >= settling else 0
    starts = states if tail_biting and not run_in else 1
    _posteriors(
        coded,
        information,
        frozen(llrs),
        trellis.words,
        trellis.labels,
        starts,
        run_in,
        max_log,
        aligned_zeros((steps, len(trellis.words), LANES), np.float32),
        aligned_zeros((steps + 1, states, LANES), np.float32),
        aligned_zeros((steps, len(trellis.words), 2, LANES), np.float32),
    )
    return coded, information


@inlined
def _either(a: Vec, b: Vec, max_log: bool) -> Vec:
    """The cost of the union of two events."""
    if max_log:
        return minimum(a, b)
    # The eighth root of log(1 + exp(-gap)) is smooth enough for a short polynomial. This minimax fit gives
    # the correction to 5e-5, at a fraction of the price of an exponential and a logarithm.
    gap = minimum(magnitude(a - b), 16)
    root = multiply_add(multiply_add(gap, -2.6733289e-08, 7.1061499e-06), gap, -0.00021446082)
    root = multiply_add(multiply_add(root, gap, 0.0022581635), gap, -0.0064040891)
    root = multiply_add(multiply_add(root, gap, -0.085923075), gap, 0.95521113)
    root *= root
    root *= root
    return minimum(a, b) - root * root


@kernel
def _posteriors(
    coded: Array,
    information: Array,
    llrs: Array,
    words: Array,
    labels: Array,
    starts: int,
    run_in: int,
    max_log: bool,
    branches: Array,
    forward: Array,
    joint: Array,
) -> None:
    steps = information.shape[1]
    inputs = np.zeros((llrs.shape[1], LANES), np.float32)
    of_outputs = np.empty_like(inputs)
    of_inputs = np.empty((steps, LANES), np.float32)
    backward = np.empty_like(forward[:2])
    levels = np.empty((steps + 1, LANES), np.float32)
    for first in range(0, len(llrs), LANES):
        transpose(inputs, llrs[first:])
        _price_branches(branches, inputs, words)
        joint[:] = _BARRED
        for start in range(starts):
            _forward(forward, levels, branches, labels, start, run_in, max_log)
            _backward(joint, backward, forward, levels, branches, labels, start, starts > 1, run_in, max_log)
        _marginalise(of_outputs, of_inputs, joint, words, max_log)
        transpose(coded[first:], of_outputs)
        transpose(information[first:], of_inputs)


@kernel
def _price_branches(branches: Array, inputs: Array, words: Array) -> None:
    outputs = words.shape[1]
    for step in range(len(branches)):
        for word in range(len(words)):
            cost = splat(np.float32(0))
            for output in range(outputs):
                llr = load(inputs, (step * outputs + output) * LANES)
                cost += minimum(maximum(llr if words[word, output] else -llr, 0), CERTAIN)
            store(branches, (step * len(words) + word) * LANES, cost)


@inlined
def _begin(costs: Array, start: int, run_in: int) -> None:
    """Allow only the state ``start``, or all states if a run-in follows."""
    for state in range(len(costs)):
        store(costs, state * LANES, splat(np.float32(0 if run_in or state == start else _BARRED)))


@inlined
def _lower(costs: Array, least: Vec) -> None:
    for state in range(len(costs)):
        store(costs, state * LANES, load(costs, state * LANES) - least)


@kernel
def _forward(
    forward: Array, levels: Array, branches: Array, labels: Array, start: int, run_in: int, max_log: bool
) -> None:
    """The cost of reaching each state before each step, less the least such cost, which is in ``levels``."""
    steps = len(branches)
    states = forward.shape[1]
    _begin(forward[(steps - run_in) % steps], start, run_in)
    level = splat(np.float32(0))
    store(levels, 0, level)
    for count in range(-run_in, steps):
        step = count % steps
        before = forward[step]
        after = forward[0 if count == -1 else step + 1]
        prices = branches[step]
        least = splat(np.float32(_BARRED))
        for state in range(states):
            source = (2 * state) & (states - 1)
            even = load(before, source * LANES) + load(prices, labels[2 * state] * LANES)
            odd = load(before, (source + 1) * LANES) + load(prices, labels[2 * state + 1] * LANES)
            cost = _either(even, odd, max_log)
            least = minimum(least, cost)
            store(after, state * LANES, cost)
        _lower(after, least)
        level += least
        store(levels, (step + 1) * LANES, level)


@kernel
def _backward(
    joint: Array,
    backward: Array,
    forward: Array,
    levels: Array,
    branches: Array,
    labels: Array,
    start: int,
    absolute: bool,
    run_in: int,
    max_log: bool,
) -> None:
    """Add each branch's paths to ``joint`` (steps, output word, input bit).

    ``absolute`` puts back what normalising took off, so that passes from several starts can be added.
    """
    steps = len(branches)
    states = forward.shape[1]
    _begin(backward[(steps + run_in) & 1], start, run_in)
    level = splat(np.float32(0))
    for count in range(steps + run_in - 1, -1, -1):
        step = count % steps
        before = backward[count & 1]
        after = backward[~count & 1]
        reached = forward[step]
        prices = branches[step]
        sums = joint[step]
        offset = level + load(levels, step * LANES) if absolute else splat(np.float32(0))
        least = splat(np.float32(_BARRED))
        for state in range(states):
            zero_word = labels[state]
            one_word = labels[state + states]
            zero = load(after, (state >> 1) * LANES) + load(prices, zero_word * LANES)
            one = load(after, ((state + states) >> 1) * LANES) + load(prices, one_word * LANES)
            cost = _either(zero, one, max_log)
            least = minimum(least, cost)
            store(before, state * LANES, cost)
            if count < steps:
                past = load(reached, state * LANES) + offset
                zero_at = 2 * zero_word * LANES
                one_at = (2 * one_word + 1) * LANES
                store(sums, zero_at, _either(load(sums, zero_at), past + zero, max_log))
                store(sums, one_at, _either(load(sums, one_at), past + one, max_log))
        _lower(before, least)
        level += least


@kernel
def _marginalise(of_outputs: Array, of_inputs: Array, joint: Array, words: Array, max_log: bool) -> None:
    outputs = words.shape[1]
    for step in range(len(joint)):
        sums = joint[step]
        for index in range(outputs + 1):
            zero = one = splat(np.float32(_BARRED))
            for entry in range(2 * len(words)):
                if words[entry >> 1, index] if index < outputs else entry & 1:
                    one = _either(one, load(sums, entry * LANES), max_log)
                else:
                    zero = _either(zero, load(sums, entry * LANES), max_log)
            llr = minimum(maximum(one - zero, -CERTAIN), CERTAIN)
            if index < outputs:
                store(of_outputs, (step * outputs + index) * LANES, llr)
            else:
                store(of_inputs, step * LANES, llr)
