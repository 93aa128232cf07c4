"""Finding the field sum at relay 1, when each source arrives with complex gains of its own.

The sums no longer lie on a lattice, so they are worked out from the gains, for every trial or sample. A
complex sample holds two real symbols, which the sources' phases mix. So the symbols of a *span*, the fewest
messages or parity symbols that fill whole samples, are detected together. The noise has N0 = 1.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...coding.element_pairs import to_signal
from ...numerics.arrays import Array
from .alphabets import Alphabet, Choices
from .detection import SumConstellation, decode_labels
from .distances import log_posteriors, nearest_points

#: Points are worked out about this many values at a time.
_VALUES_AT_ONCE = 2**18


@dataclass(frozen=True, eq=False)
class Spans:
    """Spans that are alike, and every combination of what the senders can put in one.

    Its methods take ``samples`` and ``gains`` as ``ComplexSumDetector.detect`` does.
    """

    prime: int
    places: Array  #: (spans, samples): the complex samples of each span
    signals: Array  #: complex (samples, senders, combinations)
    sums: Array  #: (combinations, 2 × samples): the field sum of each real symbol
    chances: Array  #: (combinations,)

    @classmethod
    def of(cls, prime: int, senders: Sequence[Choices], places: Array) -> "Spans":
        """Each of ``senders`` chooses one word for a whole span: two symbols for each of its samples."""
        constellation = SumConstellation.of(prime, senders, np.ones(len(senders)).tolist())
        counts = [len(sender.words) for sender in senders]
        chosen = np.unravel_index(np.arange(len(constellation.sums)), counts, order="F")
        words = np.stack([sender.words[rows] for sender, rows in zip(senders, chosen, strict=True)])
        signals = to_signal(words, prime).astype(np.float32).view(np.complex64)
        signals = np.ascontiguousarray(signals.transpose(2, 0, 1))
        return cls(prime, places, signals, constellation.sums, constellation.chances)

    def nearest(self, samples: Array, gains: Array) -> Array:
        """The nearest combination in each span: shape (trials, spans)."""
        found = [nearest_points(values, points) for values, points in self._tables(samples, gains)]
        return np.concatenate(found).reshape(len(samples), -1)

    def log_posteriors(self, samples: Array, gains: Array) -> Array:
        """ln P(field sum | samples) but for a constant: shape (trials, spans, samples, 2, prime)."""
        found = []
        for values, points in self._tables(samples, gains):
            found.append(log_posteriors(values, points, self.sums, self.chances, self.prime))
        return np.concatenate(found).reshape(len(samples), *self.places.shape, 2, self.prime)

    def _tables(self, samples: Array, gains: Array) -> Iterator[tuple[Array, Array]]:
        """Real samples and their tables of points, a few tables at a time: one for each trial, or span."""
        senders, trials, antennas, _ = gains.shape
        spans, width = self.places.shape
        # The axes become (tables, samples of a span, antennas, senders).
        if gains.shape[-1] == 1:
            gains = gains.transpose(1, 3, 2, 0)
        else:
            gains = gains[..., self.places].transpose(1, 3, 4, 2, 0).reshape(-1, width, antennas, senders)
        by_span = np.ascontiguousarray(samples[..., self.places].transpose(0, 2, 3, 1), np.complex64)
        values = by_span.view(np.float32).reshape(len(gains), trials * spans // len(gains), -1)
        step = max(1, _VALUES_AT_ONCE // (values.shape[2] * len(self.sums)))
        for first in range(0, len(gains), step):
            points = gains[first : first + step] @ self.signals
            parts = np.stack([np.real(points), np.imag(points)], axis=-2)
            yield values[first : first + step], parts.reshape(len(parts), values.shape[2], -1)


@dataclass(frozen=True, eq=False)
class ComplexSumDetector:
    """Finds the label, in ``target``, of the field sum of what some senders sent at once."""

    target: Alphabet
    information: Spans
    labels: Array | None  #: with no code, (combinations, messages of a span): the labels in ``information``
    parities: Sequence[Spans]  #: by chip, with a channel code
    iterations: int

    @classmethod
    def of(cls, target: Alphabet, senders: Sequence[Alphabet], iterations: int) -> "ComplexSumDetector":
        """The detector for ``senders``. A trial needs even numbers of messages and of parity symbols."""
        code = target.code
        choices = [sender.information() for sender in senders]
        if code is None:
            if target.chips % 2:
                choices = [choice.twice() for choice in choices]
            places = np.arange(target.packet_messages * target.chips // 2)
            information = Spans.of(target.prime, choices, places.reshape(-1, choices[0].words.shape[1] // 2))
            labels = target.labels_of(information.sums.reshape(-1, target.chips))
            return cls(target, information, labels.reshape(len(information.sums), -1), [], iterations)
        # Each chip has a codeword of its own, so a sample holds the same chip of two messages.
        places = np.arange(target.chips * code.n // 2).reshape(target.chips, -1)
        choices = [choice.twice(interleaved=True) for choice in choices]
        information = Spans.of(target.prime, choices, places[:, : code.k // 2].T)
        parities = []
        for chip in range(target.chips):
            choices = [sender.parity(chip).twice() for sender in senders]
            parities.append(Spans.of(target.prime, choices, places[chip, code.k // 2 :, None]))
        return cls(target, information, None, parities, iterations)

    def detect(self, samples: Array, gains: Array) -> Array:
        """The label of each message, (messages,).

        ``samples`` is complex (trials, antennas, n), and ``gains`` (senders, trials, antennas, 1 or n).
        """
        if self.labels is not None:
            return self.labels[self.information.nearest(samples, gains)].ravel()
        trials, _, length = samples.shape
        beliefs = np.empty((trials, length, 2, self.target.prime), np.float32)
        for spans in (self.information, *self.parities):
            beliefs[:, spans.places] = spans.log_posteriors(samples, gains)
        by_chip = beliefs.reshape(trials, self.target.chips, -1, self.target.prime)
        return decode_labels(self.target, by_chip, self.iterations)
