"""The bifurcated minimum distance (BMD) detector, as docs/ffma.md defines it.

Each unit lists the patterns nearest to its information samples. The units then take turns to choose the
pattern that brings the real sum of everyone's checks nearest to the received ones.
"""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import inlined, kernel
from ...numerics.vector import (
    Vec,
    aligned_zeros,
    convert,
    load,
    load_like,
    multiply_add,
    splat,
    store,
)
from .encoder import encode_checks
from .layout import CHUNK, CodewordLayout
from .lists import BIT, OPTION, PARENT, ListSearch, empty_lists, list_patterns, write_chosen
from .units import Units
from .words import LANES, MAX_SWEEPS, change_word, copy_word, sum_lanes


@dataclass(frozen=True, eq=False)
class Bmd:
    """BMD for users with equal gains."""

    layout: CodewordLayout
    units: Units
    lists: ListSearch
    chunks: int  #: how many of each user's chunks of checks count, from the first
    floor: Array  #: (N,): what would be received if every level were 0

    @classmethod
    def of(
        cls, layout: CodewordLayout, units: Units, lists: ListSearch, *, channel_parity: bool = True
    ) -> "Bmd":
        """The detector for ``units``. Without ``channel_parity`` it weighs only the blocks' parity."""
        checks = layout.checks
        chunks = checks.chunks.shape[1] if channel_parity else checks.multiuser_chunks
        lists = lists.fitted(layout, units.size, chunks)
        floor = -layout.amplitudes * layout.owners()
        return cls(layout, units, lists, chunks, floor.astype(np.float32))

    def detect(
        self, samples: Array, noise_density: float | Array, distances: Array, ranking: Array | None = None
    ) -> Array:
        """The options (frames, units, bits) for ``samples`` (frames, N) that hold no idle signal.

        ``distances`` is as from ``Units.distances``. The lists follow ``ranking`` instead, if given.
        ``noise_density`` is N0, for all frames or for each.
        """
        layout = self.layout
        checks = self.layout.checks
        size = self.units.size
        columns = checks.columns.ravel()
        residuals = aligned_zeros((len(samples), len(columns)), np.float32)
        np.multiply(samples[:, columns] - self.floor[columns], columns >= 0, out=residuals)
        chunks = checks.chunks[::size, : self.chunks]
        words = self.lists.size + 2 * len(chunks)
        rows_in_word = size + 1 if size > 1 else 1
        options = np.empty(distances.shape[:3], np.uint8)
        distances = frozen(distances, np.float32)
        _search(
            options,
            distances,
            distances if ranking is None else frozen(ranking, np.float32),
            self.lists.cost_limits(noise_density, len(samples)),
            residuals,
            frozen(CHUNK * chunks),
            frozen(layout.scale * layout.amplitudes[checks.starts[chunks]], np.float32),
            frozen(checks.base),
            frozen(checks.steps),
            aligned_zeros((words, rows_in_word, self.chunks * CHUNK), np.uint8),
            size,
            layout.prime,
        )
        return options


# A unit's chunks lie at ``offsets`` in a frame's residual, with the amplitudes ``weights``.


@inlined
def _sum_at(levels: Array, word: int) -> int:
    """Where the sum of a word's members starts in the flattened ``levels``."""
    return ((word + 1) * levels.shape[1] - 1) * levels.shape[2]


@inlined
def _add_signal(residuals: Array, at: int, levels: Array, place: int, weight: Vec) -> Vec:
    """Sixteen of the residual plus ``weight`` times as many levels."""
    return multiply_add(convert(load_like(levels, place, weight), np.float32), weight, load(residuals, at))


@inlined
def _shift(
    residuals: Array,
    frame: int,
    offsets: Array,
    weights: Array,
    unit: int,
    levels: Array,
    word: int,
    sign: float,
) -> None:
    """Add a word's signal to the residual, or with ``sign`` -1 take it away."""
    for chunk in range(offsets.shape[1]):
        at = frame * residuals.shape[1] + offsets[unit, chunk]
        place = _sum_at(levels, word) + chunk * CHUNK
        weight = splat(weights[unit, chunk]) * sign
        for lane in range(0, CHUNK, LANES):
            store(residuals, at + lane, _add_signal(residuals, at + lane, levels, place + lane, weight))


