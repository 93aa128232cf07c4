"""The air as one listener hears it: a waterfall, and a constellation or a grid of tones.

A batch is a pure function, so the driver makes the signals of one that was counted a second time. The run's
own frames are never touched, wherever its nodes are, and real traffic never reaches the page: its user
sends random bits here.
"""

import base64
import math
import time
from concurrent.futures import Future, wait
from typing import Any

import numpy as np

from ...channel.crisscross import CrisscrossMedium
from ...channel.medium import Signals
from ...channel.waveforms import pair
from ...nodes.network import own_medium
from ...nodes.runtime.batch import Batch, Group, Step
from ...nodes.runtime.job import Job
from ...nodes.runtime.step_runner import gather
from ...numerics.arrays import Array
from ..execution.executors import Background

#: The pictures may take this share of one core.
AIR_SHARE = 0.02
MOST_ROWS = 64
MOST_COLUMNS = 512
MOST_SAMPLES = 2**16
MOST_DOTS = 500
#: The waterfall's colours span no more than this, down from its strongest cell.
MOST_RANGE_DB = 50.0
_FFT_LENGTH = 128
_LEVELS = 255


class AirCamera:
    """Takes pictures of the air in ``batch_thread``, so that a scheme's code never runs twice at once."""

    def __init__(self, batch_thread: Background) -> None:
        self._batch_thread = batch_thread
        self._picture: dict[str, Any] | None = None
        self._subject: tuple[Job, int] | None = None
        self._taking: Future[None] | None = None
        self._next_allowed = 0.0
        self._last_cost = 0.0

    def latest(self, job: Job, index: int, point: str, patience_seconds: float) -> dict[str, Any] | None:
        """A picture of the batch ``index`` of a ``point`` if the time allows one, or else the last one."""
        is_free = self._taking is None or self._taking.done()
        if is_free and self._subject != (job, index) and time.monotonic() >= self._next_allowed:
            self._subject = (job, index)
            self._taking = self._batch_thread.submit(lambda: self._take(job, index, point))
        if self._taking:
            wait([self._taking], patience_seconds)
        return self._picture

    def _take(self, job: Job, index: int, point: str) -> None:
        started = time.thread_time()
        try:
            self._picture = air_picture(job, index) | {"point": point}
        except Exception as error:  # a user's scheme may send anything, and the run must go on
            self._picture = {"failure": f"There is no picture of this air: {error}"}
        cost = time.thread_time() - started
        # One slow picture has probably loaded kernels, and says little about the next.
        self._next_allowed = time.monotonic() + min(cost, self._last_cost) / AIR_SHARE
        self._last_cost = cost


def heard_in(job: Job, index: int) -> Signals:
    """What the first listener of the first slot hears in the batch ``index``. Nobody decodes it."""
    slot = job.network.slots[0]
    batch = Batch(index)
    sent = []
    for name in slot.senders:
        everyone = Group(name, 0, job.network.population(name).count)
        parcels, _ = job.runner.perform(Step("transmit", 0, (everyone,)), batch, [])
        sent += parcels
    listener = Group(slot.listeners[0], 0, 1)
    parcels, _ = job.runner.perform(Step("channel", 0, (listener,)), batch, sent)
    signals = gather(parcels, index)[0, listener.population]
    return {kind: signal[0] for kind, signal in signals.items()}


def air_picture(job: Job, index: int) -> dict[str, Any]:
    """The "waterfall" of the batch ``index``, with its "grid" or its "constellation", in JSON's types."""
    slot = job.network.slots[0]
    heard = heard_in(job, index)
    trial_seconds = job.network.air_seconds / job.network.traffic.trials
    medium: Any = own_medium(slot.medium)
    if (cells := _tone_cells(heard, medium)) is not None:
        picture = _tone_pictures(cells, trial_seconds)
    else:
        picture = _sample_pictures(heard, medium, trial_seconds, job.network.bandwidth_hz)
    listener = f"{job.network.population(slot.listeners[0]).role.replace('_', ' ')} 0"
    return picture | {"listener": listener, "batch": index, "seconds": job.runner.start_seconds(index)}


def _tone_cells(heard: Signals, medium: Any) -> Array | None:
    """Energies, or whether cells are lit, as (trials, chips, tones). None if these are not tones."""
    if isinstance(medium, CrisscrossMedium):
        (by_user,) = heard.values()
        _, frames, _, slots = by_user.shape
        return by_user.transpose(1, 3, 0, 2).reshape(frames, slots, -1)
    if "lit" in heard:
        packed = np.ascontiguousarray(heard["lit"][:MOST_ROWS]).view(np.uint8)
        return np.unpackbits(packed, axis=-1, count=medium.tones, bitorder="little").view(np.bool_)
    return heard.get("energy")


