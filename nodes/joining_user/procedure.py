"""The joining procedure: the preamble, the timing of the attempts, and the estimate of the phase.

A trial is one newcomer. Its phase is its payload, and each attempt is one block. An attempt spans
``window`` chips, from which the phase is estimated, and then one period, on which it is verified.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...coding.acquisition import CompositePreamble, phase_by_correlation
from ...coding.pseudonoise import legendre_sequence
from ...numerics.arrays import Array
from ...numerics.streams import Stream
from .settings import JoiningSettings


class Procedure:
    """What the newcomer and the base station have agreed on, from the ``[scheme]`` table.

    Attributes:
        n: The preamble's period, in chips.
        k: The bits of a phase.
        window: The chips that one estimate reads.
        span: The chips of one attempt, with its verification.
        starts: The chip at which each attempt starts.

    >>> procedure = Procedure(JoiningSettings(preamble=(3, 7), method="ward", attempts=2))
    >>> procedure.n, procedure.window, procedure.starts.tolist()
    (21, 5, [0, 26])
    """

    def __init__(self, settings: JoiningSettings) -> None:
        self.method = settings.method
        self.hard_correlator = settings.method == "correlation" and settings.correlator == "hard"
        self.composite: CompositePreamble | None = None
        if settings.family == "legendre":
            self.n = settings.preamble[0]
            self.k = self.n.bit_length()
            self.window = self.n
        else:
            pairs = settings.pairs if settings.method == "majority" else None
            self.composite = CompositePreamble(settings.preamble, settings.recurrences, pairs=pairs)
            self.n = self.composite.n
            self.k = self.composite.k
            windows = {"ward": self.k, "majority": self.composite.majority_window, "correlation": self.n}
            self.window = windows[settings.method]
        self.span = self.window + self.n
        self.starts = np.arange(settings.attempts) * self.span

    @property
    def chips(self) -> Array:
        """One period of the preamble, as uint8 bits."""
        return self.composite.chips if self.composite else legendre_sequence(self.n)

    def preamble_from(self, phases: Array, length: int) -> Array:
        """``length`` chips as int8 ±1 from each of ``phases``, on a new last axis."""
        signs = np.resize(1 - 2 * self.chips.view(np.int8), self.n + length - 1)
        return sliding_window_view(signs, length)[phases % self.n]

    def estimate(self, heard: Array, random: Stream) -> Array:
        """The phase at the start of each window of soft chips, (..., window), or -1 where there is none.

        ``random`` breaks ties.
        """
        if self.composite and self.method == "ward":
            return self.composite.phase_by_ward(heard < 0)
        if self.composite and self.method == "majority":
            return self.composite.phase_by_majority(heard < 0, random=random)
        if self.hard_correlator:
            heard = 1 - 2 * (heard < 0).view(np.int8)
        return phase_by_correlation(self.chips, heard, random=random)

    def operations(self) -> int:
        """Chips that enter a sum or a register in one estimate. A correlator is counted without the FFT."""
        if self.composite is None or self.method == "correlation":
            return self.n**2
        if self.method == "ward":
            return self.k
        code = self.composite.code
        voting = 0
        for index, component in enumerate(code.components):
            for size, count in code.estimate_sizes(index).items():
                voting += component.k * size * count
        peeling = (len(code.components) - 1) * self.n
        return voting + peeling

    def delay(self, phases: Array) -> Array:
        """In chips: a preamble that is late by one chip is at phase -1."""
        return -phases % self.n
