"""Interleave-division multiple access, after Ping, Liu, Wu and Leung."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...coding.convolutional import ConvolutionalCode
from ...coding.short_code import MAX_BITS, ShortCode
from ...numerics.arrays import Array
from ...numerics.streams import Stream
from ..reception import Reception
from .chip_detector import ChipDetector, whole_vectors
from .detection import Detection
from .faded_chip_detector import FadedChipDetector
from .spreading import ChipMap, interleavers, signs
from .uncoded import Uncoded

_CERTAIN = 1 - 1e-5  # a float32 mean nearer to ±1 no longer resolves its LLR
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
    unfinished frames are packed together, if that frees half the vectors. The last word is Viterbi's, since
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
        for _ in range(self.iterations):
            llrs, new_beliefs = self._update_users(chips, beliefs.shape)
            latest_llrs[:, frames[busy]] = llrs[:, busy]
            iterations[frames[busy]] += 1
            busy &= np.abs(new_beliefs - beliefs).max(axis=0).max(axis=1) > settled
            beliefs = new_beliefs
            if not busy.any():
                break
            kept = whole_vectors(np.flatnonzero(busy))
            if 2 * len(kept) <= len(frames):
                frames = frames[kept]
                busy = busy[kept]
                beliefs = beliefs[:, kept]
                chips.keep(kept)
        return Detection(self.code.decode(latest_llrs), int(iterations.sum()))

    def _update_users(
        self, chips: ChipDetector | FadedChipDetector, shape: tuple[int, ...]
    ) -> tuple[Array, Array]:
        """One iteration. Returns the decoders' inputs and the coded bits' means, (users, frames, coded)."""
        llrs = np.empty(shape, np.float32)
        posteriors = np.empty(shape, np.float32)
        chips.measure_noise()
        for user in range(len(llrs)):
            chips.despread(user, llrs[user])
            posteriors[user] = self._posteriors(llrs[user])
            chips.respread(user, posteriors[user])
        posteriors /= 2
        return llrs, np.tanh(posteriors, out=posteriors)

    def _posteriors(self, llrs: Array) -> Array:
        """The coded bits' a-posteriori LLRs."""
        if isinstance(self.code, Uncoded):
            return llrs
        if self._codebook is None:
            return self.code.soft_decode(llrs, max_log=False).coded
        means = self._codebook.decode(llrs).means
        posteriors = means * np.float32(1e30)
        unsure = np.abs(means) < _CERTAIN
        posteriors[unsure] = 2 * np.arctanh(means[unsure])
        return posteriors

    @cached_property
    def _codebook(self) -> ShortCode | None:
        """A short frame has fewer codewords than its trellis has branches, counted from every start."""
        if isinstance(self.code, Uncoded) or self.bits > MAX_BITS or self.code.memory < 3:
            return None
        return ShortCode(self.code.encode(np.eye(self.bits)))
