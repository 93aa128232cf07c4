"""What the joint decoder takes a cell to say: how likely its reading is, if empty and if occupied."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...channel.crisscross import Disturbances
from ...channel.medium import Signals
from ...channel.tones import unpack_cells
from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel
from .energy_laws import Ladder, OwnTones, known_gains
from .joint import CERTAIN

#: For a number of jammers on every cell, two arrays (words, chips, tones): the log-likelihood of each cell
#: if no user sent in it, and how much larger that is if one did.
Likelihoods = Callable[[int], tuple[Array, Array]]

_LEARNING_ROUNDS = 20
_NOISE_CELLS = 8  # imagined cells of pure noise, which steady what is learnt from a small grid
_LEAST_CHANCE = 1e-12  # of any rung in the background
_TINY = 1e-100
#: Offsets, of which the station is not told, weaken a tone. This share is taken to vary, with this Rice K.
_VARYING_SHARE = 0.2
_VARYING_K_FACTOR = 10.0
_SLOPE = 1e-3  # for each rung, so that of two cells the stronger is always the likelier to be occupied


class CellModel(Protocol):
    """A base station's idea of its channel."""

    def likelihoods(self, heard: Signals, alone: float) -> Likelihoods:
        """For the one listener of ``heard``. ``alone`` is the chance that an occupied cell has one tone."""
        ...


@dataclass(frozen=True)
class CleanCells:
    """Grids of ``tones`` lit or dark cells a chip, each of which is misread with the chance ``p_flip``."""

    tones: int
    p_flip: float

    def likelihoods(self, heard: Signals, alone: float) -> Likelihoods:
        lit = unpack_cells(heard["lit"][0], self.tones)

        def under(jammers: int) -> tuple[Array, Array]:
            empty = _log_reading(lit, 1 if jammers else self.p_flip)
            occupied = empty if jammers else _log_reading(lit, 1 - self.p_flip)
            return empty, occupied - empty

        return under


def _log_reading(lit: Array, chance_lit: float) -> Array:
    chance = np.clip(chance_lit, CERTAIN, 1 - CERTAIN)
    return np.where(lit, np.log(chance), np.log1p(-chance))


@dataclass(frozen=True)
class NoisyCells:
    """Energies at one antenna, where all tones have the same mean energy and stay in their cells.

    Attributes:
        snr: That energy over N0, as a ratio.
        fading: Whether every tone has a Rayleigh gain of its own.
        disturbances: For the jammers' power.

    >>> under = NoisyCells(9, True, Disturbances()).likelihoods({"energy": np.zeros((1, 1))}, alone=0.5)
    >>> np.exp(under(0)[1])  # no energy at all is 10 times less likely if a user sent
    array([0.1])
    """

    snr: float
    fading: bool
    disturbances: Disturbances

    def likelihoods(self, heard: Signals, alone: float) -> Likelihoods:
        def under(jammers: int) -> tuple[Array, Array]:
            variance = float(self.disturbances.noise_variance(np.asarray(jammers)))
            energy = heard["energy"][0].astype(np.float64) / variance
            return -energy - np.log(variance), self._log_ratio(energy, self.snr / variance, alone)

        return under

    def _log_ratio(self, energy: Array, snr: float, alone: float) -> Array:
        from scipy.special import i0e

        if self.fading:
            return energy * (snr / (1 + snr)) - np.log1p(snr)
        # A lone tone gives a Rice law. Several can cancel, and are taken as Gaussian.
        peak = 2 * np.sqrt(snr * energy)
        lone = np.log(alone * i0e(peak)) + peak - snr
        several = energy * (2 * snr / (1 + 2 * snr)) + np.log((1 - alone) / (1 + 2 * snr))
        return np.logaddexp(lone, several)


