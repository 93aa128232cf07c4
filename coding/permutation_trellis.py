"""Permutation trellis codes: a convolutional code whose branches are mapped to permutations.

Section III.B of Plass, Richter and Vinck, "Coding Schemes for Crisscross Error Patterns".
"""

import itertools
import math
from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, frozen, integers_to_bits
from ..numerics.jit import kernel
from .permutation import light
from .symbols import checked_draws, checked_symbols

MAX_MEMORY = 8
MAX_OUTPUTS = 6


class PermutationTrellisCode:
    """A rate-1/b feed-forward encoder, followed by a map that must preserve distance.

    ``taps[o][i]`` is 1 if output o adds the input of i steps ago. ``mapping[v]`` is the permutation sent
    for the outputs whose binary value is v, with output 0 the most significant. The defaults are the
    paper's Table I with tones counted from 0. The encoder starts in state 0 and is driven back there by
    ``memory`` zeros. ``outputs[state, input]`` is a branch's v, and the next state is 2·state + input,
    modulo the number of states.

    >>> code = PermutationTrellisCode()
    >>> cells = code.encode([1, 0, 1, 1])
    >>> cells[1, :] = cells[:, 4] = True
    >>> code.free_distance(), code.decode(cells)[0].tolist()
    (8, [1, 0, 1, 1])
    """

    def __init__(
        self,
        taps: ArrayLike = ((1, 0, 1), (1, 1, 1)),
        mapping: ArrayLike = ((1, 2, 0), (1, 0, 2), (0, 2, 1), (0, 1, 2)),
    ) -> None:
        self.taps = _checked_taps(taps)
        self.mapping = _checked_mapping(mapping, len(self.taps))
        self.memory = self.taps.shape[1] - 1
        self.tones = self.mapping.shape[1]
        bits = integers_to_bits(np.arange(2 << self.memory), self.memory + 1) @ self.taps.T % 2
        self.outputs = (bits @ (1 << np.arange(len(self.taps))[::-1])).reshape(-1, 2)

    def encode(self, bits: ArrayLike) -> Array:
        """(..., k) bits become (..., tones, tones·(k + memory)) Boolean cells, the tail included.

        >>> PermutationTrellisCode().encode([1]).argmax(axis=0)  # the tone of each slot
        array([0, 1, 2, 1, 0, 2, 0, 1, 2])
        """
        inputs = np.atleast_1d(checked_symbols("bits", bits, 2))
        steps = inputs.shape[-1] + self.memory
        registers = np.zeros((*inputs.shape[:-1], steps), np.int16)
        for age in range(self.memory + 1):
            registers[..., age : age + inputs.shape[-1]] |= inputs.astype(np.int16) << age
        tones = self.mapping[self.outputs.ravel()].take(registers, axis=0)
        return light(tones.reshape(*inputs.shape[:-1], steps * self.tones), self.tones)

    def decode(self, cells: ArrayLike, draws: ArrayLike | None = None) -> tuple[Array, Array]:
        """Viterbi's algorithm: the bits of the path with the most agreements, and where several had as many.

        ``cells`` are as ``encode`` gives them. The bits have shape (..., k), and the flags of ties (...).
        ``draws``, (..., k + memory) uniform numbers in [0, 1), makes each of those paths equally likely.
        """
        lit = checked_symbols("cells", cells, 2)
        steps, rest = divmod(lit.shape[-1] if lit.ndim > 1 else 0, self.tones)
        if steps <= self.memory or rest or lit.shape[-2] != self.tones:
            rule = f"(..., {self.tones}, {self.tones}·(k + {self.memory})) with k at least 1"
            raise ValueError(f"cells must have shape {rule}, not {lit.shape}")
        shape = lit.shape[:-2]
        bits, tied = _viterbi(
            frozen(self.outputs.ravel()),
            frozen(self.mapping),
            frozen(lit.reshape(-1, *lit.shape[-2:]), np.bool_),
            frozen(checked_draws(draws, (*shape, steps)).reshape(-1, steps)),
        )
        return bits[:, : -self.memory].reshape(*shape, steps - self.memory), tied.reshape(shape)

    def free_distance(self, *, jammed: Collection[int] = ()) -> int:
        """The fewest agreements by which the sent path leads another, with the ``jammed`` tones always lit.

        >>> PermutationTrellisCode().free_distance(jammed=[1])
        5
        """
        dark = (self.mapping[:, None] != self.mapping) & ~np.isin(self.mapping, list(jammed))
        return self._least_distance(dark.sum(axis=-1))

    def binary_free_distance(self) -> int:
        """The convolutional code's free distance, before the mapping.

        >>> PermutationTrellisCode().binary_free_distance()
        5
        """
        return self._least_distance(_bit_distances(len(self.taps)))

    def _least_distance(self, between_outputs: Array) -> int:
        """The mapped code is not linear, so the search runs over pairs of states."""
        states = len(self.outputs)
        outputs = self.outputs.ravel()
        branches = between_outputs[outputs[:, None], outputs].astype(float)
        np.fill_diagonal(branches, np.inf)  # paths that have met must part
        reached = np.full((states, states), np.inf)
        best = np.inf
        np.fill_diagonal(reached, 0)
        while True:
            totals = reached.repeat(2, axis=0).repeat(2, axis=1) + branches
            arriving = totals.reshape(2, states, 2, states).min(axis=(0, 2))
            best = min(best, arriving.diagonal().min())
            if (arriving >= reached).all():
                return int(best)
            reached = np.minimum(reached, arriving)


