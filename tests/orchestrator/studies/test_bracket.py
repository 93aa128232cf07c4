"""The search's choices alone, on exact binomial counts, which are cheap enough to measure its coverage."""

import math

import numpy as np

from cochannel.numerics.intervals import Ratio
from cochannel.orchestrator.studies.bracket import Bracket

TARGET = 0.01


def shown(crossing, random):
    """The deciding probes of a search along a gentle slope, where many probes are near the target."""
    bracket = Bracket(
        TARGET, 0, -1000, 1000, lambda _: 2, lambda position, direction: position + 4 * direction
    )
    for position in bracket.positions():
        before = bracket.probes.get(position, Ratio())
        trials = before.trials or 2000
        errors = random.binomial(trials, TARGET * math.exp(0.05 * (position - crossing)))
        bracket.probes[position] = before + Ratio.binomial(errors=errors, trials=trials)
    return bracket.shown()


def test_looking_at_probes_again_and_again_keeps_the_level_at_95_percent():
    random = np.random.default_rng(1)
    misses = 0
    for crossing in random.uniform(-3, 3, 80):
        meet, miss = shown(crossing, random)
        misses += not meet <= crossing <= miss
    # At a true level of 95 %, more than 9 misses in 80 have a chance of 0.7 %.
    assert misses <= 9
