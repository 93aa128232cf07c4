"""The base station of the LDPC link."""

from dataclasses import dataclass

import numpy as np

from ...coding.ldpc import LdpcCode, decode
from ..network import Decoded, Turn
from .settings import LdpcLinkSettings


@dataclass(frozen=True)
class BaseStation:
    """Decodes each codeword from its exact LLRs. ``noise_variance`` is N0/2."""

    code: LdpcCode
    noise_variance: float
    settings: LdpcLinkSettings

    def decode(self, turn: Turn) -> Decoded:
        found = decode(
            self.code,
            turn.heard[0]["symbols"] * np.float32(2 / self.noise_variance),
            algorithm=self.settings.algorithm,
            schedule=self.settings.schedule,
            iterations=self.settings.iterations,
            stop_early=self.settings.stop_early,
            scale=self.settings.min_sum_scale,
        )
        turn.count("iterations", found.iterations.sum(axis=1))
        # A frame that did not converge still has mostly right bits, so it is scored and not declared failed.
        return Decoded(found.symbols[..., : self.code.k], flags={"unconverged": ~found.converged})
