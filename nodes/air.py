"""The base of every scheme that runs in any air."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..channel.waveforms import Chips, Symbols, Tones
from .air_settings import AirKeys
from .counts import Counts
from .framing import knowledge, uses_ofdm
from .radio import Radio
from .settings import SymbolRate


class AirScheme(AirKeys):
    """A scheme that gets fading, echoes, offsets, antennas, cells and activity by naming its waveform.

    Its ``network`` calls ``radio``. If it has tables of its own, they subclass ``AirSettings`` and
    ``AirChannel``. Where it overrides ``warnings``, ``resolved`` or ``figures``, it adds to these.
    """

    def radio(
        self,
        waveform: Symbols | Tones | Chips,
        noise_density: float,
        *,
        senders: int | None = None,
        plain: bool = True,
    ) -> Radio:
        """The scenario's air for ``waveform``. A pairing with no physical meaning raises a ValueError.

        Args:
            waveform: What the transmitters emit.
            noise_density: N0, in the units of their signals, as if there were no pilots or prefixes.
            senders: How many send at once in one cell, and so need pilots of their own. By default ``users``.
            plain: If False, the baseband medium is used even in plain air.

        With 12 users' pilots a frame of 200 samples takes 212, and they get a fifth of the energy:

        >>> radio = AirScheme(users=12, channel={"fading": "rayleigh"}).radio(Symbols(400, 1e6), 1.0)
        >>> radio.seconds, round(radio.noise_density, 2)
        (0.000424, 1.24)
        """
        if self.world.exists and not 0 < noise_density < math.inf:
            noise_density = 1.0  # in a world it is only the unit in which the links' gains are given
        return Radio(self, waveform, noise_density, senders or self.users, plain and self.plain_air)

    def warnings(self) -> Sequence[str]:
        found = self.world.warnings()
        for number, interferer in enumerate(self.interferers):
            found += interferer.warnings(f"interferers.{number}")
        profile = self.channel.echoes()
        prefix_us = self.scheme.prefix_us
        if profile is not None and prefix_us is not None and max(profile.delays) * 1e6 > prefix_us + 1e-9:
            found.append(
                f"scheme.prefix_us is {prefix_us:g}, but the echoes of channel.profile last "
                f"{max(profile.delays) * 1e6:g} µs: what outlasts the prefix leaks into other symbols"
            )
        return found

    def resolved(self) -> Mapping[str, Any]:
        return {} if self.channel.profile is None else {"channel.fading": self.channel.fading_kind}

    def figures(self, counts: Counts) -> Mapping[str, float]:
        counters = counts.counters
        figures = {}
        if counters.get("frames_energy"):
            figures["energy_overhead_db"] = 10 * math.log10(
                counters["frames_energy"] / counters["frames_due"]
            )
        if counters.get("own_cell_power"):
            figures["other_cell_factor"] = counters["other_cell_power"] / counters["own_cell_power"]
        return figures


class SymbolScheme(AirScheme):
    """An ``AirScheme`` whose waveform is ``Symbols``, at the rate of its key ``symbol_rate``."""

    symbol_rate: SymbolRate = 1e6
    """Symbols a second. It sets air time and bandwidth, and so what delays and frequencies amount to."""

    def air_keys(self) -> list[str]:
        keys = super().air_keys()
        if self.channel.gain_error_db and self.scheme.estimator == "perfect":
            keys.append("scheme.estimator")  # the plain medium would not reveal the near-far gains
        return keys

    def resolved(self) -> Mapping[str, Any]:
        values = dict(super().resolved())
        if uses_ofdm(self):
            values["scheme.waveform"] = "ofdm"
        if estimator := knowledge(self):
            values["scheme.estimator"] = estimator
        return values
