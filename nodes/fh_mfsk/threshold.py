"""The energy above which a receiver takes a cell to be lit."""

import numpy as np

from ...numerics.arrays import Array


def best_threshold(users: int, tones: int, chips: int, snr: float, fading: bool) -> float:
    """The threshold, over N0, with the fewest conventional word errors if cells were lit independently.

    Args:
        users: How many users send in each word.
        tones: The tones of a chip.
        chips: The chips of a word.
        snr: The mean energy of one tone over N0, as a ratio.
        fading: Whether every tone has a Rayleigh gain of its own.

    >>> best_threshold(190, 256, 19, snr=316.2, fading=True)
    4.01
    """
    from scipy.special import bdtr, bdtrc, chndtr

    thresholds = np.geomspace(0.5, min(4 + snr, 30), 60)
    others = np.arange(min(users, 64))[:, None]
    chance_of_others = np.diff(bdtr(others, users - 1, 1 / tones), axis=0, prepend=0)

    def chance_lit(senders: Array) -> Array:
        lit = np.exp(-thresholds / (1 + senders * snr))
        if not fading:  # a lone tone follows a Rice law; several are taken as Gaussian
            lit = np.where(senders == 1, 1 - chndtr(2 * thresholds, 2, 2 * min(snr, 1e3)), lit)
        return np.clip((chance_of_others * lit).sum(axis=0), 0, 1)

    lit_cells = np.arange(chips + 1)[:, None]
    own_row_has = np.diff(bdtr(lit_cells, chips, chance_lit(others + 1)), axis=0, prepend=0)
    stray = chance_lit(others)
    # A wrong row wins if it has more lit cells, and half the time if it has as many.
    one_row_wins = (bdtrc(lit_cells, chips, stray) + bdtrc(lit_cells - 1, chips, stray)) / 2
    any_row_wins = -np.expm1((tones - 1) * np.log1p(-np.minimum(one_row_wins, 1 - 1e-12)))
    word_errors = (own_row_has * any_row_wins).sum(axis=0)
    return round(float(thresholds[word_errors.argmin()]), 2)
