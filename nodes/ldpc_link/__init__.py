"""One user with BPSK or QAM, and a binary LDPC code or none: the reference link. docs/ldpc.md describes it.

Counting
--------

A block is the k message bits of one codeword. A frame that does not converge is scored on its last hard
decisions. With no code, a block is ``scheme.length`` bits, rounded up to whole symbols. If a codeword does
not fill its last symbol, its first bits are sent again to fill it, and are charged but not used. A symbol's
even bits choose its real part, and BPSK sends bit 0 as +1. ``esn0_db`` is all the energy that is sent, over
the data symbols. Results give:

- ``code_n`` (the bits sent), ``code_k``, ``code_rate`` and ``mean_iterations``.
- ``undetected_block_errors``: the frames that converged to a wrong codeword.
- On white noise, and under flat Rayleigh or Rician fading: the closed form for the same modulation and
  antennas, with no code and known gains.
"""

from typing import TYPE_CHECKING

from ...numerics.lazy import lazy_schemes

if TYPE_CHECKING:
    from .scheme import LdpcLink

__all__ = ["LdpcLink"]
__getattr__ = lazy_schemes(__name__, "LdpcLink")
