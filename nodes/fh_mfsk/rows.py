"""Finding a user's best rows in a grid of lit cells, for 512 messages at a time.

A "row" is the L cells that one message would light. With one bit per message, ANDing the L chips of
the grid, each shifted by the user's hop, leaves the complete rows. Shifts by whole bytes (under XOR)
or 64-bit words are part of a load; the finer ones are made once for each grid, and shared by all users.
"""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.jit import kernel, lean
from ...numerics.vector import Vec, aligned_scratch, load, load_swapped, splat, store
from .addresses import MODULAR, XOR, Alphabet, Index

_ONE = np.uint64(1)
_ALL = np.uint64(2**64 - 1)
#: For each bit of an index within a byte, the positions where that bit is 0.
_LOW_HALVES = np.array([sum(1 << i for i in range(64) if not i >> bit & 1) for bit in range(3)], np.uint64)


@lean
def is_lit(grid: Array, chip: int, tone: np.uint64) -> bool:
    """Whether one cell of a packed grid, (chips, ...), is lit."""
    return (grid[chip, tone >> np.uint64(6)] >> (tone & np.uint64(63))) & _ONE != 0


@kernel
def workspace(alphabet: Alphabet, chips: int) -> tuple[Array, Array]:
    """Room for the shifted grids (chips, shifts, words), and a mask of the valid messages."""
    rule, tones, messages, _ = alphabet
    width = -(-tones // 512) * 8  # whole groups of eight words
    valid = np.zeros(width, np.uint64)
    for message in range(messages):
        valid[message >> 6] |= _ONE << np.uint64(message & 63)
    if rule == XOR:
        shape = (chips, 8, width)
    elif rule == MODULAR:
        shape = (chips, min(64, tones), 2 * width)
    else:
        shape = (chips, tones, width)
    size = shape[0] * shape[1] * shape[2]
    return aligned_scratch(size, np.uint64).reshape(shape), valid


@kernel
def shift_grid(alphabet: Alphabet, grid: Array, shifted: Array) -> None:
    """Fill ``shifted``, from ``workspace``, with the finer shifts of one word's packed ``grid``."""
    rule, tones, messages, sums = alphabet
    chips, shifts, width = shifted.shape
    for chip in range(chips):
        flat = shifted[chip].reshape(shifts * width)
        if rule == XOR:
            for index in range(grid.shape[1]):
                flat[index] = grid[chip, index]
            for bit in range(3):
                done = width << bit
                step = np.uint64(1 << bit)
                low = _LOW_HALVES[bit]
                for index in range(0, done, 8):
                    old = load(flat, index)
                    store(flat, done + index, (old & low) << step | (old >> step) & low)
        elif rule == MODULAR:
            for index in range(width):
                flat[index] = 0
            for tone in range(tones):  # the chip twice over, so that a cyclic shift is a plain one
                if is_lit(grid, chip, np.uint64(tone)):
                    flat[tone >> 6] |= _ONE << np.uint64(tone & 63)
                    flat[(tone + tones) >> 6] |= _ONE << np.uint64((tone + tones) & 63)
            for shift in range(1, shifts):
                for index in range(width):
                    carry = flat[index + 1] << np.uint64(64 - shift) if index + 1 < width else np.uint64(0)
                    shifted[chip, shift, index] = flat[index] >> np.uint64(shift) | carry
        else:
            for index in range(len(flat)):
                flat[index] = 0
            for hop in range(tones):
                for message in range(messages):
                    bit = np.uint64(is_lit(grid, chip, np.uint64(sums[hop, message])))
                    shifted[chip, hop, message >> 6] |= bit << np.uint64(message & 63)


@kernel
def hops_of(rule: int, patterns: Array, width: int) -> Array:
    """The patterns as the functions below take them: under XOR, each hop's byte in its chip's shifts."""
    if rule != XOR:
        return patterns
    hops = np.empty(patterns.shape, np.uint16)
    for row in range(len(hops)):
        for chip in range(patterns.shape[1]):
            hops[row, chip] = 8 * width * (patterns[row, chip] & 7) + (patterns[row, chip] >> 3)
    return hops


@lean
def _lit_for(rule: int, shifted: Array, chip: int, hop: Index, start: int) -> Vec:
    """Which of the 512 messages from 64·start on find their cell of this chip lit."""
    _, shifts, width = shifted.shape
    if rule == XOR:
        return load_swapped(shifted, 64 * chip * width + (hop ^ 8 * start))
    if rule == MODULAR:
        return load(shifted, (chip * shifts + (hop & 63)) * width + start + (hop >> 6))
    return load(shifted, (chip * shifts + hop) * width + start)


@lean
def complete_rows(rule: int, shifted: Array, hops: Array, row: Index, valid: Array, found: Array) -> None:
    """Set ``found`` to the messages whose cells are all lit."""
    for start in range(0, len(valid), 8):
        complete = load(valid, start)
        for chip in range(hops.shape[1]):
            complete &= _lit_for(rule, shifted, chip, np.int64(hops[np.uint64(row), chip]), start)
        store(found, start, complete)


@kernel
def complete_rows_of_each(
    rule: int, shifted: Array, hops: Array, rows: Array, valid: Array, found: Array
) -> None:
    """``complete_rows`` for several patterns, end to end. This loop needs all the registers to itself."""
    for turn in range(len(rows)):
        row = np.int64(rows[turn])
        own = found[turn * len(valid) :]
        if rule == XOR and len(valid) == 8:  # the usual case, compiled with these as constants
            complete_rows(XOR, shifted, hops, row, valid[:8], own)
        else:
            complete_rows(rule, shifted, hops, row, valid, own)


@lean
def count_misses(rule: int, shifted: Array, hops: Array, row: Index, planes: Array) -> None:
    """Each message's number of dark cells, in binary: ``planes[d]`` holds digit d."""
    digits, width = planes.shape
    for start in range(0, width, 8):
        for digit in range(digits):
            store(planes, digit * width + start, splat(np.uint64(0)))
        for chip in range(hops.shape[1]):
            carry = ~_lit_for(rule, shifted, chip, np.int64(hops[np.uint64(row), chip]), start)
            for digit in range(digits):
                plane = load(planes, digit * width + start)
                store(planes, digit * width + start, plane ^ carry)
                carry &= plane


@kernel
def fewest_misses(planes: Array, valid: Array, found: Array) -> int:
    """Set ``found`` to the messages with the fewest dark cells, and return that number."""
    misses = 0
    for index in range(len(valid)):
        found[index] = valid[index]
    for digit in range(len(planes) - 1, -1, -1):
        smaller = np.uint64(0)
        for index in range(len(valid)):
            smaller |= found[index] & ~planes[digit, index]
        if smaller:
            for index in range(len(valid)):
                found[index] &= ~planes[digit, index]
        else:
            misses += 1 << digit
    return misses


@lean
def at_most(planes: Array, misses: int, valid: Array, found: Array) -> None:
    """Set ``found`` to the messages with no more than ``misses`` dark cells."""
    for index in range(len(valid)):
        within = _ALL
        for digit in range(len(planes)):
            if (misses >> digit) & 1:
                within |= ~planes[digit, index]
            else:
                within &= ~planes[digit, index]
        found[index] = within & valid[index]
