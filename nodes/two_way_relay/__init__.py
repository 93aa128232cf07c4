"""The two-way relay channel: two ends exchange blocks through one relay, and do not hear each other.

- Routing takes four slots: each end sends to the relay in turn, and the relay forwards each block.
- Digital network coding takes three: the relay sends the two blocks' sum modulo 2 to both ends at once.
- Physical-layer network coding takes two: both ends send at once, and the relay decodes that sum directly.

An end adds its own block to the sum, which leaves the other's. See Zhang, Liew and Lam, "Hot Topic:
Physical-Layer Network Coding".
"""

from .scheme import TwoWayRelay

SCHEMES = (TwoWayRelay,)
