"""Adding a scenario's interferers to its network: their nodes, and their signals in each slot's medium."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...channel.baseband import BasebandMedium
from ...channel.geometry import Geometry
from ...channel.interference import (
    FixedLevel,
    InterferedMedium,
    Interference,
    SampledSource,
    ScenarioSource,
    Source,
)
from ...channel.resampling import resampled_length, share_in_band
from ...channel.world import WorldGains
from ...numerics.arrays import from_decibels
from ..air_settings import AirKeys
from ..interferer_settings import (
    DEFAULT_DUTY_CYCLE,
    DEFAULT_PERIOD_US,
    MAX_INR_DB,
    InterfererSettings,
    interferer_name,
)
from ..interferers.guests import guests
from ..interferers.jammers import Jammer, Noise, Playback, Pulses, Signal, Sweep, Tone
from ..network import Network, Population, Slot
from ..recording import MAX_SAMPLES, read_recording
from ..scheme import MAX_BATCH_BYTES
from .energies import mean_energies

#: By default a victim's batch lasts no longer than this many usual batches of an interfering scenario.
_THEIR_BATCHES = 4
_USUAL_SAMPLES = 2**21
_MOST_TRIALS = 2**20


@dataclass(frozen=True, eq=False)
class _Built:
    """One interferer's nodes, and what the channel must know of them."""

    populations: Sequence[Population]
    source: Source
    shares: Sequence[float]  #: of its power, in the band of each slot
    own_level_hz: float | None = None  #: a scenario's whole power over N0, at its own SNR


def longest_batch_seconds(keys: AirKeys) -> float:
    """How long a batch may last by default, for the work and memory of the scenarios that interfere."""
    longest = math.inf
    for number, settings in enumerate(keys.interferers):
        if settings.scenario is not None and settings.inr_db != -math.inf:
            try:
                network = _other(settings).network()
            except ValueError as error:
                raise ValueError(f"interferers.{number}.scenario: {error}") from None
            longest = min(
                longest, _THEIR_BATCHES * network.air_seconds, _USUAL_SAMPLES / network.bandwidth_hz
            )
    return longest


def interfered(keys: AirKeys, network: Network) -> Network:
    """``network`` with the interferers of ``keys`` in every slot, whose media are ``BasebandMedium``."""
    media = [slot.medium for slot in network.slots if isinstance(slot.medium, BasebandMedium)]
    trials = network.traffic.trials
    _check_powers(keys)
    _check_room(keys, media, trials)
    populations: list[Population] = []
    by_slot: list[list[Interference]] = [[] for _ in media]
    for number, settings in enumerate(keys.interferers):
        if settings.inr_db == -math.inf:
            continue
        name = interferer_name(number)
        try:
            build = _jammer if settings.scenario is None else _guests
            built = build(name, settings, media, trials)
            levels = [_level(name, settings, built, network, medium) for medium in media]
        except ValueError as error:
            raise ValueError(f"interferers.{number}, a {settings.signal}: {error}") from None
        populations += built.populations
        for found, level, share in zip(by_slot, levels, built.shares, strict=True):
            found.append(Interference(name, built.source, level, share))
    names = [population.name for population in populations]
    slots = [
        Slot([*slot.senders, *names], slot.listeners, InterferedMedium(medium, found))
        for slot, medium, found in zip(network.slots, media, by_slot, strict=True)
    ]
    return replace(network, populations=[*network.populations, *populations], slots=slots)


def _check_powers(keys: AirKeys) -> None:
    for number, settings in enumerate(keys.interferers):
        if keys.world.exists or settings.inr_db is not None:
            continue
        if settings.scenario is None or settings.tx_power_dbm is not None:
            raise ValueError(f"interferers.{number}.inr_db must be given, as no world gives that one's power")


def _check_room(keys: AirKeys, media: Sequence[BasebandMedium], trials: int) -> None:
    any_on = any(settings.inr_db != -math.inf for settings in keys.interferers)
    if any_on and not all(0 < medium.noise_density < math.inf for medium in media):
        keys.refuse("interferers", "their power is measured against the noise: give a finite SNR")
    size = 8 * trials * sum(medium.waveform.samples for medium in media) * len(keys.interferers)
    if size > MAX_BATCH_BYTES:
        raise ValueError(
            f"the interferers' signals in a batch of {trials} trials would take {size >> 20} MiB, over the "
            f"limit of {MAX_BATCH_BYTES >> 20}: lower batch_trials"
        )


def _level(
    name: str, settings: InterfererSettings, built: _Built, network: Network, medium: BasebandMedium
) -> Geometry:
    if settings.inr_db is not None:
        return FixedLevel(math.sqrt(from_decibels(settings.inr_db) * medium.noise_density))
    if network.world is not None:
        return WorldGains(network.world, medium.sample_rate, {name: medium.noise_density})
    assert built.own_level_hz is not None
    inr = built.own_level_hz / medium.sample_rate
    if inr > from_decibels(MAX_INR_DB):
        raise ValueError(f"at its own SNR it would arrive over {MAX_INR_DB} dB above the noise: give inr_db")
    return FixedLevel(math.sqrt(inr * medium.noise_density))


