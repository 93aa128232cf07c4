"""Power allocation: how a user shares its energy among the three kinds of symbol in a frame."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...coding.element_pairs import ElementPairCode

#: "mip" is maximum information power, and "mbip" maximum block information power.
Allocation = Literal["none", "mip", "mbip"]


@dataclass(frozen=True)
class Powers:
    """The power of a symbol of each kind: the paper's polarization-adjusted vector."""

    information: float = 1.0
    multiuser_parity: float = 1.0
    channel_parity: float = 1.0


def allocate_power(
    method: Allocation, *, information_length: int, bits: int, rows: int, length: int, blocks_per_user: int
) -> Powers:
    """The powers of the paper's section X-A, in GF(2). A user's powers add up to the frame's length.

    The channel code has dimension ``information_length``, and the systematic multiuser code is ``rows`` by
    ``length``. Each user has ``bits`` bits, and sends the multiuser parity of ``blocks_per_user`` blocks.

    >>> allocate_power("mbip", information_length=8400, bits=10, rows=300, length=400, blocks_per_user=1)
    Powers(information=630.0, multiuser_parity=21.0, channel_parity=1.0)
    """
    if method == "mip":
        multiuser_parity_symbols = blocks_per_user * (length - rows)
        return Powers(information=(information_length - multiuser_parity_symbols) / bits)
    if method == "mbip":
        blocks = information_length / length
        return Powers(information=blocks * rows / bits, multiuser_parity=blocks / blocks_per_user)
    return Powers()


def ternary_power(code: ElementPairCode, *, information_length: int, bits: int) -> Powers:
    """Maximum information power in GF(3), raised to make up for the symbols that are zero.

    Each user sends ``bits`` rows of ``code``, under a channel code of dimension ``information_length``.

    >>> from cochannel.coding.element_pairs import ternary_orthogonal
    >>> ternary_power(ternary_orthogonal(4), information_length=300, bits=10)
    Powers(information=7.5, multiuser_parity=1.0, channel_parity=1.5)
    """
    mean_weight = np.count_nonzero(code.ones) / code.rows
    return Powers(information=float(information_length / (bits * mean_weight)), channel_parity=3 / 2)
