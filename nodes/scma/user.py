"""A user of SCMA."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..kit import Array, CodedModulation, Signals, Turn


@dataclass(frozen=True, eq=False)
class User:
    """Each group of code bits, the least significant first, chooses a word of the user's codebook."""

    emits: ClassVar[str] = "symbols"

    link: CodedModulation
    books: Array  #: complex64 (users, resources, words)
    scrambling: Array | None  #: uint8 (users, code bits): added to each user's codeword

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        width = bits_per_word(self.books)
        bits = self.link.encode(payload)
        if self.scrambling is not None:
            bits = bits ^ self.scrambling[turn.ids, None]
        # A last word that the block does not fill is filled with its first bits again.
        if missing := -bits.shape[-1] % width:
            bits = bits.take(np.arange(bits.shape[-1] + missing), axis=-1, mode="wrap")
        chosen = sum(bits[..., place::width].astype(np.uint16) << place for place in range(width))
        _, resources, size = self.books.shape
        every_word = self.books.transpose(0, 2, 1).reshape(-1, resources)
        words = every_word.take(chosen + size * turn.ids[:, None, None], axis=0)
        return {"symbols": words.reshape(*payload.shape[:2], -1).view(np.float32)}


def bits_per_word(books: Array) -> int:
    """How many code bits choose a word."""
    return books.shape[2].bit_length() - 1


def words_in_block(link: CodedModulation, books: Array) -> int:
    """How many words carry one block."""
    return -(-link.n // bits_per_word(books))
