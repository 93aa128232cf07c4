"""The one generator behind every random draw: Philox4x32-10, sixteen counters at a time.

Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3". A stream's four key
words are Philox's two key words and the upper half of its counter. The lower half is the position
and the id of the node or link, so no two ids can ever overlap.

Each ``fill_*`` kernel fills ``out``, of shape (len(ids), n). A value depends only on the key, the id
and its own position, never on n or on the other ids.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types

from .arrays import Array
from .jit import inlined, kernel, lean
from .vector import (
    Vec,
    VectorType,
    broadcast,
    convert,
    interleave,
    load,
    multiply_add,
    primitive,
    reinterpret,
    square_root,
    store,
)
from .vector_math import logarithm, unit_circle

BLOCK = 64  # words from one call of philox_block: 4 for each of 16 counters
_RUN = 16 * BLOCK
_MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
_KEY_STEPS = (0x9E3779B9, 0xBB67AE85)


@primitive
def philox_block(_: Any, key: Any, identity: Any, block: Any) -> Any:
    """Four uint32 vectors: words 0 to 3 for the counters 16·block to 16·block + 15."""
    narrow = VectorType(types.uint32)
    wide = VectorType(types.uint64)
    result = types.UniTuple(narrow, 4)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def spread(value: Any) -> Any:
            return broadcast(context, builder, value, types.uint64, narrow)

        def shuffled(first: Any, second: Any, picks: tuple[int, ...]) -> Any:
            order = [start + pick for start in range(0, 16, 4) for pick in picks]
            return builder.shuffle_vector(first, second, narrow.llvm(order))

        def product(word: Any, multiplier: int) -> tuple[Any, Any]:
            """The high and the low words. One instruction gathers each, if lanes 1 and 2 of every 4 swap."""
            pairs = builder.bitcast(word, wide.llvm)
            halves = builder.and_(pairs, wide.llvm([2**32 - 1] * 8)), builder.lshr(pairs, wide.llvm([32] * 8))
            even, odd = (
                builder.bitcast(builder.mul(half, wide.llvm([multiplier] * 8)), narrow.llvm)
                for half in halves
            )
            return shuffled(even, odd, (1, 3, 17, 19)), shuffled(even, odd, (0, 2, 16, 18))

        *keys, c2, c3 = [builder.extract_value(values[0], index) for index in range(4)]
        a = builder.add(spread(builder.shl(values[2], ir.IntType(64)(4))), narrow.llvm(list(range(16))))
        b = spread(values[1])
        c = spread(c2)
        d = spread(c3)
        # a and b keep their lanes in order throughout, and c and d keep theirs swapped.
        for _round in range(10):
            first = product(a, _MULTIPLIERS[0])
            second = product(c, _MULTIPLIERS[1])
            a = builder.xor(second[0], builder.xor(b, spread(keys[0])))
            b = second[1]
            c = builder.xor(first[0], builder.xor(d, spread(keys[1])))
            d = first[1]
            keys = [builder.add(k, ir.IntType(64)(step)) for k, step in zip(keys, _KEY_STEPS, strict=True)]
        return context.make_tuple(builder, result, [a, b, *(shuffled(w, w, (0, 2, 1, 3)) for w in (c, d))])

    return result(types.UniTuple(types.int64, 4), types.int64, types.int64), generate


@inlined
def _put(out: Array, row: int, block: int, spare: Array, vectors: tuple[Vec, Vec, Vec, Vec]) -> None:
    """Write a block's 64 values, or as many as the row still has room for."""
    start = block * BLOCK
    room = out.shape[1] - start
    if room >= BLOCK:
        for part in range(4):
            store(out, row * out.shape[1] + start + 16 * part, vectors[part])
    else:
        for part in range(4):
            store(spare, 16 * part, vectors[part])
        for index in range(room):
            out[row, start + index] = spare[index]


@inlined
def _exponential(words: Vec) -> Vec:
    """Unit-mean exponential values, up to 22.9. The sign is cleared, so that ln 1 gives +0."""
    value = logarithm(multiply_add(convert(words, np.float32), 2.0**-32, 2.0**-33))
    return reinterpret(reinterpret(value, np.uint32) & (2**31 - 1), np.float32)


