"""A newcomer sends a preamble at an unknown delay, and the station acquires its phase. See docs/joining.md.

Counting
--------

A trial is one newcomer, and a block is one attempt, whose bits are the binary digits of the phase τ. A wrong
phase is a block error whether or not verification accepted it. A component that comes out as all zeros is a
declared failure, and still takes its full time. A seeded coin settles ties. The delay is -τ mod n chips, and
the range is one-way. Results give:

- ``period_snr_db``: n times Ec/N0.
- ``first_attempt_probability``: 1 less the block error rate. ``first_attempt_low`` and ``first_attempt_high``
  bound it at 95 %.
- ``chip_error_exact``: p, the chance of a wrong hard chip. It and the next two are given in plain air only.
- ``first_attempt_exact``: (1 - p)^k for ``ward``. For soft correlation of one sequence with no other users,
  the integral of φ(x) Φ(x + √(2(n + 1)Ec/N0))^(n - 1).
- ``first_attempt_approximate``: for ``majority``, the product of the exact chances of its k votes. The votes
  share chips, so it tends to be low.
- ``lock_probability``: the share of newcomers that locked, rightly or not, within ``scheme.attempts``.
- ``false_locks``, ``false_lock_share``: their number, and their share of all locks.
  ``false_lock_share_high`` is the top of its 95 % interval.
- ``chips_until_lock``: chips spent searching and verifying, also by those who never locked, over the locks.
- ``mean_range_m``: the mean measured range of the locks. It and the last two are absent if nobody locked.
- ``range_resolution_m``, ``unambiguous_range_m``: the range of one chip, and of one period.
- ``operations_per_attempt``: chips that enter a register or a sum, without verification. Correlation counts
  n², as a bank of correlators does; by FFT it needs of the order of n log n.

Limits
------

- Lengths must be pairwise coprime, and recurrences primitive. An m-sequence has degree 2 to 22, and a
  preamble at most 2^26 chips.
- One newcomer's attempts must fit in a batch: attempts × (window + n) × (``users`` + 12) bytes, up to
  512 MiB. The message says how many attempts fit.
- OFDM is refused, since a preamble on subcarriers would not measure a delay. So is inversion.
- Chips go in pairs, as I and Q, so an echo or a timing offset of one sample is the preamble two chips late.
"""

from typing import TYPE_CHECKING

from ...numerics.lazy import lazy_schemes

if TYPE_CHECKING:
    from .scheme import JoiningUser

__all__ = ["JoiningUser"]
__getattr__ = lazy_schemes(__name__, "JoiningUser")
