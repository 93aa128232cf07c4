"""Keyed random streams: every draw is a pure function of what it is for."""

import hashlib
import math
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array

Shape = int | tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Stream:
    """A family of random draws with no state. The same question always gets the same answer.

    Every draw names its ``purpose`` and gives the ``shape`` of its result, as NumPy takes one.
    Different purposes or distributions are independent, so a second draw needs a second purpose.
    A stream bound to ids by ``each`` adds a leading axis with one row per id, and a row never
    depends on which other ids are drawn with it. A stream does not reveal the seed it came from.

    >>> stream = Stream.from_seed(1).child("batch", 0)
    >>> both = stream.each([4, 7]).normal("noise", 3)
    >>> bool((both[1] == stream.each([7]).normal("noise", 3)[0]).all())
    True
    """

    key: bytes  #: what all draws are derived from
    ids: Array | None = None  #: the node or link of each row, once ``each`` has bound them

    @classmethod
    def from_seed(cls, seed: int) -> "Stream":
        """The root stream of a whole number ``seed``.

        >>> Stream.from_seed(1).key == Stream.from_seed(1).key != Stream.from_seed(2).key
        True
        """
        return cls(b"").child("seed", seed)

    def child(self, *labels: str | int) -> "Stream":
        """An independent stream for ``labels``, from which this one cannot be worked out.

        >>> stream = Stream.from_seed(1)
        >>> stream.child("batch", 0).key == stream.child("batch", 1).key
        False
        """
        text = repr([label if isinstance(label, str) else int(label) for label in labels])
        return Stream(hashlib.blake2b(text.encode(), key=self.key, digest_size=16).digest(), self.ids)

    def each(self, ids: ArrayLike) -> "Stream":
        """This stream with one row for each node or link in ``ids``, which are from 0 to 2^32 - 1.

        >>> Stream.from_seed(1).each([4, 7, 9]).bits("payload", (10, 8)).shape
        (3, 10, 8)
        """
        bound = np.array(ids, np.int64).ravel()
        if bound.size and not 0 <= bound.min() <= bound.max() < 2**32:
            raise ValueError(f"stream ids must be from 0 to 2^32 - 1, not {bound.min()} to {bound.max()}")
        return Stream(self.key, bound)

    def words(self, purpose: str, shape: Shape = ()) -> Array:
        """Uniform uint32 words.

        >>> Stream.from_seed(1).words("scrambler", 4).dtype
        dtype('uint32')
        """
        return self._draw("words", purpose, shape, np.uint32)

    def bits(self, purpose: str, shape: Shape = ()) -> Array:
        """Fair bits, one to a uint8.

        >>> round(float(Stream.from_seed(1).bits("payload", 10_000).mean()), 1)
        0.5
        """
        size = math.prod(_as_tuple(shape))
        words = self.child("bits").words(purpose, (size + 31) // 32)
        flat = np.unpackbits(words.view(np.uint8), axis=-1, count=size, bitorder="little")
        return flat.reshape(flat.shape[:-1] + _as_tuple(shape))

    def integers(self, purpose: str, high: int, shape: Shape = ()) -> Array:
        """Uniform int64 values from 0 to ``high`` - 1, for ``high`` up to 2^32.

        >>> np.unique(Stream.from_seed(1).integers("slot", 4, 100))
        array([0, 1, 2, 3])
        """
        if not 1 <= high <= 2**32:
            raise ValueError(f"high must be from 1 to 2^32, not {high}")
        wide = self.child("integers")._draw("words", purpose, shape, np.uint64)
        return (wide % np.uint64(high)).astype(np.int64)

    def samples(self, purpose: str, population: int, size: int, shape: Shape = ()) -> Array:
        """Ordered int32 samples of ``size`` distinct values below ``population``, on a new last axis.

        With ``size`` equal to ``population``, each sample is a uniform permutation.

        >>> slots = Stream.from_seed(1).samples("copies", population=100, size=3, shape=20)
        >>> slots.shape, len(set(slots[0]))
        ((20, 3), 3)
        """
        from .philox import fill_samples

        if not 1 <= size <= population < 2**31:
            raise ValueError(f"cannot draw {size} distinct values from {population}")
        wide = self.child("samples")._draw("words", purpose, (*_as_tuple(shape), size), np.uint64)
        out = np.empty(wide.shape, np.int32)
        fill_samples(out.reshape(-1, size), wide.reshape(-1, size), population)
        return out

    def uniform(self, purpose: str, shape: Shape = ()) -> Array:
        """Uniform float32 multiples of 2^-24 in [0, 1).

        >>> round(float(Stream.from_seed(1).uniform("position", 10_000).mean()), 1)
        0.5
        """
        return self._draw("uniform", purpose, shape, np.float32)

    def chance(self, purpose: str, probability: float, shape: Shape = ()) -> Array:
        """Booleans that are true with ``probability``, rounded to a multiple of 2^-32.

        >>> round(float(Stream.from_seed(1).chance("active", 0.3, 10_000).mean()), 1)
        0.3
        """
        return self.child("chance").words(purpose, shape) < round(probability * 2**32)

    def exponential(self, purpose: str, shape: Shape = ()) -> Array:
        """float32 exponential values of mean 1, such as the powers of Rayleigh fading.

        >>> round(float(Stream.from_seed(1).exponential("power", 10_000).mean()), 1)
        1.0
        """
        return self._draw("exponential", purpose, shape, np.float32)

    def normal(self, purpose: str, shape: Shape = (), variance: float = 1.0) -> Array:
        """float32 Gaussian values of mean 0 and ``variance``. None lies beyond 6.76 standard deviations.

        >>> round(float(Stream.from_seed(1).normal("noise", 10_000, variance=4).std()), 1)
        2.0
        """
        return self._draw("normal", purpose, shape, np.float32, float(variance))

    def complex_normal(self, purpose: str, shape: Shape = (), variance: float = 1.0) -> Array:
        """complex64 circular Gaussian values whose mean power is ``variance``, half of it in each part.

        >>> noise = Stream.from_seed(1).complex_normal("noise", 10_000, variance=2)
        >>> round(float(noise.real.var()), 1)
        1.0
        """
        return self.child("complex")._draw("normal", purpose, shape, np.complex64, variance / 2)

    def phasors(self, purpose: str, shape: Shape = ()) -> Array:
        """complex64 values of size 1 and uniform phase.

        >>> np.allclose(abs(Stream.from_seed(1).phasors("carrier", 5)), 1)
        True
        """
        return self._draw("phasors", purpose, shape, np.complex64)

    def _draw(self, distribution: str, purpose: str, shape: Shape, dtype: Any, *options: float) -> Array:
        from . import philox  # numba loads on the first draw, so that `cochannel show` stays quick

        ids = np.zeros(1, np.int64) if self.ids is None else np.array(self.ids)
        out = np.empty((len(ids), math.prod(_as_tuple(shape))), dtype)
        key = struct.unpack("<4I", self.child(distribution, purpose, self.ids is None).key)
        flat = out.view(np.uint32 if distribution == "words" else np.float32)
        getattr(philox, f"fill_{distribution}")(flat, key, ids, *options)
        return out.reshape(_as_tuple(shape) if self.ids is None else (len(ids), *_as_tuple(shape)))


def _as_tuple(shape: Shape) -> tuple[int, ...]:
    return shape if isinstance(shape, tuple) else (int(shape),)
