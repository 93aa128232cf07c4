"""A scheme's waveform in the scenario's air: the medium, the receiver's front end, and their costs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..channel.baseband import BasebandMedium, Disturbance, Waveform
from ..channel.fading import Fading, Paths
from ..channel.geometry import CellGains, Geometry, LinkGains, UserGains
from ..channel.links import Offset, Propagation
from ..channel.medium import Medium
from ..channel.profiles import FLAT
from ..channel.waveforms import Chips, Symbols, Tones
from ..numerics.arrays import Array, from_decibels
from .air_settings import AirKeys
from .framing import Framing, knowledge, prefix_samples
from .network import Network, Population, Receiver, Traffic, Transmitter
from .reception import FrontEnd
from .scheme import MAX_USERS
from .uplink import in_cells, uplink

#: The most cycles of the largest Doppler shift in a trial. The work grows with them.
MAX_DOPPLER_CYCLES = 100
_MOST_WAVE_VALUES = 2**25
_USUAL_BATCH_BYTES = 2**26

#: The users' populations: one name, or names with their numbers of nodes, in the order of the users.
UserPopulations = Sequence[str] | Mapping[str, int]


class Radio:
    """What ``AirScheme.radio`` returns. It builds a network's air, and says what that costs.

    Attributes:
        plain: Whether no key of the air acts, so that the scheme's own medium is used.
        noise_density: N0 in the scheme's units. Pilots, prefixes and inversion come out of the stated
            energy, and have raised it by the factor ``charge``.
        seconds: The air time of one trial, with pilots and prefixes.
        bandwidth_hz: Of one cell.
        antennas: Of each listener.
        paths: The links' paths, with delays in samples.
        fading: Their fading, with the Doppler in cycles a sample.
    """

    def __init__(
        self,
        keys: AirKeys,
        waveform: Symbols | Tones | Chips,
        noise_density: float,
        senders: int,
        plain: bool,
    ) -> None:
        self._keys = keys
        self._waveform = waveform
        self._senders = senders
        self._framing: Framing | None = None
        self._prefix = 0
        self.plain = plain and not (isinstance(waveform, Symbols) and waveform.complex)
        self.bandwidth_hz = waveform.sample_rate
        self.antennas = keys.scheme.antennas
        self.paths = self._paths()
        self.fading = self._fading()
        self.charge = 1.0
        self._refuse_what_cannot_be()
        # Where the profile is a scheme's own, its paths keep the phases that the scheme has always had.
        aligned = keys.channel.profile is None
        self._propagation = Propagation(self.paths, self.fading, self.antennas, aligned_echoes=aligned)
        if isinstance(waveform, Symbols):
            self._samples = waveform.samples
            self.seconds = waveform.length / waveform.rate
            if not self.plain:
                self._check_doppler()
                self._framing = Framing.of(keys, waveform, self._propagation, noise_density, senders)
                self.charge = self._framing.charge
                self._samples = self._framing.grid.samples
                self.seconds = self._samples / waveform.sample_rate
        elif isinstance(waveform, Tones):
            self._prefix = prefix_samples(keys, self._propagation, waveform.sample_rate)
            self.charge = 1 + self._prefix / waveform.tones
            self._samples = waveform.chips * (waveform.tones + self._prefix)
            self.seconds = waveform.chips * self.charge / waveform.rate
        else:
            self._samples = waveform.length
            self.seconds = waveform.length / waveform.rate
        self._check_doppler()
        self.noise_density = noise_density * self.charge

    @property
    def front_end(self) -> FrontEnd:
        """For a receiver of symbols: give it this, and let it call ``receive``."""
        if not isinstance(self._waveform, Symbols):
            raise TypeError("only the waveform Symbols has a front end")
        if self._framing is None:
            return FrontEnd(self._waveform, noise_density=self.noise_density, senders=self._senders)
        return self._framing.front_end

    @property
    def equal_gains(self) -> bool:
        """Whether all senders that are present reach a listener with one gain, as far as it knows."""
        channel = self._keys.channel
        if channel.power_control == "inversion":
            return True
        if self._keys.world.exists or (channel.gain_error_db and knowledge(self._keys)):
            return False
        still = self.fading.kind == "none" and channel.echoes() is None
        return still and len(set(np.atleast_1d(channel.user_gain_db or 0).tolist())) == 1

    @property
    def bytes_per_trial(self) -> int:
        """Roughly the memory that the air adds to one trial, in all cells."""
        if self.plain:
            return 0
        stations = self._keys.stations
        links = max(self._senders, self._keys.users) * stations
        waves = self.fading.wave_count(self._samples, 1)
        values = links * self.antennas * len(self.paths.delays) * waves
        values += 2 * stations * self.antennas * self._samples + 2 * links * stations
        if self._framing is not None and (waves > 1 or self._framing.grid.ofdm):
            values += links * self.antennas * self._framing.grid.data_samples
            values += self.antennas * waves * self._samples
        return 24 * values

    def trials(self, default: float, bytes_per_trial: float = 0) -> int:
        """As ``Scheme.trials``, given one cell's figures without the air."""
        stations = self._keys.stations
        if not self.plain:
            default = min(default / stations, max(_USUAL_BATCH_BYTES / self.bytes_per_trial, 16))
        return self._keys.trials(default, bytes_per_trial * stations + self.bytes_per_trial)

    def uplink(
        self,
        traffic: Traffic,
        transmitter: Transmitter,
        receiver: Receiver,
        *,
        medium: Medium | None = None,
        others: Sequence[Population] = (),
        disturbance: Disturbance | None = None,
    ) -> Network:
        """The whole network of a one-slot uplink, with its cells, activity and inversion.

        Args:
            traffic: Of one cell, with a flow for each user.
            transmitter: The users'. It sees one cell, whose users are numbered from 0.
            receiver: The base station's. It sees one cell too.
            medium: The scheme's own, for plain air. Real symbols default to ``AwgnMedium``.
            others: Senders without payload, such as jammers.
            disturbance: Applies what ``others`` send, if that is not in the waveform.
        """
        keys = self._keys
        if traffic.flows != keys.users:
            keys.refuse("users", f"the scheme's traffic has {traffic.flows} flows; give Traffic self.users")
        if traffic.flows * keys.stations > MAX_USERS:
            keys.refuse("cells", f"all cells together may hold at most {MAX_USERS} users")
        if keys.activity < 1:
            if traffic.blocks_per_trial > 1:
                keys.refuse("activity", "this scheme's users send several blocks in one frame")
            traffic = replace(traffic, activity=traffic.activity * keys.activity)
        if medium is None or not self.plain:
            medium = self._medium({}, {"users": traffic.flows * keys.stations}, disturbance)
        network = uplink(
            traffic,
            transmitter,
            receiver,
            medium,
            air_seconds=self.air_seconds(traffic.trials),
            bandwidth_hz=self.bandwidth_hz,
            others=others,
        )
        inverting = keys.channel.power_control == "inversion"
        if keys.stations > 1 or keys.activity < 1 or inverting:
            return in_cells(network, keys.stations, inverting=inverting)
        return network

    def air_seconds(self, trials: int) -> float:
        """The air time of ``trials`` trials."""
        waveform = self._waveform
        if self.plain and isinstance(waveform, Symbols):
            return trials * waveform.length / waveform.rate  # rounded as stored results have it
        return trials * self.seconds

    def medium(
        self,
        link_gains: Mapping[tuple[str, str], Array] | None = None,
        *,
        users: UserPopulations = ("users",),
        disturbance: Disturbance | None = None,
    ) -> Medium:
        """The medium for a slot of a network that is not a one-slot uplink.

        Args:
            link_gains: Amplitudes (listeners, senders) for pairs of populations, as in ``AwgnMedium``.
            users: The population that the users' gains and offsets belong to, whether it sends or listens.
                For several, give a mapping from their names to their numbers of nodes.
            disturbance: Applies what jammers send, if that is not in the waveform.
        """
        keys = self._keys
        if not isinstance(self._waveform, Chips):
            uplink_only = {
                "cells": "cells repeat an uplink of one slot",
                "channel.sectors": "sectors repeat an uplink of one slot",
                "activity": "activity thins an uplink of one slot",
                "channel.power_control": "inversion needs an uplink of one slot",
            }
            for key in keys.air_keys():
                if key in uplink_only:
                    keys.refuse(key, f"{uplink_only[key]}, which this is not")
        if not isinstance(users, Mapping):
            if len(users) != 1:
                raise TypeError("give several populations of users as a mapping from name to count")
            users = {users[0]: keys.users * keys.stations}
        return self._medium(link_gains or {}, users, disturbance)

    def _medium(
        self,
        link_gains: Mapping[tuple[str, str], Array],
        users: Mapping[str, int],
        disturbance: Disturbance | None,
    ) -> Medium:
        from ..channel.awgn import AwgnMedium  # numba loads only when a network is built

        keys = self._keys
        channel = keys.channel
        framing = self._framing
        if self.plain and isinstance(self._waveform, Symbols):
            return AwgnMedium(self.noise_density / 2, link_gains)
        geometry: list[Geometry] = [LinkGains(link_gains)] if link_gains else []
        if channel.user_gain_db is not None:
            geometry.append(UserGains(_by_population(10 ** (np.array(channel.user_gain_db) / 20), users)))
        floor = 0.0
        if layout := channel.layout(keys.cells):
            geometry.append(CellGains(layout, next(iter(users))))
            floor = 0.0 if channel.link_floor_db is None else from_decibels(channel.link_floor_db)
        propagation = replace(
            self._propagation,
            timing=_offset(channel.timing_offset_us, 1e-6 * self.bandwidth_hz, users),
            carrier=_offset(channel.carrier_offset_hz, 1 / self.bandwidth_hz, users),
        )
        inversion = framing.inversion if framing else None
        return BasebandMedium(
            self._carrier(),
            propagation,
            noise_density=1.0 if isinstance(self._waveform, Tones) else self.noise_density,
            geometry=tuple(geometry),
            stations=keys.stations,
            scrambled=framing is not None and keys.stations > 1,
            link_floor=floor,
            pilot_sets=framing.pilot_sets if framing else None,
            perfect=knowledge(keys) == "perfect" and inversion is None,
            inversion=inversion,
            disturbances=() if disturbance is None else (disturbance,),
            overhead=None if self.charge == 1 else framing.overhead if framing else self.charge,
            sample_rate=self.bandwidth_hz,
        )

    def _carrier(self) -> Waveform:
        """The channel's side of the waveform. Its module holds kernels, and so is loaded only now."""
        waveform = self._waveform
        if isinstance(waveform, Tones):
            from ..channel.tone_waveform import ToneWaveform

            amplitude = self.noise_density**-0.5
            return ToneWaveform(waveform.tones, waveform.chips, self._prefix, amplitude, waveform.hop_fading)
        if isinstance(waveform, Chips):
            from ..channel.chip_waveform import ChipWaveform

            return ChipWaveform(waveform.length, self.paths)
        from ..channel.symbol_waveform import SymbolWaveform

        assert self._framing is not None
        return SymbolWaveform(waveform, self._framing.grid, self._framing.front_end.pilot_amplitude)

    def _paths(self) -> Paths:
        profile = self._keys.channel.echoes() or FLAT
        return Paths(tuple(round(delay * self.bandwidth_hz, 9) for delay in profile.delays), profile.powers)

    def _fading(self) -> Fading:
        channel = self._keys.channel
        if channel.fading_kind == "clarke":
            if not channel.doppler_hz:
                return Fading("rayleigh")
            return Fading("clarke", channel.doppler_hz / self.bandwidth_hz)
        if channel.fading_kind == "rician":
            return Fading("rician", k_factor=from_decibels(channel.k_factor_db))
        return Fading(channel.fading_kind)

    def _check_doppler(self) -> None:
        doppler = self.fading.doppler
        if doppler > 0.5 or doppler * self._samples > MAX_DOPPLER_CYCLES:
            reason = f"it must be under half the bandwidth and {MAX_DOPPLER_CYCLES} cycles in a trial"
            self._keys.refuse("channel.doppler_hz", reason)
        if doppler and self._samples * self.fading.wave_count(self._samples, 1) > _MOST_WAVE_VALUES:
            self._keys.refuse(
                "channel.doppler_hz", "following it through so long a trial takes too much memory"
            )

    def _refuse_what_cannot_be(self) -> None:
        keys = self._keys
        channel = keys.channel
        if np.abs(channel.carrier_offset_hz or 0).max() > self.bandwidth_hz / 2:
            reason = f"past half the bandwidth, {self.bandwidth_hz / 2:g} Hz, a signal has left its channel"
            keys.refuse("channel.carrier_offset_hz", reason)
        if isinstance(self._waveform, Symbols):
            changing = self.fading.kind != "none" or channel.profile is not None
            if channel.power_control == "inversion" and self.antennas > 1 and changing:
                keys.refuse(
                    "channel.power_control", "a user can undo its link to only one of scheme.antennas"
                )
            return
        chips = isinstance(self._waveform, Chips)
        name = "chips" if chips else "tones"
        reasons = {
            "channel.power_control": f"only symbols are pre-equalised, and this scheme sends {name}",
            "scheme.waveform": f"only symbols go on OFDM, and this scheme sends {name}",
            "scheme.subcarriers": f"only symbols go on OFDM, and this scheme sends {name}",
        }
        if chips:
            reasons["scheme.prefix_us"] = "a scheme of chips brings its own prefix"
        else:
            reasons["scheme.estimator"] = "tones are detected by their energy, which needs no pilots"
        for key in keys.air_keys():
            if key in reasons:
                keys.refuse(key, reasons[key])


def _by_population(values: Array, users: Mapping[str, int]) -> dict[str, Array]:
    """One cell's ``values``, or one for all, repeated for every user and cut into their populations."""
    counts = list(users.values())
    parts = np.split(np.resize(values, sum(counts)), np.cumsum(counts)[:-1])
    return dict(zip(users, parts, strict=True))


def _offset(given: float | tuple[float, ...] | None, unit: float, users: Mapping[str, int]) -> Offset | None:
    """A key's offsets in the medium's units, of which ``unit`` make one of the key's."""
    if given is None or not np.any(given):
        return None
    if isinstance(given, tuple):
        return Offset(tuple(users), values=_by_population(np.array(given) * unit, users))
    return Offset(tuple(users), spread=given * unit)
