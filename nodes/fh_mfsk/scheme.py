"""The ``fh-mfsk`` scheme: its network, and what its counts mean."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator

from ...channel.waveforms import Tones
from ...numerics.arrays import from_decibels
from ..air import AirScheme
from ..counts import Counts
from ..grid_picture import ReceivedGrid, jammed_lines
from ..network import Network, Population, Receiver, Slot, Traffic, Transmitter
from ..radio import Radio
from ..scheme import MAX_BATCH_BYTES, MAX_USERS, Limit, Picture, Trace
from ..settings import Count, Decibels, without_effect
from .presence import PresenceTraffic, detection_rates
from .settings import MOST_RUNGS, FhMfskChannel, FhMfskSettings
from .theory import conventional_bound, false_alarm_chance, timor_bound
from .threshold import best_threshold

if TYPE_CHECKING:
    from .addresses import Addresses
    from .detectors import Detector
    from .energy_laws import OwnTones

DEFAULT_TONE_SNR_DB = 25.0
#: With these, or with fading that moves, a tone can spill into other cells.
_LEAKING_KEYS = ("channel.carrier_offset_hz", "channel.timing_offset_us", "scheme.prefix_us")


class FhMfsk(AirScheme):
    """Frequency-hopped multilevel FSK: each user sends a word as one tone in each of L chips.

    A trial is one word of all users, and a block is one user's word.

    >>> network = FhMfsk(users=3, batch_trials=10).network()
    >>> network.traffic.bits, round(network.bandwidth_hz / 1e6, 3)
    (9, 20.025)
    """

    name: ClassVar[str] = "fh-mfsk"
    snr_key: ClassVar[str | None] = "snr_db"

    users: Annotated[Count, Field(le=MAX_USERS)] = 345
    """Number of users."""
    snr_db: Decibels | None = None
    """Mean energy of one tone over N0. A noisy channel takes 25 dB unless this or ebn0_db is given."""
    ebn0_db: Decibels | None = None
    """The same per bit: Eb is L/K times the energy of a tone."""
    scheme: FhMfskSettings = FhMfskSettings()
    channel: FhMfskChannel = FhMfskChannel()

    @property
    def numerics_version(self) -> int:  # pyright: ignore[reportIncompatibleMethodOverride]
        """2 on a noisy downlink, where version 1 gave each mobile another sum of the station's tones."""
        summed_at_the_station = self.scheme.link == "downlink" and self.users > 1
        return 2 if summed_at_the_station and self.model != "clean" else 1

    @property
    def tones(self) -> int:
        """The tones of a chip."""
        return self.scheme.tone_count

    @property
    def senders(self) -> int:
        """How many users send in each word."""
        if self.scheme.mode == "data":
            return self.users
        return self.scheme.active_users or (self.users + 1) // 2

    @property
    def model(self) -> Literal["clean", "awgn", "rayleigh"]:
        """``channel.model``, or what it comes to when it is not set."""
        if self.channel.model:
            return self.channel.model
        noiseless = self.snr_db is None and self.ebn0_db is None
        return "clean" if noiseless and self.plain_air else "awgn"

    @property
    def plain_air(self) -> bool:
        """Whether ``ToneMedium`` will do. It knows of idle users, and of nothing else in the air."""
        return self.air_keys() in ([], ["activity"])

    @model_validator(mode="after")
    def _is_defined(self) -> "FhMfsk":
        if self.snr_db is not None and self.ebn0_db is not None:
            raise ValueError(f"give snr_db or ebn0_db, not both; they are {self.snr_db} and {self.ebn0_db}")
        if self.channel.p_flip and self.model != "clean":
            raise ValueError(f"channel.p_flip must be 0 on a noisy channel, but it is {self.channel.p_flip}")
        self.scheme.check()
        if self.senders > self.users:
            rule = f"at most the {self.users} users"
            raise ValueError(f"scheme.active_users must be {rule}, but it is {self.senders}")
        self._check_air()
        self._words(self._radio())
        return self

    def _check_air(self) -> None:
        for key in self.air_keys():
            if key == "activity":
                if self.scheme.mode == "presence":
                    self.refuse(key, "in presence mode scheme.active_users says how many users send")
                if self.scheme.link == "downlink":
                    self.refuse(key, "activity thins an uplink of one slot, which this is not")
            elif self.model == "clean":
                self.refuse(key, "a clean channel knows only lit and dark cells: set channel.model to awgn")
            elif self.model == "rayleigh" and key in ("channel.fading", "channel.profile"):
                self.refuse(key, "the rayleigh channel.model fades every hop already: set it to awgn")

    def user_limit(self) -> Limit | None:
        if self.scheme.mode == "presence":
            return Limit(min(self.tones * (self.tones - 1), MAX_USERS), "signatures")
        if self.scheme.addresses == "permutation":
            return Limit(self.tones - 1, "addresses")
        if self.scheme.addresses == "algebraic":
            return Limit(self.tones, "addresses")
        return None

    def warnings(self) -> Sequence[str]:
        decoder = self.scheme.decoder
        found = list(super().warnings())
        if self.model == "clean":
            levels = ["snr_db", "ebn0_db", "channel.gain_error_db"]
            found += without_effect(self, levels, "on a clean channel; set channel.model")
            found += without_effect(self, ["channel.jnr_db", "scheme.threshold"], "on a clean channel")
        else:
            found += self.channel.idle_jammer_power()
        if self.scheme.tones:
            found += without_effect(self, ["scheme.bits_per_word"], "when scheme.tones is set")
        if self.scheme.threshold and decoder != "joint":
            found += without_effect(self, ["scheme.estimator"], "when scheme.threshold is set")
        elif self.channel.fading_kind == "none" and not (self.channel.gain_error_db or self.channel.profile):
            found += without_effect(self, ["scheme.estimator"], "without channel.fading or near-far errors")
        idle = []
        if decoder != "joint":
            idle += ["scheme.candidates", "scheme.rounds"]
        elif self.model != "clean":
            idle.append("scheme.threshold")
        if self.scheme.mode == "data":
            found += without_effect(self, ["scheme.active_users"], "in data mode")
            if decoder != "timor":
                idle.append("scheme.allowed_misses")
        return found + without_effect(self, idle, f"when scheme.decoder is {decoder}")

    def network(self) -> Network:
        from ...channel.tones import ToneMedium
        from .scrambling import ScramblingUser, UnscramblingBaseStation

        signal = self.scheme
        radio = self._radio()
        words = self._words(radio)
        if signal.mode == "data":
            traffic = Traffic(self.users, words, signal.bits)
        else:
            traffic = PresenceTraffic(self.users, words, signal.bits, users=self.users, senders=self.senders)
        transmitter, receiver = self._ends(radio)
        if self.stations > 1:
            transmitter = ScramblingUser(transmitter, self.tones)
            receiver = UnscramblingBaseStation(receiver)
        jammers = self.channel.jammers(words, self.tones, signal.chips)
        noisy = self.model != "clean"
        disturbances = self.channel.disturbances(noisy=noisy)
        in_the_air = disturbances if self.channel.disturbed else None
        medium = ToneMedium(self.tones, self.model, self._tone_snr() if noisy else None, disturbances)
        word_seconds = signal.bits / signal.user_rate
        air_seconds = words * word_seconds * radio.charge
        if signal.link == "uplink":
            network = radio.uplink(
                traffic, transmitter, receiver, medium=medium, others=jammers, disturbance=in_the_air
            )
            return replace(network, air_seconds=air_seconds)  # rounded as stored results have it
        flows = np.arange(self.users)
        senders = [Population("base_stations", "base_station", 1, transmitter, sends=flows[None]), *jammers]
        mobiles = Population("users", "user", self.users, receiver=receiver, decodes=flows[:, None])
        carrying = medium if radio.plain else radio.medium(disturbance=in_the_air)
        slot = Slot([sender.name for sender in senders], [mobiles.name], carrying)
        return Network(traffic, [*senders, mobiles], [slot], air_seconds, radio.bandwidth_hz)

    def _radio(self) -> Radio:
        signal = self.scheme
        chip_rate = signal.chips * signal.user_rate / signal.bits
        waveform = Tones(self.tones, signal.chips, chip_rate, hop_fading=self.model == "rayleigh")
        return self.radio(waveform, 1 / self._tone_snr())

    def _ends(self, radio: Radio) -> tuple[Transmitter, Receiver]:
        from .addresses import Addresses
        from .base_station import PresenceBaseStation, ThresholdBaseStation
        from .decoders import CONVENTIONAL
        from .user import PresenceUser, User

        signal = self.scheme
        if signal.mode == "presence":
            signatures = Addresses.signatures(self.users, signal.chips, self.tones)
            station = PresenceBaseStation(signatures, self._detector(radio), signal.allowed_misses)
            return PresenceUser(signatures), station
        addresses = getattr(Addresses, signal.addresses)(self.users, signal.chips, self.tones)
        if signal.decoder == "joint":
            return User(addresses), self._joint_station(addresses, radio)
        misses = signal.allowed_misses if signal.decoder == "timor" else CONVENTIONAL
        return User(addresses), ThresholdBaseStation(addresses, self._detector(radio), misses)

    def _joint_station(self, addresses: "Addresses", radio: Radio) -> Receiver:
        from .base_station import JointBaseStation
        from .cell_models import CleanCells, MeasuredCells, NoisyCells
        from .jammed_lines import JammedLines

        channel = self.channel
        clean = self.model == "clean"
        disturbances = channel.disturbances(noisy=not clean)
        if clean:
            cells = CleanCells(self.tones, channel.p_flip)
        elif radio.plain:
            cells = NoisyCells(self._tone_snr(), self.model == "rayleigh", disturbances)
        else:
            leaky = radio.fading.kind == "clarke" or any(key in _LEAKING_KEYS for key in self.air_keys())
            cells = MeasuredCells(self._own_tones(radio), disturbances, channel.p_row, channel.p_col, leaky)
        return JointBaseStation(
            addresses,
            cells,
            self.scheme.candidates,
            self.scheme.rounds,
            jamming=JammedLines(channel.p_row, channel.p_col, channel.p_fade) if channel.disturbed else None,
            complete_rows=clean and not (channel.p_fade or channel.p_flip),
            activity=self.activity,
        )

    def _detector(self, radio: Radio) -> "Detector":
        from .detectors import FixedThreshold, MeasuredThreshold

        if self.model == "clean":
            return FixedThreshold(None)
        if threshold := self._fixed_threshold():
            return FixedThreshold(threshold * radio.antennas)
        return MeasuredThreshold(self._own_tones(radio))

    def _own_tones(self, radio: Radio) -> "OwnTones":
        from .energy_laws import OwnTones

        told = self.scheme.estimator == "perfect"
        return OwnTones.of(radio, hop_fading=self.model == "rayleigh", fading_told=told)

    def resolved(self) -> Mapping[str, Any]:
        return {**super().resolved(), "channel.model": self.model}

    def snr(self) -> Mapping[str, float]:
        if self.model == "clean":
            return {}
        tone_db = self._tone_snr_db()
        return {"esn0_db": tone_db, "ebn0_db": tone_db + self._tones_per_bit_db()}

    def theory(self) -> Mapping[str, float]:
        if not self._is_the_papers_channel() or self.scheme.decoder == "joint":
            return {}
        if self.scheme.mode == "presence":
            chance = self._false_alarm_chance()
            return {} if chance is None else {"exact": chance * (1 - self.senders / self.users)}
        if self.scheme.decoder == "timor" and self.scheme.allowed_misses == 0:
            return {"Timor's bound": timor_bound(self.users, self.tones, self.scheme.chips)}
        return {"conventional bound": conventional_bound(self.users, self.tones, self.scheme.chips)}

    def user_benchmarks(self) -> Mapping[str, float]:
        from ...coding.limits import hopping_benchmarks

        if self._is_the_papers_channel() and self.scheme.mode == "data" and self.scheme.link == "uplink":
            return hopping_benchmarks(self.tones, self.scheme.chips, self.scheme.bits)
        return {}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        figures = dict(super().figures(counts))
        if self.scheme.decoder != "joint" and (threshold := self._fixed_threshold()):
            figures["threshold"] = threshold
        if self.scheme.mode == "presence":
            figures |= detection_rates(counts)
            if (chance := self._false_alarm_chance()) is not None:
                figures["exact_false_alarm_rate"] = chance
        return figures

    def pictures(self, trace: Trace) -> Sequence[Picture]:
        from ...channel.tones import unpack_cells
        from .detectors import first_users_grid

        if not self.channel.disturbed:
            return ()
        (slot,) = trace.network.slots
        word, rows, columns = jammed_lines(trace, self.tones, self.scheme.chips)
        heard = trace.heard[0, slot.listeners[0]]
        lit = unpack_cells(first_users_grid(self._detector(self._radio()), heard, word), self.tones).T
        sent = trace.sent[0, slot.senders[0]]["tones"][0, 0, word] == np.arange(self.tones)[:, None]
        grid = ReceivedGrid(lit, sent, rows, columns)
        return [Picture("One received word, with what the first user sent", grid.draw)]

    def _is_the_papers_channel(self) -> bool:
        return self.model == "clean" and not self.channel.disturbed and self.activity == 1

    def _false_alarm_chance(self) -> float | None:
        """Only where the formula applies."""
        if self._is_the_papers_channel() and not self.scheme.allowed_misses and self.senders < self.users:
            return false_alarm_chance(self.tones, self.scheme.chips, self.senders)
        return None

    def _tones_per_bit_db(self) -> float:
        return 10 * math.log10(self.scheme.chips / self.scheme.bits * (self.senders / self.users))

    def _tone_snr_db(self) -> float:
        if self.ebn0_db is not None:
            return self.ebn0_db - self._tones_per_bit_db()
        return DEFAULT_TONE_SNR_DB if self.snr_db is None else self.snr_db

    def _tone_snr(self) -> float:
        return from_decibels(self._tone_snr_db())

    def _fixed_threshold(self) -> float | None:
        """None where there is none: on a clean channel, or where the receiver measures its own."""
        if self.model == "clean":
            return None
        if self.scheme.threshold or not self.plain_air:
            return self.scheme.threshold
        senders = 1 + round(self.activity * (self.senders - 1))
        fading = self.model == "rayleigh"
        return best_threshold(senders, self.tones, self.scheme.chips, self._tone_snr(), fading)

    def _words(self, radio: Radio) -> int:
        """Words in a batch, from rough costs of one word. Counts depend on this, so the costs are fixed."""
        signal = self.scheme
        channel = self.channel
        cells = self.tones * signal.chips
        own_draws = self.model != "clean" or channel.p_flip or channel.p_fade  # for each listener
        grids = self.users if signal.link == "downlink" else 1
        searched = self.tones if signal.decoder == "timor" else self.users
        per_cell = searched / 200 + grids * (4 if own_draws else 0.3)
        nanoseconds = 8 * self.users * signal.chips + cells * per_cell
        size = 12 * self.users * signal.chips + grids * cells * (16 if own_draws else 1 / 8)
        if signal.decoder == "joint":
            per_user = cells + 4 * signal.rounds * signal.candidates * signal.chips
            nanoseconds += self.users * per_user / (1 if own_draws else 16)
            size += 40 * cells + 2 * self.users * signal.candidates
        if channel.disturbed:
            extra = 8 * self.tones + (600 * cells if signal.decoder == "joint" else 0)
            nanoseconds += extra
            size += extra
        if size > MAX_BATCH_BYTES and self.tones > self.users and grids == 1:
            key = "scheme.tones" if signal.tones else "scheme.bits_per_word"
            raise ValueError(
                f"{key} gives {self.tones} tones and scheme.chips is {signal.chips}: one word would take "
                f"{size / 2**20:.0f} MiB, over the limit of {MAX_BATCH_BYTES >> 20}"
            )
        if not self.plain_air:
            nanoseconds *= radio.antennas
            size = radio.antennas * (size + 40 * self.users * signal.chips)
            if signal.decoder == "joint":
                size += 32 * MOST_RUNGS**2  # its tables of what adding a tone does
            elif not signal.threshold:
                size += 8 * MOST_RUNGS * (signal.chips + MOST_RUNGS / 2)  # the predicted errors
        return radio.trials(min(6e7 / nanoseconds, 4096), size)