def _tone_pictures(cells: Array, trial_seconds: float) -> dict[str, Any]:
    """A row of the waterfall is a trial, or a chip if there are few trials."""
    _, chips, tones = cells.shape
    shown = cells[:MOST_ROWS]
    power = shown.reshape(-1, tones) if len(shown) < MOST_ROWS / 2 else shown.mean(axis=1)
    are_energies = cells.dtype != np.bool_
    axis = {"x_label": "Tone", "x": [-0.5, tones - 0.5]}
    waterfall = _image(power, "Energy (dB)" if are_energies else "Share lit", decibels=are_energies)
    waterfall |= axis | {"y": [0, 1e3 * trial_seconds * len(shown)]}
    grid = _image(cells[0], "Energy (dB)" if are_energies else "Lit", decibels=are_energies)
    return {"waterfall": waterfall, "grid": grid | axis | {"y": [-0.5, chips - 0.5]}}


def _sample_pictures(
    heard: Signals, medium: Any, trial_seconds: float, bandwidth_hz: float
) -> dict[str, Any]:
    samples = _first_antenna(heard)
    per_trial = samples.shape[1]
    shown = samples.reshape(-1)[:MOST_SAMPLES]
    grid = getattr(getattr(medium, "waveform", None), "grid", None)
    if grid and grid.ofdm:
        power = abs(shown[: len(shown) - len(shown) % grid.subcarriers].reshape(-1, grid.subcarriers)) ** 2
    else:
        power = _spectrogram(shown)
    # A medium that does not say its rate leaves it at 1. Samples that fill the air time show it.
    rate = getattr(medium, "sample_rate", 1.0)
    if rate == 1 and math.isclose(per_trial, bandwidth_hz * trial_seconds, abs_tol=0.5):
        rate = bandwidth_hz
    half_band = 0.5 if rate == 1 else rate / 2e3
    columns = power.shape[1]
    lowest = -(columns // 2 + 0.5) * 2 * half_band / columns
    waterfall = _image(power, "Power (dB)", decibels=True) | {
        "x_label": "Frequency over the sample rate" if rate == 1 else "Frequency (kHz)",
        "x": [lowest, lowest + 2 * half_band],
        "y": [0, 1e3 * trial_seconds * power.size / per_trial],
    }
    data = grid.data(heard["samples"][:MOST_DOTS, 0]).reshape(-1) if grid else shown
    dots = data[:MOST_DOTS]
    return {"waterfall": waterfall, "constellation": {"i": _short(np.real(dots)), "q": _short(np.imag(dots))}}


def _first_antenna(heard: Signals) -> Array:
    """Complex (trials, samples). Real symbols are I and Q in turn."""
    if "samples" in heard:
        cells = heard["samples"][:, 0]
        return cells.reshape(len(cells), -1)
    if "chips" in heard:
        parts = heard["chips"][:, 0]
        return parts[:, 0] + 1j * parts[:, 1]
    if "symbols" in heard:
        symbols = heard["symbols"].reshape(len(heard["symbols"]), -1)
        return symbols if np.iscomplexobj(symbols) else pair(symbols)
    raise ValueError(f"its signals, {', '.join(heard)}, are of the scheme's own kinds")


def _spectrogram(samples: Array) -> Array:
    """The power of each (segment, frequency), on a scale where white noise shows its variance."""
    length = min(_FFT_LENGTH, len(samples))
    segments = samples[: len(samples) - len(samples) % length].reshape(-1, length)
    window = np.hanning(length + 2)[1:-1]
    spectra = np.fft.fftshift(np.fft.fft(segments * window), axes=1)
    return abs(spectra) ** 2 / (window @ window)


def _image(values: Array, label: str, *, decibels: bool) -> dict[str, Any]:
    """A byte for each cell, from "low" to "high". Where there are too many cells, neighbours are averaged."""
    values = _averaged(_averaged(values.astype(np.float64), MOST_ROWS).T, MOST_COLUMNS).T
    low = 0.0
    high = 1.0
    if decibels:
        values = 10 * np.log10(np.maximum(values, 1e-30))
        high = float(np.ceil(values.max()))
        low = float(np.clip(np.floor(np.percentile(values, 2)), high - MOST_RANGE_DB, high - 10))
    levels = np.rint(np.clip((values - low) / (high - low), 0, 1) * _LEVELS).astype(np.uint8)
    data = base64.b64encode(levels.tobytes()).decode()
    return {"levels": data, "shape": list(levels.shape), "low": low, "high": high, "label": label}


def _averaged(values: Array, most: int) -> Array:
    if len(values) <= most:
        return values
    edges = np.arange(most + 1) * len(values) // most
    return np.add.reduceat(values, edges[:-1]) / np.diff(edges)[:, None]


def _short(values: Array) -> list[float]:
    return [float(f"{value:.4g}") for value in values.tolist()]
