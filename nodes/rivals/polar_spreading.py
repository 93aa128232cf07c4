"""Polar codes with random spreading, MMSE detection and cancellation.

The signal is that of Pradhan, Amalladinne, Narayanan and Chamberland, "Polar Coding and Random Spreading for
Unsourced Multiple Access", for users who are known. Cancellation is soft, by expectation propagation.
"""

from dataclasses import dataclass

import numpy as np

from ...coding.polar import PolarCode
from ...coding.short_code import ShortCode
from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel
from ...numerics.streams import Stream
from ...numerics.vector import lanes, load, magnitude, maximum, minimum, splat
from ...numerics.vector_across import lane_sum
from ...numerics.vector_math import exponential, logarithm
from ..reception import Reception
from .detection import Detection
from .mmse import ComplexFilter, RealFilter
from .spreading import ChipMap, interleavers, signs

_LANES = lanes(np.float32)
_CANDIDATES = 64
#: Frames are taken in groups whose arrays stay in the cache.
_SYMBOLS_AT_ONCE = 2**20
#: The share of each update that is taken. Short blocks overshoot without damping.
_STEP = 0.7
#: A user whose doubt is below this is cancelled, and decoded again only if the air contradicts its codeword.
_SURE = 1e-6
#: A frame is finished once an iteration moves no user's symbol means by more than this, in mean square.
_SETTLED = 1e-3
#: The same under fading, where users too weak to decode settle slowly and to no purpose.
_FADED_SETTLED = 3e-3
_LEAST_VARIANCE = 1e-3
_CERTAIN_LLR = 30.0
_CERTAIN_MEAN = 1 - 1e-5  # a float32 mean nearer to ±1 no longer resolves its LLR


@dataclass(frozen=True, eq=False)
class RandomSpreading:
    """Symbol i of user j is coded bit ``carried[j, i]`` times ``scrambling[j, i]``, on ``signatures[j]``."""

    signatures: Array  #: int8 (users, chips) of ±1
    carried: Array  #: uint16 (users, coded bits)
    scrambling: Array  #: int8 (users, coded bits) of ±1

    @classmethod
    def drawn(cls, design: Stream, users: int, chips: int, coded: int) -> "RandomSpreading":
        """Each user takes, of a few random signatures, the one least correlated with those before it."""
        candidates = signs(design.child("signatures"), users, (_CANDIDATES, chips))
        signatures = np.empty((users, chips), np.int8)
        for user, choices in enumerate(candidates):
            # BLAS gives these small whole numbers exactly. Fourth powers shun near twins.
            correlations = choices.astype(np.float64) @ signatures[:user].T
            signatures[user] = choices[np.square(correlations**2).sum(axis=1).argmin()]
        return cls(signatures, interleavers(design, users, coded, coded), signs(design, users, (coded,)))

    def chip_map(self, length: int, *, paired: bool = False) -> ChipMap:
        """A frame of ``length`` symbols holds the first chip of every symbol, then the second, and so on.

        With ``paired`` the first half of the symbols go on I, and the second half on Q of the same samples.
        """
        users, chips = self.signatures.shape
        order = np.arange(self.carried.shape[1])
        if paired:
            order = order.reshape(2, -1).T.ravel()
        weights = (self.signatures[:, :, None] * self.scrambling[:, None, order]).reshape(users, -1)
        return ChipMap(length, np.zeros(users, np.int64), np.tile(self.carried[:, order], chips), weights)


@dataclass(eq=False)
class _Frames:
    """The state of the frames that are not finished. Each field has a row for each."""

    numbers: Array  #: in the batch
    means: Array  #: (frames, users, symbols): the filter's Gaussian prior
    variances: Array  #: that prior's: (frames, users), or one for each symbol where the gains vary
    beliefs: Array  #: (frames, users, symbols): the symbols' means, as the decoders last gave them
    spreads: Array  #: (frames, users): the mean variance of the symbols about the beliefs
    doubts: Array  #: (frames, users): the chance that the last decision is wrong

    @classmethod
    def unknown(cls, numbers: Array, users: int, symbols: int) -> "_Frames":
        frames = len(numbers)
        return cls(
            numbers=numbers,
            means=np.zeros((frames, users, symbols), np.float32),
            variances=np.ones((frames, users), np.float32),
            beliefs=np.zeros((frames, users, symbols), np.float32),
            spreads=np.ones((frames, users), np.float32),
            doubts=np.ones((frames, users), np.float32),
        )

    def only(self, kept: Array) -> "_Frames":
        return self if kept.all() else _Frames(*(field[kept] for field in vars(self).values()))


