"""For weighted BMD's kernel: what is left of the received parity, and how far a candidate lies from it.

``parity`` is a tuple of five arrays, with complex numbers as pairs of float32:

- the residuals, (frames, antennas, 2 n);
- the gains, (frames, users, antennas, 2 or 2 n);
- ``chunks`` and ``starts`` of ``Checks``;
- the scales, (chunks of the frame, CHUNK): what one level adds to each check's signal, or 0 in the padding.

A *row* is one user's checks in ``levels``: that of member m in word w is w × slots + m.
"""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.jit import lean
from ...numerics.vector import Vec, convert, load, load_like, multiply_add, splat, store
from .complex_lanes import imaginary_parts, real_parts, times_j
from .layout import CHUNK
from .words import LANES, sum_lanes

Parity = tuple[Array, Array, Array, Array, Array]
#: Some members' levels, added up: times the real parts of their gains, and times the imaginary parts.
Sums = tuple[Vec, Vec]

#: The rows of ``terms``, which has a value for each of a user's checks.
_SQUARE, _LINEAR = range(2)


@lean
def _locate(parity: Parity, user: int, place: int) -> tuple[int, Vec]:
    """The frame's symbol for the check ``place`` of a user, and the scales from there on."""
    _, _, chunks, starts, scales = parity
    chunk = chunks[user, np.uint64(place // CHUNK)]
    return starts[np.uint64(chunk)] + place % CHUNK, load(scales, chunk * CHUNK + place % CHUNK)


@lean
def _gain(gains: Array, frame: int, user: int, antenna: int, symbol: int) -> tuple[Vec, Vec]:
    """The real and the imaginary part of a link's gain, at each of the symbols from ``symbol`` on."""
    link = (frame * gains.shape[1] + user) * gains.shape[2] + antenna
    if gains.shape[3] == 2:
        return splat(gains.flat[np.uint64(2 * link)]), splat(gains.flat[np.uint64(2 * link + 1)])
    pairs = load(gains, link * gains.shape[3] + symbol)
    return real_parts(pairs), imaginary_parts(pairs)


@lean
def _levels(levels: Array, row: int, place: int) -> Vec:
    """A row's levels from ``place`` on, as float32."""
    return convert(load_like(levels, row * levels.shape[2] + place, splat(np.float32(0))), np.float32)


@lean
def subtract(
    parity: Parity, frame: int, user: int, levels: Array, row: int, old: int, offset: np.float32
) -> None:
    """Take from the residual the signal of the levels of ``row``, less those of ``old`` and ``offset``."""
    residuals, gains = parity[:2]
    antennas, length = residuals.shape[1:]
    for place in range(0, levels.shape[2], LANES):
        symbol, scale = _locate(parity, user, place)
        signal = (_levels(levels, row, place) - _levels(levels, old, place) - offset) * scale
        for antenna in range(antennas):
            real, imaginary = _gain(gains, frame, user, antenna, symbol)
            at = (frame * antennas + antenna) * length + symbol
            store(
                residuals, at, load(residuals, at) - multiply_add(real, signal, imaginary * times_j(signal))
            )


@lean
def combine(parity: Parity, frame: int, user: int, levels: Array, current: int, terms: Array) -> None:
    """Write the ``terms`` of ``lone_distance`` by maximal-ratio combining, with ``current`` put back."""
    residuals, gains = parity[:2]
    antennas, length = residuals.shape[1:]
    width = levels.shape[2]
    for place in range(0, width, LANES):
        symbol, scale = _locate(parity, user, place)
        power = matched = splat(np.float32(0))
        for antenna in range(antennas):
            real, imaginary = _gain(gains, frame, user, antenna, symbol)
            residual = load(residuals, (frame * antennas + antenna) * length + symbol)
            power += multiply_add(real, real, imaginary * imaginary)
            matched += real * residual - imaginary * times_j(residual)
        square = power * scale * scale
        pull = multiply_add(square, _levels(levels, current, place), matched * scale)
        store(terms, _SQUARE * width + place, square)
        store(terms, _LINEAR * width + place, pull * np.float32(-2))


@lean
def _add_terms(total: Vec, terms: Array, levels: Array, row: int, place: int) -> Vec:
    width = terms.shape[1]
    level = _levels(levels, row, place)
    slope = multiply_add(level, load(terms, _SQUARE * width + place), load(terms, _LINEAR * width + place))
    return multiply_add(level, slope, total)


@lean
def lone_distance(terms: Array, levels: Array, row: int) -> float:
    """For a unit of one: the squared distance of a row's signal from the residual, but for a constant."""
    a = b = c = d = splat(np.float32(0))  # four sums, so that none waits for its last addition
    for place in range(0, terms.shape[1], CHUNK):
        a = _add_terms(a, terms, levels, row, place)
        b = _add_terms(b, terms, levels, row, place + LANES)
        c = _add_terms(c, terms, levels, row, place + 2 * LANES)
        d = _add_terms(d, terms, levels, row, place + 3 * LANES)
    return sum_lanes((a + b) + (c + d))


@lean
def _add_member(
    sums: Sums, gains: Array, frame: int, user: int, antenna: int, symbol: int, level: Vec
) -> Sums:
    real, imaginary = _gain(gains, frame, user, antenna, symbol)
    return multiply_add(real, level, sums[0]), multiply_add(imaginary, level, sums[1])


@lean
def _add_error(total: Vec, sums: Sums, residuals: Array, at: int, scales: Array, place: int) -> Vec:
    error = load(residuals, at) - (sums[0] + times_j(sums[1])) * load(scales, place)
    return multiply_add(error, error, total)


@lean
def joint_distance(
    parity: Parity, frame: int, first_user: int, members: int, levels: Array, word: int
) -> float:
    """The squared distance of a word's signal from the residual, which must lack the unit's own levels."""
    residuals, gains, chunks, starts, scales = parity
    antennas, length = residuals.shape[1:]
    even = odd = zero = splat(np.float32(0))
    for index in range(np.uint64(chunks.shape[1])):
        chunk = chunks[np.uint64(first_user), index]
        symbol = starts[np.uint64(chunk)]
        place = int(np.int64(index)) * CHUNK
        for antenna in range(antennas):
            a = b = c = d = (zero, zero)  # the chunk's four vectors, written out so that they share the work
            for member in range(members):
                row = word * levels.shape[1] + member
                user = first_user + member
                a = _add_member(a, gains, frame, user, antenna, symbol, _levels(levels, row, place))
                b = _add_member(b, gains, frame, user, antenna, symbol + 16, _levels(levels, row, place + 16))
                c = _add_member(c, gains, frame, user, antenna, symbol + 32, _levels(levels, row, place + 32))
                d = _add_member(d, gains, frame, user, antenna, symbol + 48, _levels(levels, row, place + 48))
            at = (frame * antennas + antenna) * length + symbol
            even = _add_error(even, a, residuals, at, scales, chunk * CHUNK)
            odd = _add_error(odd, b, residuals, at + 16, scales, chunk * CHUNK + 16)
            even = _add_error(even, c, residuals, at + 32, scales, chunk * CHUNK + 32)
            odd = _add_error(odd, d, residuals, at + 48, scales, chunk * CHUNK + 48)
    return sum_lanes(even + odd)
