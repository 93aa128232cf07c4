"""IRSA: its keys, its network and its figures."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from pydantic import model_validator

from ..kit import (
    Constellation,
    Count,
    Counts,
    Crc,
    Decibels,
    Network,
    Symbols,
    SymbolScheme,
    Traffic,
    from_decibels,
)
from .frame import FrameFormat
from .settings import IrsaSettings
from .theory import load_threshold
from .user import User

_DEFAULT_SNR_DB = 15.0


class Irsa(SymbolScheme):
    """Users repeat a packet in random slots of a frame, and each one decoded is cancelled from the others."""

    name: ClassVar[str] = "irsa"
    snr_key: ClassVar[str | None] = "snr_db"

    users: Count = 160
    """Number of users. Each sends one packet in a frame."""
    snr_db: Decibels | None = None
    """Energy of one BPSK symbol of one copy over N0. By default 15 dB."""
    ebn0_db: Decibels | None = None
    """In place of snr_db: the energy of all copies, with preambles and CRCs, per payload bit over N0."""
    scheme: IrsaSettings = IrsaSettings()

    @model_validator(mode="after")
    def _has_one_snr(self) -> Self:
        if self.snr_db is not None and self.ebn0_db is not None:
            raise ValueError("snr_db and ebn0_db both give the SNR: clear one, as with --set snr_db=")
        return self

    def network(self) -> Network:
        from .base_station import BaseStation  # numba loads only when a network is built
        from .medium import SlottedMedium

        frame = self._frame()
        length = frame.slots * frame.slot_length
        energy = frame.mean_copies * frame.packet_energy
        waveform = Symbols(length, self.symbol_rate, energy, bits=frame.payload_bits)
        radio = self.radio(waveform, 1 / from_decibels(self.snr()["snr_db"]))
        held = (16 if radio.plain else self.users + 16) * length + 256 * self.users * frame.preamble
        trials = radio.trials(max(2**26 // held, 1), held)
        traffic = Traffic(self.users, trials, frame.payload_bits)
        user = User(frame, "packets" if radio.plain else "symbols")
        medium = SlottedMedium(frame.slots, radio.noise_density / 2)
        return radio.uplink(traffic, user, BaseStation(frame, radio.front_end), medium=medium)

    def warnings(self) -> Sequence[str]:
        return [*super().warnings(), *self.scheme.code_warnings()]

    def resolved(self) -> Mapping[str, Any]:
        by_default = self.snr_db is None and self.ebn0_db is None
        return {**super().resolved(), **({"snr_db": _DEFAULT_SNR_DB} if by_default else {})}

    def snr(self) -> Mapping[str, float]:
        frame = self._frame()
        bit_energy_db = 10 * math.log10(frame.mean_copies * frame.packet_energy / frame.payload_bits)
        if self.ebn0_db is not None:
            return {"snr_db": self.ebn0_db - bit_energy_db, "ebn0_db": self.ebn0_db}
        snr_db = _DEFAULT_SNR_DB if self.snr_db is None else self.snr_db
        return {"snr_db": snr_db, "ebn0_db": snr_db + bit_energy_db}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        frame = self._frame()
        packets = counts.blocks
        slots = packets.trials * frame.slots * self.stations
        size = {} if frame.link.code is None else {"code_n": frame.link.n, "code_k": frame.link.k}
        return {
            **super().figures(counts),
            **size,
            "load": packets.units / slots,
            "throughput": (packets.units - packets.errors) / slots,
            "packet_loss": packets.rate,
            "load_threshold": load_threshold(frame.degrees),
        }

    def _frame(self) -> FrameFormat:
        settings = self.scheme
        link = settings.with_constellation(Constellation("bpsk"))
        if link.k <= settings.crc_bits:
            key = settings.own_code_key or (
                "scheme.length" if link.code is None else "scheme.information_length"
            )
            raise ValueError(f"{key} gives {link.k} bits, and the CRC alone takes {settings.crc_bits}")
        degrees = {int(copies): chance for copies, chance in settings.degrees.items()}
        return FrameFormat(settings.slots, degrees, settings.preamble, link, Crc(settings.crc_bits))
