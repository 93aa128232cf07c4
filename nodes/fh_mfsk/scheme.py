"""The ``fh-mfsk`` scheme: its network, and what its counts mean."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator

from ...channel.medium import Medium
from ...numerics.arrays import from_decibels
from ..counts import Counts
from ..grid_picture import ReceivedGrid, jammed_lines
from ..network import Network, Population, Receiver, Slot, Traffic, Transmitter
from ..scheme import MAX_BATCH_BYTES, MAX_USERS, Limit, Picture, Scheme, Trace
from ..settings import Count, Decibels, without_effect
from ..uplink import uplink
from .presence import PresenceTraffic, detection_rates
from .settings import FhMfskChannel, FhMfskSettings
from .theory import conventional_bound, false_alarm_chance, timor_bound
from .threshold import best_threshold

if TYPE_CHECKING:
    from ...channel.tones import ToneMedium

DEFAULT_TONE_SNR_DB = 25.0


class FhMfsk(Scheme):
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
        return "clean" if self.snr_db is None and self.ebn0_db is None else "awgn"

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
        self._words()
        return self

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
        found = []
        if self.model == "clean":
            levels = ["snr_db", "ebn0_db", "channel.gain_error_db"]
            found += without_effect(self, levels, "on a clean channel; set channel.model")
            found += without_effect(self, ["channel.jnr_db", "scheme.threshold"], "on a clean channel")
        else:
            found += self.channel.idle_jammer_power()
        if self.scheme.tones:
            found += without_effect(self, ["scheme.bits_per_word"], "when scheme.tones is set")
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

        signal = self.scheme
        words = self._words()
        noisy = self.model != "clean"
        snr = from_decibels(self._tone_snr_db()) if noisy else None
        medium = ToneMedium(self.tones, self.model, snr, self.channel.disturbances(noisy=noisy))
        transmitter, receiver = self._ends(medium)
        jammers = self.channel.jammers(words, self.tones, signal.chips)
        if signal.mode == "data":
            traffic = Traffic(self.users, words, signal.bits)
        else:
            traffic = PresenceTraffic(self.users, words, signal.bits, senders=self.senders)
        word_seconds = signal.bits / signal.user_rate
        link = uplink if signal.link == "uplink" else _downlink
        return link(
            traffic,
            transmitter,
            receiver,
            medium,
            air_seconds=words * word_seconds,
            bandwidth_hz=self.tones * signal.chips / word_seconds,
            others=jammers,
        )

    def _ends(self, medium: "ToneMedium") -> tuple[Transmitter, Receiver]:
        from .addresses import Addresses
        from .base_station import JointBaseStation, PresenceBaseStation, ThresholdBaseStation
        from .decoders import CONVENTIONAL
        from .jammed_lines import JammedLines
        from .user import PresenceUser, User

        signal = self.scheme
        channel = self.channel
        if signal.mode == "presence":
            signatures = Addresses.signatures(self.users, signal.chips, self.tones)
            station = PresenceBaseStation(signatures, self._threshold(), signal.allowed_misses)
            return PresenceUser(signatures), station
        addresses = getattr(Addresses, signal.addresses)(self.users, signal.chips, self.tones)
        if signal.decoder == "joint":
            jamming = JammedLines(medium, channel.p_row, channel.p_col) if channel.disturbed else None
            station = JointBaseStation(addresses, medium, signal.candidates, signal.rounds, jamming)
        else:
            misses = signal.allowed_misses if signal.decoder == "timor" else CONVENTIONAL
            station = ThresholdBaseStation(addresses, self._threshold(), misses)
        return User(addresses), station

    def resolved(self) -> Mapping[str, Any]:
        return {"channel.model": self.model}

    def snr(self) -> Mapping[str, float]:
        if self.model == "clean":
            return {}
        tone_db = self._tone_snr_db()
        return {"esn0_db": tone_db, "ebn0_db": tone_db + self._tones_per_bit_db()}

    def theory(self) -> Mapping[str, float]:
        if self.model != "clean" or self.scheme.decoder == "joint" or self.channel.disturbed:
            return {}
        if self.scheme.mode == "presence":
            chance = self._false_alarm_chance()
            return {} if chance is None else {"exact": chance * (1 - self.senders / self.users)}
        if self.scheme.decoder == "timor" and self.scheme.allowed_misses == 0:
            return {"Timor's bound": timor_bound(self.users, self.tones, self.scheme.chips)}
        return {"conventional bound": conventional_bound(self.users, self.tones, self.scheme.chips)}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        figures = {}
        if threshold := self._threshold():
            figures["threshold"] = threshold
        if self.scheme.mode == "presence":
            figures |= detection_rates(counts)
            if (chance := self._false_alarm_chance()) is not None:
                figures["exact_false_alarm_rate"] = chance
        return figures

    def pictures(self, trace: Trace) -> Sequence[Picture]:
        from ...channel.tones import detect_cells, unpack_cells

        if not self.channel.disturbed:
            return ()
        (slot,) = trace.network.slots
        word, rows, columns = jammed_lines(trace, self.tones, self.scheme.chips)
        grids = detect_cells(trace.heard[0, slot.listeners[0]], self._cell_threshold())
        lit = unpack_cells(grids[0, word], self.tones).T
        sent = trace.sent[0, slot.senders[0]]["tones"][0, 0, word] == np.arange(self.tones)[:, None]
        grid = ReceivedGrid(lit, sent, rows, columns)
        return [Picture("One received word, with what the first user sent", grid.draw)]

    def _false_alarm_chance(self) -> float | None:
        """Only where the formula applies."""
        plain = self.model == "clean" and not (self.channel.disturbed or self.scheme.allowed_misses)
        if plain and self.senders < self.users:
            return false_alarm_chance(self.tones, self.scheme.chips, self.senders)
        return None

    def _tones_per_bit_db(self) -> float:
        return 10 * math.log10(self.scheme.chips / self.scheme.bits * (self.senders / self.users))

    def _tone_snr_db(self) -> float:
        if self.ebn0_db is not None:
            return self.ebn0_db - self._tones_per_bit_db()
        return DEFAULT_TONE_SNR_DB if self.snr_db is None else self.snr_db

    def _threshold(self) -> float | None:
        if self.model == "clean" or self.scheme.decoder == "joint":
            return None
        return self._cell_threshold()

    def _cell_threshold(self) -> float:
        if self.scheme.threshold:
            return self.scheme.threshold
        snr = from_decibels(self._tone_snr_db())
        return best_threshold(self.senders, self.tones, self.scheme.chips, snr, self.model == "rayleigh")

    def _words(self) -> int:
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
        return self.trials(min(6e7 / nanoseconds, 4096), size)


def _downlink(
    traffic: Traffic,
    transmitter: Transmitter,
    receiver: Receiver,
    medium: Medium,
    *,
    air_seconds: float,
    bandwidth_hz: float,
    others: Sequence[Population],
) -> Network:
    """As ``uplink``, the other way: one base station sends every flow, and each user decodes its own."""
    flows = np.arange(traffic.flows)
    senders = [Population("base_stations", "base_station", 1, transmitter, sends=flows[None]), *others]
    mobiles = Population("users", "user", traffic.flows, receiver=receiver, decodes=flows[:, None])
    slot = Slot([sender.name for sender in senders], [mobiles.name], medium)
    return Network(traffic, [*senders, mobiles], [slot], air_seconds, bandwidth_hz)
