"""The butterfly network: FFMA, digital network coding and plain routing. docs/butterfly.md describes it.

Counting
--------

A message is one bit from every source. A block is one message at one destination, and is wrong if any of its
bits is. Goodput is a mean over the destinations. Results give:

- ``slots``, ``symbols_per_message``: a message's slots, and its real symbols with parity, pilots and prefix.
- ``energy_per_message``: what all sources and relays really sent. A symbol of amplitude 1 counts 1, unless
  ``scheme.equal_energy`` scales it.
- ``ebn0_db``: the whole network's mean energy for each source bit, over N0, unless a link has its own SNR.
- ``good_bits_per_slot``: the bits of correct messages in each slot.

Links and codes
---------------

A link's own SNR is one value, or one for each source or destination. ``channel.user_gain_db`` and lists of
offsets belong to the sources, and act toward both relay 1 and their own destinations. Receivers are not told
``channel.gain_error_db``. With a code, each symbol position of k messages forms a codeword, and every node
uses flooding sum-product. ``prime`` with over two sources cannot be coded.
"""

from typing import TYPE_CHECKING

from ...numerics.lazy import lazy_schemes

if TYPE_CHECKING:
    from .scheme import Butterfly

__all__ = ["Butterfly"]
__getattr__ = lazy_schemes(__name__, "Butterfly")
