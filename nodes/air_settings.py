"""The keys that describe the air. docs/air.md explains them."""

import itertools
import math
import re
from collections.abc import Mapping
from functools import partial, reduce
from typing import Annotated, Any, Literal, NoReturn, Self

from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from ..channel.cells import CELL_COUNTS, HexagonalCells
from ..channel.profiles import NAMED_PROFILES, Profile
from .interferer_settings import Interferers
from .scheme import Scheme
from .settings import (
    ChannelSettings,
    Count,
    Decibels,
    Probability,
    Real,
    Settings,
    Whole,
    as_number,
    spelling,
)
from .world_settings import PLACING_KEYS, WorldSettings, snr_keys

MAX_PATHS = 128
MAX_DELAY_NS = 1e6
MAX_ANTENNAS = 64
MAX_USER_GAIN_DB = 100


def _numbers(value: Any, rule: str) -> list[float]:
    """Finite numbers, from a list or from text such as "1, 2" or "[1 2]"."""
    parts = re.findall(r"[^\s,;()\[\]]+", value) if isinstance(value, str) else value
    try:
        numbers = [float(as_number(part)) for part in parts]
    except (TypeError, ValueError, OverflowError):
        raise ValueError(rule) from None
    if not numbers or not all(map(math.isfinite, numbers)):
        raise ValueError(rule)
    return numbers


def _one_or_each(value: Any, limit: float, spread: bool) -> float | tuple[float, ...]:
    rule = f"must be a number or a list of numbers, from -{limit:g} to {limit:g}"
    if hasattr(value, "tolist"):
        value = value.tolist()
    numbers = _numbers([value] if isinstance(value, int | float) else value, rule)
    if max(map(abs, numbers)) > limit:
        raise ValueError(rule)
    if len(numbers) > 1 or isinstance(value, list | tuple) or "[" in str(value):
        return tuple(numbers)
    if spread and numbers[0] < 0:
        raise ValueError("must be a spread of at least 0, or a list with one value for each user")
    return numbers[0]


def _profile(value: Any) -> str | tuple[tuple[float, float], ...]:
    """A name, or pairs of delay and power, which may also come as a table of two lists or as text."""
    rule = (
        f"must be one of {', '.join(NAMED_PROFILES)}, or [delay_ns, power_db] pairs like [[0, 0], [500, -3]]"
    )
    if isinstance(value, str) and spelling(value) in NAMED_PROFILES:
        return spelling(value)
    if isinstance(value, Mapping):
        if set(value) != {"delays_ns", "powers_db"}:
            raise ValueError("must have the keys delays_ns and powers_db, when it is a table")
        delays = _numbers(value["delays_ns"], rule)
        powers = _numbers(value["powers_db"], rule)
        if len(delays) != len(powers):
            raise ValueError("must have as many delays_ns as powers_db")
        rows = [[delay, power] for delay, power in zip(delays, powers, strict=True)]
    elif isinstance(value, str):
        rows = [_numbers(row, rule) for row in value.split(";") if row.strip()]
    elif isinstance(value, list | tuple) or getattr(value, "ndim", 0):
        rows = [_numbers(row, rule) for row in value]
    else:
        raise ValueError(rule)
    if not rows or any(len(row) != 2 for row in rows):
        raise ValueError(rule)
    return _checked_paths(tuple((delay, power) for delay, power in rows))


