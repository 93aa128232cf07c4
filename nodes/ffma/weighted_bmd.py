"""BMD's second phase for users with complex gains of their own, heard at several antennas.

Each user has a list of its own. It weighs its candidates against what is left of the parity when everyone
else's is taken away, after combining the antennas with its own gains.
"""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import inlined, kernel, lean
from ...numerics.vector import aligned_zeros, convert, load, load_like, multiply_add, splat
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
        starts = checks.starts[checks.chunks]
        bits = np.empty(costs.shape[:3], np.uint8)
        _search(
            bits,
            frozen(costs),
            self.lists.cost_limits(noise, len(samples)),
            np.array(samples, np.complex64, order="C"),
            frozen(gains, np.complex64),
            frozen(starts // 2),
            frozen(checks.sizes[checks.chunks]),
            frozen(layout.amplitudes[starts]),
            frozen(checks.base),
            frozen(checks.steps),
            aligned_zeros((self.lists.size + 2 * layout.users, 1, checks.base.shape[1]), np.uint8),
            aligned_zeros((3, checks.base.shape[1]), np.float32),
            layout.prime,
        )
        return bits.swapaxes(0, 1)


# A user's chunk c starts at the complex sample ``firsts[user, c]``, and has ``sizes[user, c]`` real symbols.
# ``work`` has three rows, with a value for each of one user's checks.
_SIGNAL, _SQUARE, _LINEAR = range(3)


@lean
def _write_signal(
    work: Array, levels: Array, word: int, old: int, scale: int, sizes: Array, amplitudes: Array, user: int
) -> None:
    """Write the signal of ``word`` less that of the word ``old``, or the whole of it if ``old`` is -1."""
    for chunk in range(sizes.shape[1]):
        first = np.uint64(chunk * CHUNK)
        amplitude = amplitudes[user, chunk]
        step = np.float32(scale) * amplitude
        size = np.uint64(sizes[user, chunk])
        if old < 0:
            for place in range(first, first + size):
                work[_SIGNAL, place] = step * np.float32(levels[word, 0, place]) - amplitude
        else:
            for place in range(first, first + size):
                change = np.float32(levels[word, 0, place]) - np.float32(levels[old, 0, place])
                work[_SIGNAL, place] = step * change
        if size % 2:
            work[_SIGNAL, first + size] = 0


@lean
def _subtract(
    residuals: Array, gains: Array, frame: int, user: int, firsts: Array, sizes: Array, work: Array
) -> None:
    """Take the signal in ``work``, as it arrives, from the residual."""
    stride = np.uint64(gains.shape[3] > 1)
    for antenna in range(residuals.shape[1]):
        for chunk in range(firsts.shape[1]):
            for index in range(np.uint64((sizes[user, chunk] + 1) // 2)):
                sample = np.uint64(firsts[user, chunk]) + index
                place = np.uint64(chunk * CHUNK) + index + index
                signal = np.complex64(complex(work[_SIGNAL, place], work[_SIGNAL, place + np.uint64(1)]))
                residuals[frame, antenna, sample] -= gains[user, frame, antenna, sample * stride] * signal


@lean
def _combine(
    residuals: Array, gains: Array, frame: int, user: int, firsts: Array, sizes: Array, work: Array
) -> None:
    """Maximal-ratio combining: write each check's power gain as the square term, and the matched residual."""
    stride = np.uint64(gains.shape[3] > 1)
    for place in range(work.shape[1]):
        work[_SQUARE, place] = 0
        work[_LINEAR, place] = 0
    for antenna in range(residuals.shape[1]):
        for chunk in range(firsts.shape[1]):
            for index in range(np.uint64((sizes[user, chunk] + 1) // 2)):
                sample = np.uint64(firsts[user, chunk]) + index
                place = np.uint64(chunk * CHUNK) + index + index
                gain = gains[user, frame, antenna, sample * stride]
                power = gain.real * gain.real + gain.imag * gain.imag
                matched = gain.conjugate() * residuals[frame, antenna, sample]
                work[_SQUARE, place] += power
                work[_SQUARE, place + np.uint64(1)] += power
                work[_LINEAR, place] += matched.real
                work[_LINEAR, place + np.uint64(1)] += matched.imag


@lean
def _to_levels(work: Array, levels: Array, current: int, scale: int, amplitudes: Array, user: int) -> None:
    """Turn what ``_combine`` wrote into the terms of ``_distance``, with the user's own word put back."""
    for chunk in range(amplitudes.shape[1]):
        step = np.float32(scale) * amplitudes[user, chunk]
        for place in range(np.uint64(chunk * CHUNK), np.uint64((chunk + 1) * CHUNK)):
            square = work[_SQUARE, place] * step * step
            pull = work[_LINEAR, place] * step + square * np.float32(levels[current, 0, place])
            work[_SQUARE, place] = square
            work[_LINEAR, place] = np.float32(-2) * pull


@inlined
def _distance(work: Array, levels: Array, word: int) -> float:
    """The squared distance of a word's signal from the residual, but for a constant."""
    width = work.shape[1]
    even = odd = splat(np.float32(0))
    for place in range(0, width, LANES):
        level = convert(load_like(levels, word * width + place, even), np.float32)
        slope = multiply_add(level, load(work, _SQUARE * width + place), load(work, _LINEAR * width + place))
        # Two sums take turns, so that neither waits for its last addition.
        total = multiply_add(level, slope, even)
        even = odd
        odd = total
    return sum_lanes(even + odd)


@kernel
def _search(
    bits: Array,
    costs: Array,
    cost_limits: Array,
    residuals: Array,
    gains: Array,
    firsts: Array,
    sizes: Array,
    amplitudes: Array,
    base: Array,
    steps: Array,
    levels: Array,
    work: Array,
    prime: int,
) -> None:
    """``levels`` holds a word for each entry of one list, then each user's first and its current word."""
    frames, users, length = bits.shape
    scale = 2 if prime == 2 else 1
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
                levels, word * levels.shape[2], base, steps, user, ones, count, firsts.shape[1], prime
            )
            copy_word(levels, current_words + user, word)
            _write_signal(work, levels, word, -1, scale, sizes, amplitudes, user)
            _subtract(residuals, gains, frame, user, firsts, sizes, work)

        settled = 0  # users in a row that would not change again
        for visit in range(MAX_SWEEPS * users):
            if settled == users:
                break
            settled += 1
            user = visit % users
            if counts[user] == 1:
                continue
            current = current_words + user
            _combine(residuals, gains, frame, user, firsts, sizes, work)
            _to_levels(work, levels, current, scale, amplitudes, user)
            copy_word(levels, 0, first_words + user)
            winner = 0
            least = _distance(work, levels, 0)
            for entry in range(1, counts[user]):
                parent = entries[user, entry, PARENT]
                bit = entries[user, entry, BIT]
                new = entries[user, entry, OPTION]
                change_word(levels, entry, parent, steps, user, 1, bit, bits[frame, user, bit], new, prime)
                excess[entry] = excess[parent] + abs(costs[frame, user, bit, 1])
                total = excess[entry] + _distance(work, levels, entry)
                if total < least:
                    winner = entry
                    least = total
            if winner != chosen[user]:
                settled = 1
                chosen[user] = winner
                _write_signal(work, levels, winner, current, scale, sizes, amplitudes, user)
                _subtract(residuals, gains, frame, user, firsts, sizes, work)
                copy_word(levels, current, winner)

        for user in range(users):
            entry = chosen[user]
            while entry:
                bits[frame, user, entries[user, entry, BIT]] = entries[user, entry, OPTION]
                entry = entries[user, entry, PARENT]