def _bit_distances(width: int) -> Array:
    values = np.arange(1 << width)
    return np.bitwise_count(values[:, None] ^ values)


def _checked_taps(taps: ArrayLike) -> Array:
    table = checked_symbols("taps", taps, 2).astype(np.int64)
    if table.ndim != 2 or not (1 <= len(table) <= MAX_OUTPUTS and 2 <= table.shape[1] <= MAX_MEMORY + 1):
        rule = f"1 to {MAX_OUTPUTS} rows of 2 to {MAX_MEMORY + 1} bits"
        raise ValueError(f"taps must be {rule}, not of shape {table.shape}")
    if not table.any():
        raise ValueError("taps must hold a 1, or every message gives the same signal")
    return table


def _checked_mapping(mapping: ArrayLike, width: int) -> Array:
    table = checked_symbols("mapping", mapping, 64).astype(np.int64)
    if table.ndim != 2 or len(table) != 1 << width:
        raise ValueError(f"mapping must have {1 << width} rows for {width} outputs, not shape {table.shape}")
    for word in table.tolist():
        if sorted(word) != list(range(len(word))):
            raise ValueError(f"mapping must hold permutations of 0 to {len(word) - 1}, not {word}")
    for a, b in itertools.combinations(range(len(table)), 2):
        before = (a ^ b).bit_count()
        after = np.count_nonzero(table[a] != table[b])
        if after < before:
            raise ValueError(
                f"mapping must preserve distance, but {a:0{width}b} and {b:0{width}b} differ in {before} "
                f"places and their words {table[a].tolist()} and {table[b].tolist()} in only {after}"
            )
    return table


@kernel
def _viterbi(outputs: Array, mapping: Array, cells: Array, draws: Array) -> tuple[Array, Array]:
    """Each state also keeps the logarithm of its number of best paths, and ties are weighted by those."""
    states = len(outputs) // 2
    steps = draws.shape[1]
    tones = mapping.shape[1]
    bits = np.empty((len(cells), steps), np.uint8)
    tied = np.empty(len(cells), np.bool_)
    scores = np.empty((2, states), np.int64)
    log_paths = np.empty((2, states))
    agreements = np.empty(len(mapping), np.int64)
    came_from = np.empty((steps, states), np.uint8)
    for frame in range(len(cells)):
        scores[0] = -(2**40)
        log_paths[0] = 0.0
        scores[0, 0] = 0
        for step in range(steps):
            old = step & 1
            new = ~step & 1
            for word in range(len(mapping)):
                total = 0
                for slot in range(tones):
                    total += cells[frame, mapping[word, slot], step * tones + slot]
                agreements[word] = total
            for state in range(states):
                low = state >> 1
                high = (state + states) >> 1
                by_low = scores[old, low] + agreements[outputs[state]]
                by_high = scores[old, high] + agreements[outputs[state + states]]
                source = high if by_high > by_low else low
                paths = log_paths[old, source]
                if by_low == by_high and by_low >= 0:
                    a = log_paths[old, low]
                    b = log_paths[old, high]
                    paths = max(a, b) + math.log1p(math.exp(-abs(a - b)))
                    source = low if draws[frame, step] < math.exp(a - paths) else high
                scores[new, state] = max(by_low, by_high)
                log_paths[new, state] = paths
                came_from[step, state] = source
        state = 0
        tied[frame] = log_paths[steps & 1, 0] > 0
        for step in range(steps - 1, -1, -1):
            bits[frame, step] = state & 1
            state = came_from[step, state]
    return bits, tied
