"""A figure's files, which a report saves beside its page. Figures are 3.5 inches wide, with 8-point text.

- ``.pdf``: the figure for a paper, with no title and with embedded TrueType fonts.
- ``.svg``, ``.png``: the same, with a title that states the conditions.
- ``.csv``: its points. The columns are ``curve``, ``kind`` (``measured``, ``converse`` and so on), x and y
  under their axes' names, the interval from ``low`` to ``high``, and a ``note``. A scheme's own picture has
  ``curve``, ``x``, ``y`` and a cell's ``value``.
"""

import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.text import Text

from ...nodes.scheme import Picture
from ..results.tables import Row, as_csv
from .drawing import draw_plot, printable, set_plain
from .plot import Plot

#: Anything that can be drawn: the report's own plots, and a scheme's pictures.
Graphic = Plot | Picture
#: The width of one column of IEEE's journals, 88.9 mm.
COLUMN_INCHES = 3.5
EXTENSIONS = ("pdf", "svg", "png", "csv")
_AXES_INCHES = 2.5
_ROW_INCHES = 0.45
_STYLE: Any = {
    "font.size": 8,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "ytick.minor.width": 0.4,
    "text.usetex": False,
    "savefig.bbox": "standard",
    "svg.fonttype": "none",
    "svg.hashsalt": "cochannel",
    "pdf.fonttype": 42,  # publishers refuse Matplotlib's default, Type 3
}


def name_of(title: str) -> str:
    """The words of a figure's title, as they can stand in a file's name."""
    return re.sub(r"[^a-z0-9]+", "-", title.lower())[:60].strip("-") or "figure"


def draw(graphic: Graphic, axes: Axes, title_width: int = 80) -> None:
    """Draw a figure with its title onto ``axes``."""
    title = printable(graphic.title, title_width)
    if isinstance(graphic, Plot):
        draw_plot(graphic, axes)
        title = f"{title}\n{printable(graphic.conditions, title_width)}".strip()
    else:
        graphic.draw(axes)
        legend = axes.get_legend()
        for text in [
            axes.xaxis.label,
            axes.yaxis.label,
            *axes.texts,
            *(legend.get_texts() if legend else ()),
        ]:
            set_plain(text, text.get_text())
    set_plain(axes.set_title("", fontsize=0.9 * matplotlib.rcParams["font.size"]), title)


def render(graphic: Graphic) -> dict[str, bytes]:
    """The figure's files, by extension. The PDF has no title, since a paper gives it a caption."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the SVG leaves fonts to the browser
        rows = len(graphic.categories) if isinstance(graphic, Plot) else 0
        height = min(0.6 + _ROW_INCHES * rows, 40) if rows else _AXES_INCHES
        figure = Figure(figsize=(COLUMN_INCHES, height), layout="constrained")
        axes = figure.add_subplot()
        draw(graphic, axes, title_width=55)
        points = graphic.rows() if isinstance(graphic, Plot) else list(_drawn_points(axes))
        height += _move_legend_below(axes, figure)
        _lay_out(figure, height + _height_of(axes.title))
        files = {
            "svg": _saved(figure, "svg", metadata={"Date": None}),
            "png": _saved(figure, "png", dpi=300),
        }
        axes.title.set_text("")
        _lay_out(figure, height)
        files["pdf"] = _saved(figure, "pdf", dpi=300, metadata={"CreationDate": None})
    return files | {"csv": as_csv(points).encode(errors="replace")}


def _lay_out(figure: Figure, inches: float) -> None:
    """Fit everything into this height once. Left to itself, Matplotlib would draw twice for every file."""
    figure.set_figheight(inches)
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)


def _saved(figure: Figure, kind: str, **options: Any) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, **options)
    return buffer.getvalue()


def _height_of(text: Text) -> float:
    return (text.get_text().count("\n") + 1) * 1.25 * float(text.get_fontsize()) / 72


def _move_legend_below(axes: Axes, figure: Figure) -> float:
    """There it hides nothing. Returns the inches that it takes."""
    if inside := axes.get_legend():
        labels = [text.get_text() for text in inside.get_texts()]
        widest = max((len(line) for label in labels for line in label.split("\n")), default=0)
        below = figure.legend(
            [handle or Line2D([], []) for handle in inside.legend_handles],
            ["-"] * len(labels),
            loc="outside lower center",
            ncols=1 if widest > 25 else 2 if widest > 14 else 3,
            fontsize=7,
            frameon=False,
            handlelength=2.6,
            labelspacing=0.3,
            columnspacing=1.0,
            borderpad=0,
        )
        for text, label in zip(below.get_texts(), labels, strict=True):
            set_plain(text, label)
        inside.remove()
    return sum(legend.get_window_extent().height / figure.dpi + 0.05 for legend in figure.legends)


def _drawn_points(axes: Axes) -> Iterator[Row]:
    """What a scheme's picture drew: its lines, scattered points, bars, and the cells of its images."""

    def rows(artist: Any, points: Any, values: Any = None) -> Iterator[Row]:
        label = "" if str(artist.get_label()).startswith("_") else str(artist.get_label())
        for place, (x, y) in enumerate(np.asarray(points).tolist()):
            yield {"curve": label, "x": x, "y": y, "value": None if values is None else values[place]}

    for line in axes.lines:
        yield from rows(line, line.get_xydata())
    for collection in axes.collections:
        if isinstance(collection, PathCollection) or np.any(collection.get_offsets()):
            colours = collection.get_array()
            yield from rows(
                collection, collection.get_offsets(), None if colours is None else colours.tolist()
            )
    for patch in axes.patches:
        if hasattr(patch, "get_center"):
            yield from rows(patch, _bar_top(patch))
        elif hasattr(patch, "get_data"):
            steps = patch.get_data()  # pyright: ignore[reportAttributeAccessIssue]
            yield from rows(patch, list(zip(steps.edges, steps.values, strict=False)))
    for image in axes.images:
        cells = np.ma.asarray(image.get_array()).filled(0)
        lit = np.argwhere(cells.reshape(*cells.shape[:2], -1).any(axis=2))
        yield from rows(image, lit[:, ::-1], cells[tuple(lit.T)].tolist())


def _bar_top(patch: Any) -> list[tuple[float, float]]:
    x, y = patch.get_center()
    return [(x, y + patch.get_height() / 2)]
