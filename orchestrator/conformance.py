"""The checks that every scheme must pass, built in or not. They run inline and start no Ray."""

import contextlib
import math
import pickle
import re
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..channel.baseband import SIDE_INFORMATION
from ..channel.medium import Air, Medium, Signals
from ..channel.symbol_waveform import SymbolWaveform
from ..nodes.air import AirScheme
from ..nodes.counts import Counts
from ..nodes.network import own_medium
from ..nodes.runtime.batch import Batch, Draws
from ..nodes.runtime.job import Job, Outcome
from ..nodes.runtime.step_runner import NodeError
from ..nodes.scheme import Trace
from ..nodes.world_settings import snr_keys
from ..numerics.arrays import Array
from .errors import InputError, suggestion
from .scenario import Scenario, Source, build

Run = tuple[Trace, Outcome]
#: Chance is a bit error rate of 1/2. Over this many bits, the margin is 14 standard deviations if they
#: are independent, which leaves room for bursts and for payloads that are not quite uniform.
_FEWEST_BITS = 5000
_CHANCE_MARGIN = 0.1
_MOST_BATCHES = 2000
_HIGH_SNR_DB = 40.0
_MOST_AIR_TRIALS = 48
_GUESSING_RISE = 0.35
_ENERGY_MARGIN = 10**0.1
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


def check_scheme(scenario: Source, checks: Iterable[str] | None = None) -> None:
    """Raise an AssertionError that lists what a scheme does wrong. ``checks`` names some of ``CHECKS``.

    Choose settings with a few users, a small ``batch_trials`` and a link that mostly works. The checks run
    inline, and ask that:

    - ``grouping``: frames and counts are the same for nodes alone, in threes and all together.
    - ``purity``: a batch is the same when it is run again, or its network is built again.
    - ``pickling``: a copy sent as Ray sends it, with read-only arrays, does the same.
    - ``seeds``: other batches and seeds have other signals and other noise.
    - ``noise``: receivers that hear only noise get about half the bits wrong, so no payload leaks to them.
    - ``extreme-snr``: -50 dB, 400 dB and infinity give no NaN or overflow.
    - ``energy``: users send the energy that their ``Symbols`` declare, to 1 dB, so Eb/N0 is what it says.
    - ``near-far``: ``channel.gain_error_db`` has an effect, or a warning says that it has none.
    - ``air``: each feature of the air is refused with a reason, or changes the signals and leaves the
      receivers working at 40 dB. With all of them on, grouping and pickling still change nothing.
    - ``show``: the output of ``cochannel show`` loads as the same scenario.
    - ``supplied-payload``: payload from outside comes out at its destination.

    >>> check_scheme(Scenario.load("fh-mfsk", {"users": 5, "batch_trials": 20}), ["purity"])
    """
    scenario = Scenario.load(scenario)
    faults = []
    cause = None
    for name in CHECKS if checks is None else checks:
        if name not in CHECKS:
            raise InputError(f"there is no check {name!r}; {suggestion(name, CHECKS)}")
        try:
            CHECKS[name](scenario)
        except (AssertionError, NodeError, InputError, Warning, pickle.PicklingError) as error:
            faults.append(f"{name}: {error}")
            cause = cause or error
    if faults:
        raise AssertionError("\n  ".join([f"{scenario.scheme.name} does not conform:", *faults])) from cause


def _grouping(scenario: Scenario) -> None:
    job = build(scenario)
    whole = job.trace(Batch(0))
    for size in (1, 3):
        _require_same(whole, job.trace(Batch(0), size), f"when nodes act in groups of {size}")


def _purity(scenario: Scenario) -> None:
    job = build(scenario)
    first = job.trace(Batch(0))
    second = job.trace(Batch(1))
    _require_same(first, job.trace(Batch(0)), "when a batch is run again")
    _require_same(second, build(scenario).trace(Batch(1)), "when the network is built again")


def _pickling(scenario: Scenario) -> None:
    from ray.cloudpickle.cloudpickle import dumps

    job = build(scenario)
    buffers = []
    try:
        data = dumps(job, protocol=5, buffer_callback=buffers.append)
    except TypeError as error:
        raise AssertionError(f"the network cannot be sent to an actor: {error}") from error
    # Ray hands an actor its arrays read-only.
    copy = pickle.loads(data, buffers=[bytes(buffer.raw()) for buffer in buffers])
    _require_same(job.trace(Batch(0)), copy.trace(Batch(0)), "in a pickled copy of the network")


