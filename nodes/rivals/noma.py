"""NOMA with a convolutional code: three users share two chips for each coded bit."""

import math
from dataclasses import dataclass

import numpy as np

from ...coding.convolutional import ConvolutionalCode
from ...coding.element_pairs import ternary_non_orthogonal, to_signal
from ...numerics.arrays import Array, frozen, integers_to_bits
from ...numerics.jit import kernel
from ...numerics.streams import Stream
from ..reception import Reception
from .detection import Detection
from .spreading import ChipMap, interleavers
from .triple_detector import member_llrs

#: The two chips of each member of a triple: (1, 1), (-1, 1) and (0, 1).
SIGNATURES = to_signal(ternary_non_orthogonal().ones, 3).astype(np.int8)
#: Beliefs are held within this, so that they cannot round away the samples that they are added to.
_LLR_LIMIT = 1e4
#: The decisions of users in deep fades go round in circles. So a faded triple is also finished once this
#: many passes in a row have changed no fewer decisions than an earlier pass did.
_FADED_PATIENCE = 3


def triples(design: Stream, users: int, coded: int, length: int) -> ChipMap:
    """Triples take turns in a frame of ``length`` symbols. ``design`` draws each user's interleaver."""
    carried = interleavers(design, users, coded, coded).repeat(2, axis=1)
    triple, member = np.divmod(np.arange(users), 3)
    return ChipMap(length, 2 * coded * triple, carried, np.tile(SIGNATURES[member], coded))


@dataclass(frozen=True, eq=False)
class NomaDetector:
    """Exact LLRs of each coded bit from its two chips, then Viterbi.

    With more than one iteration, the users' soft-output decoders first take turns to give the detector
    their beliefs, until a triple's decisions stand still.
    """

    code: ConvolutionalCode
    carried: Array  #: (users, coded bits): the coded bit on each pair of chips
    iterations: int

    def detect(self, samples: Array, noise_variance: float) -> Detection:
        """As ``Detector.detect``."""
        coded = self.carried.shape[1]
        bits = []
        for first, count, members in self._groups():
            pairs = samples[:, 2 * coded * first : 2 * coded * (first + count)]
            points = (_patterns(members) @ SIGNATURES[:members]).astype(np.float32)
            costs = _costs(frozen(pairs, np.float32).reshape(-1), points, np.float32(2 * noise_variance))
            bits.append(self._decode(costs.reshape(len(costs), -1, count, coded), first, count, members))
        return Detection(np.concatenate(bits))

    def detect_faded(self, reception: Reception) -> Detection:
        """As ``Detector.detect_faded``. A coded bit's two chips are I and Q of one sample."""
        frames, antennas, _ = reception.samples.shape
        coded = self.carried.shape[1]
        signatures = (SIGNATURES @ [1, 1j]).astype(np.complex64)
        bits = []
        for first, count, members in self._groups():
            places = np.arange(coded * first, coded * (first + count)).reshape(count, coded)
            samples = reception.samples[:, :, coded * first : coded * (first + count)]
            samples = samples.reshape(frames, antennas, count, coded)
            if reception.gains.shape[3] == 1:
                places = np.zeros((count, 1), np.int64)
            # What a +1 of each member adds: (members, frames, antennas, triples, 1 or coded bits)
            users = 3 * np.arange(first, first + count)[:, None] + np.arange(members)[:, None, None]
            arrivals = reception.gains[users, :, :, places].transpose(0, 3, 4, 1, 2)
            arrivals = arrivals * signatures[:members, None, None, None, None]
            costs = np.empty((2**members, frames, count, coded), np.float32)
            for cost, pattern in zip(costs, _patterns(members).tolist(), strict=True):
                misses = samples - sum(sign * part for sign, part in zip(pattern, arrivals, strict=True))
                np.sum(np.square(np.real(misses)) + np.square(np.imag(misses)), axis=1, out=cost)
            costs /= reception.noise[:, None, None]
            bits.append(self._decode(costs, first, count, members, _FADED_PATIENCE))
        return Detection(np.concatenate(bits))

    def _groups(self) -> list[tuple[int, int, int]]:
        """The whole triples, and a last one that is not: (first triple, triples, members of each)."""
        whole, left_over = divmod(len(self.carried), 3)
        groups = [(0, whole, 3), (whole, 1, left_over)]
        return [(first, count, members) for first, count, members in groups if count and members]

    def _decode(
        self, costs: Array, first: int, count: int, members: int, patience: float = math.inf
    ) -> Array:
        """The bits (users, frames, K) of one of the ``_groups``.

        ``costs`` (patterns, frames, triples, coded bits) is minus the log-likelihood of each pattern of the
        members' bits. Below, a row is one triple in one frame.
        """
        frames = costs.shape[1]
        coded = self.carried.shape[1]
        costs = costs.reshape(len(costs), frames * count, coded)
        carried = self.carried[3 * first :][: count * members].reshape(count, members, coded)
        carried = frozen(carried.swapaxes(0, 1))
        llrs = np.empty((members, frames * count, coded), np.float32)
        # These hold only the rows that are not finished.
        rows = np.arange(frames * count)
        beliefs = np.zeros(llrs.shape, np.float32)
        decisions = np.full(llrs.shape, -1, np.int8)
        fewest_changes = np.full(len(rows), np.inf)
        stalls = np.zeros(len(rows), np.int64)
        passes = self.iterations - 1 if members > 1 else 0
        for passes_left in range(passes, 0, -1):
            changes = np.zeros(len(rows), np.int64)
            for member in range(members):
                latest = _llrs(costs, beliefs, rows, carried[member], member)
                posteriors = frozen(self.code.soft_decode(latest).coded)
                _believe(
                    beliefs[member], decisions[member], changes, rows, posteriors, latest, carried[member]
                )
                if member == members - 1:  # it has heard the others' latest beliefs
                    llrs[member, rows] = latest
            stalls = np.where(changes < fewest_changes, 0, stalls + 1)
            fewest_changes = np.minimum(changes, fewest_changes)
            moved = (changes > 0) & (stalls < patience) & (passes_left > 1)
            if moved.all():
                continue
            done = np.flatnonzero(~moved)
            finished = (costs, beliefs, rows)
            if moved.any():
                finished = (costs.take(done, axis=1), beliefs.take(done, axis=1), rows[done])
            for member in range(members - 1):
                llrs[member, rows[done]] = _llrs(*finished, carried[member], member)
            if not moved.any():
                break
            rows, fewest_changes, stalls = (part[moved] for part in (rows, fewest_changes, stalls))
            costs, beliefs, decisions = (part.compress(moved, axis=1) for part in (costs, beliefs, decisions))
        if not passes:
            llrs = [_llrs(costs, beliefs, rows, carried[member], member) for member in range(members)]
        bits = self.code.decode(llrs).reshape(members, frames, count, -1)
        return bits.transpose(2, 0, 1, 3).reshape(count * members, frames, -1)


