"""The posterior of each symbol of the field sum, given its noisy real sum: the paper's equation (54)."""

import math
from dataclasses import dataclass

import numpy as np

from ...coding.element_pairs import to_field
from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel
from .layout import CodewordLayout, chance_of_zero

#: Logarithms stop here, so that what is impossible stays a finite number for the decoders.
LOG_FLOOR = -1e4
#: A ternary sum of this many signs is uniform to within 1e-12.
UNIFORM_TERMS = 40
#: Levels less likely than this are left out of a prior.
_NEGLIGIBLE = 1e-30


def ternary_prior(senders_by_terms: Array) -> Array:
    """The chances of the real sums -n to n, when ``senders_by_terms[t]`` senders add up t signs in GF(3).

    >>> ternary_prior(np.array([0, 2])).tolist()
    [0.25, 0.0, 0.5, 0.0, 0.25]
    """
    chances = np.ones(1)
    for terms in np.flatnonzero(senders_by_terms):
        zero = float(chance_of_zero(terms))
        one_sender = ((1 - zero) / 2, zero, (1 - zero) / 2)
        chances = np.convolve(chances, _sum_of_senders(one_sender, int(senders_by_terms[terms])))
    return chances


def binary_prior(senders_by_terms: Array) -> Array:
    """As ``ternary_prior``, in GF(2). A sender with no terms always sends -1."""
    fixed = int(senders_by_terms[0])
    fair = int(senders_by_terms[1:].sum())
    return np.concatenate([_sum_of_senders((0.5, 0.0, 0.5), fair), np.zeros(2 * fixed)])


def _sum_of_senders(chances: tuple[float, ...], senders: int) -> Array:
    """``chances`` convolved with itself ``senders`` times, by repeated squaring."""
    total = np.ones(1)
    square = np.array(chances)
    while senders:
        if senders & 1:
            total = np.convolve(total, square)
        senders >>= 1
        if senders:
            square = np.convolve(square, square)
    return total


@dataclass(frozen=True, eq=False)
class Posteriors:
    """The possible real sums of each symbol, in runs by field value. Symbols that are alike share theirs."""

    amplitudes: Array  #: (N,)
    kinds: Array  #: (N,): each symbol's row of ``bounds``
    bounds: Array  #: (kinds, p + 1): where each field value's run of levels starts and ends
    levels: Array  #: the real sums at amplitude 1
    log_priors: Array  #: the logarithm of the chance of each

    @classmethod
    def of(cls, layout: CodewordLayout) -> "Posteriors":
        """The posteriors when every user of ``layout`` sends."""
        most = 1 if layout.prime == 2 else min(layout.bits, UNIFORM_TERMS)
        senders = np.zeros((layout.length, most + 1), np.int32)
        for user in range(layout.users):
            owned, terms = layout.terms(user)
            senders[owned, np.minimum(terms, most)] += 1
        return cls.from_senders(layout.prime, senders, layout.amplitudes)

    @classmethod
    def from_senders(cls, prime: int, senders_by_terms: Array, amplitudes: Array) -> "Posteriors":
        """``senders_by_terms[n, t]`` senders own symbol n and have t bits that move it."""
        distinct, kinds = np.unique(senders_by_terms, axis=0, return_inverse=True)
        levels = []
        chances = []
        for senders in distinct:
            prior = binary_prior(senders) if prime == 2 else ternary_prior(senders)
            sums = np.arange(len(prior)) - len(prior) // 2
            for value in range(prime):
                run = (to_field(sums, prime, senders.sum()) == value) & (prior > _NEGLIGIBLE)
                levels.append(sums[run])
                chances.append(prior[run])
        ends = np.cumsum([0, *map(len, levels)])
        bounds = ends[prime * np.arange(len(distinct))[:, None] + np.arange(prime + 1)]
        return cls(amplitudes, kinds.ravel(), bounds, np.concatenate(levels), np.log(np.concatenate(chances)))

    def logarithms(
        self, samples: Array, noise_density: float | Array, *, kinds: Array | None = None
    ) -> Array:
        """ln P(value | sample) less that of the likeliest value: (frames, N) gives float64 (frames, N, p).

        ``noise_density`` is N0, for all frames or for each. ``kinds``, of shape (frames, N), stands in for
        the attribute where the senders differ from frame to frame.
        """
        out = np.empty((*samples.shape, self.bounds.shape[1] - 1))
        _evaluate(
            out,
            frozen(samples, np.float64),
            frozen(self.amplitudes, np.float64),
            frozen(self.levels, np.float64),
            frozen(self.log_priors),
            frozen(self.bounds[self.kinds[None] if kinds is None else kinds], np.int64),
            frozen(1 / np.full(len(samples), noise_density, np.float64)),
        )
        return out


@kernel
def _evaluate(
    out: Array,
    samples: Array,
    amplitudes: Array,
    levels: Array,
    log_priors: Array,
    bounds: Array,
    precisions: Array,
) -> None:
    terms = np.empty(len(levels))
    for frame in range(out.shape[0]):
        precision = precisions[frame]
        row = frame if len(bounds) > 1 else 0
        for symbol in range(out.shape[1]):
            sample = samples[frame, symbol]
            amplitude = amplitudes[symbol]
            top = -np.inf
            for value in range(out.shape[2]):
                first = bounds[row, symbol, value]
                last = bounds[row, symbol, value + 1]
                peak = -np.inf
                for level in range(first, last):
                    terms[level] = log_priors[level] - (sample - amplitude * levels[level]) ** 2 * precision
                    peak = max(peak, terms[level])
                if last - first > 1:
                    total = 0.0
                    for level in range(first, last):
                        gap = terms[level] - peak
                        if gap > -25:  # smaller terms are under 1e-10 of the sum
                            total += math.exp(gap) if gap else 1.0
                    peak += math.log(total)
                out[frame, symbol, value] = peak
                top = max(top, peak)
            for value in range(out.shape[2]):
                out[frame, symbol, value] = max(out[frame, symbol, value] - top, LOG_FLOOR)
