"""IRSA's limit for long frames."""

from collections.abc import Mapping

import numpy as np


def load_threshold(degrees: Mapping[int, float]) -> float:
    """The load under which the loss vanishes as frames grow, with no capture (Liva, 2011).

    It is the least of -ln(1 - p) / Λ'(p) over p, where Λ has the coefficients ``degrees``.

    >>> round(load_threshold({3: 1}), 4), load_threshold({1: 1})
    (0.8185, 0.0)
    """
    if degrees.get(1):
        return 0.0
    chances = np.linspace(1e-6, 1 - 1e-9, 20_001)
    slopes = sum(share * copies * chances ** (copies - 1) for copies, share in degrees.items())
    return float(1 / np.max(slopes / -np.log1p(-chances)))
