"""BMD's second phase for users with complex gains of their own, heard at several antennas.

Each user has a list of its own. It weighs its candidates against what is left of the parity when everyone
else's is taken away, after combining the antennas with its own gains.
"""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel, lean
from ...numerics.vector import Vec, aligned_zeros, convert, load, load_like, multiply_add, splat, store
from .complex_lanes import imaginary_parts, real_parts, times_j
from .encoder import encode_checks
from .layout import CHUNK, CodewordLayout
from .lists import BIT, OPTION, PARENT, ListSearch, list_patterns
from .words import LANES, MAX_SWEEPS, change_word, copy_word, sum_lanes


@dataclass(frozen=True, eq=False)
class WeightedBmd:
    """BMD with gains. ``layout`` must start every run of checks on a whole complex sample."""

    layout: CodewordLayout
    lists: ListSearch

    def detect(self, samples: Array, gains: Array, noise: Array, cost_of_one: Array) -> Array:
        """The bits, uint8 (users, frames, K). The arguments are as in ``BitGroups.cost_of_one``."""
        layout = self.layout
        checks = layout.checks
        costs = np.zeros((len(samples), layout.users, layout.bits, 2), np.float32)
        costs[..., 1] = cost_of_one.transpose(2, 0, 1)
        columns = checks.columns
        width = checks.base.shape[1]
        bits = np.empty(costs.shape[:3], np.uint8)
        _search(
            bits,
            frozen(costs),
            self.lists.cost_limits(noise, len(samples)),
            _as_lanes(samples),
            frozen(_as_lanes(gains.swapaxes(0, 1))),
            frozen(checks.chunks),
            frozen(checks.starts),
            frozen(layout.scale * layout.amplitudes[columns] * (columns >= 0), np.float32),
            frozen(checks.base),
            frozen(checks.steps),
            aligned_zeros((self.lists.size + 2 * layout.users, 1, width), np.uint8),
            aligned_zeros((2, width), np.float32),
            layout.prime,
        )
        return bits.swapaxes(0, 1)


def _as_lanes(values: Array) -> Array:
    """A copy of complex ``values`` as float32 pairs. A last chunk may reach past its end, into zeros."""
    buffer = np.zeros(values.size + CHUNK, np.complex64)
    copy = buffer[: values.size].reshape(values.shape)
    copy[...] = values
    return copy.view(np.float32)


# The kernels' arrays are ``residuals`` (frames, antennas, 2 n) and ``gains`` (frames, users, antennas, 2 or
# 2 n). ``chunks`` and ``starts`` are those of ``Checks``, and ``scales`` (chunks of the frame, CHUNK)
# is what one level adds to the signal of each check, or 0 in the padding. ``terms`` has these two rows:
_SQUARE, _LINEAR = range(2)


@lean
def _gain(gains: Array, frame: int, user: int, antenna: int, symbol: int) -> tuple[Vec, Vec]:
    """The real and the imaginary part of a link's gain, at each of the symbols from ``symbol`` on."""
    if gains.shape[3] == 2:
        return splat(gains[frame, user, antenna, 0]), splat(gains[frame, user, antenna, 1])
    link = (frame * gains.shape[1] + user) * gains.shape[2] + antenna
    pairs = load(gains, link * gains.shape[3] + symbol)
    return real_parts(pairs), imaginary_parts(pairs)


@lean
def _levels(levels: Array, word: int, place: int) -> Vec:
    """A word's levels from ``place`` on, as float32."""
    return convert(load_like(levels, word * levels.shape[2] + place, splat(np.float32(0))), np.float32)


