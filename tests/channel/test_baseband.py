"""The baseband medium's physics, measured on the signals that it gives."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import j0

from cochannel.channel.baseband import BasebandMedium
from cochannel.channel.chip_waveform import ChipWaveform
from cochannel.channel.fading import Fading, Paths
from cochannel.channel.geometry import LinkGains, UserGains
from cochannel.channel.grid import Grid
from cochannel.channel.links import Offset, Propagation
from cochannel.channel.medium import Air
from cochannel.channel.multipath import MultipathMedium
from cochannel.channel.profiles import NAMED_PROFILES
from cochannel.channel.symbol_waveform import SymbolWaveform
from cochannel.channel.waveforms import Symbols
from cochannel.numerics.streams import Stream
from support.bpsk import scheme_of, traced

FLAT = Paths((0.0,), (1.0,))
STILL = Fading("none")
SPREADS_NS = {
    "pedestrian-a": 46,
    "pedestrian-b": 633,
    "vehicular-a": 370,
    "vehicular-b": 4001,
    "tdl-a30": 30.0,
    "tdl-b100": 100.4,
    "tdl-c300": 300.3,
}


def air_of(signals, senders="users", listeners="stations", count=1):
    random = Stream.from_seed(5)
    return Air(np.arange(count), listeners, {senders: signals}, random, random, lambda _: None)


def fixed(*values):
    return Offset(("users",), values={"users": np.array(values)})


def waveform_of(samples, **grid):
    return SymbolWaveform(Symbols(samples, 1.0, complex=True), Grid.of(samples, **grid))


def arriving(symbols, propagation, **grid):
    """One sender's symbols (trials, n), as one antenna gets them without noise."""
    medium = BasebandMedium(waveform_of(symbols.shape[1], **grid), propagation, 0.0)
    return medium.propagate(air_of({"symbols": symbols[None]}))["samples"][0, :, 0].reshape(symbols.shape)


def phasors(*shape):
    return Stream.from_seed(2).phasors("symbols", shape)


@pytest.mark.parametrize("name", NAMED_PROFILES)
def test_rms_delay_spread(name):
    """Near the carrier, the correlation between two frequencies falls with the square of the spread."""
    assert NAMED_PROFILES[name].rms_spread * 1e9 == pytest.approx(SPREADS_NS[name], rel=0.002)
    spacing_hz = 0.01 / (SPREADS_NS[name] * 1e-9)
    settings = {"bits": 4, "batch_trials": 40_000, "symbol_rate": 4 * spacing_hz, "channel.profile": name}
    trace, _ = traced(settings | {"scheme.estimator": "perfect"})
    low, high = trace.heard[0, "base_stations"]["gains"].reshape(-1, 2).astype(complex).T
    powers = np.mean(abs(low) ** 2), np.mean(abs(high) ** 2)
    correlation = abs(np.mean(low * high.conj())) ** 2 / math.prod(powers)
    assert powers == pytest.approx((1, 1), rel=0.02)
    assert math.sqrt(1 - correlation) / (2 * math.pi * spacing_hz) * 1e9 == pytest.approx(
        SPREADS_NS[name], rel=0.02
    )


def test_clarkes_autocorrelation():
    settings = {"bits": 200, "batch_trials": 10_000, "ebn0_db": math.inf, "scheme.estimator": "perfect"}
    trace, _ = traced(settings | {"channel.fading": "clarke", "channel.doppler_hz": 8000, "quadrature": True})
    gains = (
        trace.heard[0, "base_stations"]["samples"][0, :, 0, :, 0] / trace.sent[0, "users"]["symbols"][0, :, 0]
    )
    correlation = (gains * gains[:, :1].conj()).mean(axis=0)
    assert abs(correlation - j0(2 * np.pi * 8000 * np.arange(100) / 1e6)).max() < 0.035


@pytest.mark.parametrize("offset", [0.05, 0.2, -0.4])
def test_a_carrier_offset_on_ofdm_shrinks_each_subcarrier_and_leaks_the_rest(offset):
    """Moose's result, for an offset in subcarrier spacings."""
    sent = phasors(400, 64)
    heard = arriving(sent, Propagation(FLAT, STILL, carrier=fixed(offset / 64)), subcarriers=64)
    kept = math.sin(math.pi * offset) / (64 * math.sin(math.pi * offset / 64))
    assert np.mean(heard * sent.conj()) == pytest.approx(kept, abs=0.01)
    assert np.mean(abs(heard - kept * sent) ** 2) == pytest.approx(1 - kept**2, rel=0.03)


def test_doppler_on_ofdm_leaks_as_the_receiver_expects():
    settings = {"bits": 128, "batch_trials": 4000, "ebn0_db": math.inf, "scheme.waveform": "ofdm"}
    settings |= {"channel.fading": "clarke", "channel.doppler_hz": 500, "scheme.estimator": "perfect"}
    assert_noise_is_as_told(settings, rel=0.06)


