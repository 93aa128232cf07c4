"""Rank and permutation codes on a link with jammers and impulse noise. docs/jamming.md describes them.

Counting
--------

A block is one user's frame, and is scored against what was sent, whatever the decoder claims. ``ebn0_db``
counts the lit cells of a frame. The first three figures add up to the block error rate:

- ``failure_rate``: the decoder declared a failure.
- ``wrong_word_rate``: it returned a wrong word, with no failure and no tie.
- ``lost_tie_rate``: several words were equally good, and the one drawn was wrong. The counter ``ties``
  includes those that were won.
- ``cells_per_bit``, ``energy_per_bit``: the frame's cells, and its lit ones, over its bits. Compare codes
  with both in view.
- ``exact_bler``: for a rank code in ``scramble`` mode with no fades or flips, the exact chance that the
  error's rank is more than the code corrects.

The report draws the first frame that has both kinds of jamming, which is not a typical one.

Energy mode
-----------

A cell is √S·x plus complex Gaussian noise of variance 1 + J·(row covered + column covered), where S is
``snr_db`` and J is ``channel.jnr_db``. In other air, the users' bands lie side by side, with 32,768 tones at
most. A faded tone is gone at all antennas, and each antenna has its own draw of the jammers' noise. Among
``cells`` the threshold rises up to half the amplitude of the user's own cells, and with
``scheme.estimator = "perfect"`` it is that half in each frame. It is never below ``scheme.threshold``.

Limits
------

- Rank and Reed-Solomon codes take 1 ≤ K ≤ N ≤ 16. A symbol has 8 cells up to N = 8, and 16 beyond.
- A trellis code has up to 6 outputs, a memory of 1 to 8, and up to 64 tones. Its name gives their number, as
  in ``trellis_4``. Tones count from 0, where the paper counts from 1.
"""

from typing import TYPE_CHECKING

from ...numerics.lazy import lazy_schemes

if TYPE_CHECKING:
    from .scheme import JammedLink

__all__ = ["JammedLink"]
__getattr__ = lazy_schemes(__name__, "JammedLink")
