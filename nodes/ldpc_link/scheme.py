"""The LDPC link: its keys, its network and its figures."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar, Self

from pydantic import model_validator

from ...channel.waveforms import Symbols
from ...coding.coded_modulation import CodedModulation
from ...coding.constellations import Constellation
from ...numerics.arrays import from_decibels
from ..air import SymbolScheme
from ..counts import Counts
from ..network import Network, Traffic
from ..scheme import Limit
from ..settings import Decibels, SymbolRate, without_effect
from .base_station import BaseStation
from .settings import LdpcLinkSettings
from .theory import uncoded_error_rate
from .user import User

_DEFAULT_EBN0_DB = 3.5
_KEYS_WITH_THEORY = {
    "channel.fading",
    "channel.k_factor_db",
    "scheme.antennas",
    "scheme.estimator",
    "activity",
}
_MODULATION_NAMES = {"bpsk": "BPSK", "qpsk": "QPSK", "16qam": "16-QAM", "64qam": "64-QAM"}


class LdpcLink(SymbolScheme):
    """One user with BPSK or QAM, and a binary LDPC code or none."""

    name: ClassVar[str] = "ldpc-link"
    snr_key: ClassVar[str | None] = "ebn0_db"

    ebn0_db: Decibels = _DEFAULT_EBN0_DB
    """Energy per message bit over N0. Punctured bits are not sent, and cost nothing."""
    esn0_db: Decibels | None = None
    """Energy per symbol over N0, in place of ebn0_db."""
    symbol_rate: SymbolRate = 1e6
    """Symbols a second: real ones for BPSK, else complex ones."""
    scheme: LdpcLinkSettings = LdpcLinkSettings()

    @model_validator(mode="after")
    def _has_one_snr(self) -> Self:
        if self.esn0_db is not None and self.ebn0_db != _DEFAULT_EBN0_DB:
            raise ValueError(
                f"esn0_db is {self.esn0_db:g} and ebn0_db is {self.ebn0_db:g}, but only one can give the "
                "SNR: clear the other with --set ebn0_db= or --set esn0_db="
            )
        return self

    @cached_property
    def _links(self) -> dict[LdpcLinkSettings, CodedModulation]:
        """A file is read once. The settings are the key because ``model_copy`` shares this table."""
        return {}

    @property
    def _link(self) -> CodedModulation:
        if self.scheme not in self._links:
            self._links[self.scheme] = self.scheme.coded_modulation()
        return self._links[self.scheme]

    @property
    def _bits_per_symbol(self) -> float:
        """Message bits in a symbol."""
        return self._link.k / self._link.symbols

    @property
    def _noise_density(self) -> float:
        """N0, for symbols of energy 1."""
        if self.esn0_db is not None:
            return 1 / from_decibels(self.esn0_db)
        return 1 / (self._bits_per_symbol * from_decibels(self.ebn0_db))

    def network(self) -> Network:
        link = self._link
        dimensions = link.constellation.dimensions
        waveform = Symbols(
            dimensions * link.symbols, dimensions * self.symbol_rate, link.symbols, bits=link.k
        )
        radio = self.radio(waveform, self._noise_density)
        held_bits = link.n if link.code is None else max(link.n, link.code.mother.n)
        # Long codes need enough frames to keep the decoder's lanes full until near the end of a batch.
        frames = radio.trials(max(2**20 // link.n, 256), bytes_per_trial=16 * held_bits)
        traffic = Traffic(flows=1, trials=frames, bits=link.k)
        return radio.uplink(traffic, User(link), BaseStation(link, radio.front_end, radio.plain))

    def user_limit(self) -> Limit:
        return Limit(1, "a point-to-point link")

    def warnings(self) -> Sequence[str]:
        settings = self.scheme
        found = [*super().warnings(), *settings.code_warnings()]
        if settings.own_code_key:
            keys = ["scheme.length", "scheme.information_length"] if settings.has_fixed_size else []
            when = f"when {settings.own_code_key} gives the code"
            found += without_effect(self, [*keys, "scheme.code_seed"], when)
        if settings.algorithm == "sum-product":
            found += without_effect(self, ["scheme.min_sum_scale"], "on sum-product")
        if settings.algorithm.startswith("min-sum-int") and (sixteenths := 16 * settings.min_sum_scale) % 1:
            found.append(
                f"scheme.min_sum_scale is {settings.min_sum_scale:g}, which {settings.algorithm} rounds to "
                f"{round(sixteenths) / 16:g}"
            )
        return found

    def snr(self) -> Mapping[str, float]:
        bits_db = 10 * math.log10(self._bits_per_symbol)
        if self.esn0_db is not None:
            return {"ebn0_db": self.esn0_db - bits_db, "esn0_db": self.esn0_db}
        return {"ebn0_db": self.ebn0_db, "esn0_db": self.ebn0_db + bits_db}

    def theory(self) -> Mapping[str, float]:
        channel = self.channel
        k_factors = {"none": math.inf, "rayleigh": 0.0, "rician": from_decibels(channel.k_factor_db)}
        k_factor = k_factors.get(channel.fading_kind)
        if channel.gain_error_db or k_factor is None or not set(self.air_keys()) <= _KEYS_WITH_THEORY:
            return {}
        modulation = self.scheme.modulation
        label = f"uncoded {_MODULATION_NAMES[modulation]}"
        if k_factor != math.inf or self.scheme.estimator == "pilots":
            label += ", known gains"
        rate = uncoded_error_rate(
            Constellation(modulation), self.snr()["ebn0_db"], k_factor=k_factor, antennas=self.scheme.antennas
        )
        return {label: rate}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        link = self._link
        figures = dict(super().figures(counts))
        if link.code is None:
            return figures
        return figures | {
            "code_n": link.n,
            "code_k": link.k,
            "code_rate": link.k / link.n,
            "mean_iterations": counts.counters["iterations"] / counts.blocks.units,
            "undetected_block_errors": counts.blocks.errors - counts.counters["unconverged_wrong"],
        }
