"""The base station of SCMA."""

from dataclasses import dataclass

from ..kit import Array, CodedModulation, Decoded, FrontEnd, Turn
from .detector import word_llrs


@dataclass(frozen=True, eq=False)
class BaseStation:
    """Detects all users together by message passing, and then decodes each one's block."""

    link: CodedModulation
    books: Array  #: complex64 (users, resources, words)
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
        return Decoded(self.link.decode(llrs.reshape(users, trials, -1)[..., : self.link.n]).bits)
