"""Finite fields GF(p^m), by tables of logarithms.

An element is an integer whose base-p digit i is the coefficient of α^i, where α is a root of the
field's primitive polynomial. A polynomial over GF(p) is an integer in the same way.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, frozen

MAX_FIELD_ORDER = 2**20


def prime_factors(number: int) -> list[int]:
    """The distinct primes that divide ``number``.

    >>> prime_factors(511)
    [7, 73]
    """
    primes = []
    divisor = 2
    while divisor * divisor <= number:
        if number % divisor == 0:
            primes.append(divisor)
            while number % divisor == 0:
                number //= divisor
        divisor += 1
    return [*primes, number] if number > 1 else primes


def split_prime_power(order: int) -> tuple[int, int]:
    """The prime p and the exponent m of ``order`` = p^m.

    >>> split_prime_power(243)
    (3, 5)
    """
    primes = prime_factors(order)
    if len(primes) != 1:
        raise ValueError(f"the size of a field must be a power of a prime, but {order} is not")
    return primes[0], next(m for m in range(1, order.bit_length() + 1) if primes[0] ** m == order)


def _digits(value: int, base: int) -> list[int]:
    """Least significant first, with no leading zeros."""
    digits = []
    while value:
        value, digit = divmod(value, base)
        digits.append(digit)
    return digits


def _companion(polynomial: int, prime: int) -> Array:
    """The matrix that multiplies a row of digits by α."""
    coefficients = _digits(polynomial, prime)[:-1]
    matrix = np.eye(len(coefficients), k=1, dtype=np.int64)
    matrix[-1] = np.negative(coefficients) % prime
    return matrix


def _power_is_one(matrix: Array, exponent: int, prime: int) -> bool:
    one = np.eye(len(matrix), dtype=np.int64)[0]
    row = one
    while exponent:
        if exponent & 1:
            row = row @ matrix % prime
        matrix = matrix @ matrix % prime
        exponent >>= 1
    return bool((row == one).all())


def is_primitive(polynomial: int, prime: int = 2) -> bool:
    """Whether ``polynomial`` is monic and its root generates the field's non-zero elements.

    >>> is_primitive(0b10011), is_primitive(0b11111)
    (True, False)
    """
    coefficients = _digits(max(polynomial, 0), prime)
    if len(coefficients) < 2 or coefficients[-1] != 1 or coefficients[0] == 0:
        return False
    matrix = _companion(polynomial, prime)
    period = prime ** (len(coefficients) - 1) - 1
    if not _power_is_one(matrix, period, prime):
        return False
    return not any(_power_is_one(matrix, period // factor, prime) for factor in prime_factors(period))


@cache
def primitive_polynomials(degree: int, prime: int = 2, most: int | None = None) -> tuple[int, ...]:
    """The primitive polynomials of one degree, smallest first; only the first ``most`` if given.

    >>> primitive_polynomials(5)
    (37, 41, 47, 55, 59, 61)
    """
    found: list[int] = []
    for polynomial in range(prime**degree + 1, 2 * prime**degree):
        if len(found) == most:
            break
        if is_primitive(polynomial, prime):
            found.append(polynomial)
    return tuple(found)


@cache
def _tables(polynomial: int, prime: int) -> tuple[Array, Array]:
    step = _companion(polynomial, prime)
    period = prime ** len(step) - 1
    rows = np.eye(len(step), dtype=np.int64)[:1]
    while len(rows) < period:
        rows = np.vstack([rows, rows @ step % prime])
        step = step @ step % prime
    powers = rows[:period] @ prime ** np.arange(len(step))
    logarithms = np.zeros(period + 1, np.int64)
    logarithms[powers] = np.arange(period)
    return frozen(np.tile(powers, 2)), frozen(logarithms)


class GaloisField:
    """GF(``order``), by default on the smallest primitive polynomial. Methods broadcast over arrays.

    ``order`` is a prime power p^m up to 2^20: p is the ``characteristic`` and m the ``degree``. Elements
    are the integers below it, whose base-p digit i is the coefficient of α^i. ``polynomial`` is written
    in the same way, so 0b10011 is x⁴ + x + 1, and must be primitive.
    ``exp[i]`` is α^i for i below 2(order - 1), and ``log[x]`` its inverse (0 for x = 0, which has none).

    >>> field = GaloisField(16)
    >>> field.polynomial, int(field.multiply(9, 2)), int(field.add(9, 3))
    (19, 1, 10)
    """

    def __init__(self, order: int, polynomial: int | None = None) -> None:
        if order > MAX_FIELD_ORDER:
            raise ValueError(f"a field may have at most {MAX_FIELD_ORDER} elements, not {order}")
        self.order = order
        prime, degree = split_prime_power(order)
        self.characteristic = prime
        self.degree = degree
        self.polynomial = primitive_polynomials(degree, prime, 1)[0] if polynomial is None else polynomial
        if not (order <= self.polynomial < 2 * order and is_primitive(self.polynomial, prime)):
            raise ValueError(f"polynomial {polynomial} is not primitive of degree {degree} over GF({prime})")
        self.exp, self.log = _tables(self.polynomial, prime)

    def digits(self, a: ArrayLike) -> Array:
        """The coefficients of α^0 to α^(m-1) in each element of ``a``, on a new last axis.

        >>> GaloisField(9).digits(7)
        array([1, 2])
        """
        return np.asarray(a, np.int64)[..., None] // self._places % self.characteristic

    def from_digits(self, digits: ArrayLike) -> Array:
        """The inverse of ``digits``: shape (..., m) becomes (...). The digits are reduced mod p first.

        >>> int(GaloisField(9).from_digits([4, 2]))
        7
        """
        return np.asarray(digits, np.int64) % self.characteristic @ self._places

    def add(self, a: ArrayLike, b: ArrayLike) -> Array:
        """The sums of the elements ``a`` and ``b``: digit by digit, mod p.

        >>> GaloisField(9).add([1, 2, 7], 2)
        array([0, 1, 6])
        """
        if self.characteristic == 2:
            return np.asarray(a, np.int64) ^ np.asarray(b, np.int64)
        return self.from_digits(self.digits(a) + self.digits(b))

    def subtract(self, a: ArrayLike, b: ArrayLike) -> Array:
        """The differences ``a`` - ``b``. In characteristic 2 they are the sums.

        >>> GaloisField(5).subtract([0, 1, 4], 2)
        array([3, 4, 2])
        """
        return self.add(a, b if self.characteristic == 2 else self.from_digits(-self.digits(b)))

    def multiply(self, a: ArrayLike, b: ArrayLike) -> Array:
        """The products of the elements ``a`` and ``b``.

        >>> GaloisField(4).multiply([0, 1, 2, 3], 2)
        array([0, 2, 3, 1])
        """
        a = np.asarray(a, np.int64)
        b = np.asarray(b, np.int64)
        return np.where((a == 0) | (b == 0), 0, self.exp[self.log[a] + self.log[b]])

    def power(self, a: ArrayLike, exponent: ArrayLike) -> Array:
        """``a`` to a whole ``exponent``, which may be negative where ``a`` is not 0. 0 to the 0 is 1.

        >>> GaloisField(7).power(3, [0, 1, 2, -1])
        array([1, 3, 2, 5])
        """
        a = np.asarray(a, np.int64)
        exponent = np.asarray(exponent, np.int64)
        if ((a == 0) & (exponent < 0)).any():
            raise ZeroDivisionError("0 has no inverse")
        period = self.order - 1
        return np.where(a == 0, exponent == 0, self.exp[self.log[a] * (exponent % period) % period])

    def inverse(self, a: ArrayLike) -> Array:
        """1 / ``a``. It raises ``ZeroDivisionError`` if an element is 0.

        >>> GaloisField(7).inverse([1, 2, 3])
        array([1, 4, 5])
        """
        return self.power(a, -1)

    @property
    def _places(self) -> Array:
        return self.characteristic ** np.arange(self.degree)
