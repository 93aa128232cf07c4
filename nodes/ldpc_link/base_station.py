"""The base station of the LDPC link."""

from dataclasses import dataclass

import numpy as np

from ...coding.coded_modulation import CodedModulation
from ...numerics.arrays import Array
from ..network import Decoded, Turn
from ..reception import FrontEnd, Reception


@dataclass(frozen=True)
class BaseStation:
    """Combines its antennas, and decodes each codeword from the LLRs that its channel's gains give."""

    link: CodedModulation
    front_end: FrontEnd
    plain: bool  #: the gain is 1, so the symbols can be demapped as they were heard

    def decode(self, turn: Turn) -> Decoded:
        if self.plain:
            llrs = self._plain_llrs(turn.heard[0]["symbols"])
            present = np.ones(llrs.shape[:-1], np.bool_)
        else:
            reception = self.front_end.receive(turn)
            llrs = self._llrs(reception)[None]
            present = reception.present
        found = self.link.decode(llrs)
        if self.link.code is None:
            return Decoded(found.bits)
        turn.count("iterations", (found.iterations * present).sum(axis=1))
        # A frame that did not converge still has mostly right bits, so it is scored and not declared failed.
        return Decoded(found.bits, flags={"unconverged": ~(found.converged & present)})

    def _plain_llrs(self, heard: Array) -> Array:
        noise_density = self.front_end.noise_density
        if self.link.constellation.name == "bpsk":
            return heard * np.float32(4 / noise_density)
        return self.link.constellation.llrs(heard.view(np.complex64), noise_density)

    def _llrs(self, reception: Reception) -> Array:
        if self.link.constellation.name == "bpsk":
            return reception.llrs(0)
        combined, weights = reception.matched(0)
        scale = 1 / reception.noise[:, None]
        matched = (combined * scale).view(np.complex64)
        return self.link.constellation.matched_llrs(matched, weights[:, ::2] * scale)
