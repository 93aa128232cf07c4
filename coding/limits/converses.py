"""Converses for the Gaussian multiple-access channel: no scheme works with less Eb/N0.

Each returns dB, and minus infinity where it says nothing.
"""

import math

from .common import check_rate, check_sizes


def converse(n: float, k: int, users: int, *, ber: float | None = None, bler: float | None = None) -> float:
    """The tightest converse here, in dB, for ``users`` users with ``k`` bits each in ``n`` real symbols.

    Give one target: ``ber``, the bit error rate, or ``bler``, the chance that a user's block is wrong.

    >>> round(converse(400, 10, 30, ber=1e-3), 2)
    1.68
    """
    check_sizes(n=n, k=k, users=users)
    if ber is None and bler is not None:
        return max(one_user_energy(k, bler), fano(n, k, users, bler))
    if ber is None or bler is not None:
        raise ValueError(f"give one of ber and bler, but they are {ber!r} and {bler!r}")
    check_rate("ber", ber)
    shared = sum_capacity(users * k / n, ber)
    # A wrong block holds a wrong bit, so at most k * ber of the blocks are wrong.
    return max(shared, one_user_energy(k, k * ber)) if k * ber < 1 else shared


def sum_capacity(load: float, ber: float = 0.0) -> float:
    """Shannon's limit in dB for ``load`` bits of all users in each real symbol, at a bit error rate ``ber``.

    The spectral efficiency is twice the load, in bit/s/Hz.

    >>> round(sum_capacity(1.0), 2)
    1.76
    """
    if not (load > 0 and 0 <= ber <= 1):
        raise ValueError(f"load must be above 0 and ber from 0 to 1, but they are {load!r} and {ber!r}")
    return _ebn0_db_to_carry(load * (1 - _entropy(min(ber, 0.5))), load)


def one_user_energy(k: int, bler: float) -> float:
    """The least Eb/N0 in dB for ``k`` bits with block error rate ``bler``, alone and in any bandwidth.

    From Polyanskiy, Poor and Verdú, "Minimum energy to send k bits through the Gaussian channel with and
    without feedback".
    """
    from scipy.special import ndtri, ndtri_exp

    check_sizes(k=k)
    check_rate("bler", bler)
    amplitude = -ndtri_exp(-k * math.log(2)) - ndtri(bler)
    return 10 * math.log10(amplitude**2 / (2 * k)) if amplitude > 0 else -math.inf


def fano(n: float, k: int, users: int, bler: float) -> float:
    """Fano's inequality for all ``users`` together: the least Eb/N0 in dB at block error rate ``bler``."""
    check_sizes(n=n, k=k, users=users)
    check_rate("bler", bler)
    if 1 - bler <= 2.0**-k:  # guessing does as well
        return -math.inf
    log_wrong_messages = k + math.log2(1 - 2.0**-k)
    information = k - bler * log_wrong_messages - _entropy(bler)
    return _ebn0_db_to_carry(users * information / n, users * k / n)


def _ebn0_db_to_carry(information: float, load: float) -> float:
    """Where a real symbol has a capacity of ``information`` bits, and ``load`` bits share its energy."""
    if information <= 0:
        return -math.inf
    # This is ln(2^(2 * information) - 1), in a form that neither overflows nor cancels.
    exponent = 2 * information * math.log(2)
    log_power = exponent + math.log(-math.expm1(-exponent))
    return 10 * (log_power - math.log(2 * load)) / math.log(10)


def _entropy(chance: float) -> float:
    if chance in (0, 1):
        return 0.0
    return -chance * math.log2(chance) - (1 - chance) * math.log2(1 - chance)