@dataclass(frozen=True, eq=False)
class PolarSpreadingDetector:
    """An MMSE filter for all users at once, in a loop with their soft-output decoders."""

    code: PolarCode | ShortCode
    spreading: RandomSpreading
    iterations: int

    def detect(self, samples: Array, noise_variance: float) -> Detection:
        """As ``Detector.detect``."""
        chips = self.spreading.signatures.shape[1]
        samples = samples[:, : chips * self.code.n].reshape(len(samples), chips, -1)
        mmse = RealFilter(samples, self.spreading.signatures, max(noise_variance, _LEAST_VARIANCE))
        return self._detect(mmse, len(samples))

    def detect_faded(self, reception: Reception) -> Detection:
        """As ``Detector.detect_faded``, for a ``paired`` chip map. One filter spans chips and antennas."""
        mmse = ComplexFilter.of(reception, self.spreading.signatures, self.code.n // 2)
        return self._detect(mmse, len(reception.samples))

    def _detect(self, mmse: RealFilter | ComplexFilter, frames: int) -> Detection:
        users = len(self.spreading.signatures)
        bits = np.empty((frames, users, self.code.k), np.uint8)
        at_once = max(_SYMBOLS_AT_ONCE // (users * self.code.n), 1)
        iterations = 0
        for first in range(0, frames, at_once):
            numbers = np.arange(first, min(first + at_once, frames))
            iterations += self._iterate(mmse, _Frames.unknown(numbers, users, self.code.n), bits)
        return Detection(bits.swapaxes(0, 1), iterations)

    def _iterate(self, mmse: RealFilter | ComplexFilter, busy: _Frames, bits: Array) -> int:
        """Fill in the ``bits`` (frames, users, K) of the ``busy`` frames, and count their iterations."""
        if mmse.varies:
            busy.variances = np.ones_like(busy.means)
        settled = _SETTLED if isinstance(mmse, RealFilter) else _FADED_SETTLED
        iterations = 0
        for _ in range(self.iterations):
            iterations += len(busy.numbers)
            estimates, errors = mmse.estimates(busy.numbers, busy.means, busy.variances)
            if mmse.varies:
                llrs = 2 * estimates / errors
                moved = self._decode(bits, busy, llrs, np.ones_like(busy.doubts))
                change = _propagate_extrinsic_llrs(busy, llrs)
            else:
                moved = self._decode(bits, busy, estimates, 2 / errors)
                change = _propagate_expectations(busy, estimates, errors)
            going = np.maximum(moved, np.square(change)).max(axis=1) > settled
            if not going.any():
                break
            busy = busy.only(going)
        return iterations

    def _decode(self, bits: Array, busy: _Frames, estimates: Array, scales: Array) -> Array:
        """Decode the users who need it, from LLRs of ``estimates`` times ``scales`` (frames, users).

        It updates ``bits`` and ``busy``, and returns how far each user's beliefs moved, in mean square.
        """
        carried = frozen(self.spreading.carried)
        scrambling = frozen(self.spreading.scrambling)
        # A codeword is contradicted if it fits the LLRs worse than all the others would, were they random.
        most_cost = (self.code.n - self.code.k) * np.log(2)
        due = busy.doubts > _SURE
        _mark_contradicted(due, busy.beliefs, estimates, scales, most_cost)
        frames, users = map(frozen, np.nonzero(due))
        decision = self.code.decode(_ordered_llrs(estimates, scales, frames, users, carried, scrambling))
        bits[busy.numbers[frames], users] = decision.bits
        busy.doubts[frames, users] = decision.doubt
        moved = np.zeros_like(busy.doubts)
        squares = _believe(busy.beliefs, moved, frozen(decision.means), frames, users, carried, scrambling)
        busy.spreads[frames, users] = np.maximum(1 - squares.mean(axis=1), 0)
        return moved


def _propagate_expectations(busy: _Frames, estimates: Array, errors: Array) -> Array:
    """Set the next priors: each decoder's belief, less what it owes to the estimates that it was given.

    Returns the change of each user's variance.
    """
    shares = np.minimum(busy.spreads / errors, 1 / (1 + errors))
    steps = _steps(busy)
    _move_means(busy.means, busy.beliefs, estimates, shares, steps)
    before = busy.variances
    busy.variances = before + steps * (np.minimum(busy.spreads / (1 - shares), 1) - before)
    return busy.variances - before


def _propagate_extrinsic_llrs(busy: _Frames, llrs: Array) -> Array:
    """Set the next priors symbol by symbol, as turbo detectors do, where no one variance suits them all.

    Returns the change of each user's mean variance.
    """
    certain = np.abs(busy.beliefs) > _CERTAIN_MEAN
    extrinsic = np.tanh(np.arctanh(np.clip(busy.beliefs, -_CERTAIN_MEAN, _CERTAIN_MEAN)) - llrs / 2)
    before = busy.variances.mean(axis=2)
    busy.means += _steps(busy)[:, :, None] * (np.where(certain, busy.beliefs, extrinsic) - busy.means)
    busy.variances = np.maximum(1 - np.square(busy.means), 0)
    return busy.variances.mean(axis=2) - before


def _steps(busy: _Frames) -> Array:
    """The share of its update that each user takes."""
    return np.where(busy.doubts > _SURE, np.float32(_STEP), np.float32(1))


@kernel
def _move_means(means: Array, beliefs: Array, estimates: Array, shares: Array, steps: Array) -> None:
    for frame in range(len(means)):
        for user in range(means.shape[1]):
            share = shares[frame, user]
            step = steps[frame, user]
            for symbol in range(means.shape[2]):
                extrinsic = beliefs[frame, user, symbol] - share * estimates[frame, user, symbol]
                extrinsic /= np.float32(1) - share
                means[frame, user, symbol] += step * (extrinsic - means[frame, user, symbol])


@kernel
def _mark_contradicted(due: Array, beliefs: Array, estimates: Array, scales: Array, most_cost: float) -> None:
    """Set ``due`` where minus the log-probability of the believed codeword is over ``most_cost``."""
    symbols = beliefs.shape[2]
    agreements = np.full(-(-symbols // _LANES) * _LANES, _CERTAIN_LLR, np.float32)
    for frame in range(len(due)):
        for user in range(due.shape[1]):
            if due[frame, user]:
                continue
            scale = scales[frame, user]
            for symbol in range(symbols):
                llr = estimates[frame, user, symbol] * scale
                agreements[symbol] = -llr if beliefs[frame, user, symbol] < 0 else llr
            cost = splat(np.float32(0))
            for at in range(0, symbols, _LANES):
                agreement = load(agreements, at)
                cost += maximum(-agreement, 0)
                cost += logarithm(1 + exponential(-minimum(magnitude(agreement), _CERTAIN_LLR)))
            due[frame, user] = lane_sum(cost) > most_cost


@kernel
def _ordered_llrs(
    estimates: Array, scales: Array, frames: Array, users: Array, carried: Array, scrambling: Array
) -> Array:
    """A row of LLRs, unscrambled and in the code's order, for each pair of ``frames`` and ``users``."""
    llrs = np.empty((len(frames), estimates.shape[2]), np.float32)
    unscrambled = np.empty(estimates.shape[2], np.float32)
    for row in range(len(frames)):
        frame = np.uint64(frames[row])
        user = np.uint64(users[row])
        scale = scales[frame, user]
        # Apart from the reordering, the arithmetic can be vectorised.
        for symbol in range(len(unscrambled)):
            unscrambled[symbol] = (
                estimates[frame, user, symbol] * scale * np.float32(scrambling[user, symbol])
            )
        for symbol in range(len(unscrambled)):
            llrs[row, carried[user, symbol]] = unscrambled[symbol]
    return llrs


@kernel
def _believe(
    beliefs: Array, moved: Array, means: Array, frames: Array, users: Array, carried: Array, scrambling: Array
) -> Array:
    """Put the decoders' ``means`` back in the order of the air, as ``beliefs``. Returns their squares."""
    symbols = means.shape[1]
    squares = np.empty(means.shape, np.float32)
    news = np.zeros(-(-symbols // _LANES) * _LANES, np.float32)
    changes = np.zeros_like(news)
    for row in range(len(frames)):
        frame = np.uint64(frames[row])
        user = np.uint64(users[row])
        for symbol in range(symbols):
            news[symbol] = means[row, carried[user, symbol]]
        for symbol in range(symbols):
            belief = news[symbol] * np.float32(scrambling[user, symbol])
            changes[symbol] = belief - beliefs[frame, user, symbol]
            beliefs[frame, user, symbol] = belief
            squares[row, symbol] = belief * belief
        distance = splat(np.float32(0))
        for at in range(0, symbols, _LANES):
            distance += load(changes, at) * load(changes, at)
        moved[frame, user] = lane_sum(distance) / symbols
    return squares
