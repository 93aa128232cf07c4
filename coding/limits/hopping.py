"""Benchmarks for frequency hopping on the clean channel, where the receiver sees which tones are lit."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from .common import check_sizes

#: A benchmark of more users than this is left out.
MOST_USERS = 2**16
_ALONE = "random hopping, users decoded alone (benchmark)"
_JOINTLY = "random hopping, users decoded jointly (benchmark)"


def hopping_benchmarks(tones: int, chips: int, bits: int) -> dict[str, int]:
    """The most users who can each send ``bits`` bits in ``chips`` chips, lighting one of ``tones`` in each.

    Users choose their tones independently and have very long codes. The two numbers, by label, are for a
    receiver that decodes each user alone, and for one that decodes all together. They are no converses:
    designed addresses need not be independent.

    >>> list(hopping_benchmarks(512, 11, 9).values())
    [428, 570]
    """
    check_sizes(tones=tones, chips=chips, bits=bits)
    return dict(_benchmarks(tones, bits / chips))


@functools.lru_cache(maxsize=64)
def _benchmarks(tones: int, needed: float) -> dict[str, int]:
    from scipy.special import entr, gammaln

    every = np.arange(tones + 1)
    log_patterns = gammaln(tones + 1) - gammaln(every + 1) - gammaln(tones - every + 1)
    found: dict[str, int] = {}
    for users, (lit, chances) in enumerate(_lit_tones(tones), start=1):
        alone = chances @ np.log2(tones / lit)
        jointly = (entr(chances).sum() + chances @ log_patterns[lit]) / math.log(2) / users
        for label, carried in ((_ALONE, alone), (_JOINTLY, jointly)):
            if carried < needed - 1e-9:
                found.setdefault(label, users - 1)
        if len(found) == 2 or users > MOST_USERS:
            break
    return found


def _lit_tones(tones: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For 1, 2, 3, ... users: the likely numbers of lit tones in a chip, and their chances."""
    lit = np.array([1])
    chances = np.array([1.0])
    while True:
        yield lit, chances
        repeated = chances * lit / tones
        chances = np.append(repeated, 0) + np.append(0, chances - repeated)
        lit = np.append(lit, lit[-1] + 1)
        likely = np.flatnonzero((chances > 1e-20) & (lit <= tones))
        kept = slice(likely[0], likely[-1] + 1)
        lit = lit[kept]
        chances = chances[kept]
