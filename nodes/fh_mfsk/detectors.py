"""From what a listener heard to grids of lit cells: by one threshold, or by thresholds that it measures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...channel.medium import Signals
from ...channel.tones import pack_cells
from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel
from .energy_laws import Ladder, OwnTones, known_gains

#: Among thresholds whose predicted word error rates differ by less than this, the lowest is taken.
_NEGLIGIBLE = 1e-12
_RUNGS_IN_A_FADE = 2  # fades that differ by less than this many rungs are taken together
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Reading:
    """One listener's grids, as read for some of its users in some of the words.

    Attributes:
        lit: The packed grids of ``words``.
        words: Which words these are.
        users: Which of the listener's users they were read for, in one word or more.
        wanted: Boolean (users, words): the pairs that they were read for. None stands for all.
    """

    lit: Array
    words: Array | slice
    users: Array | slice
    wanted: Array | None = None

    def select(self, by_word: Array) -> Array:
        """This reading's part of an array (words, users)."""
        return frozen(by_word[self.words][:, self.users])

    def store(self, answers: Array, part: Array) -> None:
        """Write what was made of this reading into its places among all the ``answers``, (users, words)."""
        if self.wanted is None:
            answers[self.users, self.words] = part
        else:
            places = np.ix_(np.asarray(self.users), np.asarray(self.words))
            answers[places] = np.where(self.wanted, part, answers[places])


class Detector(Protocol):
    """Decides which cells are lit."""

    def read(self, heard: Signals, listener: int) -> Iterator[Reading]:
        """Readings of one row of ``heard``. Each word of each user that is on the air is in exactly one."""
        ...


@dataclass(frozen=True)
class FixedThreshold:
    """A cell is lit if its ``energy`` over N0, summed over the antennas, is over one value.

    On a clean channel, which says itself what is lit, that value is None.
    """

    energy: float | None

    def read(self, heard: Signals, listener: int) -> Iterator[Reading]:
        if self.energy is None:
            yield Reading(frozen(heard["lit"][listener]), _ALL, _ALL)
        else:
            yield Reading(frozen(pack_cells(heard["energy"][listener] > self.energy)), _ALL, _ALL)


@dataclass(frozen=True)
class MeasuredThreshold:
    """A threshold for each word and each user's gain, from the energies that were heard in that word.

    It is the one with the fewest conventional word errors if cells were lit independently, as for
    ``threshold.best_threshold``. But the law of a cell is counted, and not assumed.

    Here the user's tone is 10 dB above interference that fills most other cells:

    >>> energy = np.ones((1, 1, 4, 16), np.float32)
    >>> energy[..., :12] = 900
    >>> energy[..., 0] = 9000
    >>> heard = {"energy": energy, "mean_gains": np.ones((1, 1, 1))}
    >>> (reading,) = MeasuredThreshold(OwnTones(snr=9000)).read(heard, 0)
    >>> reading.lit.ravel().tolist()  # only tone 0 is lit, in each chip
    [1, 1, 1, 1]
    """

    tones: OwnTones

    def read(self, heard: Signals, listener: int) -> Iterator[Reading]:
        energy = heard["energy"][listener]
        groups = list(self.tones.alike(known_gains(heard)[listener]))
        if not groups:
            return
        ladder = self.tones.ladder(strongest=groups[-1][0])
        stray = _stray_chances(energy, ladder)
        _, chips, tones = energy.shape
        ways = frozen([math.comb(chips, lit) for lit in range(chips + 1)], np.float64)
        losses = _losses(frozen(stray), ways, tones)
        for snr, members in groups:
            if members.all():
                thresholds = self._best(snr, ladder, stray, losses)
                yield Reading(frozen(pack_cells(energy > thresholds)), _ALL, _ALL)
                continue
            words = np.flatnonzero(members.any(axis=0))
            users = np.flatnonzero(members.any(axis=1))
            thresholds = self._best(snr, ladder, stray[words], losses[words])
            lit = frozen(pack_cells(energy[words] > thresholds))
            yield Reading(lit, words, users, members[np.ix_(users, words)])

    def _best(self, snr: float, ladder: Ladder, stray: Array, losses: Array) -> Array:
        """float32 (words, 1, 1), for a user whose tone has the mean energy ``snr`` at one antenna."""
        # The receiver is not told of offsets, which take energy from a tone. So it leaves a margin.
        edges = ladder.edges[ladder.edges <= ladder.antennas * (snr / 2 + 4)]
        chances, laws = self._fades(ladder.law(snr, self.tones.k_factor))
        dark = np.cumsum(ladder.adding(laws), axis=2)[:, :, : len(edges)]  # by fade, cell's rung and edge
        without_tone = -np.diff(stray, prepend=1, append=0)
        misses = np.tensordot(without_tone, dark.transpose(1, 2, 0), axes=1)
        errors = _word_errors(frozen(misses), frozen(chances), frozen(losses))
        good = errors <= errors.min(axis=1, keepdims=True) + _NEGLIGIBLE
        return edges[good.argmax(axis=1)].astype(np.float32)[:, None, None]

    def _fades(self, law: Array) -> tuple[Array, Array]:
        """The states that last for a word: the chance of each, and the law of a tone in it."""
        if not self.tones.held:
            return np.ones(1), law[None]
        parts = np.diag(law).reshape(-1, _RUNGS_IN_A_FADE, len(law)).sum(axis=1)
        chances = parts.sum(axis=1)
        possible = chances > _NEGLIGIBLE
        return chances[possible], parts[possible] / chances[possible, None]


