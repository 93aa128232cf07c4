import itertools
from dataclasses import replace

import numpy as np
import pytest

from cochannel.channel.fading import Fading, Paths
from cochannel.channel.links import Propagation
from cochannel.channel.tone_waveform import ToneWaveform
from cochannel.numerics.streams import Stream

FLAT = Paths((0.0,), (1.0,))
ECHOES = Paths((0.0, 1.3, 4.6), (0.5, 0.3, 0.2))


def links_of(waveform, senders, trials, paths=FLAT, fading=None, antennas=1, **offsets):
    random = Stream.from_seed(5)
    law = Propagation(paths, fading or Fading("none"), antennas)
    amplitudes = np.ones((senders, trials), np.float32)
    links = law.faded(amplitudes, random.each(range(senders)), waveform.samples)
    return replace(links, random=random.child("senders"), **offsets)


def received(waveform, tones, links):
    (cells,) = waveform.zeros(1, *links.weights.shape[1:3])
    waveform.add(cells, {"tones": np.asarray(tones, np.uint16)}, links)
    return cells


def sample_by_sample(waveform, tones, links):
    """Write out every path of every tone in time, and correlate each window with each tone."""
    size = waveform.tones
    period = size + waveform.prefix
    times = np.arange(waveform.samples)
    advance = max(waveform.prefix - links.delays.max(), 0) / 2
    frequencies = (np.arange(size) - size // 2) / size
    phases = links.random.phasors("tone phases", tones.shape)
    air = np.zeros((*links.weights.shape[1:3], len(times)), complex)
    for (sender, row, trial, chip), tone in np.ndenumerate(tones):
        carrier = links.carrier[sender, trial]
        if tone >= size or not 0 <= int(tone) + round(carrier * size) < size:
            continue
        for path, delay in enumerate(links.delays):
            since = times - chip * period - advance - delay - links.lateness[sender, trial]
            share = np.clip(np.minimum(since + 1, period) - np.maximum(since, 0), 0, 1)
            cycles = frequencies[tone] * (since - waveform.prefix) + carrier * (times - len(times) / 2)
            gains = links.weights[sender, trial, :, path] @ links.waves(times).T
            air[trial] += phases[sender, row, trial, chip] * gains * share * np.exp(2j * np.pi * cycles)
    windows = air.reshape(*air.shape[:2], waveform.chips, period)[..., waveform.prefix :]
    return waveform.amplitude * windows @ np.exp(-2j * np.pi * np.outer(np.arange(size), frequencies)) / size


@pytest.mark.parametrize(("size", "prefix"), [(16, 0), (16, 5), (9, 2), (64, 3)])
@pytest.mark.parametrize("paths", [FLAT, ECHOES])
@pytest.mark.parametrize("cycles_in_a_chip", [0, 0.01, 0.7])
def test_cells_equal_those_of_a_simulation_sample_by_sample(size, prefix, paths, cycles_in_a_chip):
    rng = np.random.default_rng(size + prefix)
    waveform = ToneWaveform(size, 3, prefix, amplitude=1000.0)
    fading = Fading("clarke", cycles_in_a_chip / size) if cycles_in_a_chip else Fading("rayleigh")
    tones = rng.integers(size + 1, size=(3, 2, 2, 3))
    for chips_late, tones_off in itertools.product((0, 0.2, 2.5), (0, 0.1, 3)):
        lateness = rng.uniform(-1, 1, (3, 2)) * chips_late * size
        carrier = rng.uniform(-1, 1, (3, 2)) * tones_off / size
        links = links_of(waveform, 3, 2, paths, fading, antennas=2, lateness=lateness, carrier=carrier)
        expected = sample_by_sample(waveform, tones, links)
        if not tones_off:
            links = replace(links, carrier=None)
        if not chips_late:
            links = replace(links, lateness=None)
        assert abs(received(waveform, tones, links) - expected).max() < 0.3  # of the noise's amplitude


def test_a_carrier_offset_spreads_a_tone_as_a_sinc():
    waveform = ToneWaveform(512, 1, 0, amplitude=100.0)
    links = links_of(waveform, 1, 1, carrier=np.full((1, 1), 1.3 / 512))
    sizes = abs(received(waveform, [[[200]]], links)[0, 0, 0, 195:206]) / 100
    assert sizes == pytest.approx(abs(np.sinc(np.arange(-5, 6) - 1.3)), abs=1e-3)


@pytest.mark.parametrize(("lateness", "lost"), [(4, 0), (-4, 0), (20.5, 16.5), (-20, 16), (1e9, 64)])
def test_a_tone_loses_the_part_of_its_window_that_it_misses(lateness, lost):
    waveform = ToneWaveform(64, 1, 8, amplitude=1.0)
    links = links_of(waveform, 1, 1, lateness=np.full((1, 1), lateness))
    assert abs(received(waveform, [[[5]]], links)[0, 0, 0, 5]) == pytest.approx(1 - lost / 64, abs=1e-5)


def test_tones_that_share_an_antenna_and_a_cell_share_their_hops_gain():
    steady = ToneWaveform(4, 1, 0, amplitude=1.0)
    fading = replace(steady, hop_fading=True)
    links = links_of(steady, 1, 4000)
    tones = np.broadcast_to(np.array([2, 2, 3])[:, None, None], (1, 3, 4000, 1))
    gains = received(fading, tones, links)[:, 0, 0, 2:] / received(steady, tones, links)[:, 0, 0, 2:]
    assert (abs(gains) ** 2).mean(axis=0) == pytest.approx([1, 1], abs=4 / np.sqrt(4000))
    assert abs(gains[:, 0] @ gains[:, 1].conj()) / 4000 < 4 / np.sqrt(4000)


def test_what_is_told_is_the_size_of_the_tones_that_arrive():
    waveform = ToneWaveform(8, 3, 0, amplitude=2.0)
    links = links_of(waveform, 1, 5, fading=Fading("rayleigh"), antennas=2)
    energy = waveform.heard(received(waveform, np.zeros((1, 5, 3)), links)[None])["energy"]
    assert energy[0, :, 0, 0] == pytest.approx(2 * 4 * waveform.told({}, links)["gains"][0] ** 2, rel=1e-5)
