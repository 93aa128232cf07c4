"""One iteration of each binary decoder, with a frame in every vector lane.

``beliefs`` and ``channel`` hold a vector for each variable, and ``messages`` one for each edge, from check
to variable. Lanes in the bit set ``fresh`` have just been given a frame, so their messages count as blank.
A layered pass updates the beliefs check by check; a flooding pass does so after all checks.
"""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.jit import inlined, kernel
from ...numerics.vector import (
    VECTOR_BYTES,
    Vec,
    add_saturating,
    bits_mask,
    convert,
    load,
    magnitude,
    maximum,
    minimum,
    reinterpret,
    sign_bit,
    splat,
    store,
    subtract_saturating,
    where,
)
from .code import Graph

Word = int | np.int64  #: an index, or a set of lanes, inside a kernel

_LANES = VECTOR_BYTES // 4
#: Keeps a check's certainty below 1, which bounds its messages at an LLR of about 14.5.
_CERTAINTY = 1 - 2.0**-20
#: Added to tanh(LLR/2), so that an erased bit can be divided out of the product again.
_NUDGE = 2.0**-40
#: Beliefs of heavy columns stay within 2 to the ± this, which leaves room for one more update.
_KEPT_EXPONENT = 80


@inlined
def kept_in_range(value: Vec, spill: Vec) -> tuple[Vec, Vec]:
    """Rewrite ``value`` × 2^``spill`` so that the spill, an int32, is only what the value cannot hold.

    Clipping instead would make a heavy column forget the messages that came first.
    """
    pattern = reinterpret(value, np.int32)
    exponent = (pattern >> 23) - 127
    moved = minimum(maximum(exponent + spill, -_KEPT_EXPONENT), _KEPT_EXPONENT) - exponent
    return reinterpret(pattern + (moved << 23), np.float32), spill - moved


@kernel
def sum_product_pass(
    graph: Graph,
    channel: Array,
    beliefs: Array,
    messages: Array,
    spills: Array,
    scratch: Array,
    fresh: Word,
    layered: bool,
) -> None:
    """Values are likelihood ratios P(0)/P(1), so the tanh rule needs two divisions an edge and no exp.

    With belief B and old message M, tanh(LLR/2) of the extrinsic B/M is (B - M)/(B + M).
    ``spills`` is empty if no column weighs more than 3: a belief then always fits a float32.
    """
    starts = graph.check_starts
    variables = graph.variables
    one = splat(np.float32(1))
    blank = bits_mask(fresh, one)
    heavy = len(spills) > 0
    for check in range(len(starts) - 1):
        first = np.int64(starts[check])
        end = np.int64(starts[check + 1])
        product = splat(np.float32(_CERTAINTY))
        for edge in range(first, end):
            belief = load(beliefs, np.int64(variables[np.uint64(edge)]) * _LANES)
            old = where(blank, one, load(messages, edge * _LANES))
            lean = (belief - old) / (belief + old) + _NUDGE
            store(scratch, (edge - first) * _LANES, lean)
            product *= lean
        if layered:
            for edge in range(first, end):
                at = np.int64(variables[np.uint64(edge)]) * _LANES
                lean = load(scratch, (edge - first) * _LANES)
                old = where(blank, one, load(messages, edge * _LANES))
                change = (lean + product) / ((lean - product) * old)
                store(messages, edge * _LANES, change * old)
                belief = load(beliefs, at) * change
                if heavy:
                    belief, spill = kept_in_range(belief, load(spills, at))
                    store(spills, at, spill)
                store(beliefs, at, belief)
        else:
            for edge in range(first, end):
                lean = load(scratch, (edge - first) * _LANES)
                store(messages, edge * _LANES, (lean + product) / (lean - product))
    if layered:
        return
    starts = graph.variable_starts
    edges = graph.edges
    for variable in range(len(starts) - 1):
        belief = load(channel, variable * _LANES)
        spill = splat(np.int32(0))
        for index in range(np.int64(starts[variable]), np.int64(starts[variable + 1])):
            belief *= load(messages, np.int64(edges[np.uint64(index)]) * _LANES)
            if heavy:
                belief, spill = kept_in_range(belief, spill)
        store(beliefs, variable * _LANES, belief)


