"""From settings to sizes and codes. The sizes need no kernel unless a file has to be read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ...coding.element_pairs import (
    ElementPairCode,
    frame_capacity,
    place_bits,
    ternary_non_orthogonal,
    ternary_orthogonal,
)
from ...numerics.arrays import Array
from ..code_settings import code_of
from ..scheme import Limit
from .layout import CodewordLayout, lay_out
from .own_matrix import MAX_BLOCK_LENGTH, own_pairs, require_field_correlation
from .power import Powers, allocate_power, ternary_power
from .settings import MAX_LENGTH, FfmaSettings

if TYPE_CHECKING:
    from ...coding.ldpc import LdpcCode


@dataclass(frozen=True, eq=False)
class FramePlan:
    """The sizes and codes that ``users`` users and their settings come to. Every fault is a ValueError.

    >>> plan = FramePlan(FfmaSettings(mode="noma"), users=30)
    >>> plan.length, plan.information_length, plan.block_shape, plan.user_limit().users
    (400, 300, (3, 2), 45)
    """

    settings: FfmaSettings
    users: int

    @property
    def follows_users(self) -> bool:
        """Whether the frame is just as long as its users need."""
        return self.settings.code == "none" and self.settings.length is None

    @cached_property
    def block_shape(self) -> tuple[int, int]:
        """M and m of the element-pair code. In tdma every symbol is a block of its own."""
        settings = self.settings
        if settings.matrix or settings.mode in ("tdma", "noma"):
            return self.pairs.rows, self.pairs.length
        if settings.multiuser_alist:
            code = code_of("scheme.multiuser_alist", settings.multiuser_alist)
            if code.n > MAX_BLOCK_LENGTH:
                raise ValueError(
                    f"scheme.multiuser_alist may have {MAX_BLOCK_LENGTH} columns, but has {code.n}"
                )
            return code.k, code.n
        if settings.mode == "ccma":
            length = settings.block_length or 400
            rows = settings.block_rows or length * 3 // 4
            return _dimension("scheme.block_rows", rows, length), length
        size = settings.block_length or (self._smallest_orthogonal if self.follows_users else 4)
        if size.bit_count() != 1:
            raise ValueError(f"scheme.block_length must be a power of 2 in cdma, not {size}")
        return size, size

    @property
    def _smallest_orthogonal(self) -> int:
        """The size of the smallest T_o with a row for every user, or else of the largest."""
        enough = 2 ** (self.users - 1).bit_length()
        return min(max(2, enough), self._largest_orthogonal)

    @property
    def _largest_orthogonal(self) -> int:
        """The size of the largest T_o whose frame is not too long."""
        longest_block = MAX_LENGTH // self.settings.bits
        return min(MAX_BLOCK_LENGTH, 2 ** (longest_block.bit_length() - 1))

    @property
    def length(self) -> int:
        """N, the real symbols in a frame."""
        return self._lengths[0]

    @property
    def information_length(self) -> int:
        """How many of the frame's symbols are not the channel code's parity."""
        return self._lengths[1]

    @cached_property
    def _lengths(self) -> tuple[int, int]:
        settings = self.settings
        if self.follows_users:
            length = self._needed_length()
            return length, length
        if settings.own_code_key:
            code = settings.own_code(settings.prime)
            return code.n, code.k
        length = settings.length or (10_000 if settings.mode == "ccma" else 400)
        if settings.code == "none":
            return length, length
        dimension = settings.information_length or (8400 if length == 10_000 else length * 3 // 4)
        return length, _dimension("scheme.information_length", dimension, length)

    def _needed_length(self) -> int:
        """The symbols in the fewest blocks that hold every user."""
        settings = self.settings
        rows, block_length = self.block_shape
        if settings.chosen_encoder == "serial" or settings.mode == "tdma":
            users_together = rows
            blocks_together = settings.bits
        else:
            users_together = max(rows // settings.bits, 1)
            blocks_together = 1
        return -(-self.users // users_together) * blocks_together * block_length

    def user_limit(self) -> Limit:
        """The most users that fit in the frame, and why."""
        settings = self.settings
        rows, block_length = self.block_shape
        if self.follows_users and settings.mode == "cdma" and not (settings.block_length or settings.matrix):
            return Limit(self._largest_orthogonal, "the rows of the largest T_o")
        room = MAX_LENGTH if self.follows_users else self.information_length
        bits = settings.bits
        if settings.mode == "tdma":
            return Limit(room // bits, f"{room} information symbols, and {bits} bits a user")
        encoder = settings.chosen_encoder
        blocks = room // block_length
        need = f"a row in {bits} blocks" if encoder == "serial" else f"{bits} rows of one block"
        return Limit(
            frame_capacity(encoder, rows=rows, blocks=blocks, bits=bits),
            f"{room} information symbols hold {blocks} blocks of {rows} rows, and the {encoder} encoder "
            f"needs {need} for each user",
        )

    @cached_property
    def pairs(self) -> ElementPairCode:
        """The element-pair code."""
        settings = self.settings
        if settings.matrix:
            code = own_pairs(settings.matrix, settings.mode)
            if settings.mode == "cdma" and settings.chosen_detector in ("finite-field", "mpa"):
                require_field_correlation(code, settings.chosen_detector)
            return code
        if settings.mode == "tdma":
            return ElementPairCode.single([[1]])
        if settings.mode == "ccma":
            parity = self.multiuser_code.parity
            return ElementPairCode.single(np.hstack([np.eye(len(parity), dtype=np.uint8), parity]))
        if settings.mode == "cdma":
            return ternary_orthogonal(self.block_shape[1])
        return ternary_non_orthogonal()

    @cached_property
    def multiuser_code(self) -> "LdpcCode":
        """In ccma, the binary code whose generator is the element-pair code."""
        from ...coding.ldpc import LdpcCode

        settings = self.settings
        rows, length = self.block_shape
        if settings.matrix:
            parity = self.pairs.ones[:, rows:]
            return LdpcCode.from_checks(np.hstack([parity.T, np.eye(length - rows, dtype=int)]))
        if settings.multiuser_alist:
            return code_of("scheme.multiuser_alist", settings.multiuser_alist)
        return self._seeded("scheme.block_length and scheme.block_rows", length, rows)

    @cached_property
    def channel_code(self) -> "LdpcCode | None":
        """The code that all users share, if there is one."""
        settings = self.settings
        if settings.own_code_key:
            return settings.own_code(settings.prime)
        if settings.code == "none":
            return None
        return self._seeded("scheme.length and scheme.information_length", *self._lengths)

    def _seeded(self, keys: str, length: int, dimension: int) -> "LdpcCode":
        given = f"{keys} are {length} and {dimension}"
        return self.settings.seeded_code(length, dimension, order=self.settings.prime, keys=given)

    @property
    def powers(self) -> Powers:
        """The power of each kind of symbol."""
        settings = self.settings
        if settings.prime == 3 and settings.power != "none":
            return ternary_power(self.pairs, information_length=self.information_length, bits=settings.bits)
        rows, length = self.block_shape
        return allocate_power(
            settings.power,
            information_length=self.information_length,
            bits=settings.bits,
            rows=rows,
            length=length,
            blocks_per_user=settings.bits if settings.chosen_encoder == "serial" else 1,
        )

    @cached_property
    def places(self) -> tuple[Array, Array]:
        """The block and the row of each bit of each user, both of shape (users, bits)."""
        encoder = self.settings.chosen_encoder
        bits = self.settings.bits
        if self.settings.mode != "tdma":
            return place_bits(encoder, rows=self.block_shape[0], users=self.users, bits=bits)
        # The code is an identity matrix, so each of its rows is one symbol.
        size = self.information_length // bits if encoder == "serial" else bits
        blocks, rows = place_bits(encoder, rows=size, users=self.users, bits=bits)
        return blocks * size + rows, np.zeros_like(rows)

    @cached_property
    def layout(self) -> CodewordLayout:
        """Who sends what where."""
        limit = self.user_limit()
        if self.users > limit.users:
            raise ValueError(f"users must be at most {limit.users} ({limit.reason}), but it is {self.users}")
        return lay_out(
            self.pairs,
            *self.places,
            information_length=self.information_length,
            parity=self.channel_code.parity if self.channel_code else None,
            powers=self.powers,
            silent=self.settings.power != "none",
        )

    @cached_property
    def layout_on_whole_samples(self) -> CodewordLayout:
        """The layout for a base station that weighs each user by its own complex gains."""
        return self.layout.on_whole_samples()

    @property
    def unit_size(self) -> int:
        """How many users must be decided together."""
        return self.block_shape[0] if self.settings.mode == "noma" else 1


def plan_for(settings: FfmaSettings, users: int) -> FramePlan:
    """The plan, which the points of an SNR curve share, unless it comes from a file, which may change."""
    if settings.own_code_key or settings.multiuser_alist:
        return FramePlan(settings, users)
    return _shared_plan(settings, users)


_shared_plan: Callable[..., FramePlan] = lru_cache(maxsize=2)(FramePlan)


def _dimension(key: str, dimension: int, length: int) -> int:
    if not 1 <= dimension < length:
        raise ValueError(f"{key} must be at least 1 and under the code's length of {length}, not {dimension}")
    return dimension