@lean
def _put_normals(out: Array, at: int, squared_radii: Vec, phases: Vec) -> None:
    """32 values, by Box and Muller's transform. The largest possible is 6.76 standard deviations."""
    radius = square_root(squared_radii)
    (cosine, sine) = unit_circle(phases)
    store(out, at, radius * cosine)
    store(out, at + 16, radius * sine)


@inlined
def _fraction(words: Vec) -> Vec:
    return convert(reinterpret(words >> 8, np.int32), np.float32) * 2.0**-24


@kernel
def fill_words(out: Array, key: tuple[int, ...], ids: Array) -> None:
    spare = np.empty(BLOCK, np.uint32)
    for row in range(len(ids)):
        for block in range(-(-out.shape[1] // BLOCK)):
            _put(out, row, block, spare, philox_block(key, ids[row], block))


@kernel
def fill_uniform(out: Array, key: tuple[int, ...], ids: Array) -> None:
    spare = np.empty(BLOCK, np.float32)
    for row in range(len(ids)):
        for block in range(-(-out.shape[1] // BLOCK)):
            a, b, c, d = philox_block(key, ids[row], block)
            _put(out, row, block, spare, (_fraction(a), _fraction(b), _fraction(c), _fraction(d)))


@kernel
def fill_exponential(out: Array, key: tuple[int, ...], ids: Array) -> None:
    spare = np.empty(BLOCK, np.float32)
    for row in range(len(ids)):
        for block in range(-(-out.shape[1] // BLOCK)):
            a, b, c, d = philox_block(key, ids[row], block)
            _put(out, row, block, spare, (_exponential(a), _exponential(b), _exponential(c), _exponential(d)))


@kernel
def fill_normal(out: Array, key: tuple[int, ...], ids: Array, variance: float) -> None:
    spare = np.empty(32, np.float32)
    words = np.empty(_RUN, np.uint32)
    squares = np.empty(_RUN, np.float32)
    for row in range(len(ids)):
        # The generator, the logarithm and the circle each fill the registers, so they take turns.
        for first in range(0, out.shape[1], _RUN):
            run = min(_RUN, out.shape[1] - first)
            for at in range(0, run, BLOCK):
                vectors = philox_block(key, ids[row], (first + at) >> 6)
                for part in range(4):
                    store(words, at + 16 * part, vectors[part])
            for at in range(0, run, 32):
                store(squares, at, _exponential(load(words, at)) * (2 * variance))
            whole = run - run % 32
            for at in range(0, whole, 32):
                _put_normals(out, row * out.shape[1] + first + at, load(squares, at), load(words, at + 16))
            if whole < run:
                _put_normals(spare, 0, load(squares, whole), load(words, whole + 16))
                for index in range(run - whole):
                    out[row, first + whole + index] = spare[index]


@kernel
def fill_phasors(out: Array, key: tuple[int, ...], ids: Array) -> None:
    """Cosine and sine of uniform angles, side by side. Half of each block's words go unused."""
    spare = np.empty(BLOCK, np.float32)
    for row in range(len(ids)):
        for block in range(-(-out.shape[1] // BLOCK)):
            a, b, _, _ = philox_block(key, ids[row], block)
            first = unit_circle(a)
            second = unit_circle(b)
            _put(out, row, block, spare, interleave(first[0], first[1]) + interleave(second[0], second[1]))


@kernel
def fill_samples(out: Array, words: Array, population: int) -> None:
    """Each row becomes a uniform sample without repeats, by Fisher and Yates's shuffle of one deck."""
    deck = np.empty(population, np.int32)
    for row in range(len(out)):
        for card in range(population):
            deck[card] = card
        for place in range(out.shape[1]):
            # The top 32 bits of a 64-by-32-bit product, in two halves: the bias is under 2^-32.
            left = np.uint64(population - place)
            high = words[row, place] >> np.uint64(32)
            low = words[row, place] & np.uint64(2**32 - 1)
            pick = place + np.int64((high * left + (low * left >> np.uint64(32))) >> np.uint64(32))
            out[row, place] = deck[pick]
            deck[pick] = deck[place]
