"""BMD's second phase for users with complex gains of their own, heard at several antennas.

A unit weighs its candidates against what is left of the parity when everyone else's is taken away.
"""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel, lean
from ...numerics.vector import aligned_zeros
from .encoder import encode_checks
from .layout import CHUNK, CodewordLayout
from .lists import BIT, OPTION, PARENT, ListSearch, empty_lists, list_patterns, write_chosen
from .parity_residual import Parity, combine, joint_distance, lone_distance, subtract
from .units import Units
from .words import MAX_SWEEPS, change_word, copy_word


@dataclass(frozen=True, eq=False)
class WeightedBmd:
    """BMD with gains. ``layout`` must start every run of checks on a whole complex sample."""

    layout: CodewordLayout
    units: Units
    lists: ListSearch

    def detect(self, samples: Array, gains: Array, noise: Array, distances: Array) -> Array:
        """The bits, uint8 (users, frames, K).

        ``distances`` (frames, units, bits, options) is as from ``UnitDistances``, and so are the others.
        """
        layout = self.layout
        checks = layout.checks
        columns = checks.columns
        parity = (
            _as_lanes(samples),
            frozen(_as_lanes(gains.swapaxes(0, 1))),
            frozen(checks.chunks),
            frozen(checks.starts),
            frozen(layout.scale * layout.amplitudes[columns] * (columns >= 0), np.float32),
        )
        width = checks.base.shape[1]
        words = self.lists.size + 2 * distances.shape[1] + 1
        options = np.empty(distances.shape[:3], np.uint8)
        _search(
            options,
            frozen(distances, np.float32),
            self.lists.cost_limits(noise, len(samples)),
            parity,
            frozen(checks.base),
            frozen(checks.steps),
            aligned_zeros((words, self.units.size, width), np.uint8),
            aligned_zeros((2, width), np.float32),
            layout.prime,
        )
        return self.units.bits(options)


def _as_lanes(values: Array) -> Array:
    """A copy of complex ``values`` as float32 pairs. A last chunk may reach past its end, into zeros."""
    buffer = np.zeros(values.size + CHUNK, np.complex64)
    copy = buffer[: values.size].reshape(values.shape)
    copy[...] = values
    return copy.view(np.float32)


@lean
def _exchange(
    parity: Parity, frame: int, first_user: int, members: int, levels: Array, old: int, new: int
) -> None:
    """Make the residual lack the word ``new`` in place of ``old``."""
    size = levels.shape[1]
    for member in range(members):
        subtract(
            parity,
            frame,
            first_user + member,
            levels,
            new * size + member,
            old * size + member,
            np.float32(0),
        )


@kernel
def _search(
    options: Array,
    distances: Array,
    cost_limits: Array,
    parity: Parity,
    base: Array,
    steps: Array,
    levels: Array,
    terms: Array,
    prime: int,
) -> None:
    """``levels`` holds a word for each entry of one list, each unit's first and current word, and zeros."""
    frames, units, bits = options.shape
    size, width = levels.shape[1:]
    silent_level = np.float32(0.5 if prime == 2 else 1)  # the level whose signal would be 0
    zeros = len(levels) - 1
    list_size = zeros - 2 * units
    first_words = list_size
    current_words = list_size + units
    entries, counts, chosen = empty_lists(units, list_size)
    ones = np.empty(bits, np.int64)
    excess = np.zeros(list_size)
    for frame in range(frames):
        list_patterns(distances[frame], options[frame], entries, counts, cost_limits[frame])
        for user in range(len(base)):
            unit, member = divmod(user, size)
            count = 0
            for bit in range(bits):
                ones[count] = bit
                count += options[frame, unit, bit] >> member & 1
            row = (first_words + unit) * size + member
            encode_checks(levels, row * width, base, steps, user, ones, count, width // CHUNK, prime)
            subtract(parity, frame, user, levels, row, zeros * size, silent_level)
        for unit in range(units):
            chosen[unit] = 0
            copy_word(levels, current_words + unit, first_words + unit)

        settled = 0  # units in a row that would not change again
        for visit in range(MAX_SWEEPS * units):
            if settled == units:
                break
            settled += 1
            unit = visit % units
            if counts[unit] == 1:
                continue
            first_user = unit * size
            members = min(size, len(base) - first_user)
            taken = current_words + unit  # the word that the residual lacks
            if size == 1:
                combine(parity, frame, first_user, levels, taken, terms)
            else:
                _exchange(parity, frame, first_user, members, levels, taken, zeros)
                taken = zeros
            copy_word(levels, 0, first_words + unit)
            winner = 0
            least = np.inf
            for entry in range(counts[unit]):
                if entry:
                    parent = entries[unit, entry, PARENT]
                    bit = entries[unit, entry, BIT]
                    old = options[frame, unit, bit]
                    new = entries[unit, entry, OPTION]
                    change_word(levels, entry, parent, steps, first_user, members, bit, old, new, prime)
                    change = distances[frame, unit, bit, new] - distances[frame, unit, bit, old]
                    excess[entry] = excess[parent] + change
                if size == 1:
                    total = excess[entry] + lone_distance(terms, levels, entry)
                else:
                    total = excess[entry] + joint_distance(parity, frame, first_user, members, levels, entry)
                if total < least:
                    winner = entry
                    least = total
            if winner != chosen[unit] or taken == zeros:
                _exchange(parity, frame, first_user, members, levels, taken, winner)
            if winner != chosen[unit]:
                settled = 1
                chosen[unit] = winner
                copy_word(levels, current_words + unit, winner)

        write_chosen(options[frame], entries, chosen)