@inlined
def _scaled(size: Vec, scale: float, shift: int | None, int8: bool | None) -> Vec:
    if shift is None:
        return size * scale
    if int8 is None:
        return (size * scale + (1 << shift - 1)) >> shift
    return convert((convert(size, np.int16) * scale + (1 << shift - 1)) >> shift, np.int8)


@inlined
def _extrinsic(belief: Vec, message: Vec, int8: bool | None) -> Vec:
    if int8 is None:
        return belief - message
    return maximum(subtract_saturating(belief, message), -127)  # -128 has no magnitude


@inlined
def _updated(extrinsic: Vec, message: Vec, int8: bool | None) -> tuple[Vec, Vec]:
    """A layered pass's new belief, and the message to take out of it next time."""
    if int8 is None:
        return extrinsic + message, message
    # Taking out more than a saturated belief took in would wear it down, pass after pass.
    belief = add_saturating(extrinsic, message)
    return belief, belief - extrinsic


@kernel
def min_sum_pass(
    graph: Graph,
    channel: Array,
    beliefs: Array,
    messages: Array,
    scratch: Array,
    fresh: Word,
    layered: bool,
    limit: float,
    scale: float,
    shift: int | None,
    int8: bool | None,
) -> None:
    """Values are LLRs. A message is the least other size, at most ``limit``, times ``scale``.

    For integers the factor is ``scale`` / 2^``shift``; for float32, ``shift`` is None. ``int8`` is None
    unless the values are that narrow, and so have to saturate, which only a layered pass does.
    """
    starts = graph.check_starts
    variables = graph.variables
    zero = splat(beliefs.dtype.type(0))
    lanes = VECTOR_BYTES // beliefs.itemsize
    # These three stay in memory. Left in registers, the compiler works each out again for every edge.
    kept = len(scratch) - lanes
    usual = kept - lanes
    own = usual - lanes
    store(scratch, kept, where(bits_mask(fresh, zero), zero, ~zero))
    for check in range(len(starts) - 1):
        first = np.int64(starts[check])
        end = np.int64(starts[check + 1])
        least = second = zero + limit
        signs = zero
        for edge in range(first, end):
            belief = load(beliefs, np.int64(variables[np.uint64(edge)]) * lanes)
            extrinsic = _extrinsic(belief, load(messages, edge * lanes) & load(scratch, kept), int8)
            store(scratch, (edge - first) * lanes, extrinsic)
            size = magnitude(extrinsic)
            second = minimum(second, maximum(size, least))
            least = minimum(least, size)
            signs ^= extrinsic
        store(scratch, usual, _scaled(least, scale, shift, int8))
        store(scratch, own, _scaled(second, scale, shift, int8))
        for edge in range(first, end):
            extrinsic = load(scratch, (edge - first) * lanes)
            size = where(magnitude(extrinsic) == least, load(scratch, own), load(scratch, usual))
            message = where(sign_bit(signs ^ extrinsic), -size, size)
            if layered:
                belief, message = _updated(extrinsic, message, int8)
                store(beliefs, np.int64(variables[np.uint64(edge)]) * lanes, belief)
            store(messages, edge * lanes, message)
    if layered:
        return
    starts = graph.variable_starts
    edges = graph.edges
    for variable in range(len(starts) - 1):
        belief = load(channel, variable * lanes)
        for index in range(np.int64(starts[variable]), np.int64(starts[variable + 1])):
            belief += load(messages, np.int64(edges[np.uint64(index)]) * lanes)
        store(beliefs, variable * lanes, belief)
