"""The random-coding bound of Polyanskiy, "A perspective on massive random-access" (2017), theorem 1.

Logarithms are natural here. Every choice of the free parameters gives a valid bound, so a search for the
best ones that stops early errs on the safe side.
"""

import math
from dataclasses import dataclass

import numpy as np

from .common import check_rate, check_sizes, least_ebn0_db, symbol_power

_GRID_POINTS = 7
_REFINEMENTS = 6
_NOISE_NODES = 41


def random_coding(n: int, k: int, users: int, bler: float, *, shared_codebook: bool = False) -> float:
    """An Eb/N0 in dB with which Gaussian codebooks and joint decoding reach ``bler`` for each user.

    ``users`` users send ``k`` bits each in ``n`` real symbols. This is an achievability bound, and for some
    tens of bits or fewer it is loose enough for real schemes to beat it.

    With ``shared_codebook`` it is the paper's: all users have one codebook, the receiver only lists the
    messages, and no codeword may exceed the power. By default each user has a codebook of its own and is
    charged its mean energy, as Cochannel's schemes are. That is derived from the paper's bound, by dropping
    the orderings of the wrong messages, the collisions and the power limit.

    >>> round(random_coding(400, 10, 30, 1e-2), 2)
    3.91
    """
    check_sizes(n=n, k=k, users=users)
    check_rate("bler", bler)
    ensemble = _Ensemble(n, k, users, shared_codebook)
    allowed = bler - math.comb(users, 2) * 2.0**-k if shared_codebook else bler
    if allowed <= 0:
        return math.inf

    def excess(ebn0_db: float) -> float:
        return math.log(max(ensemble.error_rate(ebn0_db), 1e-300) / allowed)

    codebook_db = least_ebn0_db(excess)
    if shared_codebook and math.isfinite(codebook_db):
        return _power_limit_db(ensemble, codebook_db, allowed)
    return codebook_db


@dataclass(frozen=True)
class _Ensemble:
    n: int
    k: int
    users: int
    shared_codebook: bool

    def error_rate(self, ebn0_db: float) -> float:
        """The bound on a user's block error rate, for codewords with this mean Eb/N0."""
        power = symbol_power(self.n, self.k, ebn0_db)
        wrong = np.arange(1, self.users + 1)
        chances = np.exp(-self._best_exponents(wrong, power))
        chances[0] = min(chances[0], self._one_wrong(power))
        return float(wrong @ chances) / self.users

    def _best_exponents(self, wrong: np.ndarray, power: float) -> np.ndarray:
        """For each number of ``wrong`` users, the largest exponent on ever finer grids of rho and rho1."""
        steps = np.linspace(-1, 1, _GRID_POINTS)
        rho_steps = np.repeat(steps, _GRID_POINTS)
        rho1_steps = np.tile(steps, _GRID_POINTS)
        best_rho = np.full((len(wrong), 1), 0.5)
        best_rho1 = best_rho.copy()
        largest = np.zeros(len(wrong))
        for refinement in range(_REFINEMENTS):
            reach = 0.5 / 2**refinement
            rho = np.clip(best_rho + reach * rho_steps, 0, 1)
            # At rho1 = 0 the exponent is 0 whatever rho is, and the search would lose its way.
            rho1 = np.clip(best_rho1 + reach * rho1_steps, 1e-3, 1)
            exponents = self._exponents(wrong[:, None], power, rho, rho1)
            best = exponents.argmax(axis=1, keepdims=True)
            best_rho = np.take_along_axis(rho, best, axis=1)
            best_rho1 = np.take_along_axis(rho1, best, axis=1)
            largest = np.maximum(largest, exponents.max(axis=1))
        return largest

    def _exponents(self, wrong: np.ndarray, power: float, rho: np.ndarray, rho1: np.ndarray) -> np.ndarray:
        """Minus the logarithm of the paper's p_t, in the paper's letters."""
        from scipy.special import gammaln

        s = power * wrong
        root = np.sqrt((s - 1) ** 2 + 4 * s * (1 + rho * rho1) / (1 + rho))
        lambda_ = (s - 1 + root) / (4 * (1 + rho * rho1) * s)
        mu = rho * lambda_ / (1 + 2 * s * lambda_)
        a = rho / 2 * np.log1p(2 * s * lambda_) + np.log1p(2 * s * mu) / 2
        b = rho * lambda_ - mu / (1 + 2 * s * mu)
        e0 = rho1 * a + np.log(np.maximum(1 - 2 * b * rho1, 1e-300)) / 2
        log_orderings = gammaln(wrong + 1)
        log_messages = wrong * self.k * math.log(2)
        if self.shared_codebook:
            log_messages = log_messages - log_orderings
        log_subsets = gammaln(self.users + 1) - log_orderings - gammaln(self.users - wrong + 1)
        return self.n * e0 - rho * rho1 * log_messages - rho1 * log_subsets

    def _one_wrong(self, power: float) -> float:
        """The paper's q_1: a threshold test on the information density of the worst user."""
        from scipy.optimize import minimize_scalar
        from scipy.special import chdtri, chndtr, ndtr

        # The noise's energy is chi-square. It is integrated over as a function of a normal variable.
        normal = np.linspace(-7, 7, _NOISE_NODES)
        weights = np.exp(-(normal**2) / 2)
        weights /= weights.sum()
        noise = chdtri(self.n, ndtr(normal))
        log_rivals = math.log(self.users) + self.k * math.log(2)

        def log_bound(margin: float) -> float:
            threshold = log_rivals + margin
            received = (1 + power) * (2 * threshold - self.n * math.log1p(power) + noise)
            below = chndtr(np.maximum(received, 0) / power, self.n, noise / power)
            below = np.minimum(np.nan_to_num(below, nan=1), 1 - 1e-16)
            anyone_below = -np.expm1(self.users * np.log1p(-below))
            return math.log(weights @ anyone_below + math.exp(-margin))

        best = minimize_scalar(log_bound, bounds=(0, 40), method="bounded", options={"xatol": 0.1})
        return math.exp(best.fun)  # pyright: ignore[reportAttributeAccessIssue]


def _power_limit_db(ensemble: _Ensemble, codebook_db: float, allowed: float) -> float:
    """The lowest limit on a codeword's Eb/N0, if codewords that exceed it count as errors too."""
    from scipy.optimize import minimize_scalar
    from scipy.special import chdtri

    def limit_db(mean_db: float) -> float:
        spare = max(allowed - ensemble.error_rate(mean_db), 1e-300)
        return mean_db + 10 * math.log10(chdtri(ensemble.n, spare / ensemble.users) / ensemble.n)

    best = minimize_scalar(
        limit_db, bounds=(codebook_db, codebook_db + 1), method="bounded", options={"xatol": 2e-3}
    )
    return float(best.fun)  # pyright: ignore[reportAttributeAccessIssue]
