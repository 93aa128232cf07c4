"""Interleavers: a fixed reordering of a frame, and its inverse."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array
from ..numerics.streams import Stream


@dataclass(frozen=True, eq=False)
class Interleaver:
    """Place i of the output takes place ``order[i]`` of the input. Frames lie along the last axis.

    >>> interleaver = Interleaver.block(rows=2, columns=3)
    >>> mixed = interleaver.interleave([0, 1, 2, 3, 4, 5])
    >>> mixed.tolist(), interleaver.deinterleave(mixed).tolist()
    ([0, 3, 1, 4, 2, 5], [0, 1, 2, 3, 4, 5])
    """

    order: Array

    def __post_init__(self) -> None:
        if not np.array_equal(np.sort(self.order), np.arange(len(self.order))):
            raise ValueError("order must hold each of 0 to its length - 1 once")

    @classmethod
    def random(cls, length: int, seed: int) -> "Interleaver":
        """A uniformly random order of ``length`` places. Give each user a ``seed`` of its own."""
        return cls(Stream.from_seed(seed).samples("interleaver", length, length))

    @classmethod
    def block(cls, rows: int, columns: int) -> "Interleaver":
        """Written into an array by rows, and read out by columns."""
        return cls(np.arange(rows * columns).reshape(rows, columns).T.ravel())

    def interleave(self, frames: ArrayLike) -> Array:
        """The frames (..., length) in the new order."""
        return self._checked(frames).take(self.order, axis=-1)

    def deinterleave(self, frames: ArrayLike) -> Array:
        """The frames (..., length) back in their first order."""
        return self._checked(frames).take(np.argsort(self.order), axis=-1)

    def _checked(self, frames: ArrayLike) -> Array:
        given = np.asarray(frames)
        if given.shape[-1:] != (len(self.order),):
            raise ValueError(f"frames must have shape (..., {len(self.order)}), not {given.shape}")
        return given
