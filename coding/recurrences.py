"""Binary polynomials, and the sequences that obey them as recurrences.

A polynomial is an integer whose bit i is the coefficient of x^i. Chips c obey the recurrence f if
Σ_j f_j c[i+j] = 0 (mod 2) for every i. So f is the reciprocal of a cyclic code's check polynomial
h(x) = (x^n + 1)/g(x), and taking one for the other mirrors the code.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array


def exponents(polynomial: int) -> list[int]:
    """The powers of x that are present.

    >>> exponents(0b1101)
    [0, 2, 3]
    """
    return [power for power, digit in enumerate(reversed(f"{polynomial:b}")) if digit == "1"]


def product(*factors: int) -> int:
    """The product over GF(2).

    >>> exponents(product(0b11, 0b111))
    [0, 3]
    """
    result = 1
    for factor in factors:
        multiplicand = result
        result = 0
        for power in exponents(factor):
            result ^= multiplicand << power
    return result


def divide(dividend: int, divisor: int) -> tuple[int, int]:
    """The quotient and the remainder over GF(2).

    >>> divide(0b10000001, 0b1011)
    (23, 0)
    """
    if divisor <= 0 or dividend < 0:
        raise ValueError(f"cannot divide the polynomial {dividend} by {divisor}")
    quotient = 0
    while (excess := dividend.bit_length() - divisor.bit_length()) >= 0:
        quotient |= 1 << excess
        dividend ^= divisor << excess
    return quotient, dividend


def common_factor(a: int, b: int) -> int:
    """The greatest common divisor over GF(2).

    >>> common_factor(0b1001, 0b101)
    3
    """
    while b:
        _, remainder = divide(a, b)
        a = b
        b = remainder
    return a


def reciprocal(polynomial: int) -> int:
    """The polynomial with its coefficients reversed.

    >>> reciprocal(0b1011)
    13
    """
    return int(f"{polynomial:b}"[::-1], 2)


def binary_chips(chips: ArrayLike, length: int, name: str) -> Array:
    """``chips`` as uint8, after checking that they are bits with ``length`` on the last axis."""
    array = np.asarray(chips)
    if array.shape[-1:] != (length,):
        raise ValueError(f"{name} must have {length} bits on its last axis, but its shape is {array.shape}")
    if array.dtype != bool and (wrong := (array != 0) & (array != 1)).any():
        raise ValueError(f"{name} must hold only 0 and 1, not {array[wrong][0]}")
    return array.astype(np.uint8, copy=False)


def run_recurrence(recurrence: int, start: ArrayLike, length: int) -> Array:
    """Run a shift register: continue the bits ``start``, shape (..., k), to shape (..., ``length``).

    ``recurrence`` is a polynomial f of degree k, as an integer whose bit j is f_j. The chips obey
    Σ f_j c[i+j] = 0 (mod 2), so 0b1101 gives c[i+3] = c[i+2] + c[i].

    >>> run_recurrence(0b1101, [1, 0, 0], 9)
    array([1, 0, 0, 1, 1, 1, 0, 1, 0], dtype=uint8)
    """
    if recurrence < 2:
        raise ValueError(f"recurrence must have a degree of at least 1, but it is {recurrence}")
    k = recurrence.bit_length() - 1
    start = binary_chips(start, k, "start")
    # Chips lie along the first axis in memory, so that each XOR below is one long run.
    chips = np.zeros((max(length, k), *start.shape[:-1]), np.uint8)
    chips[:k] = np.moveaxis(start, -1, 0)
    # With x^known mod f as taps, a chip follows from those `known` places before it. That lets each
    # pass double the chips beyond the first k - 1.
    known = k
    taps = recurrence ^ (1 << k)
    stride = 0b10
    while known < length:
        fresh = min(known - k + 1, length - known)
        for tap in exponents(taps):
            chips[known : known + fresh] ^= chips[tap : tap + fresh]
        known += fresh
        _, taps = divide(product(taps, stride), recurrence)
        _, stride = divide(product(stride, stride), recurrence)
    return np.moveaxis(chips[:length], 0, -1)
