"""What information theory allows: the limits to draw beside a measured curve.

The Gaussian limits are for a frame of ``n`` real symbols (a complex one counts twice), in which each of
``users`` users sends ``k`` bits to one receiver. They return Eb/N0 in dB, with Eb a user's mean energy in a
frame over ``k``. Each is one of three kinds, and only a converse can never be beaten:

- converses: ``converse``, the largest of ``sum_capacity``, ``one_user_energy`` and ``fano`` that applies;
- achievability bounds: ``random_coding`` and ``orthogonal_signals``;
- an approximation: ``normal_approximation``.

``hopping_benchmarks`` gives numbers of users for frequency hopping on the clean channel.

>>> round(converse(10000, 100, 63, ber=1e-3), 2), round(random_coding(10000, 100, 63, bler=1e-2), 2)
(0.37, 1.03)
"""

from .converses import converse, fano, one_user_energy, sum_capacity
from .hopping import hopping_benchmarks
from .polyanskiy import random_coding
from .single_user import normal_approximation, orthogonal_signals

__all__ = [
    "converse",
    "fano",
    "hopping_benchmarks",
    "normal_approximation",
    "one_user_energy",
    "orthogonal_signals",
    "random_coding",
    "sum_capacity",
]
