"""A link's paths in units of samples, and the process that fades each of them."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array

#: Taps move in a straight line over at most this Doppler angle, which loses under 0.02 dB of power.
_STRAIGHT_RADIANS = 0.2


@dataclass(frozen=True)
class Paths:
    """Path ``delays`` in chips, which may be fractional or negative, and their mean ``powers``.

    Chips are rectangular and the receiver integrates over each, so a delay of d + μ puts 1 - μ of the
    path on tap d and μ on tap d + 1.

    >>> paths = Paths(delays=(2.25,), powers=(1.0,))
    >>> paths.first_tap, paths.mixing()
    (2, array([[0.75, 0.25]]))
    """

    delays: tuple[float, ...]
    powers: tuple[float, ...]

    def __post_init__(self) -> None:
        if not self.delays or len(self.delays) != len(self.powers) or min(self.powers) < 0:
            raise ValueError(f"each of {self.delays} needs one power of at least 0, not {self.powers}")

    @classmethod
    def exponential(cls, count: int, decay_chips: float, spacing: float = 1, first: float = 0) -> "Paths":
        """Evenly spaced paths whose powers fall as exp(-delay / ``decay_chips``) and add up to 1."""
        excess = spacing * np.arange(count)
        powers = np.exp(-excess / decay_chips)
        return cls(tuple((first + excess).round(9).tolist()), tuple((powers / powers.sum()).tolist()))

    @property
    def first_tap(self) -> int:
        """The delay, in whole chips, of the earliest tap that a path reaches."""
        return math.floor(min(self.delays))

    @property
    def taps(self) -> int:
        """How many chip-spaced taps the paths reach, from ``first_tap`` on."""
        return math.ceil(max(self.delays)) - self.first_tap + 1

    def mixing(self) -> Array:
        """The amplitude of each path on each tap, of shape (paths, taps)."""
        return tap_shares(np.array(self.delays) - self.first_tap, self.taps) * np.sqrt(self.powers)[:, None]


def tap_shares(delays: Array, taps: int) -> Array:
    """How a rectangular pulse with each of ``delays`` divides among ``taps`` samples, on a new last axis.

    >>> tap_shares(np.array([0.25]), 3)
    array([[0.75, 0.25, 0.  ]])
    """
    return np.maximum(1 - abs(delays[..., None] - np.arange(taps)), 0)


@dataclass(frozen=True)
class Fading:
    """How a path's gain, of mean power 1, moves within a trial.

    "rayleigh" holds for the trial. So does "rician", whose first path also carries a line of sight with
    ``k_factor`` times the power of all the scatter. "clarke" is Rayleigh fading with the correlation
    J0(2π ``doppler`` lag), where ``doppler`` is in cycles per sample (a chip is one sample). "per-burst" is
    Rayleigh, constant over a burst and independent between bursts. With "none" the gain is 1.

    A Rayleigh gain is a sum of real waves with independent complex Gaussian weights. Clarke's waves are
    the nodes of a Gauss-Chebyshev rule for J0, so the process is exactly Gaussian and its correlation is
    right to 1e-4 over the whole trial.

    >>> now, later = Fading("clarke", doppler=0.001).waves([0, 383], 0, trial_chips=1000, bursts=1)
    >>> round(float(now @ now), 3), abs(round(float(now @ later), 2))  # J0 is first 0 at 2π · 0.383
    (1.0, 0.0)
    """

    kind: Literal["clarke", "per-burst", "none", "rayleigh", "rician"] = "clarke"
    doppler: float = 0.0
    k_factor: float = 0.0

    def wave_count(self, trial_chips: int, bursts: int) -> int:
        """How many waves make a gain, in a trial of ``trial_chips`` samples with ``bursts`` bursts."""
        if self.kind != "clarke":
            return bursts if self.kind == "per-burst" else 1
        angle = 2 * math.pi * self.doppler * trial_chips
        # With K waves the error is 2 J_2K(angle), which dies within a few angle^(1/3) past 2K = angle.
        return 2 * math.ceil((angle + 4.2 * angle ** (1 / 3) + 1) / 4)

    def pieces(self, burst_chips: int) -> int:
        """Into how many straight pieces a burst's fading is cut."""
        angle = 2 * math.pi * self.doppler * burst_chips if self.kind == "clarke" else 0
        return max(1, math.ceil(angle / _STRAIGHT_RADIANS))

    def waves(self, chips: ArrayLike, burst: ArrayLike, trial_chips: int, bursts: int) -> Array:
        """The waves at the times ``chips``, which lie in the bursts ``burst``, on a new last axis."""
        times, numbers = np.broadcast_arrays(chips, burst)
        count = self.wave_count(trial_chips, bursts)
        if self.kind != "clarke":
            return np.eye(count)[numbers % count]
        shifts = self.doppler * np.cos(np.pi * (np.arange(count // 2) + 0.5) / count)
        angles = 2 * np.pi * times[..., None] * shifts
        return np.concatenate([np.cos(angles), np.sin(angles)], axis=-1) * math.sqrt(2 / count)
