"""The joint decoder's evidence under jamming: it weighs each cell by how its tone and its chip look.

Without this, a jammed cell would be proof that some user sent in it, and a faded one that nobody did.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...numerics.arrays import Array
from .cell_models import Likelihoods
from .joint import as_emptiness


@dataclass(frozen=True)
class JammedLines:
    """What the receiver is told: the chances of each disturbance, never where they fell.

    Attributes:
        p_row: The chance that a tone is jammed for a whole word.
        p_col: The chance that an impulse covers a chip.
        p_fade: The chance that a tone fades out for a whole word.
    """

    p_row: float
    p_col: float
    p_fade: float

    def emptiness(self, likelihoods: Likelihoods, occupancy: float) -> Array:
        """Each cell's emptiness, as ``joint`` defines it. Cells are independent given their lines.

        Args:
            likelihoods: Those of the cells that were heard.
            occupancy: The chance that some user sends in a cell.
        """
        under = cache(likelihoods)

        def cell(jammers: int, faded: int) -> tuple[Array, Array]:
            empty, ratio = under(jammers)
            return empty, np.zeros_like(ratio) if faded else ratio

        tone_states = [
            (jammed, faded, of_jam + of_fade)
            for jammed, of_jam in _log_chances(self.p_row)
            for faded, of_fade in _log_chances(self.p_fade)
        ]
        hits, column_prior = zip(*_log_chances(self.p_col), strict=True)
        # Axes from here on: the tone's state, the chip's state, words, chips, tones.
        tone_prior = np.reshape([state[2] for state in tone_states], (-1, 1, 1, 1, 1))
        pairs = [[cell(jammed + hit, faded) for hit in hits] for jammed, faded, _ in tone_states]
        empty, ratio = np.moveaxis(np.array(pairs), 2, 0)
        versus_empty = np.logaddexp(np.log1p(-occupancy), np.log(occupancy) + ratio)
        either = empty + versus_empty
        # A chip has many cells and is nearly certain from them, so it is judged first.
        per_cell = np.logaddexp.reduce(tone_prior + either, axis=0, keepdims=True)
        chip = _normalised(np.reshape(column_prior, (-1, 1, 1, 1)) + per_cell.sum(axis=4, keepdims=True), 1)
        given_others = np.logaddexp.reduce(chip + either - per_cell, axis=1, keepdims=True)
        tone = _normalised(tone_prior + given_others.sum(axis=3, keepdims=True), 0)
        weights = tone + chip - versus_empty
        occupied = np.logaddexp.reduce(weights + ratio, axis=(0, 1))
        return as_emptiness(occupied - np.logaddexp.reduce(weights, axis=(0, 1)))


def _log_chances(probability: float) -> list[tuple[int, float]]:
    """The outcomes, 0 and 1, that can happen."""
    chances = {0: 1 - probability, 1: probability}
    return [(outcome, np.log(chance)) for outcome, chance in chances.items() if chance]


def _normalised(logarithms: Array, axis: int) -> Array:
    return logarithms - np.logaddexp.reduce(logarithms, axis=axis, keepdims=True)
