"""The base stations of FH-MFSK, which turn a grid of cells into words.

On a downlink each mobile runs one of the two threshold receivers, for its own word alone.
"""

from dataclasses import dataclass

import numpy as np

from ...channel.tones import unpack_cells
from ...numerics.arrays import Array, frozen, integers_to_bits
from ..network import Decoded, Turn
from .addresses import Addresses
from .cell_models import CellModel
from .decoders import complete_candidates, count_dark_cells, decode_rows
from .detectors import Detector
from .jammed_lines import JammedLines
from .joint import CERTAIN, as_emptiness, likely_candidates, propagate_beliefs
from .theory import occupancy


@dataclass(frozen=True)
class ThresholdBaseStation:
    """Decides each cell by a threshold, then decodes each user conventionally or by Timor's test.

    Attributes:
        addresses: The family that the users draw their hopping patterns from.
        detector: Decides which cells are lit.
        allowed_misses: The dark cells that an interferer's pattern may have in Timor's test, or
            ``decoders.CONVENTIONAL`` for no such test.
    """

    addresses: Addresses
    detector: Detector
    allowed_misses: int

    def decode(self, turn: Turn) -> Decoded:
        words = _words(turn)
        patterns, rows = self.addresses.draw(turn.shared, turn.flows, words)
        coins = turn.random.words("ties", (words, len(turn.flows) // len(turn.ids)))
        alphabet = self.addresses.alphabet
        messages = np.zeros(rows.T.shape, np.uint16)
        guesses = np.zeros(rows.T.shape, np.bool_)
        for node, own in enumerate(_users_of_each_node(turn)):
            for reading in self.detector.read(turn.heard[0], node):
                own_rows = reading.select(rows[:, own])
                own_coins = reading.select(coins[node])
                decided, guessed = decode_rows(
                    alphabet, reading.lit, patterns, own_rows, self.allowed_misses, own_coins
                )
                reading.store(messages[own], decided)
                reading.store(guesses[own], guessed)
        return _decoded(self.addresses, messages, guesses)


@dataclass(frozen=True)
class PresenceBaseStation:
    """Presence mode: declares a user active if few enough of its signature's cells are dark.

    Attributes:
        signatures: The words that the users own.
        detector: Decides which cells are lit.
        allowed_misses: The dark cells that an active user's signature may have.
    """

    signatures: Addresses
    detector: Detector
    allowed_misses: int

    def decode(self, turn: Turn) -> Decoded:
        patterns, rows = self.signatures.draw(turn.shared, turn.flows, _words(turn))
        declared = np.zeros(rows.T.shape, np.bool_)
        for node, own in enumerate(_users_of_each_node(turn)):
            for reading in self.detector.read(turn.heard[0], node):
                dark = count_dark_cells(reading.lit, patterns, reading.select(rows[:, own]))
                reading.store(declared[own], dark <= self.allowed_misses)
        return Decoded(declared.view(np.uint8)[..., None], flags={"declared": declared})


@dataclass(frozen=True)
class JointBaseStation:
    """Decodes all its users together, by belief propagation. It needs no threshold.

    Attributes:
        addresses: The family that the users draw their hopping patterns from.
        cells: What it takes a cell's reading to say.
        candidates: How many messages it keeps for each user.
        rounds: The rounds of belief propagation.
        jamming: What it is told about jammers and fades, if the channel is disturbed.
        complete_rows: Whether nothing can darken a user's own cells, so that only complete rows are tried.
        activity: The chance that a user sends. It knows who does.
    """

    addresses: Addresses
    cells: CellModel
    candidates: int
    rounds: int
    jamming: JammedLines | None = None
    complete_rows: bool = False
    activity: float = 1.0

    def decode(self, turn: Turn) -> Decoded:
        addresses = self.addresses
        alphabet = addresses.alphabet
        patterns, rows = addresses.draw(turn.shared, turn.flows, _words(turn))
        no_other = 1 - occupancy(1 + self.activity * (addresses.users - 1), addresses.tones)
        likelihoods = self.cells.likelihoods(turn.heard[0], alone=float(np.clip(no_other, 0.01, 0.99)))
        if self.jamming:
            in_use = min(occupancy(1 + self.activity * addresses.users, addresses.tones), 1 - CERTAIN)
            evidence = self.jamming.emptiness(likelihoods, in_use)
        elif self.complete_rows:  # the same as below, but a cell's two values need not be worked out
            lit = unpack_cells(turn.heard[0]["lit"][0], addresses.tones)
            evidence = np.where(lit, np.float32(CERTAIN), np.float32(1 / CERTAIN))
        else:
            evidence = as_emptiness(likelihoods(0)[1])
        if self.complete_rows:
            grids = frozen(turn.heard[0]["lit"][0])
            candidates = complete_candidates(alphabet, grids, patterns, rows, self.candidates)
        else:
            scores = -np.log(np.float32(1 - no_other) + np.float32(no_other) * evidence)
            candidates = likely_candidates(alphabet, scores, patterns, rows, self.candidates)
        if turn.active is not None:
            candidates[~turn.active[turn.flows].T] = -1
        messages, guessed = propagate_beliefs(alphabet, evidence, patterns, rows, candidates, self.rounds)
        return _decoded(addresses, messages, guessed)


def _words(turn: Turn) -> int:
    heard = turn.heard[0]
    return heard["lit" if "lit" in heard else "energy"].shape[1]


def _users_of_each_node(turn: Turn) -> list[slice]:
    each = len(turn.flows) // len(turn.ids)
    return [slice(first, first + each) for first in range(0, len(turn.flows), each)]


def _decoded(addresses: Addresses, messages: Array, guessed: Array) -> Decoded:
    digits = integers_to_bits(np.arange(1 << addresses.bits), addresses.bits)
    return Decoded(digits.take(messages, axis=0), flags={"ties": guessed})
