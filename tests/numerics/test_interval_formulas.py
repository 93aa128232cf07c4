"""The variance and the interval against their textbook forms, worked out from the trials themselves."""

import numpy as np
import pytest
from scipy import stats

from cochannel.numerics.intervals import Ratio


def test_the_variance_is_the_ratio_estimators():
    """Cochran, "Sampling Techniques": the residuals' squared standard error, over the mean size squared."""
    errors = np.array([0, 7, 1, 30, 0])
    units = np.array([10, 50, 20, 200, 40])
    residuals = errors - units * errors.sum() / units.sum()
    assert Ratio.of(errors, units).variance == pytest.approx((stats.sem(residuals) / units.mean()) ** 2)


def test_only_failed_trials_count_as_degrees_of_freedom():
    """Korn and Graubard's effective sample size, shrunk by Student's t on the four trials with errors."""
    errors = np.array([3, 40, 12, 25] + [0] * 196)
    rate = errors.mean() / 1000
    size = rate * (1 - rate) / stats.sem(errors / 1000) ** 2
    size *= (stats.norm.ppf(0.975) / stats.t.ppf(0.975, df=4)) ** 2
    low = stats.beta.ppf(0.025, rate * size, size - rate * size + 1)
    high = stats.beta.ppf(0.975, rate * size + 1, size - rate * size)
    assert Ratio.of(errors, np.full(200, 1000)).interval() == pytest.approx((low, high))