@lean
def _subtract(
    residuals: Array,
    gains: Array,
    frame: int,
    user: int,
    chunks: Array,
    starts: Array,
    scales: Array,
    levels: Array,
    word: int,
    old: int,
    silent_level: float,
) -> None:
    """Take a word's signal from the residual, and put that of the word ``old`` back, unless that is -1."""
    antennas, length = residuals.shape[1:]
    for place in range(0, levels.shape[2], LANES):
        chunk = chunks[user, np.uint64(place // CHUNK)]
        symbol = starts[chunk] + place % CHUNK
        before = splat(silent_level) if old < 0 else _levels(levels, old, place)
        signal = (_levels(levels, word, place) - before) * load(scales, chunk * CHUNK + place % CHUNK)
        for antenna in range(antennas):
            real, imaginary = _gain(gains, frame, user, antenna, symbol)
            at = (frame * antennas + antenna) * length + symbol
            store(
                residuals, at, load(residuals, at) - multiply_add(real, signal, imaginary * times_j(signal))
            )


@lean
def _combine(
    residuals: Array,
    gains: Array,
    frame: int,
    user: int,
    chunks: Array,
    starts: Array,
    scales: Array,
    levels: Array,
    current: int,
    terms: Array,
) -> None:
    """Write the terms of ``_distance``, by maximal-ratio combining, with the ``current`` word put back."""
    antennas, length = residuals.shape[1:]
    width = levels.shape[2]
    for place in range(0, width, LANES):
        chunk = chunks[user, np.uint64(place // CHUNK)]
        symbol = starts[chunk] + place % CHUNK
        power = matched = splat(np.float32(0))
        for antenna in range(antennas):
            real, imaginary = _gain(gains, frame, user, antenna, symbol)
            residual = load(residuals, (frame * antennas + antenna) * length + symbol)
            power += multiply_add(real, real, imaginary * imaginary)
            matched += real * residual - imaginary * times_j(residual)
        step = load(scales, chunk * CHUNK + place % CHUNK)
        square = power * step * step
        pull = multiply_add(square, _levels(levels, current, place), matched * step)
        store(terms, _SQUARE * width + place, square)
        store(terms, _LINEAR * width + place, pull * np.float32(-2))


@lean
def _add_terms(total: Vec, terms: Array, levels: Array, word: int, place: int) -> Vec:
    width = terms.shape[1]
    level = _levels(levels, word, place)
    slope = multiply_add(level, load(terms, _SQUARE * width + place), load(terms, _LINEAR * width + place))
    return multiply_add(level, slope, total)


@lean
def _distance(terms: Array, levels: Array, word: int) -> float:
    """The squared distance of a word's signal from the residual, but for a constant."""
    a = b = c = d = splat(np.float32(0))  # four sums, so that none waits for its last addition
    for place in range(0, terms.shape[1], CHUNK):
        a = _add_terms(a, terms, levels, word, place)
        b = _add_terms(b, terms, levels, word, place + LANES)
        c = _add_terms(c, terms, levels, word, place + 2 * LANES)
        d = _add_terms(d, terms, levels, word, place + 3 * LANES)
    return sum_lanes((a + b) + (c + d))


@kernel
def _search(
    bits: Array,
    costs: Array,
    cost_limits: Array,
    residuals: Array,
    gains: Array,
    chunks: Array,
    starts: Array,
    scales: Array,
    base: Array,
    steps: Array,
    levels: Array,
    terms: Array,
    prime: int,
) -> None:
    """``levels`` holds a word for each entry of one list, then each user's first and its current word."""
    frames, users, length = bits.shape
    silent_level = np.float32(0.5 if prime == 2 else 1)  # the level whose signal would be 0
    list_size = len(levels) - 2 * users
    first_words = list_size
    current_words = list_size + users
    entries = np.empty((users, list_size, 3), np.int32)
    counts = np.empty(users, np.int64)
    chosen = np.empty(users, np.int64)
    ones = np.empty(length, np.int64)
    excess = np.zeros(list_size)
    for frame in range(frames):
        list_patterns(costs[frame], bits[frame], entries, counts, cost_limits[frame])
        for user in range(users):
            chosen[user] = 0
            count = 0
            for bit in range(length):
                ones[count] = bit
                count += bits[frame, user, bit]
            word = first_words + user
            encode_checks(
                levels, word * levels.shape[2], base, steps, user, ones, count, chunks.shape[1], prime
            )
            copy_word(levels, current_words + user, word)
            _subtract(residuals, gains, frame, user, chunks, starts, scales, levels, word, -1, silent_level)

        settled = 0  # users in a row that would not change again
        for visit in range(MAX_SWEEPS * users):
            if settled == users:
                break
            settled += 1
            user = visit % users
            if counts[user] == 1:
                continue
            current = current_words + user
            _combine(residuals, gains, frame, user, chunks, starts, scales, levels, current, terms)
            copy_word(levels, 0, first_words + user)
            winner = 0
            least = _distance(terms, levels, 0)
            for entry in range(1, counts[user]):
                parent = entries[user, entry, PARENT]
                bit = entries[user, entry, BIT]
                new = entries[user, entry, OPTION]
                change_word(levels, entry, parent, steps, user, 1, bit, bits[frame, user, bit], new, prime)
                excess[entry] = excess[parent] + abs(costs[frame, user, bit, 1])
                total = excess[entry] + _distance(terms, levels, entry)
                if total < least:
                    winner = entry
                    least = total
            if winner != chosen[user]:
                settled = 1
                chosen[user] = winner
                _subtract(
                    residuals,
                    gains,
                    frame,
                    user,
                    chunks,
                    starts,
                    scales,
                    levels,
                    winner,
                    current,
                    silent_level,
                )
                copy_word(levels, current, winner)

        for user in range(users):
            entry = chosen[user]
            while entry:
                bits[frame, user, entries[user, entry, BIT]] = entries[user, entry, OPTION]
                entry = entries[user, entry, PARENT]
