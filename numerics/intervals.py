"""Confidence intervals for error rates whose errors come in bursts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

#: With fewer bursts of errors than this, an interval may not have seen how large they can be.
FEWEST_BURSTS = 30


@dataclass(frozen=True)
class Ratio:
    """Errors among units (bits or blocks), with the sums that give the variance between trials.

    Trials are independent; the units inside one need not be. All fields add exactly.

    >>> bursty = Ratio.of(errors=[0] * 990 + [50] * 10, units=[1000] * 1000)
    >>> bursty.rate, [round(bound, 5) for bound in bursty.interval()]
    (0.0005, [0.00021, 0.00099])
    """

    trials: int = 0  #: independent trials that held at least one unit
    failed_trials: int = 0  #: trials with at least one error
    units: int = 0  #: bits or blocks, over all trials
    errors: int = 0  #: units that were wrong
    units_squared: int = 0  #: the sum over trials of the square of a trial's units
    errors_squared: int = 0  #: the sum over trials of the square of a trial's errors
    units_times_errors: int = 0  #: the sum over trials of a trial's units times its errors

    @classmethod
    def of(cls, errors: ArrayLike, units: ArrayLike) -> "Ratio":
        """From two arrays of shape (trials,): each trial's count of ``errors`` and of ``units``.

        A trial with no units is not counted.

        >>> ratio = Ratio.of(errors=[0, 3, 0], units=[100, 100, 0])
        >>> ratio.trials, ratio.failed_trials, ratio.rate
        (2, 1, 0.015)
        """
        errors = np.asarray(errors, np.int64)
        units = np.asarray(units, np.int64)
        return cls(
            trials=int(np.count_nonzero(units)),
            failed_trials=int(np.count_nonzero(errors)),
            units=int(units.sum()),
            errors=int(errors.sum()),
            units_squared=int(units @ units),
            errors_squared=int(errors @ errors),
            units_times_errors=int(units @ errors),
        )

    @classmethod
    def binomial(cls, *, errors: int, trials: int) -> "Ratio":
        """``errors`` failures among ``trials`` independent trials of one unit each.

        >>> Ratio.binomial(errors=1, trials=3) == Ratio.of(errors=[0, 1, 0], units=[1, 1, 1])
        True
        """
        if not 0 <= errors <= trials:
            raise ValueError(f"errors must be from 0 to the {trials} trials, not {errors}")
        errors = int(errors)
        trials = int(trials)
        return cls(
            trials=trials,
            failed_trials=errors,
            units=trials,
            errors=errors,
            units_squared=trials,
            errors_squared=errors,
            units_times_errors=errors,
        )

    def __add__(self, other: "Ratio") -> "Ratio":
        return Ratio(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def rate(self) -> float:
        """Errors over units, or 0 if there are no units."""
        return self.errors / self.units if self.units else 0.0

    @property
    def variance(self) -> float:
        """The variance of ``rate``, from the spread between trials (the ratio estimator's).

        It is infinite with fewer than two trials.

        >>> Ratio.of(errors=[1, 3], units=[10, 10]).variance
        0.01
        """
        if self.trials < 2:
            return float("inf")
        n = self.units
        e = self.errors
        residual = (
            self.errors_squared * n * n - 2 * self.units_times_errors * e * n + self.units_squared * e * e
        )
        return residual * self.trials / ((self.trials - 1) * n**4)

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The two-sided interval (low, high) that holds the true rate with probability ``confidence``.

        This is Clopper and Pearson's interval on an effective number of units, after Korn and
        Graubard, "Confidence intervals for proportions with small expected number of positive counts
        estimated from survey data". Only trials with errors tell how large bursts are, so their
        number sets the degrees of freedom, and ``caveat`` says when they are too few. With no errors
        it is a bound that counts trials, as if a failed trial could lose every unit.

        >>> [round(bound, 4) for bound in Ratio.of(errors=[0] * 100, units=[1000] * 100).interval()]
        [0.0, 0.0362]
        """
        from scipy.special import ndtri, stdtrit

        tail = (1 - confidence) / 2
        # At worst a trial is wrong in every unit, and that bounds the rate however errors cluster.
        worst = _clopper_pearson(self.failed_trials, self.trials, tail)
        if self.errors in (0, self.units):
            return worst
        if self.trials < 2:
            return 0.0, 1.0
        rate = self.rate
        effective = min(rate * (1 - rate) / self.variance, self.units) if self.variance else self.units
        effective *= (ndtri(tail) / stdtrit(min(self.trials - 1, self.failed_trials), tail)) ** 2
        low, high = _clopper_pearson(rate * effective, effective, tail)
        if self.units_squared * self.trials == self.units**2:  # trials of one size
            high = min(high, worst[1])
            low = max(low, worst[0] * self.trials / self.units)  # a failed trial holds an error
        return low, high

    @property
    def bursts(self) -> float:
        """How many failed trials of equal size would tell as much as these: Kish's effective number.

        It is ``failed_trials`` if each holds as many errors, and near 1 if one holds nearly all.

        >>> Ratio.of(errors=[5, 5, 5, 0], units=[100] * 4).bursts
        3.0
        >>> round(Ratio.of(errors=[1, 1, 98, 0], units=[100] * 4).bursts, 2)
        1.04
        """
        return self.errors**2 / self.errors_squared if self.errors else 0.0

    def caveat(self) -> str:
        """A sentence if too few trials have failed for ``interval`` to be trusted, else an empty string.

        The interval learns the size of bursts from those that it has seen. Where most errors come in
        rare, large ones, as under fading, a short run has seen too few, and its interval lies too low.
        There is no caveat for trials of one unit, or with no errors: those intervals are exact.

        >>> Ratio.of(errors=[0] * 990 + [50] * 10, units=[1000] * 1000).caveat()
        'too few trials have failed (10) to trust the interval: the true rate may be higher'
        """
        is_exact = self.units == self.trials or self.errors in (0, self.units)
        if is_exact or self.bursts >= FEWEST_BURSTS:
            return ""
        failed = f"{self.failed_trials}"
        if self.failed_trials >= FEWEST_BURSTS:
            failed += ", and a few of them hold most errors"
        return f"too few trials have failed ({failed}) to trust the interval: the true rate may be higher"


def _clopper_pearson(hits: float, tries: float, tail: float) -> tuple[float, float]:
    from scipy.special import betaincinv

    low = float(betaincinv(hits, tries - hits + 1, tail)) if hits else 0.0
    high = float(betaincinv(hits + 1, tries - hits, 1 - tail)) if hits < tries else 1.0
    return low, high
