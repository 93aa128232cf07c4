"""What both forms of BMD do with their candidates.

A *word* is a row of the uint8 array ``levels``, of shape (words, slots, width). It holds the checks of each
member of a unit, and then their sum. With one member the two are the same, and there is one slot. Weighted
BMD keeps no sum.
"""

from typing import Any

import numpy as np
from llvmlite import ir

from ...numerics.arrays import Array
from ...numerics.jit import inlined
from ...numerics.vector import load, primitive, splat, store
from .encoder import add_levels
from .layout import CHUNK

#: The most turns that a unit gets.
MAX_SWEEPS = 10
#: The float32 values in a vector.
LANES = 16


@primitive
def sum_lanes(_: Any, vector: Any) -> Any:
    """The sum of a float vector's lanes, by halves: in an order that is the same on every CPU."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        total = values[0]
        count = vector.count
        index = ir.IntType(32)
        while count > 1:
            count //= 2
            lower = ir.Constant(ir.VectorType(index, count), list(range(count)))
            upper = ir.Constant(ir.VectorType(index, count), list(range(count, 2 * count)))
            total = builder.fadd(
                builder.shuffle_vector(total, total, lower), builder.shuffle_vector(total, total, upper)
            )
        return builder.extract_element(total, index(0))

    return vector.element(vector), generate


@inlined
def copy_word(levels: Array, into: int, word: int) -> None:
    """Overwrite the word ``into`` with ``word``."""
    size = levels.shape[1] * levels.shape[2]
    for place in range(0, size, CHUNK):
        store(levels, into * size + place, load(levels, word * size + place))


@inlined
def change_word(
    levels: Array,
    into: int,
    parent: int,
    steps: Array,
    first_user: int,
    members: int,
    bit: int,
    old: int,
    new: int,
    prime: int,
) -> None:
    """Re-encode a unit after one bit number changes from option ``old`` to ``new``."""
    slots, width = levels.shape[1:]
    for member in range(members):
        step_at = ((first_user + member) * steps.shape[1] + bit) * steps.shape[2]
        source = (parent * slots + member) * width
        target = (into * slots + member) * width
        # Clearing a bit subtracts its step, which is to add it p - 1 times. Masks save unpredictable jumps.
        changed = (old ^ new) >> member & 1
        once = splat(np.uint8(-changed))
        cleared = changed & (old >> member)
        again = splat(np.uint8(-(cleared & (prime - 2))))
        for place in range(0, width, CHUNK):
            step = load(steps, step_at + place)
            step = add_levels(step & once, step & again, prime)
            store(levels, target + place, add_levels(load(levels, source + place), step, prime))
