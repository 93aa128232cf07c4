"""SCMA: its keys, its network and its figures."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from ..kit import (
    Array,
    CodedModulation,
    Constellation,
    Count,
    Counts,
    Decibels,
    Limit,
    Network,
    Stream,
    Symbols,
    SymbolScheme,
    Traffic,
    from_decibels,
)
from . import codebooks
from .settings import ScmaSettings
from .user import User, words_in_block


class Scma(SymbolScheme):
    """Each user spreads its words over a few of the resources, and message passing parts them."""

    name: ClassVar[str] = "scma"
    snr_key: ClassVar[str | None] = "ebn0_db"

    users: Count = 6
    """Number of users."""
    ebn0_db: Decibels = 8.0
    """Energy per message bit over N0, on average over the users."""
    scheme: ScmaSettings = ScmaSettings()

    def network(self) -> Network:
        from .base_station import BaseStation  # numba loads only when a network is built

        link = self._link()
        books = self._books()
        words = words_in_block(link, books)
        waveform = Symbols(2 * words * books.shape[1], self.symbol_rate, words, bits=link.k)
        radio = self.radio(waveform, words / link.k / from_decibels(self.ebn0_db))
        work = words * sum(_combinations(books))
        trials = radio.trials(max(2**24 // work, 4), 12 * self.users * waveform.length)
        scrambling = self._scrambling(link)
        station = BaseStation(link, books, scrambling, self.scheme.iterations, radio.front_end)
        return radio.uplink(Traffic(self.users, trials, link.k), User(link, books, scrambling), station)

    def user_limit(self) -> Limit:
        if self.scheme.codebook is None:
            most = codebooks.most_users(self.scheme.resources)
            return Limit(most, "combinations on a resource; raise scheme.resources")
        try:
            return Limit(len(codebooks.read_codebooks(self.scheme.codebook)), "codebooks in scheme.codebook")
        except ValueError:
            return Limit(self.users, "a file whose fault the network will name")

    def warnings(self) -> Sequence[str]:
        return [*super().warnings(), *self.scheme.code_warnings()]

    def snr(self) -> Mapping[str, float]:
        return {"ebn0_db": self.ebn0_db}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        link = self._link()
        size = {} if link.code is None else {"code_n": link.n, "code_k": link.k}
        return {**super().figures(counts), **size, "overload": self.users / self._books().shape[1]}

    def _link(self) -> CodedModulation:
        """The channel code alone: the codebooks take the place of a constellation."""
        for_code = self.scheme.model_copy(update={"iterations": self.scheme.code_iterations})
        return for_code.with_constellation(Constellation("bpsk"))

    def _scrambling(self, link: CodedModulation) -> Array | None:
        """Without it, a bit that the code repeats would meet the same words of the others each time."""
        if link.code is None:
            return None
        return Stream.from_seed(self.scheme.code_seed).bits("scrambling", (self.users, link.n))

    def _books(self) -> Array:
        if self.scheme.codebook is None:
            return codebooks.built_in(self.users, self.scheme.resources)
        try:
            books = codebooks.read_codebooks(self.scheme.codebook)[: self.users]
        except ValueError as error:
            raise ValueError(f"scheme.codebook: {error}") from None
        if (most := max(_combinations(books))) > codebooks.MAX_COMBINATIONS:
            raise ValueError(
                f"scheme.codebook has {most} combinations of words on one resource, "
                f"over the limit of {codebooks.MAX_COMBINATIONS}"
            )
        return codebooks.normalised(books)


def _combinations(books: Array) -> list[int]:
    """How many combinations of words each resource can carry."""
    sharing = np.count_nonzero(books.any(axis=2), axis=0)
    return [books.shape[2] ** users for users in sharing.tolist()]
