"""The picture of one received grid of tones and time slots."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..numerics.arrays import Array
from .scheme import Trace

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

#: Beyond this many tones or slots a translucent band is too thin to see, and a covered line is drawn solid.
MOST_BANDS = 64
_GREY = "#9aa3ad"
_ORANGE = "#d55e00"
_BLUE = "#0072b2"


def jammed_lines(trace: Trace, tones: int, slots: int, *, bands: int = 1) -> tuple[int, Array, Array]:
    """The number of the first frame that shows the most kinds of jamming, and its covered rows and columns.

    The jammers cover ``bands`` grids of ``tones`` by ``slots`` cells. Only the first band is looked at.
    """
    from ..channel.crisscross import covered

    frames = trace.network.traffic.trials
    rows = covered(trace.sent.values(), "rows", frames, bands * tones)[:, :tones]
    columns = covered(trace.sent.values(), "columns", frames, slots)
    frame = int(np.argmax(rows.any(axis=1).astype(int) + columns.any(axis=1)))
    return frame, rows[frame], columns[frame]


@dataclass(frozen=True, eq=False)
class ReceivedGrid:
    """One frame as a receiver read it, with what was sent and where the jammers fell.

    Attributes:
        lit: Boolean (tones, slots): the cells that were read as lit.
        sent: Boolean (tones, slots): the cells that the user sent.
        rows: (tones,): not 0 where the narrowband jammer covered a tone.
        columns: (slots,): not 0 where an impulse covered a slot.
    """

    lit: Array
    sent: Array
    rows: Array
    columns: Array

    def draw(self, axes: "Axes") -> None:
        """Draw the grid and its legend."""
        from matplotlib.colors import ListedColormap
        from matplotlib.patches import Patch
        from matplotlib.ticker import MaxNLocator

        shades = ListedColormap(["white", _GREY])
        axes.imshow(
            self.lit, cmap=shades, vmin=0, vmax=1, origin="lower", aspect="auto", interpolation="nearest"
        )
        handles = [Patch(color=_GREY, label="read as lit"), *self._draw_lines(axes), *self._draw_sent(axes)]
        axes.set(xlabel="time slot", ylabel="tone")
        axes.grid(False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True))
        axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)

    def _draw_lines(self, axes: "Axes") -> list["Artist"]:
        from matplotlib.colors import to_rgba
        from matplotlib.patches import Patch

        handles: list[Artist] = []
        for lines, length, band, stroke, colour, label in (
            (self.rows, len(self.columns), axes.axhspan, axes.hlines, _ORANGE, "jammed tone"),
            (self.columns, len(self.rows), axes.axvspan, axes.vlines, _BLUE, "impulse"),
        ):
            hit = np.flatnonzero(lines)
            if not len(hit):
                continue
            if len(lines) <= MOST_BANDS:
                style = {"facecolor": to_rgba(colour, 0.3), "edgecolor": colour, "linewidth": 1.2}
                bands = [band(line - 0.5, line + 0.5, label=label, **style) for line in hit]
                handles.append(bands[0])
            else:
                points = max(300 / len(lines), 0.1)  # about the width of one line of cells
                stroke(hit, -0.5, length - 0.5, colors=colour, linewidth=points, label=label)
                handles.append(Patch(color=colour, label=label))
        return handles

    def _draw_sent(self, axes: "Axes") -> list["Artist"]:
        handles: list[Artist] = []
        for cells, marker, label in (
            (self.sent & self.lit, "o", "sent"),
            (self.sent & ~self.lit, "x", "sent, but read as dark"),
        ):
            if cells.any():
                tones, slots = np.nonzero(cells)
                marks = axes.scatter(slots, tones, s=24, color="black", marker=marker, label=label, zorder=3)
                handles.append(marks)
        return handles
