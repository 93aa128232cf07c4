"""The exact LLRs of one member of a triple of NOMA users, given the beliefs about the other two.

A *place* is one coded bit of one triple in one frame. Bit m of a pattern's number is member m's bit.
"""

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel, lean

#: A pattern's cost counts as at most this much over the best one's, since subnormal numbers are slow.
_WIDEST_GAP = 50.0
#: Three patterns this far behind the best add less to its likelihood than float32 resolves.
_CLOSE = 18.0

Rows = tuple[Array, ...]


def member_llrs(costs: Array, beliefs: Array, member: int) -> Array:
    """LLRs shaped like ``beliefs[member]``, from float32 ``costs`` (patterns, ...) and LLRs (members, ...).

    A cost is minus the log-likelihood of a pattern. There are one to three members.

    >>> member_llrs(np.array([[0], [3], [9], [1]], np.float32), np.array([[0], [-40]], np.float32), 0)
    array([-8.], dtype=float32)
    """
    patterns = frozen(costs.reshape(len(costs), -1), np.float32)
    priors = list(frozen(beliefs.reshape(len(beliefs), -1)))
    while len(priors) < 3:  # a member that is not there never sends a 1
        priors.append(frozen(np.full_like(priors[0], np.inf)))
    first, second = (other for other in range(3) if other != member)
    unions = []
    for own in (0, 1 << member):
        numbers = (own, own | 1 << first, own | 1 << second, own | 1 << first | 1 << second)
        rows = (*(patterns[number % len(patterns)] for number in numbers), priors[first], priors[second])
        least, close, gaps = _best_patterns(rows)
        total, *others = np.exp(gaps, out=gaps)
        for likelihoods in others:
            total += likelihoods
        _subtract(least, close, np.log(total, out=total))
        unions.append(least)
    return (unions[1] - unions[0]).reshape(beliefs.shape[1:])


@lean
def _totals(rows: Rows, place: int) -> tuple[float, float, float, float]:
    """``rows`` are the costs of four patterns, and then the priors of the two members that they differ in."""
    neither, first, second, both, of_first, of_second = rows
    return (
        neither[place],
        first[place] + of_first[place],
        second[place] + of_second[place],
        both[place] + of_first[place] + of_second[place],
    )


@kernel
def _best_patterns(rows: Rows) -> tuple[Array, Array, Array]:
    """The least total at each place, the places where another is close, and there the least less each."""
    places = len(rows[0])
    least = np.empty(places, np.float32)
    contested = np.empty(places, np.uint32)
    for place in range(places):
        a, b, c, d = _totals(rows, place)
        best = min(min(a, b), min(c, d))
        next_best = min(min(max(a, b), max(c, d)), max(min(a, b), min(c, d)))
        least[place] = best
        contested[place] = next_best - best < np.float32(_CLOSE)
    close = np.empty(places, np.uint32)
    count = 0
    for place in range(places):
        close[np.uint64(count)] = place
        count += contested[place]
    gaps = np.empty((4, count), np.float32)
    floor = np.float32(-_WIDEST_GAP)
    for index in range(count):
        a, b, c, d = _totals(rows, close[index])
        best = least[close[index]]
        gaps[0, index] = max(best - a, floor)
        gaps[1, index] = max(best - b, floor)
        gaps[2, index] = max(best - c, floor)
        gaps[3, index] = max(best - d, floor)
    return least, close[:count], gaps


@kernel
def _subtract(values: Array, places: Array, amounts: Array) -> None:
    for index in range(len(places)):
        values[places[index]] -= amounts[index]
