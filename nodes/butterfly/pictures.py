"""The sources' signals as relay 1 hears them."""

from typing import TYPE_CHECKING

import numpy as np

from ..reception import FrontEnd
from ..scheme import Picture, Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 4000


def first_relay_picture(trace: Trace, chips: int, front_end: FrontEnd | None) -> Picture:
    """The first slot of ``trace``, for words of ``chips`` symbols. In plain air ``front_end`` is None."""
    heard = trace.heard[0, "relay_1"]
    if front_end is None:
        symbols = heard["symbols"][0]
        by_chip = symbols.reshape(len(symbols), chips, -1).swapaxes(0, 1)
        values = by_chip[..., : trace.network.traffic.blocks_per_trial].reshape(chips, -1)[:, :_MOST_POINTS]
        title = "What relay 1 hears in the first slot"
        labels = {"xlabel": "first chip / √N0", "ylabel": "messages" if chips == 1 else "second chip / √N0"}
    else:
        samples = front_end.of_signals(heard).samples[0, 0, :_MOST_POINTS]
        values = [np.real(samples), np.imag(samples)]
        title = "What relay 1 hears in one trial"
        labels = {"xlabel": "in phase / √N0", "ylabel": "quadrature / √N0"}

    def draw(axes: "Axes") -> None:
        if len(values) == 1:
            axes.hist(values[0], bins=120)
        else:
            axes.plot(values[0], values[1], ".", markersize=2)
        axes.set(**labels)

    return Picture(title, draw)
