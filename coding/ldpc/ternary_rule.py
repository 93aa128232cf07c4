"""One iteration of sum-product over GF(3), with a frame in every vector lane.

The arguments are those of the binary rules, but each variable and edge has three vectors: weights of the
symbols 0, 1 and 2. A distribution p is summed up by the complex number p0 + p1 ω + p2 ω², ω = exp(2πi/3),
and adding independent symbols multiplies these numbers.
"""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.jit import inlined, kernel
from ...numerics.vector import VECTOR_BYTES, Vec, bits_mask, load, maximum, splat, store, where
from .binary_rules import Word, kept_in_range
from .code import Graph

Triple = tuple[Vec, Vec, Vec]

_LANES = VECTOR_BYTES // 4
_ROOT_3 = 3**0.5
#: Messages add up to 3. Below this size they are rounding error.
_LEAST_MESSAGE = 2.0**-19
#: Beliefs span as much of float32 as leaves room for a product with two messages.
_BELIEF_SUM = 2.0**40


@inlined
def _read(array: Array, index: Word, doubled: Word) -> Triple:
    """The weights of a symbol x, or of 2x if ``doubled``."""
    at = 3 * _LANES * np.int64(index)
    return load(array, at), load(array, at + (1 + doubled) * _LANES), load(array, at + (2 - doubled) * _LANES)


@inlined
def _write(array: Array, index: Word, doubled: Word, weights: Triple) -> None:
    at = 3 * _LANES * np.int64(index)
    store(array, at, weights[0])
    store(array, at + (1 + doubled) * _LANES, weights[1])
    store(array, at + (2 - doubled) * _LANES, weights[2])


@inlined
def _complex_product(real: Vec, imaginary: Vec, x: Vec, y: Vec) -> tuple[Vec, Vec]:
    return real * x - imaginary * y, real * y + imaginary * x


@inlined
def _combined(a: Triple, b: Triple, spills: Triple) -> tuple[Triple, Triple]:
    zero = a[0] * b[0]
    one = a[1] * b[1]
    two = a[2] * b[2]
    scale = _BELIEF_SUM / (zero + one + two)
    zero, spill_zero = kept_in_range(zero * scale, spills[0])
    one, spill_one = kept_in_range(one * scale, spills[1])
    two, spill_two = kept_in_range(two * scale, spills[2])
    return (zero, one, two), (spill_zero, spill_one, spill_two)


@kernel
def ternary_pass(
    graph: Graph,
    channel: Array,
    beliefs: Array,
    messages: Array,
    spills: Array,
    scratch: Array,
    fresh: Word,
    layered: bool,
) -> None:
    """``scratch`` needs nine vectors for each edge of the heaviest check."""
    starts = graph.check_starts
    variables = graph.variables
    unit = splat(np.float32(1))
    blank = bits_mask(fresh, unit)
    nothing = splat(np.float32(0))
    for check in range(len(starts) - 1):
        first = np.int64(starts[check])
        end = np.int64(starts[check + 1])
        real = unit
        imaginary = nothing
        for edge in range(first, end):
            doubled = np.int64(graph.doubled[np.uint64(edge)])
            slot = 3 * (edge - first)
            belief = _read(beliefs, variables[np.uint64(edge)], doubled)
            old = _read(messages, edge, doubled)
            # Multiplying by the other two weights of the old message divides it out, up to a common factor.
            zero = belief[0] * where(blank, unit, old[1] * old[2])
            one = belief[1] * where(blank, unit, old[0] * old[2])
            two = belief[2] * where(blank, unit, old[0] * old[1])
            scale = 1 / (zero + one + two)
            x = (zero - (one + two) * 0.5) * scale
            y = (one - two) * (_ROOT_3 / 2) * scale
            _write(scratch, slot, 0, (zero, one, two))
            _write(scratch, slot + 1, 0, (x, y, scale))
            _write(scratch, slot + 2, 0, (real, imaginary, nothing))
            real, imaginary = _complex_product(real, imaginary, x, y)
        real = unit
        imaginary = nothing
        for edge in range(end - 1, first - 1, -1):
            doubled = np.int64(graph.doubled[np.uint64(edge)])
            slot = 3 * (edge - first)
            x, y, scale = _read(scratch, slot + 1, 0)
            before = _read(scratch, slot + 2, 0)
            others_x = real * before[0] - imaginary * before[1]
            others_y = (real * before[1] + imaginary * before[0]) * _ROOT_3
            message = (  # this term is minus the sum of the others
                maximum(1 + 2 * others_x, _LEAST_MESSAGE),
                maximum(1 - others_x - others_y, _LEAST_MESSAGE),
                maximum(1 - others_x + others_y, _LEAST_MESSAGE),
            )
            _write(messages, edge, doubled, message)
            if layered:
                zero, one, two = _read(scratch, slot, 0)
                scale *= _BELIEF_SUM
                variable = variables[np.uint64(edge)]
                extrinsic = (zero * scale, one * scale, two * scale)
                belief, spill = _combined(extrinsic, message, _read(spills, variable, doubled))
                _write(beliefs, variable, doubled, belief)
                _write(spills, variable, doubled, spill)
            real, imaginary = _complex_product(real, imaginary, x, y)
    if layered:
        return
    starts = graph.variable_starts
    none = splat(np.int32(0))
    for variable in range(len(starts) - 1):
        belief = _read(channel, variable, 0)
        spill = (none, none, none)
        for index in range(np.int64(starts[variable]), np.int64(starts[variable + 1])):
            belief, spill = _combined(belief, _read(messages, graph.edges[np.uint64(index)], 0), spill)
        _write(beliefs, variable, 0, belief)
