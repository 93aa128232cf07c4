"""Element-pair (EP) codes, after Yu, Lin and Yang's second paper on finite-field multiple access.

Each row of a code is a pair of vectors over GF(p): one for bit 0 and one for bit 1. The sum mod p of the
rows' choices is the *field sum* (the paper's FFSP); the plain sum of their signals is the *real sum* (CFSP).
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, frozen, integers_to_bits
from .fields import prime_factors

Encoder = Literal["serial", "parallel"]

MAX_PRIME = 2**31 - 1
#: The most rows whose 2^rows messages are ever listed.
MAX_LISTED_ROWS = 20


def to_signal(symbols: ArrayLike, prime: int) -> Array:
    """The field-to-signal map (F2C): 2v - 1 in GF(2), and otherwise the residue nearest to zero.

    >>> to_signal([0, 1], 2), to_signal([0, 1, 2], 3)
    (array([-1,  1]), array([ 0,  1, -1]))
    """
    values = np.asarray(symbols, np.int64) % prime
    return 2 * values - 1 if prime == 2 else values - prime * (values > prime // 2)


def to_field(real_sum: ArrayLike, prime: int, senders: ArrayLike = 1) -> Array:
    """The signal-to-field map (C2F) of a noiseless sum. Only GF(2) needs the number of ``senders``.

    >>> to_field([3, 1, -1, -3], 2, senders=3), to_field([2, -1, -3], 3)
    (array([1, 0, 1, 0]), array([2, 2, 0]))
    """
    levels = np.asarray(real_sum, np.int64)
    return (levels + np.asarray(senders, np.int64)) // 2 % 2 if prime == 2 else levels % prime


@dataclass(frozen=True, eq=False)
class ElementPairCode:
    """Row i sends ``zeros[i]`` for bit 0 and ``ones[i]`` for bit 1. Both have shape (rows, length).

    Methods take bits of shape (..., rows), one for each row.

    >>> code = ternary_non_orthogonal()
    >>> code.field_sum([1, 0, 0]), code.real_sum([1, 0, 0]), code.is_uniquely_decodable()
    (array([2, 2]), array([ 2, -1]), False)
    """

    prime: int
    zeros: Array
    ones: Array

    def __post_init__(self) -> None:
        if self.prime > MAX_PRIME or prime_factors(self.prime) != [self.prime]:
            raise ValueError(f"prime must be a prime number below 2^31, not {self.prime}")
        for name in ("ones", "zeros"):
            matrix = np.array(getattr(self, name))
            if matrix.ndim != 2 or not matrix.size or matrix.shape != np.shape(self.ones):
                raise ValueError(f"zeros and ones must be matrices of one shape; {name} has {matrix.shape}")
            if (strays := matrix[(matrix < 0) | (matrix >= self.prime) | (matrix % 1 != 0)]).size:
                raise ValueError(f"GF({self.prime}) has the symbols 0 to {self.prime - 1}, not {strays[0]}")
            object.__setattr__(self, name, frozen(matrix, np.int64))

    @classmethod
    def single(cls, generator: ArrayLike, prime: int = 2) -> "ElementPairCode":
        """The single-codeword code (S-CWEP): bit 1 sends a row of ``generator``, and bit 0 sends zeros."""
        return cls(prime, np.zeros_like(generator), np.asarray(generator))

    @classmethod
    def additive_inverse(cls, generator: ArrayLike, prime: int = 3) -> "ElementPairCode":
        """The additive-inverse code (AI-CWEP): bit 1 sends a row of ``generator``, bit 0 its negative."""
        if prime < 3:
            raise ValueError(f"an additive-inverse code needs an odd prime, not {prime}")
        return cls(prime, -np.asarray(generator, np.int64) % prime, np.asarray(generator))

    @property
    def rows(self) -> int:
        """M, the number of pairs."""
        return self.ones.shape[0]

    @property
    def length(self) -> int:
        """m, the symbols in an element."""
        return self.ones.shape[1]

    @property
    def loading(self) -> float:
        """M/m, the bits that each symbol carries."""
        return self.rows / self.length

    @property
    def steps(self) -> Array:
        """What turning each row's bit from 0 to 1 adds to the field sum: shape (rows, length)."""
        return (self.ones - self.zeros) % self.prime

    def messages(self) -> Array:
        """Every message, shape (2^rows, rows). In message number i, row j has bit j of i."""
        if self.rows > MAX_LISTED_ROWS:
            raise ValueError(f"messages can be listed for at most {MAX_LISTED_ROWS} rows, not {self.rows}")
        return integers_to_bits(np.arange(2**self.rows), self.rows)

    def elements(self, bits: ArrayLike) -> Array:
        """Each row's element: shape (..., rows, length)."""
        return np.where(self._checked(bits)[..., None], self.ones, self.zeros)

    def field_sum(self, bits: ArrayLike) -> Array:
        """The sum of the elements mod p: shape (..., length)."""
        return (self._checked(bits) @ self.steps + self.zeros.sum(axis=0)) % self.prime

    def real_sum(self, bits: ArrayLike) -> Array:
        """The sum of the elements' signals, when each row has a sender of its own: shape (..., length)."""
        zeros = to_signal(self.zeros, self.prime)
        ones = to_signal(self.ones, self.prime)
        return self._checked(bits) @ (ones - zeros) + zeros.sum(axis=0)

    def rank(self) -> int:
        """The rank of ``steps`` mod p.

        >>> ternary_orthogonal(4).rank(), ternary_non_orthogonal().rank()
        (4, 2)
        """
        steps = self.steps
        rest = steps[steps.any(axis=1)]
        rank = 0
        while len(rest):
            pivot = rest[0]
            rest = rest[1:]
            rank += 1
            column = np.flatnonzero(pivot)[0]
            touched = np.flatnonzero(rest[:, column])
            rest[touched] = (rest[touched] * pivot[column] - rest[touched, column, None] * pivot) % self.prime
            rest = rest[rest.any(axis=1)]
        return rank

    def is_uniquely_decodable(self) -> bool:
        """Whether all messages have different field sums."""
        if self.rank() == self.rows:
            return True
        # Two messages differ by -1, 0 or 1 in each row, which in GF(2) and GF(3) is any combination at all.
        return self.prime > 3 and _all_differ(self.field_sum(self.messages()))

    def has_distinct_real_sums(self) -> bool:
        """Whether a receiver can tell all messages apart before it reduces their sum to the field."""
        return self.rank() == self.rows or _all_differ(self.real_sum(self.messages()))

    def _checked(self, bits: ArrayLike) -> Array:
        values = np.asarray(bits, np.int64)
        if values.shape[-1:] != (self.rows,) or (values >> 1).any():
            raise ValueError(
                f"bits must be 0 or 1, with shape (..., {self.rows}); the shape is {values.shape}"
            )
        return values