@pytest.mark.parametrize(
    "air",
    [
        {"channel.fading": "rayleigh", "scheme.antennas": 2, "channel.user_gain_db": [0, -10, 5]},
        {"channel.fading": "rician", "channel.profile": "vehicular-b", "activity": 0.5},
        {"channel.fading": "clarke", "channel.doppler_hz": 3000},
        {"channel.fading": "clarke", "channel.doppler_hz": 200, "channel.profile": "tdl-c300"},
        {"channel.fading": "rayleigh", "cells": 7, "scheme.pilot_reuse": 7, "ebn0_db": 30},
        {
            "channel.fading": "rayleigh",
            "channel.power_control": "inversion",
            "channel.inversion_limit_db": -10,
        },
    ],
)
def test_the_noise_that_a_receiver_is_told_is_what_its_gains_leave_unexplained(air):
    assert_noise_is_as_told({"users": 3, "bits": 40, "batch_trials": 1500, "scheme.pilot_energy": 0.05} | air)


def assert_noise_is_as_told(settings, rel=0.05):
    trace, _ = traced(settings)
    reception = scheme_of(settings).own_radio().front_end.of_signals(trace.heard[0, "base_stations"])
    sent = trace.sent[0, "users"]["symbols"][: len(reception.gains)]
    left = reception.without(slice(None), sent.reshape(*sent.shape[:2], -1)).samples
    assert np.mean(abs(left) ** 2) == pytest.approx(reception.noise.mean(), rel=rel)


def test_shared_pilots_contaminate_the_estimates_by_the_told_amount():
    settings = {"users": 2, "bits": 10, "batch_trials": 1500, "channel.fading": "rayleigh", "cells": 7}
    true = traced(settings | {"scheme.estimator": "perfect"})[0].heard[0, "base_stations"]["gains"][0, ..., 0]
    errors = []
    for reuse in (1, 7):
        reused = settings | {"scheme.pilot_reuse": reuse}
        front_end = scheme_of(reused).own_radio().front_end
        reception = front_end.of_signals(traced(reused)[0].heard[0, "base_stations"])
        errors.append(reception.errors.mean())
        assert np.mean(abs(reception.gains - true) ** 2) == pytest.approx(errors[-1], rel=0.08)
    assert errors[0] > 5 * errors[1]


@pytest.mark.parametrize("lateness", [0.0, 0.7, -2.3, 9.5, 40.25])
def test_ofdm_agrees_with_its_definition_in_continuous_time(lateness):
    """Steady tones that start a prefix before their window, read at the receiver's sampling instants."""
    paths = Paths((0.0, 1.4, 2.9), (0.5, 0.3, 0.2))
    sent = phasors(2, 48)
    law = Propagation(paths, STILL, timing=fixed(lateness), carrier=fixed(0.004), aligned_echoes=True)
    frequencies = (np.arange(16) - 8) / 16
    instants = (20 * np.arange(3)[:, None] + 4 + np.arange(16)).ravel()
    samples = np.zeros((2, 48), complex)
    for delay, power in zip(paths.delays, paths.powers, strict=True):
        symbol, within = np.divmod(instants - delay - lateness, 20)
        tones = (
            np.exp(2j * np.pi * (within[:, None] - 4) * frequencies) * ((symbol >= 0) & (symbol < 3))[:, None]
        )
        cells = sent.reshape(2, 3, 16)[:, symbol.astype(int).clip(0, 2)]
        samples += math.sqrt(power) * (cells * tones).sum(axis=-1)
    samples *= np.exp(2j * np.pi * 0.004 * (instants + 0.5 - 30))
    expected = samples.reshape(2, 3, 16) @ np.exp(-2j * np.pi * np.outer(np.arange(16), frequencies)) / 16
    assert abs(arriving(sent, law, subcarriers=16, prefix=4) - expected.reshape(2, 48)).max() < 1e-4


@pytest.mark.parametrize(
    ("law", "grid"),
    [
        (Propagation(FLAT, Fading("rician", k_factor=2), antennas=2), {}),
        (Propagation(FLAT, Fading("clarke", 0.01), carrier=fixed(0.01, -0.02)), {}),
        (Propagation(Paths((0.0, 2.5), (0.6, 0.4)), Fading("rayleigh"), 2), {"subcarriers": 9, "prefix": 3}),
        (
            Propagation(Paths((0.0, 2.5), (0.6, 0.4)), Fading("clarke", 0.01), 2),
            {"subcarriers": 9, "prefix": 3},
        ),
        (Propagation(FLAT, Fading("clarke", 0.01)), {"subcarriers": 8}),
    ],
)
@pytest.mark.parametrize("length", [41, 42])
def test_the_short_cuts_are_the_same_as_going_through_the_link(law, grid, length):
    waveform = SymbolWaveform(
        Symbols(length, 1.0), Grid.of(21, sets=2, blocks=2, **grid), pilot_amplitude=3.0
    )
    random = Stream.from_seed(3).each([0, 1])
    signals = {"symbols": random.bits("bits", (5, length)), "amplitudes": random.uniform("sizes", length)}
    links = law.draw(air_of(signals), "users", 0, np.ones((2, 5), np.float32), waveform.samples)
    links = replace(links, pilot_sets=np.arange(2))
    scaled = waveform.zeros(1, 5, law.antennas)[0]
    waveform.add(scaled, signals, links)
    through = sum(waveform.through(waveform.sent_cells(signals, n, links), links[n : n + 1]) for n in (0, 1))
    assert waveform.only_scales(links) == (not (links.moving and grid))
    assert abs(scaled - through).max() < 1e-5


