"""The checks that every scheme must pass, built in or not. They run inline and start no Ray."""

import math
import pickle
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...channel.baseband import SIDE_INFORMATION
from ...channel.medium import Air, Medium, Signals
from ...channel.symbol_waveform import SymbolWaveform
from ...nodes.air import AirScheme
from ...nodes.counts import Counts
from ...nodes.network import own_medium
from ...nodes.runtime.batch import Batch, Draws
from ...nodes.runtime.job import Job
from ...nodes.runtime.step_runner import NodeError
from ...nodes.scheme import Trace
from ...numerics.arrays import Array
from ..errors import InputError, suggestion
from ..scenario import Scenario, Source, build
from .air import check_air
from .comparing import all_signals, first_difference, require, require_same, snr_key_of
from .placements import check_grouping, check_pickling, check_purity

#: Chance is a bit error rate of 1/2. Over this many bits, the margin is 14 standard deviations if they
#: are independent, which leaves room for bursts and for payloads that are not quite uniform.
_FEWEST_BITS = 5000
_CHANCE_MARGIN = 0.1
_MOST_BATCHES = 2000
_ENERGY_MARGIN = 10**0.1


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


def _seeds(scenario: Scenario) -> None:
    def require_fresh(scenario: Scenario, payload: Mapping[int, Array], what: str) -> None:
        job = build(scenario)
        first = job.trace(Batch(0, payload))[0]
        for name, other in (
            ("batches", job.trace(Batch(1, payload))[0]),
            ("seeds", build(_reseeded(scenario)).trace(Batch(0, payload))[0]),
        ):
            require(first_difference(first, other), f"two {name} have the same {what}")

    require_fresh(scenario, {}, "signals")
    if key := snr_key_of(scenario):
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
    require(counts.bits.units >= _FEWEST_BITS, f"only {counts.bits.units} bits were sent; raise batch_trials")
    # A declared failure counts as half of its bits rounded up, which for short blocks is over 1/2.
    most = 1 if counts.counters.get("failures") else 0.5 + _CHANCE_MARGIN
    require(
        0.5 - _CHANCE_MARGIN <= counts.bits.rate <= most,
        f"receivers that hear only noise have a bit error rate of {counts.bits.rate:.3f}, not about 1/2: "
        "the payload reaches them by another way",
    )


def _extreme_snr(scenario: Scenario) -> None:
    if not (key := snr_key_of(scenario)):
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
            require(not math.isnan(value), f"{name} is NaN at {key} = {decibels}")
        for name, signal in all_signals(trace).items():
            require(np.isfinite(signal).all(), f"{name} is not finite at {key} = {decibels}")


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
    require(
        declared / _ENERGY_MARGIN <= energy <= declared * _ENERGY_MARGIN,
        f"a user sends an energy of {energy:.4g} in a trial, but its Symbols declare {declared:.4g}",
    )


def _near_far(scenario: Scenario) -> None:
    key = "channel.gain_error_db"
    even = scenario.with_settings({key: 0})
    uneven = scenario.with_settings({key: 6})
    check_grouping(uneven)
    require(
        first_difference(build(even).trace(Batch(0))[0], build(uneven).trace(Batch(0))[0])
        or any(key in text for text in uneven.scheme.warnings()),
        f"{key} has no effect: apply air.gains in the medium, or name the key in warnings()",
    )


def _show(scenario: Scenario) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "shown.toml")
        path.write_text(scenario.to_toml(), "utf-8")
        shown = Scenario.load(path)
    require(
        type(shown.scheme) is type(scenario.scheme),
        f"the name {scenario.scheme.name!r} belongs to {type(shown.scheme).__qualname__}; choose another",
    )
    for key, value in scenario.settings.items():
        require(shown[key] == value, f"{key} is {value!r}, but comes back as {shown[key]!r}")
    require_same(build(scenario).trace(Batch(0)), build(shown).trace(Batch(0)), "when run from the file")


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
    require(
        wrong < (0.5 - _CHANCE_MARGIN) * bits,
        f"{wrong} of {bits} supplied bits came out wrong: the transmitter must send the payload that it is "
        "given, and these settings must make a link that mostly works",
    )


#: By name. ``check_scheme`` says what each one asks.
CHECKS: Mapping[str, Callable[[Scenario], None]] = {
    "grouping": check_grouping,
    "purity": check_purity,
    "pickling": check_pickling,
    "seeds": _seeds,
    "noise": _noise,
    "extreme-snr": _extreme_snr,
    "energy": _energy,
    "near-far": _near_far,
    "air": check_air,
    "show": _show,
    "supplied-payload": _supplied_payload,
}


def _reseeded(scenario: Scenario) -> Scenario:
    return scenario.with_settings({"seed": scenario.seed ^ 1})


def _foreign_payload(job: Job, index: int = 0) -> Array:
    """A payload for every flow that the traffic could have drawn, but not under the job's seed."""
    traffic = job.network.traffic
    return Draws(job.runner.seed ^ 2, traffic, Batch(index)).payload(np.arange(traffic.flows))
