"""Power-domain NOMA: its keys, its network and its figures."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from ..kit import (
    Array,
    Constellation,
    Count,
    Counts,
    Decibels,
    Limit,
    Modem,
    Network,
    Stream,
    SymbolScheme,
    Traffic,
    from_decibels,
)
from .base_station import BaseStation
from .settings import PowerNomaSettings
from .theory import two_user_error_rates
from .user import User

#: Past this, the rounding of a float32 sum would pass for noise under the weakest user.
MAX_POWER_RANGE_DB = 90
#: A short code needs about this many times the SNR that capacity asks for.
_GAP_TO_CAPACITY = 2


class PowerNoma(SymbolScheme):
    """Users send the same symbols at once with different powers, and are decoded strongest first."""

    name: ClassVar[str] = "power-noma"
    snr_key: ClassVar[str | None] = "ebn0_db"

    users: Count = 2
    """Number of users."""
    ebn0_db: Decibels = 6.0
    """Energy sent for each message bit over N0, on average over the users."""
    scheme: PowerNomaSettings = PowerNomaSettings()

    def network(self) -> Network:
        modem = Modem(self.scheme.coded_modulation())
        radio = self.radio(modem.waveform(self.symbol_rate), modem.bit_energy / from_decibels(self.ebn0_db))
        trials = radio.trials(max(2**19 // (self.users * modem.link.n), 64), 16 * self.users * modem.link.n)
        amplitudes = self._amplitudes()
        traffic = Traffic(self.users, trials, modem.link.k)
        signs = self._signs(modem)
        base_station = BaseStation(modem, amplitudes, signs, radio.front_end)
        return radio.uplink(traffic, User(modem, amplitudes, signs), base_station)

    def user_limit(self) -> Limit:
        try:
            step = self._power_step_db()
        except ValueError:
            step = 0  # the network will name the fault in the code
        if not step:
            return Limit(4096, "cancelling one user after another")
        reason = f"powers {step:.3g} dB apart, within {MAX_POWER_RANGE_DB} dB; see scheme.power_step_db"
        return Limit(min(1 + int(MAX_POWER_RANGE_DB / step), 4096), reason)

    def warnings(self) -> Sequence[str]:
        return [*super().warnings(), *self.scheme.code_warnings()]

    def resolved(self) -> Mapping[str, Any]:
        return {**super().resolved(), "scheme.power_step_db": self._power_step_db()}

    def snr(self) -> Mapping[str, float]:
        bit_energy = Modem(self.scheme.coded_modulation()).bit_energy
        return {"ebn0_db": self.ebn0_db, "esn0_db": self.ebn0_db - 10 * math.log10(bit_energy)}

    def theory(self) -> Mapping[str, float]:
        settings = self.scheme
        if self.users != 2 or settings.code != "none" or settings.modulation not in ("bpsk", "qpsk"):
            return {}
        if self.channel.gain_error_db or set(self.air_keys()) - {"channel.user_gain_db"}:
            return {}
        gains = 10 ** (np.array(self.channel.user_gain_db or 0.0) / 20)
        weak, strong = np.sort(self._amplitudes() * gains).tolist()
        if weak == strong:
            return {}
        deviation = math.sqrt(0.5 / from_decibels(self.ebn0_db))
        return {"hard cancellation": sum(two_user_error_rates(strong, weak, deviation)) / 2}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        link = self.scheme.coded_modulation()
        size = {} if link.code is None else {"code_n": link.n, "code_k": link.k}
        return {**super().figures(counts), **size}

    def _amplitudes(self) -> Array:
        """float32, by user, with a mean square of 1."""
        powers = 10 ** (-self._power_step_db() * np.arange(self.users) / 10)
        return np.sqrt(powers / powers.mean()).astype(np.float32)

    def _signs(self, modem: Modem) -> Array | None:
        """Users share one code. Unscrambled, another's codeword would pass the checks, and not be noise."""
        if modem.link.code is None or self.users == 1:
            return None
        bits = Stream.from_seed(self.scheme.code_seed).bits(
            "scrambling", (self.users, (modem.length + 1) // 2)
        )
        return 1 - 2 * bits.view(np.int8)

    def _power_step_db(self) -> float:
        settings = self.scheme
        if settings.power_step_db is not None:
            return settings.power_step_db
        if self.channel.user_gain_db is not None:
            return 0.0
        constellation = Constellation(settings.modulation)
        bits = constellation.bits_per_symbol / constellation.dimensions  # in a real symbol
        if settings.own_code_key:
            link = settings.coded_modulation()
            bits *= link.k / link.n
        elif settings.code == "ldpc":
            bits *= settings.information_length / settings.length
        # A user that needs the SINR s must be 1 + s times as strong as the next. Uncoded users then make
        # one larger QAM between them.
        needed = 4**bits - 1
        ratio = 1 + needed * (1 if settings.code == "none" else _GAP_TO_CAPACITY)
        return round(10 * math.log10(ratio), 2)