@inlined
def _distance(
    residuals: Array, frame: int, offsets: Array, weights: Array, unit: int, levels: Array, word: int
) -> float:
    """The squared distance between a word's signal and the residual."""
    even = odd = splat(np.float32(0))
    for chunk in range(offsets.shape[1]):
        at = frame * residuals.shape[1] + offsets[unit, chunk]
        place = _sum_at(levels, word) + chunk * CHUNK
        weight = splat(-weights[unit, chunk])
        a = _add_signal(residuals, at, levels, place, weight)
        b = _add_signal(residuals, at + LANES, levels, place + LANES, weight)
        c = _add_signal(residuals, at + 2 * LANES, levels, place + 2 * LANES, weight)
        d = _add_signal(residuals, at + 3 * LANES, levels, place + 3 * LANES, weight)
        even += multiply_add(a, a, b * b)
        odd += multiply_add(c, c, d * d)
    return sum_lanes(even + odd)


@inlined
def _add_members(levels: Array, word: int, members: int) -> None:
    """Fill in the sum of a word's members."""
    slots, width = levels.shape[1:]
    if slots == 1:
        return
    for place in range(0, width, CHUNK):
        total = splat(np.uint8(0))
        for member in range(members):
            total += load(levels, (word * slots + member) * width + place)
        store(levels, _sum_at(levels, word) + place, total)


@kernel
def _search(
    options: Array,
    distances: Array,
    ranking: Array,
    cost_limits: Array,
    residuals: Array,
    offsets: Array,
    weights: Array,
    base: Array,
    steps: Array,
    levels: Array,
    size: int,
    prime: int,
) -> None:
    """``levels`` holds a word for each entry of one list, then each unit's first and its current word."""
    frames, units, bits = options.shape
    list_size = len(levels) - 2 * units
    first_words = list_size
    current_words = list_size + units
    entries, counts, chosen = empty_lists(units, list_size)
    ones = np.empty(bits, np.int64)
    excess = np.zeros(list_size)
    for frame in range(frames):
        list_patterns(ranking[frame], options[frame], entries, counts, cost_limits[frame])
        for unit in range(units):
            chosen[unit] = 0
            members = min(size, len(base) - unit * size)
            word = first_words + unit
            for member in range(members):
                count = 0
                for bit in range(bits):
                    ones[count] = bit
                    count += options[frame, unit, bit] >> member & 1
                at = (word * levels.shape[1] + member) * levels.shape[2]
                encode_checks(
                    levels, at, base, steps, unit * size + member, ones, count, offsets.shape[1], prime
                )
            _add_members(levels, word, members)
            copy_word(levels, current_words + unit, word)
            _shift(residuals, frame, offsets, weights, unit, levels, word, -1.0)

        settled = 0  # units in a row that would not change again
        for visit in range(MAX_SWEEPS * units):
            if settled == units:
                break
            unit = visit % units
            if counts[unit] == 1 and cost_limits[frame] < np.inf:  # pruning has left it no choice
                settled += 1
                continue
            members = min(size, len(base) - unit * size)
            _shift(residuals, frame, offsets, weights, unit, levels, current_words + unit, 1.0)
            copy_word(levels, 0, first_words + unit)
            winner = 0
            least = _distance(residuals, frame, offsets, weights, unit, levels, 0)
            for entry in range(1, counts[unit]):
                parent = entries[unit, entry, PARENT]
                bit = entries[unit, entry, BIT]
                old = options[frame, unit, bit]
                new = entries[unit, entry, OPTION]
                change_word(levels, entry, parent, steps, unit * size, members, bit, old, new, prime)
                _add_members(levels, entry, members)
                excess[entry] = excess[parent] + (
                    distances[frame, unit, bit, new] - distances[frame, unit, bit, old]
                )
                total = excess[entry] + _distance(residuals, frame, offsets, weights, unit, levels, entry)
                if total < least:
                    winner = entry
                    least = total
            settled = settled + 1 if winner == chosen[unit] else 1
            chosen[unit] = winner
            copy_word(levels, current_words + unit, winner)
            _shift(residuals, frame, offsets, weights, unit, levels, winner, -1.0)

        write_chosen(options[frame], entries, chosen)
