"""Finite-field multiple access, after Yu, Lin and Yang. docs/ffma.md describes it.

Counting
--------

A trial is one frame, and a block is one user's K bits. ``esn0_db`` is Eb/N0 times K/N. Results give the
channel code's size as ``code_n`` and ``code_k``, and in ``ccma`` also ``multiuser_code_n`` and
``multiuser_code_k``. More users than the frame holds are refused, as are parity tables or lists over 256 MiB.

Which detectors each mode has
-----------------------------

The first is the default. Any other pairing is refused.

- ``tdma`` and ``noma``: ``bmd``, ``mpa``, ``map``, ``complex``. With no code, the last two.
- ``cdma``: ``bmd``, ``mpa``, ``map``, ``complex``, ``finite-field``. With no code, the last three.
- ``ccma``: ``bmd-bmd``, ``mpa-bmd``, ``mpa-mpa``, ``bmd-mpa``. With no channel code, ``bmd`` and ``mpa``.

``bmd-bmd`` weighs both parities, each at its amplitude. ``mpa-bmd`` passes messages in each block, and draws
its lists from that output. ``mpa-mpa`` and ``bmd-mpa`` pass messages on the channel code, and then decode
each block. The posteriors are the paper's equation 54. In ``finite-field``, a product of 0 counts as bit 0.

Your own element-pair code
--------------------------

``scheme.matrix`` holds the vectors for bit 1, a row each, with -1 written as 2. ``1 1; 2 1; 0 1``,
``11 21 01``, ``[[1, 1], [2, 1], [0, 1]]`` and an array from Python are the same matrix. It must be:

- In ``ccma``: binary and systematic, with at least one column of parity.
- In ``cdma``: ternary, of full rank mod 3, with orthogonal signals. For ``finite-field`` and ``mpa``, no
  row's weight may be a multiple of 3.
- In ``noma``: ternary, with at most 8 rows and a different real sum for every message.

Theory in the results
---------------------

These are given in plain air, with no near-far error.

- ``complex correlation``: the exact rate of that detector.
- ``block MAP, union bound``: an upper bound for ``map`` in ``noma``.
- ``parity ignored: ...``: one of these two, in a frame that has parity.
- ``single-bit lower bound``: the rate of a receiver that is told every bit but the one that it decides.
"""

from typing import TYPE_CHECKING

from ...numerics.lazy import lazy_schemes

if TYPE_CHECKING:
    from .scheme import Ffma

__all__ = ["Ffma"]
__getattr__ = lazy_schemes(__name__, "Ffma")
