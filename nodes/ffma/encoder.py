"""The element-pair encoder, the channel encoder and the field-to-signal map, in one pass."""

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import inlined, kernel
from ...numerics.vector import Vec, load, minimum, store
from .layout import CHUNK, CodewordLayout


def encode(layout: CodewordLayout, users: Array, bits: Array) -> Array:
    """The signals of the users with the numbers ``users``, at amplitude 1.

    ``bits`` has shape (len(users), frames, K). The result is int8, of shape (len(users), frames, N).
    """
    if bits.shape[::2] != (len(users), layout.bits):
        raise ValueError(f"bits must have shape ({len(users)}, frames, {layout.bits}), not {bits.shape}")
    symbols = np.full((*bits.shape[:2], layout.length), layout.idle, np.int8)
    users = frozen(users, np.int64)
    bits = frozen(bits, np.uint8)
    _write_information(symbols, users, bits, frozen(layout.starts), frozen(layout.chips))
    checks = layout.checks
    if checks.base.size:
        _write_checks(
            symbols,
            users,
            bits,
            frozen(checks.base),
            frozen(checks.steps),
            frozen(checks.chunks),
            frozen(checks.starts),
            frozen(checks.sizes),
            layout.prime,
            layout.scale,
        )
    return symbols


@inlined
def add_levels(levels: Vec, step: Vec, prime: int) -> Vec:
    """Add mod ``prime``. Bytes wrap, so of a sum and the sum less ``prime`` the smaller is the residue."""
    total = levels + step
    return minimum(total, total - prime)


@inlined
def encode_checks(
    levels: Array,
    offset: int,
    base: Array,
    steps: Array,
    user: int,
    ones: Array,
    count: int,
    chunks: int,
    prime: int,
) -> None:
    """Write, from ``offset`` on, the levels of a user whose set bits are the first ``count`` of ``ones``.

    ``base`` and ``steps`` are those of ``Checks``. Only the user's first ``chunks`` chunks are written.
    """
    bits, width = steps.shape[1:]
    for place in range(0, chunks * CHUNK, CHUNK):
        total = load(base, user * width + place)
        for index in range(count):
            total = add_levels(total, load(steps, (user * bits + ones[index]) * width + place), prime)
        store(levels, offset + place, total)


@kernel
def _write_information(symbols: Array, users: Array, bits: Array, starts: Array, chips: Array) -> None:
    # Unsigned indices spare numba its test for negative ones.
    for row, user in enumerate(users):
        for frame in range(bits.shape[1]):
            for bit in range(bits.shape[2]):
                start = np.uint64(starts[user, bit])
                value = bits[row, frame, bit]
                for chip in range(chips.shape[2]):
                    symbols[row, frame, start + np.uint64(chip)] = chips[user, value, chip]


@kernel
def _write_checks(
    symbols: Array,
    users: Array,
    bits: Array,
    base: Array,
    steps: Array,
    chunks: Array,
    starts: Array,
    sizes: Array,
    prime: int,
    scale: int,
) -> None:
    levels = np.empty(base.shape[1], np.uint8)
    ones = np.empty(bits.shape[2], np.int64)
    for row, user in enumerate(users):
        for frame in range(bits.shape[1]):
            count = 0
            for bit in range(bits.shape[2]):
                ones[count] = bit
                count += bits[row, frame, bit]
            encode_checks(levels, 0, base, steps, user, ones, count, chunks.shape[1], prime)
            for index in range(chunks.shape[1]):
                chunk = chunks[user, index]
                into = np.uint64(starts[chunk])
                first = np.uint64(index * CHUNK)
                for place in range(np.uint64(sizes[chunk])):
                    symbols[row, frame, into + place] = scale * levels[first + place] - 1
