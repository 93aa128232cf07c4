"""The schemes that FFMA is compared with. docs/rivals.md describes them.

Counting
--------

J users each send K bits in N real symbols, and a block is one user's K bits. A CRC costs energy, and silence
costs none. Results give each user's code as n and k, before any repetition or spreading. ``idma`` and
``polar-spreading`` give ``mean_iterations``. On white noise, ``idma`` with plain repetition gives the error
rate that SNR evolution (Ping, Liu, Wu and Leung) predicts for long frames and many passes.

Limits
------

- ``noma-cc`` holds 3⌊N / 4K⌋ users, and ``tdma`` ⌊N / K⌋. The other two hold 4096, with JN at most 2^24.
- ``scheme.generators`` takes 2 to 8 generators, up to constraint length 9, that have no common factor with
  x^K + 1. In a file or in ``--set``, ``"53, 75"``, ``[53, 75]`` and ``[0o53, 0o75]`` are the same code.
- Off white noise, ``polar-spreading`` takes at most 1024 chips times antennas, and its code's length is
  rounded down to an even number.

With complex gains and several antennas
---------------------------------------

- ``noma-cc``: a coded bit's two chips are one sample. The 8 sums are those of the three users' gains, and
  distances add over the antennas.
- ``idma``: each chip is combined by maximal ratio. Its variance comes from the covariance, over I, Q and
  antennas, of all that is not yet cancelled in its sample.
- ``polar-spreading``: one MMSE filter spans chips and antennas, or one for each symbol where the gains vary.
- ``tdma``: maximal-ratio combining. Where two slots meet inside a sample, each symbol gets its exact LLR.

The iterative detectors stop a little sooner than on white noise, since a user in a deep fade settles slowly
and to no purpose. They learn ``channel.gain_error_db`` only if ``scheme.estimator`` is set.
"""

from typing import TYPE_CHECKING

from ...numerics.lazy import lazy_schemes

if TYPE_CHECKING:
    from .scheme import Idma, NomaCc, PolarSpreading, Tdma

__all__ = ["Idma", "NomaCc", "PolarSpreading", "Tdma"]
__getattr__ = lazy_schemes(__name__, "NomaCc", "Idma", "PolarSpreading", "Tdma")