def _seeds(scenario: Scenario) -> None:
    def require_fresh(scenario: Scenario, payload: Mapping[int, Array], what: str) -> None:
        job = build(scenario)
        first = job.trace(Batch(0, payload))[0]
        for name, other in (
            ("batches", job.trace(Batch(1, payload))[0]),
            ("seeds", build(_reseeded(scenario)).trace(Batch(0, payload))[0]),
        ):
            _require(_first_difference(first, other), f"two {name} have the same {what}")

    require_fresh(scenario, {}, "signals")
    if key := _snr_key(scenario):
        # Fresh payloads would hide a noise that never changes.
        noisy = scenario.with_settings({key: 0.0})
        require_fresh(noisy, dict(enumerate(_foreign_payload(build(noisy)))), "noise")


@dataclass(frozen=True)
class _Deaf:
    """Noise with the shape and power of what a medium gives in an unrelated run.

    Whole numbers may be packed or coded, so they are left as that run had them. So is what a listener is
    told about its links.
    """

    medium: Medium
    slot: int
    unrelated: Trace

    def propagate(self, air: Air) -> Signals:
        self.medium.propagate(air)  # a medium that leaks the payload must still get its chance
        heard = dict(self.unrelated.heard[self.slot, air.listeners])
        for kind, signal in heard.items():
            if signal.dtype.kind in "fc" and kind not in SIDE_INFORMATION:
                draw = air.noise.complex_normal if signal.dtype.kind == "c" else air.noise.normal
                power = float(np.mean(np.abs(signal).astype(np.float64) ** 2))
                noise = draw(f"in place of {kind}", signal.shape[1:], power).astype(signal.dtype)
                heard[kind] = np.abs(noise) if signal.dtype.kind == "f" and signal.min() >= 0 else noise
        return heard


def _noise(scenario: Scenario) -> None:
    job = build(scenario)
    other = build(_reseeded(scenario))
    counts = Counts()
    while counts.bits.units < _FEWEST_BITS and counts.batches < _MOST_BATCHES:
        batch = Batch(counts.batches)
        unrelated = other.trace(batch)[0]
        slots = [
            replace(slot, medium=_Deaf(slot.medium, number, unrelated))
            for number, slot in enumerate(job.network.slots)
        ]
        counts += replace(job, runner=replace(job.runner, slots=slots)).run(batch).counts
    _require(
        counts.bits.units >= _FEWEST_BITS, f"only {counts.bits.units} bits were sent; raise batch_trials"
    )
    # A declared failure counts as half of its bits rounded up, which for short blocks is over 1/2.
    most = 1 if counts.counters.get("failures") else 0.5 + _CHANCE_MARGIN
    _require(
        0.5 - _CHANCE_MARGIN <= counts.bits.rate <= most,
        f"receivers that hear only noise have a bit error rate of {counts.bits.rate:.3f}, not about 1/2: "
        "the payload reaches them by another way",
    )


def _extreme_snr(scenario: Scenario) -> None:
    if not (key := _snr_key(scenario)):
        return
    for decibels in (-50.0, 400.0, math.inf):
        with warnings.catch_warnings(), np.errstate(divide="warn", over="warn", invalid="warn"):
            warnings.simplefilter("error", RuntimeWarning)
            extreme = scenario.with_settings({key: decibels})
            trace, outcome = build(extreme).trace(Batch(0))
            scheme = extreme.scheme
            counts = outcome.counts
            numbers = {**counts.counters, **scheme.snr(), **scheme.theory()}
            numbers |= scheme.figures(counts) if counts.bits.units else {}
        for name, value in numbers.items():
            _require(not math.isnan(value), f"{name} is NaN at {key} = {decibels}")
        for name, signal in _signals(trace).items():
            _require(np.isfinite(signal).all(), f"{name} is not finite at {key} = {decibels}")


def _energy(scenario: Scenario) -> None:
    if not isinstance(scenario.scheme, AirScheme):
        return
    try:  # the plain medium does not keep the waveform
        job = build(scenario.with_settings({"channel.fading": "rayleigh"}))
    except InputError:
        return
    slot = job.network.slots[0]
    waveform = getattr(own_medium(slot.medium), "waveform", None)
    if not isinstance(waveform, SymbolWaveform) or list(slot.senders) != ["users"]:
        return
    sent = job.trace(Batch(0))[0].sent[0, "users"]
    symbols = sent["symbols"].reshape(*sent["symbols"].shape[:2], -1)
    amplitudes = sent["amplitudes"][:, None] if "amplitudes" in sent else 1
    energies = np.square(np.abs(symbols * amplitudes), dtype=np.float64).sum(axis=2)
    energy = energies[energies > 0].mean() if energies.any() else 0.0
    declared = waveform.symbols.mean_energy
    _require(
        declared / _ENERGY_MARGIN <= energy <= declared * _ENERGY_MARGIN,
        f"a user sends an energy of {energy:.4g} in a trial, but its Symbols declare {declared:.4g}",
    )


