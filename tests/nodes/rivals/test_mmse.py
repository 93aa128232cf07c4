import numpy as np
import pytest

from cochannel.nodes.rivals.mmse import mmse_estimates


@pytest.mark.parametrize(("senders", "chips"), [(1, 1), (5, 3), (4, 9)])
def test_each_block_gets_the_textbook_filter_of_its_own_signatures(senders, chips):
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(2, chips, 20))
    signatures = rng.normal(size=(2, senders, chips))
    means = rng.uniform(-1, 1, (2, senders, 20))
    variances = rng.uniform(0, 1, (2, senders))
    noises = [0.3, 2.0]
    estimates, errors = mmse_estimates(samples, signatures, means, variances, noises)
    for block, sender in np.ndindex(2, senders):
        others = np.arange(senders) != sender
        own = signatures[block, sender]
        rest = signatures[block, others].T
        covariance = noises[block] * np.eye(chips) + rest * variances[block, others] @ rest.T
        taps = np.linalg.solve(covariance, own)
        expected = taps @ (samples[block] - rest @ means[block, others]) / (taps @ own)
        np.testing.assert_allclose(estimates[block, sender], expected, atol=1e-4, rtol=1e-4)
        assert errors[block, sender] == pytest.approx(1 / (taps @ own), rel=1e-4)
