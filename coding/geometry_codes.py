"""Cyclic Euclidean-geometry codes, with their plans for L-step majority logic.

Position i is the point α^i of GF(q^m), seen as the geometry EG(m, q). A flat is a coset of a subspace
over GF(q), and every flat of the top dimension that misses the origin is a check. Hamming, punctured
Reed-Muller and repetition codes are the cases with q = 2.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .components import Component, Step, recurrence_polynomial
from .fields import GaloisField

MAX_POINTS = 1024
MAX_GATES = 4096

Flat = frozenset[int]


def geometry_code(m: int, q: int, dimensions: Sequence[int], *, even_weight: bool = False) -> Component:
    """The code of length q^m - 1 that is decoded through flats of these ``dimensions``, one to a step.

    The geometry is EG(``m``, ``q``), with q a power of 2 and at most 1,024 points. The result is a
    component for ``CompositeCode``.

    The largest dimension fixes the code. With ``even_weight`` the flats through the origin are checks
    too, which gives the even-weight subcode and one more check in each vote.

    >>> hamming, one_step = geometry_code(3, 2, [1, 2]), geometry_code(2, 4, [1])
    >>> [(code.n, code.k, code.checks, len(code.steps)) for code in (hamming, one_step)]
    [(7, 4, 2, 2), (15, 7, 4, 1)]
    """
    if q < 2 or q.bit_count() != 1 or not 2 <= m <= math.log2(MAX_POINTS) / math.log2(q):
        raise ValueError(
            f"EG({m},{q}) is refused: q must be a power of 2, m at least 2, and q^m at most {MAX_POINTS}"
        )
    ladder = [0, *dimensions]
    if len(ladder) < 2 or any(low >= high for low, high in pairwise([*ladder, m])):
        raise ValueError(f"dimensions must rise from at least 1 to at most {m - 1}, not {list(dimensions)}")
    geometry = _Geometry(m, q, even_weight)
    recurrence = recurrence_polynomial(q**m - 1, geometry.generator(ladder[-1]))
    if recurrence == 1:
        raise ValueError(f"with even_weight, the lines of EG({m},{q}) leave only the zero word")
    checks = (q ** (m - ladder[-1] + 1) - 1) // (q - 1)
    if not even_weight:
        checks -= 1  # the flat through the origin
    return Component(q**m - 1, recurrence, geometry.plan(ladder, checks))


class _Geometry:
    def __init__(self, m: int, q: int, through_origin: bool) -> None:
        self.m = m
        self.q = q
        self.through_origin = through_origin
        field = GaloisField(q**m)
        self.field = field
        self.n = field.order - 1
        scalars = np.append(field.exp[: self.n : self.n // (q - 1)], 0)
        self.lines: list[list[int]] = field.multiply(field.exp[: self.n, None], scalars).tolist()
        self.positions: list[int] = [-1, *field.log[1:].tolist()]

    def generator(self, top: int) -> int:
        """α^h is a root if no h·2^l has base-q digits that sum to more than (m - top)(q - 1)."""
        field = self.field
        q = self.q
        conjugates = (np.arange(self.n)[:, None] << np.arange(field.degree)) % self.n
        heaviest = (conjugates[..., None] // q ** np.arange(self.m) % q).sum(axis=-1).max(axis=-1)
        is_root = heaviest <= (self.m - top) * (q - 1)
        is_root[0] = self.through_origin
        coefficients = np.ones(1, np.int64)
        for root in field.exp[np.flatnonzero(is_root)]:
            coefficients = np.append(0, coefficients) ^ np.append(field.multiply(coefficients, root), 0)
        return sum(digit << power for power, digit in enumerate(coefficients.tolist()))

    def plan(self, ladder: Sequence[int], checks: int) -> tuple[Step, ...]:
        """Work upwards from the point α^0. The steps are returned in the order in which they run."""
        steps: list[Step] = []
        flats: list[Flat] = [frozenset([1])]
        for low, high in pairwise(ladder):
            if len(flats) > MAX_GATES:
                raise ValueError(f"dimensions {list(ladder[1:])} need over {MAX_GATES} gates in one step")
            sums = []
            others = []
            parents = []
            above: dict[Flat, int] = {}
            for flat in flats:
                larger = self._orthogonal_on(flat, low, high, checks)
                sums.append(self._positions(flat))
                others.append([self._positions(superset - flat) for superset in larger])
                parents.append([above.setdefault(superset, len(above)) for superset in larger])
            sources = None if high == ladder[-1] else np.array(parents)
            steps.insert(0, Step(np.array(sums), np.array(others), sources))
            flats = list(above)
        return tuple(steps)

    def _positions(self, points: Flat) -> list[int]:
        return sorted(self.positions[point] for point in points)

    def _orthogonal_on(self, flat: Flat, low: int, high: int, count: int) -> list[Flat]:
        """``count`` flats of dimension ``high`` that meet pairwise in ``flat``, of dimension ``low``."""
        reserved = set(flat) if self.through_origin else {0, *flat}
        room = count * (self.q**high - len(flat)) <= self.field.order - len(reserved)
        anchor = min(flat)
        towards = [self.lines[self.positions[anchor ^ line[0] or anchor]] for line in self.lines]
        # A greedy choice can block later ones, so the directions are tried in several orders.
        for stride in range(1, min(self.n, 64) if room else 0):
            if math.gcd(stride, self.n) == 1:
                lines = [towards[stride * index % self.n] for index in range(self.n)]
                if len(found := self._greedily(flat, high - low, count, set(reserved), lines)) == count:
                    return found
        raise ValueError(
            f"found no {count} flats of dimension {high} in EG({self.m},{self.q}) that meet only in "
            f"one of dimension {low}: list a dimension between them"
        )

    @staticmethod
    def _greedily(flat: Flat, rise: int, count: int, taken: set[int], lines: list[list[int]]) -> list[Flat]:
        found: list[Flat] = []
        size = len(flat) * len(lines[0]) ** rise
        anchor = min(flat)
        for first in range(len(lines)):
            if anchor ^ lines[first][0] in taken:
                continue
            grown = flat
            for line in lines[first:]:
                if anchor ^ line[0] not in taken:
                    wider = frozenset(point ^ move for point in grown for move in line)
                    if taken.isdisjoint(wider - flat):
                        grown = wider
                    if len(grown) == size:
                        found.append(grown)
                        taken |= grown
                        break
            if len(found) == count:
                break
        return found