def _checked_paths(paths: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    delays = [delay for delay, _ in paths]
    if len(paths) > MAX_PATHS:
        raise ValueError(f"must have at most {MAX_PATHS} paths, not {len(paths)}")
    if min(delays) < 0 or max(delays) > MAX_DELAY_NS:
        raise ValueError(f"must have delays from 0 to {MAX_DELAY_NS:.0f} ns")
    if any(later <= earlier for earlier, later in itertools.pairwise(delays)):
        raise ValueError("must list its [delay_ns, power_db] pairs with the delays rising")
    if 0 < max(delays) < 0.01:
        raise ValueError("must have its delays in nanoseconds, not in seconds")
    if any(abs(power) > 200 for _, power in paths):
        raise ValueError("must have powers from -200 to 200 dB")
    return paths


_PerUser = float | tuple[float, ...]
_Gains = Annotated[_PerUser, BeforeValidator(partial(_one_or_each, limit=MAX_USER_GAIN_DB, spread=False))]
_Hertz = Annotated[_PerUser, BeforeValidator(partial(_one_or_each, limit=1e12, spread=True))]
_Microseconds = Annotated[_PerUser, BeforeValidator(partial(_one_or_each, limit=1e6, spread=True))]
_Profile = Annotated[str | tuple[tuple[float, float], ...], BeforeValidator(_profile)]


class AirChannel(ChannelSettings):
    """The ``[channel]`` table of a scheme that runs in any air. Subclass it to add keys.

    >>> channel = AirChannel(profile="TDL-C300")
    >>> channel.fading_kind, len(channel.echoes().delays)
    ('rayleigh', 12)
    """

    fading: Literal["none", "rayleigh", "rician", "clarke"] | None = None
    """none; rayleigh or rician, held for a trial; or clarke, which moves. By default rayleigh with a
    profile, else none."""
    k_factor_db: Decibels = 6.0
    """Rician fading: the power of the line of sight, which is on the first path, over all the scatter."""
    doppler_hz: Annotated[Real, Field(ge=0, le=1e9)] = 55.59
    """Largest Doppler shift of clarke fading. The default is 60 km/h at 1 GHz."""
    profile: _Profile | None = None
    """Echoes: pedestrian-a, pedestrian-b, vehicular-a, vehicular-b, tdl-a30, tdl-b100, tdl-c300, or your
    own pairs of delay in ns and power in dB, such as [[0, 0], [500, -3]]."""
    user_gain_db: _Gains | None = None
    """One gain for all users, or a list with one for each. The stated SNR is that of a user at 0 dB."""
    carrier_offset_hz: _Hertz | None = None
    """A list with one offset for each user, or a number: each trial then draws them within plus or minus
    this. Receivers are not told."""
    timing_offset_us: _Microseconds | None = None
    """How late the users are: a list or a spread, as for the carrier. Receivers are not told."""
    power_control: Literal["none", "inversion"] = "none"
    """With inversion, users undo their own links and arrive with equal gains. Its energy is charged."""
    inversion_limit_db: Annotated[Real, Field(ge=-40, le=0)] = -30.0
    """In a fade deeper than this, an inverting user stays silent and loses its block."""
    sectors: Annotated[Whole, Field(ge=1, le=3)] = 1
    """Base stations at each site: 1 or 3. Each one serves `users` users."""
    beamwidth_degrees: Annotated[Real, Field(ge=1, le=360)] | None = None
    """Half-power width of a sector's antenna, which has a 20 dB floor. By default sectors are ideal."""
    path_loss_exponent: Annotated[Real, Field(ge=1, le=8)] = 4.0
    """Mean power falls as distance to this power."""
    shadowing_db: Annotated[Real, Field(ge=0, le=20)] = 8.0
    """Standard deviation of the log-normal shadowing."""
    site_correlation: Probability = 0.5
    """Correlation of a user's shadowing toward different sites."""
    server: Literal["best", "nearest"] = "best"
    """The station that serves a user and controls its power: by mean gain, or by distance."""
    link_floor_db: Annotated[Real, Field(le=0)] | None = None
    """Leave out other-cell links weaker than this, relative to a served user. By default, keep them all."""

    @model_validator(mode="after")
    def _has_whole_sectors(self) -> Self:
        if self.sectors == 2:
            raise ValueError("channel.sectors must be 1 or 3, but it is 2")
        if self.beamwidth_degrees is not None and self.sectors == 1:
            raise ValueError(
                f"channel.beamwidth_degrees is {self.beamwidth_degrees:g}, but channel.sectors is not 3"
            )
        return self

    @property
    def fading_kind(self) -> Any:
        """The fading in force: ``fading``, or its default."""
        return self.fading or ("none" if self.profile is None else "rayleigh")

    def echoes(self) -> Profile | None:
        """The delay profile, if there is one."""
        if self.profile is None:
            return None
        if isinstance(self.profile, str):
            return NAMED_PROFILES[self.profile]
        return Profile.of([delay for delay, _ in self.profile], [power for _, power in self.profile])

    def layout(self, cells: int) -> HexagonalCells | None:
        """The geometry of ``cells`` sites; None for a lone station, which needs none."""
        if cells * self.sectors == 1:
            return None
        return HexagonalCells(
            cells,
            self.sectors,
            self.beamwidth_degrees,
            self.path_loss_exponent,
            self.shadowing_db,
            self.site_correlation,
            self.server,
        )


class AirSettings(Settings):
    """The keys of the ``[scheme]`` table with which the radios meet the air. Subclass it to add keys."""

    antennas: Annotated[Count, Field(le=MAX_ANTENNAS)] = 1
    """Receiving antennas, with independent fading and noise. The stated SNR is that at one of them."""
    estimator: Literal["pilots", "perfect"] | None = None
    """How a receiver learns its links: from pilots, which are charged, or perfect. By default pilots,
    where links fade or echo."""
    pilot_energy: Annotated[Real, Field(ge=1e-4, le=100)] | None = None
    """The energy of a user's pilots over that of its data. By default about what loses the least."""
    pilot_reuse: Count | None = None
    """Among cells, how many groups of stations have pilots of their own. By default 7."""
    waveform: Literal["single-carrier", "ofdm"] | None = None
    """What carries symbols. By default OFDM if there is a profile, a prefix or subcarriers."""
    subcarriers: Annotated[Count, Field(le=2**16)] | None = None
    """Of OFDM. By default up to 64, or four times the prefix, so that a trial's data fills whole symbols."""
    prefix_us: Annotated[Real, Field(ge=0, le=1e6)] | None = None
    """The cyclic prefix of OFDM or of tones, rounded up to whole samples. By default the longest echo.
    What is longer allows for timing offsets of half as much."""


#: The keys that change the air, each with the values at which it does not.
_PLAIN_VALUES: Mapping[str, tuple[Any, ...]] = {
    "channel.fading": (None, "none"),
    "channel.profile": (None,),
    "channel.user_gain_db": (None,),
    "channel.carrier_offset_hz": (None,),
    "channel.timing_offset_us": (None,),
    "channel.power_control": ("none",),
    "scheme.antennas": (1,),
    "scheme.estimator": (None, "perfect"),
    "scheme.waveform": (None, "single-carrier"),
    "scheme.subcarriers": (None,),
    "scheme.prefix_us": (None,),
    "cells": (1,),
    "channel.sectors": (1,),
    "activity": (1,),
    "interferers": ((),),
    **dict.fromkeys(PLACING_KEYS, (None,)),
}


class AirKeys(Scheme):
    """All the keys of the air, and the rules between them. Schemes inherit them through ``AirScheme``."""

    cells: Count = 1
    """Hexagonal cells, wrapped around: 1, 7, 19, 37, 61, 91 or 127. Each has `users` users."""
    activity: Annotated[Real, Field(ge=1e-3, le=1)] = 1.0
    """The chance that a user has a block to send. An idle user is silent, and its station knows."""
    scheme: AirSettings = AirSettings()
    channel: AirChannel = AirChannel()
    world: WorldSettings = WorldSettings()
    interferers: Interferers = ()
    """Other systems in the band, each a table [[interferers]]: a jammer, a scenario or a recording."""

    @model_validator(mode="after")
    def _fits_the_world(self) -> Self:
        if not self.world.exists:
            return self
        placing = next(key for key in PLACING_KEYS if self._value(key) is not None)
        for key in snr_keys(type(self)):
            table, _, name = key.rpartition(".")
            owner = self._value(table) if table else self
            if name in owner.model_fields_set and self._value(key) is not None:
                self.refuse(
                    key,
                    f"with {placing} the link budget gives every SNR. Clear one of them, as with "
                    f"--set {key}= or --set world=, and vary world.tx_power_dbm",
                )
        for key in self.air_keys():
            if key in ("cells", "channel.sectors"):
                self.refuse(key, "cells place their own stations and users, and so does a world")
            if key == "channel.power_control":
                self.refuse(key, "in a world each user has a stated power, which inversion would change")
        return self

    @model_serializer(mode="wrap")
    def _without_snr_in_a_world(self, handler: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """In a world an SNR key's default is not in force, so it is neither shown nor stored."""
        values = handler(self)
        for key in snr_keys(type(self)) if self.world.exists else ():
            table, _, name = key.rpartition(".")
            if name in (owner := values.get(table, {}) if table else values):
                owner[name] = None
        return values

    @model_validator(mode="after")
    def _fits_the_users(self) -> Self:
        if self.cells not in CELL_COUNTS:
            counts = ", ".join(map(str, CELL_COUNTS))
            raise ValueError(f"cells must be one of {counts}, to make whole rings, but it is {self.cells}")
        for name in ("user_gain_db", "carrier_offset_hz", "timing_offset_us"):
            values = getattr(self.channel, name)
            one_for_all = name == "user_gain_db"
            if (
                not isinstance(values, tuple)
                or len(values) == self.users
                or (one_for_all and len(values) == 1)
            ):
                continue
            other = "one for all" if one_for_all else "a spread, without brackets"
            raise ValueError(
                f"channel.{name} must have one value for each of the {self.users} users, or be {other}, "
                f"but it has {len(values)}"
            )
        return self

    @property
    def stations(self) -> int:
        """Base stations in all cells together."""
        return self.cells * self.channel.sectors

    def air_keys(self) -> list[str]:
        """The dotted keys that make the air anything but plain."""
        return [key for key, plain in _PLAIN_VALUES.items() if self._value(key) not in plain]

    def surrounding_keys(self) -> list[str]:
        """Those of ``air_keys`` that give interferers or a world, which the core adds to the network."""
        return [key for key in self.air_keys() if key == "interferers" or key in PLACING_KEYS]

    def snr_in_force(self) -> Mapping[str, float]:
        return {} if self.world.exists else self.snr()

    def theory_in_force(self) -> Mapping[str, float]:
        return {} if self.surrounding_keys() else self.theory()

    @property
    def plain_air(self) -> bool:
        """Whether no key of the air acts, so that a scheme's own medium will do."""
        return not self.air_keys()

    def refuse(self, key: str, reason: str) -> NoReturn:
        """Refuse the value of the dotted ``key``. The message ends with ", but " and the ``reason``."""
        value = self._value(key)
        if key == "channel.fading":
            value = self.channel.fading_kind
        if isinstance(value, tuple):
            value = "a list"
        raise ValueError(f"{key} is {f'{value:g}' if isinstance(value, float) else value}, but {reason}")

    def _value(self, key: str) -> Any:
        return reduce(getattr, key.split("."), self)