def test_echoes_fall_on_a_single_carriers_next_samples():
    sent = phasors(1, 1, 6)
    law = Propagation(Paths((0.0, 1.5), (0.64, 0.36)), STILL, timing=fixed(0.25), aligned_echoes=True)
    heard = BasebandMedium(waveform_of(6), law, 0.0, perfect=True).propagate(air_of({"symbols": sent}))
    taps = [0.8 * 0.75, 0.8 * 0.25 + 0.6 * 0.25, 0.6 * 0.75]
    assert heard["samples"].ravel() == pytest.approx(np.convolve(sent.ravel(), taps)[:6], abs=1e-6)
    assert heard["gains"].ravel() == pytest.approx([taps[0]])


def test_a_users_gain_and_offset_hold_when_it_listens():
    sent = phasors(1, 1, 4)
    geometry = [UserGains({"users": np.array([2.0, 3.0])}), LinkGains({("station", "users"): [[1], [0.5]]})]
    medium = BasebandMedium(waveform_of(4), Propagation(FLAT, STILL, timing=fixed(0, 1)), 0.0, geometry)
    heard = medium.propagate(air_of({"symbols": sent}, "station", "users", 2))["samples"].reshape(2, 4)
    assert heard[0] == pytest.approx(2 * sent[0, 0])
    assert heard[1] == pytest.approx(1.5 * np.append(0, sent[0, 0, :3]))


def chip_signals(trials=3):
    starts = np.tile(np.array([[6, 70], [30, -1]], np.int32)[:, None], (1, trials, 1))
    return {"chips": Stream.from_seed(4).normal("chips", (2, trials, 2, 2, 40)), "starts": starts}


def heard_chips(medium, signals):
    chips = medium.propagate(air_of(signals))["chips"][0, :, 0]
    return chips[:, 0] + 1j * chips[:, 1]


@pytest.mark.parametrize("lateness", [0.0, 2.0, 1.3, -7.6])
def test_chips_arrive_as_on_the_multipath_medium(lateness):
    paths = Paths((0.0, 1.5), (0.7, 0.3))
    law = Propagation(paths, STILL, timing=fixed(lateness, lateness), aligned_echoes=True)
    later = replace(paths, delays=(lateness, 1.5 + lateness))
    expected = heard_chips(MultipathMedium(128, later, STILL, 0.0), chip_signals())
    heard = heard_chips(BasebandMedium(ChipWaveform(128, paths), law, 0.0), chip_signals())
    assert abs(heard - expected).max() < 1e-5


def test_a_carrier_offset_turns_chips():
    media = [
        BasebandMedium(ChipWaveform(128, FLAT), Propagation(FLAT, STILL, carrier=offset), 0.0)
        for offset in (None, fixed(0.01, 0.01))
    ]
    still, turned = (heard_chips(medium, chip_signals()) for medium in media)
    assert abs(turned - still * np.exp(2j * np.pi * 0.01 * (np.arange(128) - 64))).max() < 1e-5


@pytest.mark.parametrize(
    "fading", [Fading("per-burst"), Fading("rician", k_factor=3), Fading("clarke", 1e-4)]
)
def test_the_told_taps_are_those_that_the_chips_met(fading):
    paths = Paths((0.0, 1.5), (0.7, 0.3))
    signals = chip_signals()
    signals["chips"][:] = 0
    signals["chips"][0, :, :, 0, 20] = 1
    medium = BasebandMedium(ChipWaveform(128, paths), Propagation(paths, fading), 0.0, perfect=True)
    taps = medium.propagate(air_of(signals))["taps"][0, :, 0, :, 0]
    heard = heard_chips(medium, signals)
    assert abs(np.stack([heard[:, 26:29], heard[:, 90:93]], axis=1) - taps).max() < 2e-3


def test_signals_that_do_not_fit_the_waveform_are_refused():
    medium = BasebandMedium(waveform_of(4), Propagation(FLAT, STILL), 1.0)
    with pytest.raises(ValueError, match="takes 4 symbols in each of 2 trials"):
        medium.propagate(air_of({"symbols": phasors(1, 2, 5)}))
    with pytest.raises(ValueError, match=r"users send \['tones'\]"):
        medium.propagate(air_of({"tones": np.zeros((1, 2, 3), np.uint16)}))
