"""Finding a word from the noisy sum of one or more senders' signals. The noise has N0 = 1."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...coding.element_pairs import to_signal
from ...coding.ldpc import decode, decode_ternary
from ...numerics.arrays import Array, frozen
from ...numerics.jit import inlined, kernel
from .alphabets import Alphabet

_LEAST_LIKELIHOOD = 1e-30


@dataclass(frozen=True, eq=False)
class SumConstellation:
    """Every combination of the senders' words: its real sum, its field sum and its chance."""

    prime: int
    points: Array  #: (combinations, chips)
    sums: Array  #: (combinations, chips)
    chances: Array

    @classmethod
    def of(cls, prime: int, senders: Sequence[tuple[Array, Array, float]]) -> "SumConstellation":
        """Each sender is its words, their chances and its amplitude at the listener."""
        chips = senders[0][0].shape[1]
        points = np.zeros((1, chips))
        sums = np.zeros((1, chips), np.int64)
        chances = np.ones(1)
        for words, word_chances, amplitude in senders:
            points = (amplitude * to_signal(words, prime)[:, None] + points).reshape(-1, chips)
            sums = (words[:, None] + sums).reshape(-1, chips) % prime
            chances = np.outer(word_chances, chances).ravel()
        return cls(prime, points, sums, chances)

    def nearest(self, samples: Array) -> Array:
        """The number of the nearest point to each row of (count, chips) samples."""
        found = np.empty(len(samples), np.int64)
        _nearest(found, frozen(samples, np.float32), frozen(self.points.T))
        return found

    def log_posteriors(self, samples: Array) -> Array:
        """ln P(field sum | samples) up to a constant: (count, chips) becomes (count, chips, prime)."""
        weights = np.zeros((*samples.shape, self.prime))
        _weigh(
            weights,
            frozen(samples, np.float32),
            frozen(self.points.T),
            frozen(self.sums),
            frozen(self.chances),
        )
        return np.log(np.maximum(weights, _LEAST_LIKELIHOOD).astype(np.float32))


@dataclass(frozen=True, eq=False)
class SumDetector:
    """Finds the label, in ``target``, of the field sum of what some senders sent at once."""

    target: Alphabet
    information: SumConstellation
    labels: Array  #: of each point of ``information``
    parities: Sequence[SumConstellation]  #: by chip, with a channel code
    iterations: int

    @classmethod
    def of(
        cls, target: Alphabet, senders: Sequence[Alphabet], amplitudes: Sequence[float], iterations: int
    ) -> "SumDetector":
        """The detector for ``senders`` that arrive with ``amplitudes``. ``iterations`` bounds LDPC."""
        heard = list(zip(senders, amplitudes, strict=True))
        information = SumConstellation.of(target.prime, [(s.words, s.chances, gain) for s, gain in heard])
        numbers = {tuple(word): label for label, word in enumerate(target.words.tolist())}
        labels = np.array([numbers[tuple(word)] for word in information.sums.tolist()])
        parities = []
        for chip in range(target.chips if target.code else 0):
            choices = [(sender.parity_symbols(chip)[:, None], gain) for sender, gain in heard]
            fair = [(words, np.full(len(words), 1 / len(words)), gain) for words, gain in choices]
            parities.append(SumConstellation.of(target.prime, fair))
        return cls(target, information, labels, parities, iterations)

    def detect(self, samples: Array) -> Array:
        """The inverse of ``Alphabet.send``: (trials, chips × symbols) becomes (messages,) labels."""
        code = self.target.code
        chips = self.target.chips
        if code is None:
            return self.labels[self.information.nearest(samples)]
        rows = samples.reshape(-1, chips, code.n)
        beliefs = np.empty((*rows.shape, code.order), np.float32)
        by_message = self.information.log_posteriors(rows[..., : code.k].swapaxes(1, 2).reshape(-1, chips))
        beliefs[:, :, : code.k] = by_message.reshape(len(rows), code.k, chips, -1).swapaxes(1, 2)
        for chip, parity in enumerate(self.parities):
            found = parity.log_posteriors(rows[:, chip, code.k :].reshape(-1, 1))
            beliefs[:, chip, code.k :] = found.reshape(len(rows), -1, code.order)
        if code.order == 2:
            llr = decode(code, beliefs[..., 0] - beliefs[..., 1], iterations=self.iterations, soft=True)
            assert llr.posteriors is not None
            posteriors = np.stack([llr.posteriors, np.zeros_like(llr.posteriors)], axis=-1)
        else:
            posteriors = decode_ternary(code, beliefs, iterations=self.iterations, soft=True).posteriors
            assert posteriors is not None
        # The decoded chips need not form a word of the alphabet, so the likeliest word is taken.
        labels = np.empty((len(rows), code.k), np.int64)
        _likeliest(labels, frozen(posteriors), frozen(self.target.words))
        return labels.ravel()


@inlined
def _measure(distances: Array, samples: Array, index: int, points: Array) -> int:
    """Fill in the squared distances to the columns of ``points``, and return where the least is."""
    best = 0
    least = np.inf
    for point in range(points.shape[1]):
        distance = 0.0
        for chip in range(len(points)):
            distance += (samples[index, chip] - points[chip, point]) ** 2
        distances[point] = distance
        if distance < least:
            best = point
            least = distance
    return best


@kernel
def _nearest(found: Array, samples: Array, points: Array) -> None:
    distances = np.empty(points.shape[1])
    for index in range(len(samples)):
        found[index] = _measure(distances, samples, index, points)


@kernel
def _weigh(weights: Array, samples: Array, points: Array, sums: Array, chances: Array) -> None:
    distances = np.empty(points.shape[1])
    for index in range(len(samples)):
        least = distances[_measure(distances, samples, index, points)]
        for point in range(len(distances)):
            if distances[point] - least < 80:  # anything further is below the least likelihood
                weight = chances[point] * np.exp(least - distances[point])
                for chip in range(len(points)):
                    weights[index, chip, sums[point, chip]] += weight


@kernel
def _likeliest(labels: Array, posteriors: Array, words: Array) -> None:
    for trial in range(len(labels)):
        for message in range(labels.shape[1]):
            best = 0
            highest = -np.inf
            for label in range(len(words)):
                score = 0.0
                for chip in range(words.shape[1]):
                    score += posteriors[trial, chip, message, words[label, chip]]
                if score > highest:
                    best = label
                    highest = score
            labels[trial, message] = best
