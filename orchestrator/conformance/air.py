"""Trying a scheme with each feature of the air."""

import contextlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from ...nodes.air import AirScheme
from ...nodes.runtime.batch import Batch
from ...nodes.world_settings import snr_keys
from ..errors import InputError
from ..scenario import Scenario, Source, build
from .comparing import Run, first_difference, require, snr_key_of
from .placements import check_grouping, check_pickling

_HIGH_SNR_DB = 40.0
_MOST_AIR_TRIALS = 48
_GUESSING_RISE = 0.35
#: The features of the air that are also tried all at once.
_COMBINED = (
    "clarke",
    "profile",
    "gains",
    "carrier",
    "timing",
    "antennas",
    "cells",
    "activity",
    "interferers",
)


@dataclass(frozen=True)
class _Feature:
    """Settings that turn on one feature of the air, on top of the settings ``beside``."""

    settings: Mapping[str, Any]
    beside: Mapping[str, Any] = field(default_factory=dict)


def _features(scenario: Scenario) -> dict[str, _Feature]:
    """Mild values, scaled to the scheme's own frame and bandwidth."""
    faded = {"channel.fading": "rayleigh"}
    try:
        network = build(scenario.with_settings({"channel.user_gain_db": 0})).network
    except InputError:
        network = build(scenario).network
    trials_a_second = network.traffic.trials / network.air_seconds
    assert isinstance(scenario.scheme, AirScheme)
    sample_us = 1e6 * scenario.scheme.stations / network.bandwidth_hz
    gains = [-2.0 - user % 3 for user in range(scenario.scheme.users)]
    if scenario.events:  # they may change the number of users
        gains = gains[:1]
    added = f"interferers.{len(scenario.scheme.interferers)}"
    return {
        "rayleigh": _Feature(faded, {"channel.fading": "none"}),
        "rician": _Feature({"channel.fading": "rician"}, faded),
        "clarke": _Feature({"channel.fading": "clarke", "channel.doppler_hz": 0.05 * trials_a_second}, faded),
        "profile": _Feature({"channel.profile": "tdl-c300"}, faded),
        "gains": _Feature({"channel.user_gain_db": gains}),
        "carrier": _Feature({"channel.carrier_offset_hz": 0.01 * trials_a_second}),
        "timing": _Feature({"channel.timing_offset_us": 0.02 * sample_us}),
        "antennas": _Feature({"scheme.antennas": scenario.scheme.scheme.antennas + 1}, faded),
        "perfect": _Feature({"scheme.estimator": "perfect"}, faded),
        "inversion": _Feature({"channel.power_control": "inversion"}, faded),
        "cells": _Feature({"cells": 7}, {"cells": 1}),
        "activity": _Feature({"activity": 0.7}),
        "interferers": _Feature({f"{added}.kind": "noise", f"{added}.inr_db": 0.0}),
        "world": _Feature(_small_world(scenario.scheme, network.bandwidth_hz / scenario.scheme.stations)),
    }


def _small_world(scheme: AirScheme, bandwidth_hz: float) -> dict[str, Any]:
    """Everybody at nearly one high SNR; or, if there is a world already, a little less power in it."""
    world = scheme.world
    if world.exists:
        return {"world.tx_power_dbm": world.tx_power_dbm - 1}
    power_dbm = world.budget.noise_dbm(bandwidth_hz) + float(world.budget.loss_db(1)) + _HIGH_SNR_DB
    return {"world.radius_m": 1.1, "world.tx_power_dbm": power_dbm} | dict.fromkeys(snr_keys(type(scheme)))


def air_refusals(source: Source, allowance: float = _GUESSING_RISE) -> dict[str, str | None]:
    """Try a scheme with each feature of the air: None where it runs, and otherwise the reason that it gives.

    It raises an AssertionError if a feature changes nothing and draws no warning, if the receivers fail
    with it at a high SNR, or if a refusal does not name the key. Choose small settings, as for
    ``check_scheme``. Receivers fail if their bit error rate rises by over ``allowance``. The default finds
    only guessing, and always holds among cells: interference does not go away with the noise.

    >>> air_refusals(Scenario.load("ldpc-link", {"batch_trials": 4}))["profile"] is None
    True
    """
    scenario = Scenario.load(source)
    if not isinstance(scenario.scheme, AirScheme):
        raise InputError(f"{scenario.scheme.name} is not an AirScheme, so it has none of the air's keys")
    if key := snr_key_of(scenario):
        scenario = scenario.with_settings({key: _HIGH_SNR_DB})
    elif (world := scenario.scheme.world).exists:
        scenario = scenario.with_settings({"world.tx_power_dbm": min(world.tx_power_dbm + 30, 100)})
    plain = build(scenario)
    usual_rate = plain.run(Batch(0)).counts.bits.rate
    # A trial may be much longer in the air than without it.
    scenario = scenario.with_settings({"batch_trials": min(plain.network.traffic.trials, _MOST_AIR_TRIALS)})

    @cache
    def run(settings: tuple[tuple[str, Any], ...]) -> Run:
        return build(scenario.with_settings(dict(settings))).trace(Batch(0))

    refusals: dict[str, str | None] = {}
    faults = []
    for name, feature in _features(scenario).items():
        settings = {**feature.beside, **feature.settings}
        try:
            trace, outcome = run(_hashable(settings))
        except InputError as error:
            refusals[name] = str(error).split(", but ", 1)[-1]
            if not any(re.sub(r"^(interferers|world)\..*", r"\1", key) in str(error) for key in settings):
                faults.append(f"{settings} is refused without naming its key: {error}")
            continue
        key = next(iter(feature.settings))
        warnings_of_key = [text for text in scenario.with_settings(settings).scheme.warnings() if key in text]
        refusals[name] = None
        try:
            changes = first_difference(run(_hashable(feature.beside))[0], trace)
        except InputError:
            changes = "what was refused now runs"
        if not changes and warnings_of_key:
            refusals[name] = warnings_of_key[0].split(", but ", 1)[-1]
        elif not changes:
            faults.append(f"{key} has no effect: build the network with self.radio, or refuse the key")
        elif (rate := outcome.counts.bits.rate) > usual_rate + (
            _GUESSING_RISE if name == "cells" else allowance
        ):
            faults.append(f"with {settings} the bit error rate is {rate:.2f} at {_HIGH_SNR_DB:g} dB")
    require(not faults, "; ".join(faults))
    return refusals


def _hashable(settings: Mapping[str, Any]) -> tuple[tuple[str, Any], ...]:
    return tuple((key, tuple(value) if isinstance(value, list) else value) for key, value in settings.items())


def check_air(scenario: Scenario) -> None:
    if not isinstance(scenario.scheme, AirScheme):
        return
    refusals = air_refusals(scenario)
    features = _features(scenario)
    together = scenario
    for name in _COMBINED:
        if refusals[name] is None:
            with contextlib.suppress(InputError):  # features that run alone may exclude each other
                more = together.with_settings(features[name].settings)
                build(more)
                together = more
    check_grouping(together)
    check_pickling(together)
