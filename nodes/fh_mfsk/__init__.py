"""Frequency-hopped multilevel FSK, after Timor. docs/fh-mfsk.md describes it.

Counting
--------

A trial is one word of all users, and a block is one user's word. ``algebraic`` addresses hold one user for
each tone, ``permutation`` addresses one fewer, and ``random`` ones any number. Results give the
``threshold``, and on a clean, undisturbed channel Timor's bound under ``theory``.

The air's keys
--------------

- Any of them but ``activity`` selects ``awgn``. ``channel.user_gain_db = 0`` puts white noise on the baseband
  medium. ``channel.model = "rayleigh"`` is refused beside ``channel.fading`` or a profile.
- The tones' spacing is the chip rate, 39.1 kHz in the paper's system. A tone shifted out of the band is lost.
- The prefix under ``tdl-c300`` costs the paper's system 0.42 dB.
- With ``scheme.estimator = "perfect"``, a receiver also gets each link's mean power in each word.
- The measured threshold counts energies in steps of 1 dB (wider above an SNR of about 45 dB), and gains in
  steps of 2 dB.

Jammers
-------

On a ``clean`` channel a covered cell is lit, and on the others the jammers add noise. On a downlink all
mobiles meet the same jammers, and each has its own fades, flips and draw of their noise.

Presence mode
-------------

The number of tones N must be a prime power, and ``scheme.chips`` at most N. Signatures are dealt anew for
every word, and have at most 2^22 symbols in all. A user is declared active if at most
``scheme.allowed_misses`` of its cells are dark. On a noisy channel, set ``scheme.threshold`` to trade misses
for false alarms. Results give:

- ``false_alarm_rate``: the share of silent users that were declared active.
- ``miss_rate``: the share of active users that were not.
- ``exact_false_alarm_rate``, on a clean, undisturbed channel with no misses allowed: the sum over i from 0 to
  n of (-1)^i C(n, i) C(T - i(N - 2), K) / C(T, K), for n chips, K active users and T = N(N - 1) - 1.
"""

from typing import TYPE_CHECKING

from ...numerics.lazy import lazy_schemes

if TYPE_CHECKING:
    from .scheme import FhMfsk

__all__ = ["FhMfsk"]
__getattr__ = lazy_schemes(__name__, "FhMfsk")