def _patterns(members: int) -> Array:
    """The members' symbols of ±1 in each pattern. Bit m of a pattern's number is member m's."""
    return 1 - 2 * integers_to_bits(np.arange(2**members), members).astype(np.int64)


def _llrs(costs: Array, beliefs: Array, rows: Array, carried: Array, member: int) -> Array:
    """One member's LLRs in its code's order, given the others' ``beliefs``. ``rows`` numbers the rows."""
    return _deinterleaved(member_llrs(costs, beliefs, member), rows, carried)


@kernel
def _costs(chips: Array, points: Array, noise_density: np.float32) -> Array:
    """The squared distance (points, pairs) of each pair of ``chips`` from each point, over N0."""
    first_chips = chips[0::2].copy()
    second_chips = chips[1::2].copy()
    costs = np.empty((len(points), len(first_chips)), np.float32)
    for point in range(len(points)):
        first_level, second_level = points[point]
        for pair in range(costs.shape[1]):
            first = first_chips[pair] - first_level
            second = second_chips[pair] - second_level
            costs[point, pair] = (first * first + second * second) / noise_density
    return costs


@kernel
def _deinterleaved(llrs: Array, rows: Array, carried: Array) -> Array:
    ordered = np.empty_like(llrs)
    for place in range(len(rows)):
        triple = np.uint64(rows[place] % len(carried))
        for bit in range(llrs.shape[1]):
            ordered[place, carried[triple, bit]] = llrs[place, bit]
    return ordered


@kernel
def _believe(
    beliefs: Array,
    decisions: Array,
    changes: Array,
    rows: Array,
    posteriors: Array,
    llrs: Array,
    carried: Array,
) -> None:
    """Keep what one member's decoder adds to its ``llrs``, and count each row's changed decisions."""
    limit = np.float32(_LLR_LIMIT)
    for place in range(len(rows)):
        triple = np.uint64(rows[place] % len(carried))
        changed = 0
        for bit in range(llrs.shape[1]):
            posterior = posteriors[place, carried[triple, bit]]
            beliefs[place, bit] = min(max(posterior - llrs[place, carried[triple, bit]], -limit), limit)
            changed += decisions[place, bit] != (posterior < 0)
            decisions[place, bit] = posterior < 0
        changes[place] += changed