def _jammer(name: str, settings: InterfererSettings, media: Sequence[BasebandMedium], trials: int) -> _Built:
    by_band = {band_hz: _signal(settings, band_hz) for band_hz in {medium.sample_rate for medium in media}}
    signals = [by_band[medium.sample_rate] for medium in media]
    jammer = Jammer(signals, [medium.waveform.samples for medium in media], trials)
    shares = [signal.share for signal in signals]
    return _Built([Population(name, "jammer", 1, jammer)], SampledSource(name), shares)


def _signal(settings: InterfererSettings, band_hz: float) -> Signal:
    if settings.recording is not None:
        recording = read_recording(settings.recording)
        rate = settings.sample_rate_hz or recording.sample_rate
        assert rate is not None
        return Playback.of(recording, rate, settings.offset_hz, band_hz)
    centre = settings.offset_hz / band_hz
    width = (settings.bandwidth_hz or band_hz) / band_hz
    if settings.kind == "tone":
        return Tone(centre)
    if settings.kind == "noise":
        return Noise(centre, width)
    period = (settings.period_us or DEFAULT_PERIOD_US) * 1e-6 * band_hz
    duty_cycle = settings.duty_cycle or DEFAULT_DUTY_CYCLE
    in_band = period * (duty_cycle if settings.kind == "pulse" else min(1 / width, 1))
    if in_band < 1 - 1e-9:
        raise ValueError(
            f"it is in the band for {in_band / band_hz * 1e6:.3g} µs at a time, but one of the "
            f"victim's samples lasts {1e6 / band_hz:.3g} µs: raise period_us, or use noise"
        )
    if settings.kind == "pulse":
        return Pulses(Noise(centre, width), period, duty_cycle)
    return Sweep(centre, width, period)


def _other(settings: InterfererSettings) -> AirKeys:
    if settings.other is None:
        raise ValueError(f"only Scenario.load can look up {settings.scenario}: pass this scheme through it")
    assert isinstance(settings.other.scheme, AirKeys)
    return settings.other.scheme


def _guests(name: str, settings: InterfererSettings, media: Sequence[BasebandMedium], trials: int) -> _Built:
    other = _other(settings)
    usual = other.network()
    (slot, *later) = usual.slots
    if later:
        raise ValueError(f"only a network of one slot can interfere, and {other.name} has {len(usual.slots)}")
    if not isinstance(slot.medium, BasebandMedium):
        raise ValueError(f"{other.name} has a medium of its own, so its waveform is not known")
    trial_seconds = usual.air_seconds / usual.traffic.trials
    period = round(trial_seconds * slot.medium.sample_rate)
    network = _lasting(other, period, slot.medium.sample_rate, media, trials)
    medium = network.slots[0].medium
    assert isinstance(medium, BasebandMedium)

    energies = mean_energies(usual)
    senders = [network.population(sender) for sender in energies]
    by_users = all(sender.role == "user" for sender in senders)
    energy = sum(sender.count * energies[sender.name].overall for sender in senders)
    energy *= _mean_user_gain(other) if by_users else 1
    if not energy > 0:
        raise ValueError(f"{other.name} sends nothing, or has an SNR of -inf")
    level_hz = energy / trial_seconds if medium.noise_density else math.inf

    populations = [guests(sender, network.traffic, name) for sender in senders]
    source = ScenarioSource(
        name,
        {guest.name: sender.name for guest, sender in zip(populations, senders, strict=True)},
        replace(medium, disturbances=(), perfect=False),
        period,
        power=energy * (medium.noise_density or 1.0) / period,
        offset_hz=settings.offset_hz,
        near_far_db=other.channel.gain_error_db if by_users else 0.0,
    )
    shares = [share_in_band(settings.offset_hz, medium.sample_rate, victim.sample_rate) for victim in media]
    return _Built(populations, source, shares, level_hz)


def _lasting(
    other: AirKeys, period: int, rate: float, media: Sequence[BasebandMedium], trials: int
) -> Network:
    """The network of ``other``, with a batch that outlasts ``trials`` trials of any of the ``media``."""
    seconds = trials * max(medium.waveform.samples / medium.sample_rate for medium in media)
    their_trials = math.ceil(seconds * rate / period)
    advice = "lower batch_trials, or bring the two schemes' rates nearer"
    widest = max(rate, *(medium.sample_rate for medium in media))
    samples = resampled_length(their_trials * period, rate, widest) * media[0].propagation.antennas
    if samples > MAX_SAMPLES or their_trials > _MOST_TRIALS:
        raise ValueError(
            f"one batch takes {their_trials} of its trials and {samples} samples, over the limits of "
            f"{_MOST_TRIALS} and {MAX_SAMPLES}: {advice}"
        )
    try:
        return other.model_copy(update={"batch_trials": their_trials}).network()
    except ValueError as error:
        raise ValueError(f"one batch takes {their_trials} of its trials ({error}): {advice}") from None


def _mean_user_gain(other: AirKeys) -> float:
    """The mean power gain that its users' own gains and near-far errors give."""
    gains = 10 ** (np.array(other.channel.user_gain_db or 0.0) / 10)
    return float(gains.mean()) * math.exp((other.channel.gain_error_db * math.log(10) / 10) ** 2 / 2)
