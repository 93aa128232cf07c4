"""A frame as the base station hears it."""

from typing import TYPE_CHECKING

import numpy as np

from ...channel.waveforms import pair
from ..reception import FrontEnd
from ..scheme import Picture, Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def frame_picture(trace: Trace, front_end: FrontEnd | None) -> Picture:
    """The first frame of ``trace`` at the first station and antenna. In plain air ``front_end`` is None."""
    sent = trace.sent[0, "users"]
    signals = sent["symbols"][:, 0] * sent["amplitudes"]
    heard = trace.heard[0, "base_stations"]
    if front_end is None:
        received = heard["symbols"][0, 0]
        expected = signals.sum(axis=0)
        expected_label = "sum of the users' signals"
        axis_labels = {"xlabel": "Symbol", "ylabel": "Amplitude"}
    else:
        reception = front_end.of_signals(heard)
        gains = reception.gains[:, 0, 0]
        received = np.abs(reception.samples[0, 0])
        expected = np.abs((gains * pair(signals[: len(gains)])).sum(axis=0))
        expected_label = "own users, at the known gains"
        axis_labels = {"xlabel": "Complex sample", "ylabel": "Magnitude"}

    def draw(axes: "Axes") -> None:
        axes.plot(received, ".", markersize=3, label="received", rasterized=True)
        axes.plot(expected, "_", markersize=4, label=expected_label, rasterized=True)
        axes.set(**axis_labels)
        axes.legend()

    return Picture("One frame at the base station", draw)
