"""The base stations of FH-MFSK, which turn a grid of cells into words.

On a downlink each mobile runs one of the two threshold receivers, for its own word alone.
"""

from dataclasses import dataclass

import numpy as np

from ...channel.tones import ToneMedium, detect_cells, unpack_cells
from ...numerics.arrays import Array, frozen, integers_to_bits
from ..network import Decoded, Turn
from .addresses import Addresses
from .decoders import complete_candidates, count_dark_cells, decode_rows
from .jammed_lines import JammedLines
from .joint import CERTAIN, emptiness, likely_candidates, propagate_beliefs
from .theory import occupancy


@dataclass(frozen=True)
class ThresholdBaseStation:
    """Decides each cell by a threshold, then decodes each user conventionally or by Timor's test.

    Attributes:
        addresses: The family that the users draw their hopping patterns from.
        threshold: The energy over N0 above which a cell is lit. None on a clean channel.
        allowed_misses: The dark cells that an interferer's pattern may have in Timor's test, or
            ``decoders.CONVENTIONAL`` for no such test.
    """

    addresses: Addresses
    threshold: float | None
    allowed_misses: int

    def decode(self, turn: Turn) -> Decoded:
        grids = detect_cells(turn.heard[0], self.threshold)
        words = grids.shape[1]
        users_per_node = len(turn.flows) // len(turn.ids)
        patterns, rows = self.addresses.draw(turn.shared, turn.flows, words)
        coins = turn.random.words("ties", (words, users_per_node))
        alphabet = self.addresses.alphabet
        messages = []
        guesses = []
        for node, grid in enumerate(grids):
            own_rows = frozen(rows[:, node * users_per_node : (node + 1) * users_per_node])
            decided, guessed = decode_rows(
                alphabet, frozen(grid), patterns, own_rows, self.allowed_misses, coins[node]
            )
            messages.append(decided)
            guesses.append(guessed)
        return _decoded(self.addresses, np.concatenate(messages), np.concatenate(guesses))


@dataclass(frozen=True)
class PresenceBaseStation:
    """Presence mode: declares a user active if few enough of its signature's cells are dark.

    Attributes:
        signatures: The words that the users own.
        threshold: The energy over N0 above which a cell is lit. None on a clean channel.
        allowed_misses: The dark cells that an active user's signature may have.
    """

    signatures: Addresses
    threshold: float | None
    allowed_misses: int

    def decode(self, turn: Turn) -> Decoded:
        grids = detect_cells(turn.heard[0], self.threshold)
        patterns, rows = self.signatures.draw(turn.shared, turn.flows, grids.shape[1])
        declared = count_dark_cells(frozen(grids), patterns, rows) <= self.allowed_misses
        return Decoded(declared.view(np.uint8)[..., None], flags={"declared": declared})


@dataclass(frozen=True)
class JointBaseStation:
    """Decodes all its users together, by belief propagation. It needs no threshold.

    Attributes:
        addresses: The family that the users draw their hopping patterns from.
        medium: The channel's model and mean SNR, which it is told.
        candidates: How many messages it keeps for each user.
        rounds: The rounds of belief propagation.
        jamming: What it is told about jammers, fades and flips, if there are any.
    """

    addresses: Addresses
    medium: ToneMedium
    candidates: int
    rounds: int
    jamming: JammedLines | None = None

    def decode(self, turn: Turn) -> Decoded:
        addresses = self.addresses
        clean = self.medium.model == "clean"
        (heard,) = turn.heard[0]["lit" if clean else "energy"]
        patterns, rows = addresses.draw(turn.shared, turn.flows, len(heard))
        no_other = 1 - occupancy(addresses.users, addresses.tones)
        evidence = self._emptiness(unpack_cells(heard, addresses.tones) if clean else heard, no_other)
        disturbances = self.medium.disturbances
        if clean and not (disturbances.p_fade or disturbances.p_flip):  # nothing can darken a user's own row
            candidates = complete_candidates(
                addresses.alphabet, frozen(heard), patterns, rows, self.candidates
            )
        else:
            scores = -np.log(np.float32(1 - no_other) + np.float32(no_other) * evidence)
            candidates = likely_candidates(addresses.alphabet, scores, patterns, rows, self.candidates)
        messages, guessed = propagate_beliefs(
            addresses.alphabet, evidence, patterns, rows, candidates, self.rounds
        )
        return _decoded(addresses, messages, guessed)

    def _emptiness(self, cells: Array, no_other: float) -> Array:
        alone = float(np.clip(no_other, 0.01, 0.99))
        if self.jamming:
            in_use = min(occupancy(self.addresses.users + 1, self.addresses.tones), 1 - CERTAIN)
            return self.jamming.emptiness(cells, in_use, alone)
        if self.medium.snr is None:
            return np.where(cells, np.float32(CERTAIN), np.float32(1 / CERTAIN))
        return emptiness(cells, self.medium.snr, self.medium.model == "rayleigh", alone)


def _decoded(addresses: Addresses, messages: Array, guessed: Array) -> Decoded:
    digits = integers_to_bits(np.arange(1 << addresses.bits), addresses.bits)
    return Decoded(digits.take(messages, axis=0), flags={"ties": guessed})
