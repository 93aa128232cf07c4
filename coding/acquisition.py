"""Preambles, and three ways to find their phase.

At phase τ, chip i on the air is chip (i + τ) mod n of the preamble. Each method takes received chips
with one attempt to a row, and returns τ for each, or -1 where the attempt gave no phase.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, frozen
from ..numerics.streams import Stream
from .components import m_sequence_code
from .composite import CompositeCode, composite_length
from .pseudonoise import MSequence
from .recurrences import binary_chips, exponents, product


class CompositePreamble:
    """The XOR of m-sequences of coprime ``lengths``, all at phase 0. One length gives an m-sequence.

    Each length is 2^k - 1. ``recurrences`` gives each its primitive polynomial, as ``MSequence`` takes
    one. With one m-sequence, ``pairs`` limits a vote to that many of the nearest checks, as Kilgus does.
    The period ``n`` is the product of the lengths, ``k`` is the sum of the degrees, and ``sequences``
    holds the m-sequences.

    >>> preamble = CompositePreamble([3, 7, 31])
    >>> heard = np.roll(preamble.chips, -400)
    >>> int(preamble.phase_by_ward(heard[: preamble.k]))
    400
    >>> heard[: preamble.code.t] ^= 1
    >>> int(preamble.phase_by_majority(heard, random=Stream.from_seed(1)))
    400
    """

    def __init__(
        self, lengths: Sequence[int], recurrences: Sequence[int] | None = None, *, pairs: int | None = None
    ) -> None:
        if recurrences is not None and len(recurrences) != len(lengths):
            raise ValueError(f"{len(lengths)} lengths need as many recurrences, not {len(recurrences)}")
        self.n = composite_length(lengths)
        self.sequences = tuple(
            MSequence(length, None if recurrences is None else recurrences[j])
            for j, length in enumerate(lengths)
        )
        self.k = sum(sequence.k for sequence in self.sequences)
        if pairs is not None and len(lengths) > 1:
            raise ValueError(f"pairs applies to a single m-sequence, not to {len(lengths)}")
        if pairs is not None and not 1 <= pairs <= self.n // 2:
            raise ValueError(f"pairs must be from 1 to {self.n // 2} for length {self.n}, not {pairs}")
        self.pairs = pairs

    @cached_property
    def code(self) -> CompositeCode:
        """The code that holds every phase of the preamble."""
        return CompositeCode([m_sequence_code(s.n, s.recurrence, pairs=self.pairs) for s in self.sequences])

    @cached_property
    def chips(self) -> Array:
        """One period from phase 0, as read-only bits of shape (n,)."""
        chips = np.zeros(self.n, np.uint8)
        for sequence in self.sequences:
            chips ^= np.tile(sequence.chips, self.n // sequence.n)
        return frozen(chips)

    @cached_property
    def majority_window(self) -> int:
        """The chips that majority logic reads: one period, or fewer if ``pairs`` is set."""
        if self.pairs is None:
            return self.n
        return min(self.n, self.k + int(self.sequences[0].check_pairs()[self.pairs - 1, 1]))

    def phase_by_ward(self, hard_chips: ArrayLike) -> Array:
        """Ward's method: trust k chips, and load them into the generator.

        ``hard_chips`` are bits of shape (..., k). The phases have shape (...), with -1 where the chips fit
        none. One wrong chip gives a wrong phase or none.

        >>> preamble = CompositePreamble([3, 7])
        >>> preamble.phase_by_ward([preamble.chips[4:9], [0, 0, 0, 0, 0]])
        array([ 4, -1])
        """
        chips = binary_chips(hard_chips, self.k, "hard_chips")
        phases = []
        for sequence in self.sequences:
            # The other components' recurrences, run as a filter, cancel them and only shift this one.
            taps = exponents(product(*(s.recurrence for s in self.sequences if s is not sequence)))
            heard = _filtered_phase(sequence, taps, chips)
            shift = _filtered_phase(sequence, taps, self.chips)
            phases.append(np.where(heard < 0, -1, (heard - shift) % sequence.n))
        return self._combine(phases)

    def phase_by_majority(self, hard_chips: ArrayLike, *, random: Stream) -> Array:
        """The phase by majority logic, which outvotes up to ``code.t`` wrong chips.

        ``hard_chips`` are bits of shape (..., ``majority_window``), and ``random`` settles tied votes.
        The phases have shape (...), with -1 where a component came out as all zeros.

        >>> preamble = CompositePreamble([31])
        >>> heard = np.roll(preamble.chips, -12)
        >>> heard[:7] ^= 1
        >>> int(preamble.phase_by_majority(heard, random=Stream.from_seed(1)))
        12
        """
        chips = binary_chips(hard_chips, self.majority_window, "hard_chips")
        if unread := self.n - self.majority_window:
            chips = np.pad(chips, [(0, 0)] * (chips.ndim - 1) + [(0, unread)])
        starts = self.code.split(self.code.decode(chips, random=random))
        return self._combine([s.phase(start) for s, start in zip(self.sequences, starts, strict=True)])

    def _combine(self, phases: Sequence[Array]) -> Array:
        """The Chinese remainder theorem. A component that came out as all zeros has no phase."""
        total = 0
        for sequence, phase in zip(self.sequences, phases, strict=True):
            rows = self.n // sequence.n
            total = (total + phase * (rows * pow(rows, -1, sequence.n))) % self.n
        return np.where(np.min(phases, axis=0) < 0, -1, total)


def _filtered_phase(sequence: MSequence, taps: list[int], chips: Array) -> Array:
    """The phase of ``sequence`` that ``chips`` show after a binary filter with these ``taps``."""
    return sequence.phase(np.bitwise_xor.reduce([chips[..., tap : tap + sequence.k] for tap in taps]))


def phase_by_correlation(preamble: ArrayLike, received: ArrayLike, *, random: Stream) -> Array:
    """The phase whose signed correlation with one period, shape (..., n), is the largest.

    ``preamble`` is n bits. ``received`` is real, and positive for bit 0. Give hard chips as integers ±1:
    equal peaks are then settled by ``random``. The sign matters, because the largest side lobes of a
    composite are negative.

    >>> chips = CompositePreamble([3, 7]).chips
    >>> int(phase_by_correlation(chips, 1.0 - 2 * np.roll(chips, -5), random=Stream.from_seed(1)))
    5
    """
    from scipy import fft

    signs = 1.0 - 2 * binary_chips(preamble, np.size(preamble), "preamble")
    heard = np.asarray(received)
    if heard.shape[-1:] != signs.shape or heard.dtype.kind not in "if":
        raise ValueError(
            f"received must be signed real values with {len(signs)} on the last axis, "
            f"not {heard.dtype} of shape {heard.shape}"
        )
    if not np.isfinite(heard).all():
        raise ValueError(f"received must be finite, not {heard[~np.isfinite(heard)][0]}")
    # Against two periods, a transform of any convenient length from 2n - 1 gives the cyclic correlation.
    n = len(signs)
    size = fft.next_fast_len(2 * n - 1, real=True)
    spectrum = np.asarray(fft.rfft(heard, size)).conj()
    spectrum *= np.asarray(fft.rfft(np.append(signs, signs[:-1]), size), spectrum.dtype)
    peaks = np.asarray(fft.irfft(spectrum, size))[..., :n]
    if heard.dtype.kind == "i":
        peaks = np.rint(peaks) + random.uniform("ties", peaks.shape).reshape(peaks.shape)
    return peaks.argmax(axis=-1)
