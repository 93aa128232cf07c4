"""Interleave-division multiple access, after Ping, Liu, Wu and Leung."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...coding.convolutional import ConvolutionalCode
from ...coding.short_code import MAX_BITS, ShortCode
from ...numerics.arrays import Array
from ...numerics.jit import kernel
from ...numerics.streams import Stream
from ..reception import Reception
from .chip_detector import ChipDetector, whole_vectors
from .detection import Detection
from .faded_chip_detector import FadedChipDetector
from .spreading import ChipMap, interleavers, signs
from .uncoded import Uncoded

_CERTAIN = 1 - 1e-5  # a float32 mean nearer to ±1 no longer resolves its LLR
_SURE_LLR = 10.0  # from here on, a mean is within 1e-4 of ±1
#: A frame is finished once a whole iteration moves no coded bit's mean by more than this.
_SETTLED = 0.02
#: The same under fading, where users too weak to decode settle slowly and to no purpose.
_FADED_SETTLED = 0.15


def interleaved(design: Stream, users: int, coded: int, length: int) -> ChipMap:
    """Each user repeats its ``coded`` bits to ``length`` chips, in an order and with signs of its own."""
    carried = interleavers(design, users, length, coded)
    return ChipMap(length, np.zeros(users, np.int64), carried, signs(design, users, (length,)))


@dataclass(frozen=True, eq=False)
class IdmaDetector:
    """The chip-by-chip detector, which takes the others for Gaussian noise, in a loop with the decoders.

    Users are updated one after another, and each sees the news of those before it. After each iteration the
    unfinished frames are packed together, if that frees a vector. The last word is Viterbi's, since
    deciding bit by bit would spoil more blocks.
    """

    code: ConvolutionalCode | Uncoded
    chip_map: ChipMap
    bits: int  #: K
    iterations: int

    def detect(self, samples: Array, noise_variance: float) -> Detection:
        """As ``Detector.detect``."""
        frames = whole_vectors(np.arange(len(samples)))
        chips = ChipDetector(self.chip_map, samples[frames], noise_variance)
        return self._iterate(chips, len(samples), _SETTLED)

    def detect_faded(self, reception: Reception) -> Detection:
        """As ``Detector.detect_faded``."""
        count = len(reception.samples)
        frames = whole_vectors(np.arange(count))
        chips = FadedChipDetector(
            self.chip_map, reception.samples[frames], reception.gains[:, frames], reception.noise[frames]
        )
        return self._iterate(chips, count, _FADED_SETTLED)

    def _iterate(self, chips: ChipDetector | FadedChipDetector, count: int, settled: float) -> Detection:
        """Decode ``count`` frames, of which ``chips`` holds whole vectors."""
        users = len(self.chip_map.chips)
        coded = self.code.length(self.bits)
        frames = whole_vectors(np.arange(count))
        latest_llrs = np.empty((users, count, coded), np.float32)
        beliefs = np.zeros((users, len(frames), coded), np.float32)
        busy = np.ones(len(frames), bool)
        iterations = np.zeros(count, np.int64)
        for passes_left in range(self.iterations, 0, -1):
            llrs, new_beliefs = self._update_users(chips, beliefs.shape)
            iterations[frames[busy]] += 1
            going = _has_moved(new_beliefs, beliefs, settled) & (passes_left > 1)
            done = np.flatnonzero(busy & ~going)
            latest_llrs[:, frames[done]] = llrs.take(done, axis=1)
            busy &= going
            beliefs = new_beliefs
            if not busy.any():
                break
            kept = whole_vectors(np.flatnonzero(busy))
            if len(kept) < len(frames):
                frames = frames[kept]
                busy = busy[kept]
                beliefs = beliefs.take(kept, axis=1)
                chips.keep(kept)
        return Detection(self.code.decode(latest_llrs), int(iterations.sum()))

    def _update_users(
        self, chips: ChipDetector | FadedChipDetector, shape: tuple[int, ...]
    ) -> tuple[Array, Array]:
        """One iteration. Returns the LLRs into the decoders and out of them, (users, frames, coded)."""
        llrs = np.empty(shape, np.float32)
        posteriors = np.empty(shape, np.float32)
        chips.measure_noise()
        for user in range(len(llrs)):
            chips.despread(user, llrs[user])
            posteriors[user] = self._posteriors(llrs[user])
            chips.respread(user, posteriors[user])
        return llrs, posteriors

    def _posteriors(self, llrs: Array) -> Array:
        """The coded bits' a-posteriori LLRs."""
        if isinstance(self.code, Uncoded):
            return llrs
        if self._codebook is None:
            return self.code.soft_decode(llrs, max_log=False).coded
        return _llrs_of_means(self._codebook.decode(llrs).means)

    @cached_property
    def _codebook(self) -> ShortCode | None:
        """A short frame has fewer codewords than its trellis has branches, counted from every start."""
        if isinstance(self.code, Uncoded) or self.bits > MAX_BITS or self.code.memory < 3:
            return None
        return ShortCode(self.code.encode(np.eye(self.bits)))


def _llrs_of_means(means: Array) -> Array:
    """The LLRs of symbols with these ``means``. Only the unsure ones pay for an arctanh."""
    llrs = np.empty_like(means)
    places, unsure = _fill_certain(llrs.reshape(-1), means.reshape(-1))
    llrs.reshape(-1)[places] = 2 * np.arctanh(unsure)
    return llrs


@kernel
def _fill_certain(llrs: Array, means: Array) -> tuple[Array, Array]:
    """Give every symbol a certain LLR, and return the places and the means of those that should not be."""
    places = np.empty(len(means), np.int64)
    unsure = np.empty_like(means)
    count = 0
    for place in range(len(means)):
        llrs[place] = means[place] * np.float32(1e30)
        places[np.uint64(count)] = place
        unsure[np.uint64(count)] = means[place]
        count += abs(means[place]) < np.float32(_CERTAIN)
    return places[:count], unsure[:count]


def _has_moved(new: Array, old: Array, settled: float) -> Array:
    """Whether a mean in each frame has changed by over ``settled``, given LLRs (users, frames, coded)."""
    moved = np.zeros(new.shape[1], bool)
    # Early on the first user decides it, and later few bits are in doubt, so few pay for a tanh.
    for users in (slice(0, 1), slice(1, None)):
        frames, pairs = _pairs_in_doubt(new[users], old[users], moved)
        means = np.tanh(pairs / 2)
        moved[frames[np.abs(means[:, 0] - means[:, 1]) > settled]] = True
    return moved


@kernel
def _pairs_in_doubt(new: Array, old: Array, skipped: Array) -> tuple[Array, Array]:
    """The frame, and the new and old LLR, of each bit that was not sure of one value both times."""
    frames = np.empty(new.size, np.int64)
    pairs = np.empty((new.size, 2), np.float32)
    count = 0
    for user in range(len(new)):
        for frame in range(new.shape[1]):
            for bit in range(0 if skipped[frame] else new.shape[2]):
                now = new[user, frame, bit]
                before = old[user, frame, bit]
                if min(now, before) < _SURE_LLR and max(now, before) > -_SURE_LLR:
                    frames[count] = frame
                    pairs[count] = now, before
                    count += 1
    return frames[:count], pairs[:count]
