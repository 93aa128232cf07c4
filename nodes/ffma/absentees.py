"""Frames that some users are missing from, for the detectors that decode the field sum.

The base station knows who is absent. It adds the codeword that each of them would send for all-zero bits, so
the field sum is again that of all users. What changes is the prior: fewer senders move each symbol.
"""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array
from .encoder import encode
from .layout import CodewordLayout
from .posteriors import UNIFORM_TERMS, Posteriors


@dataclass(frozen=True, eq=False)
class Absentees:
    """Its methods take ``present``, a bool array (users, frames) that says who sent."""

    prime: int
    zero_signals: Array  #: int8 (users, N): each user's signal for all-zero bits, at amplitude 1
    moves: Array  #: bool (users, N): the symbols that depend on a user's bits
    posteriors: Posteriors  #: with a kind for each number of senders, from none up
    first_kinds: Array  #: (N,): where each symbol's run of kinds starts

    @classmethod
    def of(cls, layout: CodewordLayout) -> "Absentees":
        """The tables for ``layout``.

        The priors are exact in GF(2), and in GF(3) where every sender sends a sign. A ternary parity symbol
        that adds up several bits is taken to be uniform.
        """
        moves = np.zeros((layout.users, layout.length), bool)
        is_uniform = np.zeros(layout.length, bool)
        for user in range(layout.users):
            owned, terms = layout.terms(user)
            moves[user, owned] = terms > 0
            if layout.prime == 3:
                is_uniform[owned] |= terms > 1
        counts = np.arange(moves.sum(axis=0).max() + 1)
        senders_by_terms = np.zeros((2, len(counts), UNIFORM_TERMS + 1), np.int32)
        senders_by_terms[0, :, 1] = counts
        senders_by_terms[1, :, UNIFORM_TERMS] = counts
        posteriors = Posteriors.from_senders(
            layout.prime, senders_by_terms.reshape(2 * len(counts), -1), layout.amplitudes
        )
        zeros = np.zeros((layout.users, 1, layout.bits), np.uint8)
        zero_signals = encode(layout, np.arange(layout.users), zeros)[:, 0]
        return cls(layout.prime, zero_signals, moves, posteriors, is_uniform * len(counts))

    def filled_in(self, samples: Array, present: Array) -> Array:
        """``samples`` (frames, N), with the signals of the absent users added."""
        return samples + self.posteriors.amplitudes * _sum_over(~present, self.zero_signals)

    def logarithms(self, samples: Array, noise_density: float | Array, present: Array) -> Array:
        """As ``Posteriors.logarithms``, for the field sum of the frames that ``filled_in`` gives.

        ``samples`` are as they were heard.
        """
        known = _sum_over(present, self.zero_signals * ~self.moves)
        senders = _sum_over(present, self.moves).astype(np.int64)
        logarithms = self.posteriors.logarithms(
            samples - self.posteriors.amplitudes * known,
            noise_density,
            kinds=self.posteriors.kinds[self.first_kinds + senders],
        )
        if self.prime == 2:
            return logarithms  # all-zero bits give the zero codeword
        added = _sum_over(~present, self.zero_signals).astype(np.int64)
        return np.take_along_axis(logarithms, (np.arange(3) - added[..., None]) % 3, axis=-1)


def _sum_over(chosen: Array, values: Array) -> Array:
    """For each frame, the sum of the chosen users' rows of ``values``. Whole numbers are exact in float32."""
    return chosen.T.astype(np.float32) @ values.astype(np.float32)