def _all_differ(rows: Array) -> bool:
    return len(np.unique(rows, axis=0)) == len(rows)


def ternary_orthogonal(size: int) -> ElementPairCode:
    """The code of T_o(size), whose signals are Walsh rows in the paper's order and signs.

    >>> ternary_orthogonal(2).ones
    array([[1, 1],
           [2, 1]])
    """
    if size < 2 or size & (size - 1):
        raise ValueError(f"the size of T_o must be a power of 2 from 2 up, not {size}")
    matrix = np.ones((1, 1), np.int64)
    while len(matrix) < size:
        matrix = np.kron([[1, 1], [2, 1]], matrix) % 3
    return ElementPairCode.additive_inverse(matrix)


def ternary_non_orthogonal() -> ElementPairCode:
    """The code of T_no: three rows on two symbols. Only the messages 000 and 111 share a field sum."""
    return ElementPairCode.additive_inverse([[1, 1], [2, 1], [0, 1]])


def frame_capacity(encoder: Encoder, *, rows: int, blocks: int, bits: int) -> int:
    """How many users of ``bits`` bits fit in ``blocks`` blocks of a code with ``rows`` rows.

    >>> [frame_capacity(encoder, rows=300, blocks=21, bits=10) for encoder in ("serial", "parallel")]
    [600, 630]
    """
    return rows * (blocks // bits) if encoder == "serial" else rows // bits * blocks


def place_bits(encoder: Encoder, *, rows: int, users: int, bits: int) -> tuple[Array, Array]:
    """The block and the row that carry each bit of each user, both of shape (users, bits).

    A serial user keeps one row and takes a block for each bit. A parallel user keeps one block, takes a
    row for each bit, and sends the sum of those rows' elements.

    >>> [place.tolist() for place in place_bits("parallel", rows=4, users=3, bits=2)]
    [[[0, 0], [0, 0], [1, 1]], [[0, 1], [2, 3], [0, 1]]]
    """
    user, bit = np.indices((users, bits))
    if encoder == "serial":
        return user // rows * bits + bit, user % rows
    if bits > rows:
        raise ValueError(f"the parallel encoder needs a row for each bit, but has {rows} for {bits} bits")
    return user // (rows // bits), user % (rows // bits) * bits + bit
