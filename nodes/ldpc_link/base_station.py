"""The base station of the LDPC link."""

from dataclasses import dataclass

import numpy as np

from ...coding.coded_modulation import CodedModulation
from ...numerics.arrays import Array
from ..network import Decoded, Turn


@dataclass(frozen=True)
class BaseStation:
    """Decodes each codeword from its exact LLRs. ``noise_density`` is N0."""

    link: CodedModulation
    noise_density: float

    def decode(self, turn: Turn) -> Decoded:
        found = self.link.decode(self._llrs(turn))
        if self.link.code is None:
            return Decoded(found.bits)
        turn.count("iterations", found.iterations.sum(axis=1))
        # A frame that did not converge still has mostly right bits, so it is scored and not declared failed.
        return Decoded(found.bits, flags={"unconverged": ~found.converged})

    def _llrs(self, turn: Turn) -> Array:
        heard = turn.heard[0]["symbols"]
        if self.link.constellation.name == "bpsk":
            return heard * np.float32(4 / self.noise_density)
        return self.link.constellation.llrs(heard.view(np.complex64), self.noise_density)