@dataclass(frozen=True)
class MeasuredCells:
    """Energies on the shared air, where an empty cell holds a background that the station is not told.

    In each word it learns that background's law, by expectation maximisation: it is the law which, with
    its own users' tones and the jammers added, best explains how many cells lie at each level. Where
    nothing leaks and nobody else is on the air, the background is noise and nothing need be learnt.

    Attributes:
        tones: What it is told about its users' tones.
        disturbances: The jammers' power, and the chance that a tone fades out.
        p_row: The chance that a tone is jammed.
        p_col: The chance that an impulse covers a chip.
        leaky: Whether tones can spill into other cells.
    """

    tones: OwnTones
    disturbances: Disturbances
    p_row: float = 0.0
    p_col: float = 0.0
    leaky: bool = True

    def likelihoods(self, heard: Signals, alone: float) -> Likelihoods:
        energy = heard["energy"][0]
        gains = known_gains(heard)[0]
        strongest = self.tones.snr * float(gains.max()) ** 2
        ladder = self.tones.ladder(max(strongest, self.disturbances.jnr or 0))
        senders = np.count_nonzero(gains, axis=0)
        one_tone = ladder.adding(self._tone_laws(ladder, gains))
        occupying = alone * one_tone + (1 - alone) * one_tone @ one_tone
        occupancy = (1 - (1 - 1 / energy.shape[2]) ** senders) * (1 - self.disturbances.p_fade)
        occupancy = occupancy[:, None]
        background = np.tile(np.maximum(ladder.law(1.0), _LEAST_CHANCE), (len(energy), 1))
        if self.leaky or (heard["noise"] > 1).any():
            users = (1 - occupancy[..., None]) * np.eye(ladder.rungs) + occupancy[..., None] * occupying
            background = _background(
                ladder.count(energy), ladder.law(1.0), self._mean_jamming(ladder) @ users
            )
        positions = ladder.positions(energy).reshape(len(energy), -1).astype(np.float64)

        def under(jammers: int) -> tuple[Array, Array]:
            empty = background @ self._jamming(ladder, jammers)
            occupied = (empty[:, None] @ occupying)[:, 0]
            ratios = _rising_ratios(frozen(occupied + _TINY), frozen(empty + _TINY))
            # Pooling moves chance between "empty" and "occupied". That of the two together stays.
            either = (1 - occupancy) * empty + occupancy * occupied + _TINY
            log_empty = np.log(either / (1 - occupancy + occupancy * ratios))
            ratio = _between_rungs(np.log(ratios), positions) + _SLOPE * positions
            return _between_rungs(log_empty, positions).reshape(energy.shape), ratio.reshape(energy.shape)

        return under

    def _tone_laws(self, ladder: Ladder, gains: Array) -> Array:
        """(words, rungs): the law of the tone of a user that is picked at random from those who send."""
        laws = np.zeros((gains.shape[1], ladder.rungs))
        for snr, members in self.tones.alike(gains):
            law = (1 - _VARYING_SHARE) * ladder.law(snr, self.tones.k_factor)
            law += _VARYING_SHARE * ladder.law(snr, min(self.tones.k_factor, _VARYING_K_FACTOR))
            laws += members.sum(axis=0)[:, None] * law
        return laws / np.maximum(np.count_nonzero(gains, axis=0), 1)[:, None]

    def _mean_jamming(self, ladder: Ladder) -> Array:
        chances = np.convolve([1 - self.p_row, self.p_row], [1 - self.p_col, self.p_col])
        return np.tensordot(chances, [self._jamming(ladder, jammers) for jammers in range(3)], axes=1)

    def _jamming(self, ladder: Ladder, jammers: int) -> Array:
        if not jammers or self.disturbances.jnr is None:
            return np.eye(ladder.rungs)
        return ladder.adding(ladder.law(jammers * self.disturbances.jnr))


def _background(counts: Array, noise: Array, adding: Array) -> Array:
    """The laws (words, rungs) that ``adding`` (words, rungs, rungs) most likely turned into ``counts``."""
    background = (noise + counts / counts.sum(axis=1, keepdims=True)) / 2
    for _ in range(_LEARNING_ROUNDS):
        expected = (background[:, None] @ adding)[:, 0]
        support = (adding @ (counts / np.maximum(expected, _TINY))[..., None])[..., 0]
        cells = background * support + _NOISE_CELLS * noise
        background = np.maximum(cells / cells.sum(axis=1, keepdims=True), _LEAST_CHANCE)
    return background


@kernel
def _rising_ratios(occupied: Array, empty: Array) -> Array:
    """``occupied / empty``, (words, rungs), with neighbours pooled wherever that ratio would fall.

    A word has few cells on each rung, and a rung that happens to have none must not pass for proof.
    """
    words, rungs = empty.shape
    ratios = np.empty((words, rungs))
    above = np.empty(rungs)
    below = np.empty(rungs)
    ends = np.empty(rungs, np.int64)
    for word in range(words):
        top = -1
        for rung in range(rungs):
            top += 1
            above[top] = occupied[word, rung]
            below[top] = empty[word, rung]
            while top and above[top] * below[top - 1] < above[top - 1] * below[top]:
                above[top - 1] += above[top]
                below[top - 1] += below[top]
                top -= 1
            ends[top] = rung
        pool = 0
        for rung in range(rungs):
            pool += rung > ends[pool]
            ratios[word, rung] = above[pool] / below[pool]
    return ratios


def _between_rungs(values: Array, positions: Array) -> Array:
    """``values`` (words, rungs) hold at the rungs' centres. Interpolate them at (words, cells)."""
    place = np.clip(positions - 0.5, 0, values.shape[1] - 1)
    lower = np.minimum(place.astype(np.int64), values.shape[1] - 2)
    slopes = np.take_along_axis(np.diff(values, axis=1), lower, axis=1)
    return np.take_along_axis(values, lower, axis=1) + (place - lower) * slopes
