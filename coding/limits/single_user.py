"""What one user can do on the Gaussian channel, which is also what a user of TDMA can do in its slot."""

import math

import numpy as np

from .common import check_rate, check_sizes, least_ebn0_db, symbol_power

#: A standard normal variable, as evenly spaced values and their weights. The integrands are smooth.
_NOISE_POINTS = 481
_NOISE_REACH = 12.0


def orthogonal_signals(k: int, *, ber: float | None = None, bler: float | None = None) -> float:
    """The Eb/N0 in dB with which one of 2^``k`` orthogonal signals meets ``ber``, or else ``bler``.

    This is exact, and achievable by a user who is alone and has 2^k real symbols.

    >>> round(orthogonal_signals(10, ber=1e-3), 2)
    3.04
    """
    from scipy.special import log_ndtr

    check_sizes(k=k)
    target = block_error_rate(k, ber, bler)
    noise, weights = _standard_normal()
    log_rivals = k * math.log(2) + math.log1p(-(2.0**-k))

    def excess(ebn0_db: float) -> float:
        right = noise + math.sqrt(2 * k * 10 ** (ebn0_db / 10))
        # No rival exceeds the right signal with chance exp(-rivals * h), where h = -ln(Phi(right)).
        # Far out, h is the Gaussian tail itself, whose logarithm does not underflow.
        near = np.log(-log_ndtr(np.minimum(right, 8)))
        log_h = np.where(right < 8, near, log_ndtr(-right))
        wrong = -np.expm1(-np.exp(np.minimum(log_rivals + log_h, 10)))
        return float(weights @ wrong) - target

    return least_ebn0_db(excess)


def normal_approximation(n: float, k: int, bler: float, *, bpsk: bool = False) -> float:
    """About the Eb/N0 in dB that the best code of ``k`` bits in ``n`` real symbols needs for ``bler``.

    It is no bound, and is rough below 100 symbols. ``bpsk`` allows only the symbols +1 and -1. For TDMA,
    give the symbols of one user's slot. From Polyanskiy, Poor and Verdú, "Channel coding rate in the finite
    blocklength regime".

    >>> round(normal_approximation(1000, 500, 1e-3, bpsk=True), 3)
    1.136
    """
    from scipy.special import ndtri

    check_sizes(n=n, k=k)
    check_rate("bler", bler)
    moments = _bpsk_moments if bpsk else _gaussian_moments

    def excess(ebn0_db: float) -> float:
        capacity, dispersion = moments(symbol_power(n, k, ebn0_db))
        return k - (n * capacity + math.sqrt(n * dispersion) * ndtri(bler) + math.log2(n) / 2)

    return least_ebn0_db(excess)


def block_error_rate(k: int, ber: float | None, bler: float | None) -> float:
    """``bler``, or the one that gives ``ber`` if all wrong blocks of ``k`` bits are equally likely."""
    if ber is None and bler is not None:
        check_rate("bler", bler)
        return bler
    if ber is None or bler is not None:
        raise ValueError(f"give one of ber and bler, but they are {ber!r} and {bler!r}")
    if not 0 < ber < 0.5:
        raise ValueError(f"ber must be above 0 and below 0.5, but it is {ber!r}")
    return 2 * ber * (1 - 2.0**-k)


def _gaussian_moments(power: float) -> tuple[float, float]:
    """The capacity in bits, and the dispersion in bits squared."""
    dispersion = power * (power + 2) / (2 * (power + 1) ** 2) * math.log2(math.e) ** 2
    return math.log2(1 + power) / 2, dispersion


def _bpsk_moments(power: float) -> tuple[float, float]:
    noise, weights = _standard_normal()
    density = 1 - np.logaddexp(0, -2 * power - 2 * math.sqrt(power) * noise) / math.log(2)
    capacity = float(weights @ density)
    return capacity, float(weights @ (density - capacity) ** 2)


def _standard_normal() -> tuple[np.ndarray, np.ndarray]:
    values = np.linspace(-_NOISE_REACH, _NOISE_REACH, _NOISE_POINTS)
    weights = np.exp(-(values**2) / 2)
    return values, weights / weights.sum()
