"""The base station of SCMA."""

from dataclasses import dataclass

import numpy as np

from ..kit import Array, CodedModulation, Decoded, FrontEnd, Turn
from .detector import word_llrs


@dataclass(frozen=True, eq=False)
class BaseStation:
    """Detects all users together by message passing, and then decodes each one's block."""

    link: CodedModulation
    books: Array  #: complex64 (users, resources, words)
    scrambling: Array | None  #: uint8 (users, code bits): added to each user's codeword
    iterations: int
    front_end: FrontEnd

    def decode(self, turn: Turn) -> Decoded:
        reception = self.front_end.receive(turn)
        trials, antennas, length = reception.samples.shape
        users, resources, _ = self.books.shape
        shape = (trials, antennas, length // resources, resources)
        flat = reception.gains.shape[-1] == 1
        gains = reception.gains[..., None] if flat else reception.gains.reshape(users, *shape)
        samples = reception.samples.reshape(shape)
        llrs = word_llrs(self.books, samples, gains, reception.noise, self.iterations)
        llrs = llrs.reshape(users, trials, -1)[..., : self.link.n]
        if self.scrambling is not None:
            llrs = np.where(self.scrambling[:, None], -llrs, llrs)
        return Decoded(self.link.decode(llrs).bits)
