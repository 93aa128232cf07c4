"""Finding a word from the noisy real sum of one or more senders' signals. The noise has N0 = 1."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...coding.element_pairs import to_signal
from ...coding.ldpc import decode, decode_ternary
from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel
from .alphabets import Alphabet, Choices
from .distances import log_posteriors, nearest_points


@dataclass(frozen=True, eq=False)
class SumConstellation:
    """Every combination of the senders' words: its real sum, its field sum and its chance.

    Its methods take ``samples`` of shape (count, chips), and ``powers`` as ``SumDetector.detect`` does.
    """

    prime: int
    points: Array  #: (combinations, chips)
    sums: Array  #: (combinations, chips)
    chances: Array

    @classmethod
    def of(cls, prime: int, senders: Sequence[Choices], amplitudes: Sequence[float]) -> "SumConstellation":
        """The sums of ``senders`` that arrive with ``amplitudes``. The first one's word changes fastest."""
        chips = senders[0].words.shape[1]
        points = np.zeros((1, chips))
        sums = np.zeros((1, chips), np.int64)
        chances = np.ones(1)
        for sender, amplitude in zip(senders, amplitudes, strict=True):
            points = (amplitude * to_signal(sender.words, prime)[:, None] + points).reshape(-1, chips)
            sums = (sender.words[:, None] + sums).reshape(-1, chips) % prime
            chances = np.outer(sender.chances, chances).ravel()
        return cls(prime, points, sums, chances)

    def nearest(self, samples: Array, powers: Array | None) -> Array:
        """The number of the nearest point to each row of samples: shape (count,)."""
        powers = None if powers is None else powers[None]
        return nearest_points(samples[None], self.points.T[None], powers)[0]

    def log_posteriors(self, samples: Array, powers: Array | None) -> Array:
        """ln P(field sum | samples) but for a constant: shape (count, chips, prime)."""
        powers = None if powers is None else powers[None]
        return log_posteriors(
            samples[None], self.points.T[None], self.sums, self.chances, self.prime, powers
        )[0]


@dataclass(frozen=True, eq=False)
class SumDetector:
    """Finds the label, in ``target``, of the field sum of what some senders sent at once.

    >>> bpsk = Alphabet(2, np.array([[0], [1]]), np.array([0.5, 0.5]), None)
    >>> exclusive_or = SumDetector.of(bpsk, [bpsk, bpsk], [1.0, 1.0], iterations=0)
    >>> exclusive_or.detect(np.array([[-2.1], [0.2], [1.8]])).tolist()
    [0, 1, 0]
    """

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
        information = SumConstellation.of(
            target.prime, [sender.information() for sender in senders], amplitudes
        )
        parities = []
        if target.code:
            for chip in range(target.chips):
                choices = [sender.parity(chip) for sender in senders]
                parities.append(SumConstellation.of(target.prime, choices, amplitudes))
        return cls(target, information, target.labels_of(information.sums), parities, iterations)

    def detect(self, samples: Array, powers: Array | None = None) -> Array:
        """The inverse of ``Alphabet.send``: (trials, chips × symbols) becomes (messages,) labels.

        If each symbol came with a power gain of its own, ``powers`` has those, and ``samples`` are matched
        to them: ``powers`` times the signal, plus noise.
        """
        code = self.target.code
        chips = self.target.chips
        if code is None:
            powers = None if powers is None else powers.reshape(-1, chips)
            return self.labels[self.information.nearest(samples.reshape(-1, chips), powers)]
        parts = self._by_constellation(samples)
        powers_of_parts = [None] * len(parts) if powers is None else self._by_constellation(powers)
        trials = len(samples)
        beliefs = np.empty((trials, chips, code.n, code.order), np.float32)
        by_message = self.information.log_posteriors(parts[0], powers_of_parts[0])
        beliefs[:, :, : code.k] = by_message.reshape(trials, code.k, chips, -1).swapaxes(1, 2)
        for chip, parity in enumerate(self.parities):
            by_symbol = parity.log_posteriors(parts[1 + chip], powers_of_parts[1 + chip])
            beliefs[:, chip, code.k :] = by_symbol.reshape(trials, -1, code.order)
        return decode_labels(self.target, beliefs, self.iterations)

    def _by_constellation(self, values: Array) -> list[Array]:
        """Coded trials' values: those of the messages, (count, chips), then each chip's parity."""
        code = self.target.code
        assert code is not None
        codewords = values.reshape(-1, self.target.chips, code.n)
        messages = codewords[..., : code.k].swapaxes(1, 2).reshape(-1, self.target.chips)
        return [messages, *(codewords[:, chip, code.k :].reshape(-1, 1) for chip in range(self.target.chips))]


def decode_labels(target: Alphabet, beliefs: Array, iterations: int) -> Array:
    """Decode each chip's codeword, and give each message's label in ``target``: shape (messages,).

    ``beliefs`` are the logarithms of the symbols' posteriors, of shape (trials, chips, n, prime).
    """
    code = target.code
    assert code is not None
    if code.order == 2:
        llr = decode(code, beliefs[..., 0] - beliefs[..., 1], iterations=iterations, soft=True).posteriors
        assert llr is not None
        posteriors = np.stack([llr, np.zeros_like(llr)], axis=-1)
    else:
        posteriors = decode_ternary(code, beliefs, iterations=iterations, soft=True).posteriors
        assert posteriors is not None
    # The decoded chips need not form a word of the alphabet, so the likeliest word is taken.
    labels = np.empty((len(beliefs), code.k), np.int64)
    _likeliest(labels, frozen(posteriors), frozen(target.words))
    return labels.ravel()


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
