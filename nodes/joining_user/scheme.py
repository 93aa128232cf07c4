"""The ``joining-user`` scheme: its network, and what its counts mean."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ...channel.baseband import BasebandMedium
from ...channel.waveforms import Symbols
from ...numerics.arrays import bits_to_integers, from_decibels
from ...numerics.intervals import Ratio
from ..air import AirScheme
from ..counts import Counts
from ..network import Network, Population, Slot, base_stations, users
from ..radio import Radio
from ..scheme import MAX_BATCH_BYTES, Picture, Trace
from ..settings import Decibels
from . import theory
from .base_station import BaseStation
from .geometry import JoinedUsersInCells
from .procedure import Procedure
from .settings import JoiningSettings
from .user import JoinedUser, NewUser, PhaseTraffic

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SPEED_OF_LIGHT = 299_792_458.0
_BATCH_CHIPS = 2**21
_WORKING_BYTES = 12  # for each chip, besides one for each user: the sum, the noise and the verifier


class JoiningUser(AirScheme):
    """A newcomer repeats a preamble at an unknown delay, and the base station acquires its phase.

    ``users`` counts the newcomer and the interferers, which in plain air all arrive with equal power.

    >>> JoiningUser().network().traffic.bits  # a phase of the period 3·7·31 = 651
    10
    """

    name = "joining-user"
    snr_key = "snr_db"

    snr_db: Decibels = 0.0
    """Ec/N0 of each user: the energy of one real chip, over noise of variance N0/2."""
    scheme: JoiningSettings = JoiningSettings()

    def network(self) -> Network:
        procedure = Procedure(self.scheme)
        attempts = self.scheme.attempts
        chips = attempts * procedure.span
        self._check_size(chips)
        radio = self._radio(Symbols(chips, self.scheme.symbol_rate, bits=procedure.k, unequalised=True))
        everyone = self.users * self.stations
        bytes_per_trial = chips * (everyone + _WORKING_BYTES) + radio.bytes_per_trial * self.stations
        trials = self.trials(_BATCH_CHIPS / chips / (1 + everyone / 16), bytes_per_trial)
        senders = [users(1, NewUser(procedure), "newcomer")]
        if everyone > 1:
            joined = JoinedUser((trials, attempts, procedure.span), self.activity)
            senders.append(Population("interferers", "user", everyone - 1, joined))
        medium = radio.medium(users={sender.name: sender.count for sender in senders})
        if layout := self.channel.layout(self.cells):
            assert isinstance(medium, BasebandMedium)
            medium = replace(medium, geometry=(*medium.geometry, JoinedUsersInCells(layout)))
        station = BaseStation(procedure, self.scheme.threshold, None if radio.plain else radio.front_end)
        return Network(
            PhaseTraffic(1, trials, procedure.k, attempts, period=procedure.n),
            [*senders, base_stations([0], station)],
            [Slot([sender.name for sender in senders], ["base_stations"], medium)],
            air_seconds=radio.air_seconds(trials),
            bandwidth_hz=radio.bandwidth_hz,
        )

    def _radio(self, waveform: Symbols) -> Radio:
        """The air of the one station that listens. ``network`` adds other cells' users, and idles some."""
        if self.channel.power_control == "inversion":
            self.refuse("channel.power_control", "a newcomer has not yet learnt the link that it would undo")
        channel = self.channel.model_copy(update={"sectors": 1})
        one_cell = self.model_copy(update={"cells": 1, "activity": 1.0, "channel": channel})
        noise_density = 1 / from_decibels(self.snr_db)
        return one_cell.radio(waveform, noise_density, senders=1, plain=self.plain_air)

    def _check_size(self, chips: int) -> None:
        """Refuse a newcomer of too many ``chips`` for a batch. ``trials`` refuses too many users."""
        most = MAX_BATCH_BYTES // (self.users + _WORKING_BYTES)
        if chips <= most or (self.users > _WORKING_BYTES and chips <= _BATCH_CHIPS):
            return
        attempts = self.scheme.attempts
        fitting = most // (chips // attempts)
        remedy = f"at most {fitting} attempts fit" if fitting else "not even one attempt fits"
        raise ValueError(
            f"scheme.preamble is {list(self.scheme.preamble)} and scheme.attempts is {attempts}: "
            f"one newcomer would take {chips} chips, over the limit of {most} for {self.users} users; "
            f"{remedy}"
        )

    def warnings(self) -> Sequence[str]:
        scheme = self.scheme
        notes = list(super().warnings())
        if scheme.pairs is not None and scheme.method != "majority":
            notes.append(f"scheme.pairs has no effect when scheme.method is {scheme.method}")
        if scheme.correlator == "hard" and scheme.method != "correlation":
            notes.append(f"scheme.correlator has no effect when scheme.method is {scheme.method}")
        return notes

    def snr(self) -> Mapping[str, float]:
        return {
            "ecn0_db": self.snr_db,
            "period_snr_db": self.snr_db + 10 * math.log10(math.prod(self.scheme.preamble)),
        }

    def figures(self, counts: Counts) -> Mapping[str, float]:
        procedure = Procedure(self.scheme)
        counters = counts.counters
        newcomers = counts.blocks.trials
        locks = int(counters["locks"])
        false = int(counters["locks_wrong"])
        fewest, most = counts.blocks.interval()
        figures = {
            **super().figures(counts),
            "first_attempt_probability": 1 - counts.blocks.rate,
            "first_attempt_low": 1 - most,
            "first_attempt_high": 1 - fewest,
            **self._predictions(procedure),
            "lock_probability": locks / newcomers,
            "false_locks": false,
        }
        metres = SPEED_OF_LIGHT / self.scheme.symbol_rate
        if locks:
            share = Ratio.binomial(errors=false, trials=locks)
            figures |= {
                "false_lock_share": share.rate,
                "false_lock_share_high": share.interval()[1],
                # Newcomers who never lock are charged too, so this does not flatter a small `attempts`.
                "chips_until_lock": counters["attempts_until_lock"] * procedure.span / locks,
                "mean_range_m": counters["locked_delay_chips"] * metres / locks,
            }
        return figures | {
            "range_resolution_m": metres,
            "unambiguous_range_m": procedure.n * metres,
            "operations_per_attempt": procedure.operations(),
        }

    def _predictions(self, procedure: Procedure) -> dict[str, float]:
        if self.channel.gain_error_db or not self.plain_air:
            return {}
        scheme = self.scheme
        ec_n0 = from_decibels(self.snr_db)
        p = theory.chip_error(ec_n0, self.users - 1)
        found = {"chip_error_exact": p}
        if scheme.method == "ward":
            found["first_attempt_exact"] = (1 - p) ** procedure.k
        elif scheme.method == "majority" and procedure.composite:
            found["first_attempt_approximate"] = theory.majority_success(procedure.composite.code, p)
        elif scheme.correlator == "soft" and self.users == 1 and len(scheme.preamble) == 1:
            found["first_attempt_exact"] = theory.soft_correlation_success(procedure.n, ec_n0)
        return found

    def pictures(self, trace: Trace) -> Sequence[Picture]:
        procedure = Procedure(self.scheme)
        decoded = trace.decoded["base_stations"]
        km_per_chip = SPEED_OF_LIGHT / self.scheme.symbol_rate / 1000
        true = procedure.delay(bits_to_integers(trace.payload[0])) * km_per_chip
        measured = procedure.delay(bits_to_integers(decoded.bits[0])) * km_per_chip
        locks = decoded.flags["locks"][0]
        answered = True if decoded.failed is None else ~decoded.failed[0]

        def draw(axes: "Axes") -> None:
            for shown, style, label in (
                (answered & ~locks & (true != measured), ".", "wrong estimates that made no lock"),
                (locks & (true == measured), "o", "right locks"),
                (locks & (true != measured), "x", "false locks"),
            ):
                axes.plot(true[shown], measured[shown], style, markersize=4, label=f"{label} ({shown.sum()})")
            axes.set(xlabel="true range (km)", ylabel="measured range (km)")
            axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)

        return [Picture("The ranges measured in one batch of newcomers", draw)]
