"""Code-shift division multiple access, and the DS-CDMA that it is compared with. docs/csdma.md has both.

Counting
--------

A trial is one block from every user, with new fading, slots, voice activity and geometry. By default a frame
has 532 chips and 17 slots of 30 shifts, and a block lasts 19.2 ms and holds 184 bits. On the downlink only
the users who listen count in the goodput. Spectral efficiency is that of one base station. Results give:

- ``ebn0_with_pilot_db`` (2.11 dB more at a ``pilot_ratio`` of 10), ``ebn0_all_antennas_db`` and ``esn0_db``.
- ``other_cell_factor``: the mean power received from other cells' users, over that from the own.
- ``dropped_share_of_other_cell_power``: what ``channel.link_floor_db`` left out. The factor still has it.
- ``blocked_share``: the blocks that found no slot.

Limits
------

These are refused, with the reason:

- More users than slots, if slots are fixed.
- A length or generator that is not cyclically orthogonal.
- An equaliser of over 8 taps, a RAKE of over 32 fingers, and a timing offset of over 100 chips.
- A trial of over 512 MiB: at the default depth, about 9,000 CsDMA users in all, or 3,000 of the baseline.
- OFDM, channel inversion, ``pilot_energy`` and ``pilot_reuse``, which belong to schemes of symbols.
- ``cells`` or ``sectors`` on the downlink, which also has no baseline.

These run, with a warning: a path outside the prefix, echoes or the receiver's taps past a guard, more taps
than the receiver has, and too few master codes.
"""

from typing import TYPE_CHECKING

from ...numerics.lazy import lazy_schemes

if TYPE_CHECKING:
    from .scheme import CsdmaDownlink, CsdmaUplink, DsCdmaUplink

__all__ = ["CsdmaDownlink", "CsdmaUplink", "DsCdmaUplink"]
__getattr__ = lazy_schemes(__name__, "CsdmaUplink", "CsdmaDownlink", "DsCdmaUplink")
