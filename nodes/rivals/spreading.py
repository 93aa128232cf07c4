"""Where a user's coded bits go in the frame. The rivals' signals differ only in this and in the code."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel
from ...numerics.streams import Stream


@dataclass(frozen=True, eq=False)
class ChipMap:
    """User j's symbol ``first[j]`` + i is coded bit ``carried[j, i]``, with 0 as +1, times ``chips[j, i]``.

    It is silent for the rest of a frame of ``length`` symbols.

    >>> chip_map = ChipMap(4, first=np.array([1]), carried=np.array([[1, 0]]), chips=np.array([[1, -1]]))
    >>> chip_map.spread(np.array([[[0, 1]]]), users=np.array([0]))
    array([[[ 0, -1, -1,  0]]], dtype=int8)
    """

    length: int
    first: Array  #: (users,)
    carried: Array  #: uint16 (users, span)
    chips: Array  #: int8 (users, span) of -1, 0 and +1

    def spread(self, codewords: Array, users: Array) -> Array:
        """The ``codewords`` (users, frames, coded bits) of ``users`` become int8 (users, frames, length)."""
        symbols = np.zeros((*codewords.shape[:2], self.length), np.int8)
        _spread(
            symbols,
            frozen(codewords, np.uint8),
            frozen(self.first[users], np.int64),
            frozen(self.carried[users], np.uint16),
            frozen(self.chips[users], np.int8),
        )
        return symbols


def interleavers(design: Stream, users: int, span: int, coded: int) -> Array:
    """For each user, ``coded`` bits repeated to fill ``span`` places, in a random order of its own."""
    orders = design.each(np.arange(users)).samples("interleaver", span, span)
    return (orders % coded).astype(np.uint16)


def signs(design: Stream, users: int, shape: tuple[int, ...]) -> Array:
    """Random int8 chips of +1 and -1, of shape (users, *shape)."""
    return 1 - 2 * design.each(np.arange(users)).bits("chips", shape).view(np.int8)


@kernel
def _spread(symbols: Array, codewords: Array, first: Array, carried: Array, chips: Array) -> None:
    for user in range(len(symbols)):
        places = carried[user]
        weights = chips[user]
        for frame in range(symbols.shape[1]):
            out = symbols[user, frame, first[user] :]
            bits = codewords[user, frame]
            # Apart from the gathering, the second loop can be vectorised.
            for index in range(len(places)):
                out[index] = bits[places[index]]
            for index in range(len(places)):
                out[index] = -weights[index] if out[index] else weights[index]