def first_users_grid(detector: Detector, heard: Signals, word: int) -> Array:
    """One word's packed grid, as the first listener reads it for its first user, be that idle or not."""
    one_word = {kind: heard[kind][:1, word : word + 1] for kind in ("lit", "energy") if kind in heard}
    if "mean_gains" in heard:
        gain = known_gains(heard)[0, 0, word] or 1.0
        one_word["gains"] = np.full((1, 1, 1), gain)
    (reading,) = detector.read(one_word, 0)
    return reading.lit[0]


def _stray_chances(energy: Array, ladder: Ladder) -> Array:
    """(words, edges): the chance that a cell without the user's tone is over each edge of the ladder."""
    _, chips, tones = energy.shape
    counted = _above_each_edge(ladder.count(energy)) - chips  # the user's own cells are in no wrong row
    # A word has too few cells to show the noise's tail, which is known.
    return np.maximum(counted / (chips * (tones - 1)), _above_each_edge(ladder.law(1.0)))


def _above_each_edge(on_rungs: Array) -> Array:
    from_the_top = np.cumsum(on_rungs[..., ::-1], axis=-1)[..., ::-1]
    return from_the_top[..., 1:]


@kernel
def _losses(stray: Array, ways: Array, rows: int) -> Array:
    """The chance that a wrong row beats one with n lit cells, times ``ways[n]``: (words, edges, n)."""
    chips = len(ways) - 1
    losses = np.empty((stray.shape[0], stray.shape[1], chips + 1))
    lit_powers = np.ones(chips + 1)
    for word, edge in np.ndindex(stray.shape):
        lit = stray[word, edge]
        for count in range(chips):
            lit_powers[count + 1] = lit_powers[count] * lit
        more = 0.0
        dark_power = 1.0
        for count in range(chips, -1, -1):
            as_many = ways[count] * lit_powers[count] * dark_power
            wins = min(more + as_many / 2, 1.0)  # half of the ties
            beaten = 1.0 if wins * (rows - 1) > 30 else -np.expm1((rows - 1) * np.log1p(-wins))
            losses[word, edge, count] = ways[count] * beaten
            more += as_many
            dark_power *= 1 - lit
    return losses


@kernel
def _word_errors(misses: Array, chances: Array, losses: Array) -> Array:
    """(words, edges), from the chance of a dark cell in the right row, (words, edges, fades)."""
    words, edges, fades = misses.shape
    errors = np.zeros((words, edges))
    hit_powers = np.empty(fades)
    lost = np.empty(fades)
    for word, edge in np.ndindex(words, edges):
        hit_powers.fill(1)
        lost.fill(0)
        for count in range(losses.shape[2]):  # Horner's rule, over the binomial law of the row's lit cells
            loss = losses[word, edge, count]
            for fade in range(fades):
                miss = misses[word, edge, fade]
                lost[fade] = lost[fade] * miss + loss * hit_powers[fade]
                hit_powers[fade] *= 1 - miss
        for fade in range(fades):
            errors[word, edge] += chances[fade] * lost[fade]
    return errors
