"""m-sequences and Legendre sequences. Chips are bits; on the air 0 is sent as +1 and 1 as -1."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, bits_to_integers, frozen
from .fields import is_primitive, prime_factors, primitive_polynomials
from .recurrences import binary_chips, run_recurrence

MAX_DEGREE = 22


class MSequence:
    """The maximal-length sequence of ``length`` = 2^k - 1 chips whose phase 0 starts 1, 0, ..., 0.

    ``recurrence`` is a primitive polynomial f of degree k, as an integer whose bit j is f_j: the chips
    obey Σ f_j c[i+j] = 0 (mod 2). The default is the smallest, except that length 7 takes 1 + x² + x³,
    which the check sums in Mimis's thesis obey. ``n`` is the length, and ``k`` is at most 22.

    >>> sequence = MSequence(7)
    >>> sequence.chips, int(sequence.phase([1, 1, 0]))
    (array([1, 0, 0, 1, 1, 1, 0], dtype=uint8), 4)
    """

    def __init__(self, length: int, recurrence: int | None = None) -> None:
        length = int(length)
        k = length.bit_length()
        self.n = length
        self.k = k
        if length != 2**k - 1 or not 2 <= k <= MAX_DEGREE:
            raise ValueError(
                f"the length of an m-sequence must be 2^k - 1 with k from 2 to {MAX_DEGREE}, not {length}"
            )
        if recurrence is None:
            recurrence = 0b1101 if k == 3 else primitive_polynomials(k, 2, 1)[0]
        recurrence = int(recurrence)
        self.recurrence = recurrence
        if recurrence >> k != 1:
            raise ValueError(
                f"recurrence {recurrence} must have degree {k} for length {length}: "
                f"it must lie from {2**k} to {2 ** (k + 1) - 1}"
            )
        if not is_primitive(recurrence):
            raise ValueError(f"recurrence {recurrence} is not primitive, so its period is not {length}")

    @cached_property
    def chips(self) -> Array:
        """One period from phase 0, as read-only bits of shape (n,)."""
        return frozen(run_recurrence(self.recurrence, np.eye(self.k, dtype=np.uint8)[0], self.n))

    def phase(self, first_chips: ArrayLike) -> Array:
        """The place in ``chips`` where ``first_chips``, k bits, start: shape (..., k) becomes (...).

        It is -1 if they are all 0, which an m-sequence never shows.

        >>> MSequence(7).phase([[1, 0, 0], [0, 1, 1], [0, 0, 0]])
        array([ 0,  2, -1])
        """
        return self._phases[bits_to_integers(binary_chips(first_chips, self.k, "first_chips"))]

    def check_pairs(self) -> Array:
        """The (n - 1)/2 disjoint pairs a < b with s[x] = s[x+a] + s[x+b] for all x, by increasing b.

        >>> MSequence(7).check_pairs().tolist()
        [[2, 3], [1, 5], [4, 6]]
        """
        states = self._states()
        partners = self._phases[states ^ states[0]]  # the sum of two phases is a third
        larger = np.flatnonzero((partners > 0) & (partners < np.arange(self.n)))
        return np.column_stack([partners[larger], larger])

    @cached_property
    def _phases(self) -> Array:
        phases = np.full(self.n + 1, -1)
        phases[self._states()] = np.arange(self.n)
        return phases

    def _states(self) -> Array:
        states = np.zeros(self.n, np.int32)
        for place in range(self.k):
            states |= np.roll(self.chips, -place).astype(np.int32) << place
        return states


def legendre_sequence(prime: int) -> Array:
    """Chip i is 1 if i is a square mod ``prime``, 0 included. ``prime`` must be 3 mod 4.

    >>> legendre_sequence(7)
    array([1, 1, 1, 0, 1, 0, 0], dtype=uint8)
    """
    if not 3 <= prime < 2**MAX_DEGREE or prime % 4 != 3 or prime_factors(prime) != [prime]:
        raise ValueError(
            "the length of a Legendre sequence must be a prime that is 3 mod 4, "
            f"below 2^{MAX_DEGREE}, not {prime}"
        )
    chips = np.zeros(prime, np.uint8)
    chips[np.arange(prime) ** 2 % prime] = 1
    return chips


def autocorrelation(chips: ArrayLike) -> Array:
    """The periodic autocorrelation of one period of bits, as ±1, at every shift.

    ``chips`` and the result have shape (n,). It is not normalised: shift 0 gives n.

    >>> autocorrelation(legendre_sequence(7))
    array([ 7, -1, -1, -1, -1, -1, -1])
    """
    signs = 1.0 - 2 * binary_chips(chips, np.size(chips), "chips")
    return np.rint(np.fft.irfft(np.abs(np.fft.rfft(signs)) ** 2, len(signs))).astype(np.int64)
