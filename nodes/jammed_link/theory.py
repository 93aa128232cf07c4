"""The exact block error rate of a binary rank code whose covered cells are scrambled."""

import itertools
import math
from functools import cache


@cache
def _rank_chances(rows: int, columns: int) -> list[float]:
    """The distribution of the rank of a uniform binary matrix."""
    return [
        math.prod((2**rows - 2**i) * (2**columns - 2**i) for i in range(rank))
        / (math.prod(2**rank - 2**i for i in range(rank)) * 2 ** (rows * columns))
        for rank in range(min(rows, columns) + 1)
    ]


def _binomial(hits: int, tries: int, chance: float) -> float:
    return math.comb(tries, hits) * chance**hits * (1 - chance) ** (tries - hits)


def scrambled_block_error(tones: int, slots: int, t: int, p_row: float, p_col: float) -> float:
    """The chance that the error has rank over ``t``, with no fades or flips.

    Each of the ``tones`` rows is covered with chance ``p_row``, and each of the ``slots`` columns with
    chance ``p_col``.

    With a rows and b columns covered, the rank is that of the rows outside the columns (x), plus that of
    the columns outside the rows (y), plus that of the (a - x) by (b - y) cells left where they cross.

    >>> round(scrambled_block_error(8, 8, 2, 0.1, 0.1), 7)
    0.2055162
    """
    terms = []
    for a, b in itertools.product(range(tones + 1), range(slots + 1)):
        of_lines = _binomial(a, tones, p_row) * _binomial(b, slots, p_col)
        for x, of_x in enumerate(_rank_chances(a, slots - b)):
            for y, of_y in enumerate(_rank_chances(tones - a, b)):
                rank_needed = max(t + 1 - x - y, 0)
                of_crossings = sum(_rank_chances(a - x, b - y)[rank_needed:])
                terms.append(of_lines * of_x * of_y * of_crossings)
    return math.fsum(terms)