def _near_far(scenario: Scenario) -> None:
    key = "channel.gain_error_db"
    even = scenario.with_settings({key: 0})
    uneven = scenario.with_settings({key: 6})
    _grouping(uneven)
    _require(
        _first_difference(build(even).trace(Batch(0))[0], build(uneven).trace(Batch(0))[0])
        or any(key in text for text in uneven.scheme.warnings()),
        f"{key} has no effect: apply air.gains in the medium, or name the key in warnings()",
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
    if key := _snr_key(scenario):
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
            changes = _first_difference(run(_hashable(feature.beside))[0], trace)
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
    _require(not faults, "; ".join(faults))
    return refusals


def _hashable(settings: Mapping[str, Any]) -> tuple[tuple[str, Any], ...]:
    return tuple((key, tuple(value) if isinstance(value, list) else value) for key, value in settings.items())


def _air(scenario: Scenario) -> None:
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
    _grouping(together)
    _pickling(together)


def _show(scenario: Scenario) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "shown.toml")
        path.write_text(scenario.to_toml(), "utf-8")
        shown = Scenario.load(path)
    _require(
        type(shown.scheme) is type(scenario.scheme),
        f"the name {scenario.scheme.name!r} belongs to {type(shown.scheme).__qualname__}; choose another",
    )
    for key, value in scenario.settings.items():
        _require(shown[key] == value, f"{key} is {value!r}, but comes back as {shown[key]!r}")
    _require_same(build(scenario).trace(Batch(0)), build(shown).trace(Batch(0)), "when run from the file")


def _supplied_payload(scenario: Scenario) -> None:
    job = build(scenario)
    wrong = 0
    bits = 0
    decoded = np.concatenate([p.decodes.ravel() for p in job.network.populations if p.decodes is not None])
    flows = int(decoded.min()), int(decoded.max())
    for index in range(_MOST_BATCHES):
        payload = _foreign_payload(job, index)
        flow = flows[index % 2]
        deliveries = job.run(Batch(index, {flow: payload[flow]})).deliveries
        wrong += sum(np.count_nonzero(delivery.bits != payload[delivery.flow]) for delivery in deliveries)
        bits += sum(delivery.bits.size for delivery in deliveries)
        if index and bits >= _FEWEST_BITS / 5:
            break
    _require(
        wrong < (0.5 - _CHANCE_MARGIN) * bits,
        f"{wrong} of {bits} supplied bits came out wrong: the transmitter must send the payload that it is "
        "given, and these settings must make a link that mostly works",
    )


#: By name. ``check_scheme`` says what each one asks.
CHECKS: Mapping[str, Callable[[Scenario], None]] = {
    "grouping": _grouping,
    "purity": _purity,
    "pickling": _pickling,
    "seeds": _seeds,
    "noise": _noise,
    "extreme-snr": _extreme_snr,
    "energy": _energy,
    "near-far": _near_far,
    "air": _air,
    "show": _show,
    "supplied-payload": _supplied_payload,
}


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise AssertionError(fault)


def _require_same(one: Run, other: Run, when: str) -> None:
    difference = _first_difference(one[0], other[0])
    _require(not difference, f"{difference} changes {when}")
    _require(one[1].counts == other[1].counts, f"the frames are the same, but the counts change {when}")


def _signals(trace: Trace) -> dict[str, Array]:
    """Every frame's content, in the order in which it was made."""
    return {
        f"the {kind!r} signal {verb} by {population} in slot {slot}": signal
        for slot in range(len(trace.network.slots))
        for verb, side in (("sent", trace.sent), ("heard", trace.heard))
        for (number, population), signals in side.items()
        for kind, signal in signals.items()
        if number == slot
    }


def _first_difference(one: Trace, other: Trace) -> str | None:
    """The name of the first signal in which two traces differ, if any."""
    first = _contents(one)
    second = _contents(other)
    return next((name for name in first | second if first.get(name) != second.get(name)), None)


def _contents(trace: Trace) -> dict[str, object]:
    return {name: (signal.dtype, signal.shape, signal.tobytes()) for name, signal in _signals(trace).items()}


def _reseeded(scenario: Scenario) -> Scenario:
    return scenario.with_settings({"seed": scenario.seed ^ 1})


def _foreign_payload(job: Job, index: int = 0) -> Array:
    """A payload for every flow that the traffic could have drawn, but not under the job's seed."""
    traffic = job.network.traffic
    return Draws(job.runner.seed ^ 2, traffic, Batch(index)).payload(np.arange(traffic.flows))


def _snr_key(scenario: Scenario) -> str | None:
    """The scheme's key, unless the scenario gives its SNR under the other usual name. A world has none."""
    if isinstance(scenario.scheme, AirScheme) and scenario.scheme.world.exists:
        return None
    key = scenario.scheme.snr_key
    if key and scenario[key] is None and scenario.settings.get("ebn0_db") is not None:
        return "ebn0_db"
    return key
