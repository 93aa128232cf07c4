"""Drawing a plot onto Matplotlib axes, in colours, markers and dashes that survive grey print."""

import math
import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator, NullFormatter

from ..results.labels import COLOURS
from .plot import Mark, Plot, Series

#: The triangle that points down is kept for upper bounds.
MARKERS = "os^DPX*<h>p"
_THEORY_DASHES = ("--", "-.", (0, (1, 1)), (0, (6, 1.5)), (0, (3, 1, 1, 1, 1, 1)))
_LIMIT_DASHES = {
    "converse": "-",
    "achievability": (0, (5, 2)),
    "approximation": "-.",
    "benchmark": (0, (1, 1)),
}
_USER_DASHES = {"worst user": "--", "best user": ":"}
_GREY = "#555555"
_MOST_LEGEND_ENTRIES = 22
_LEGEND_WIDTH = 58

Entry = tuple[Any, str]


def printable(text: object, width: int = 80) -> str:
    """Text that an SVG file can hold, wrapped.

    >>> printable("one\\x00two three", 8)
    'one two\\nthree'
    """
    clean = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return "\n".join(textwrap.wrap(clean, width))


def set_plain(artist: Text, text: str) -> None:
    """Give a Matplotlib text its words, to be shown as they are, dollar signs and all."""
    artist.set(text=text, parse_math=False, usetex=False)


def draw_plot(plot: Plot, axes: Axes) -> None:
    """Draw the curves, the axes' labels and a legend. The title is left to the caller."""
    lines = [_draw_series(plot, axes, series) for series in plot.series]
    entries = _legend_entries(plot, lines)
    if plot.categories:
        _label_rows(plot, axes)
    else:
        _set_view(plot, axes)
    for series in plot.measured:
        _draw_intervals(plot, axes, series)
    entries += _draw_bounds(plot, axes)
    if plot.target:
        entries.append((axes.axhline(plot.target, color=_GREY, linewidth=0.6, linestyle=":"), "target"))
    _label_axis(axes.xaxis.label, plot.x_label)
    _label_axis(axes.yaxis.label, plot.y_label)
    axes.grid(True, axis="x" if plot.categories else "both", color="#e4e4e4", linewidth=0.5)
    axes.set_axisbelow(True)
    if entries:
        # Matplotlib would leave out a label that begins with an underscore.
        legend = axes.legend([handle for handle, _ in entries], ["-"] * len(entries), fontsize="small")
        for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
            set_plain(text, printable(label, _LEGEND_WIDTH))


def _number_of(plot: Plot, series: Series) -> int:
    """What decides a series' colour and marker: its place among the measured ones, or its owner's."""
    labels = [other.label for other in plot.measured]
    if series.owner in labels:
        return labels.index(series.owner)
    loose = [other for other in plot.series if other.kind == "theory" and other.owner not in labels]
    return next(place for place, other in enumerate([*plot.measured, *loose]) if other is series)


def _marker_style(number: int) -> dict[str, Any]:
    colour = COLOURS[number % len(COLOURS)]
    return {
        "color": colour,
        "marker": MARKERS[number % len(MARKERS)],
        "markersize": 4,
        "markeredgewidth": 0.8,
        "markerfacecolor": "white" if number % 2 else colour,
    }


def _line_style(plot: Plot, series: Series) -> dict[str, Any]:
    if series.kind == "measured":
        style = _marker_style(_number_of(plot, series)) | {"linewidth": 1.0, "zorder": 3}
        return style | {"linestyle": "" if plot.categories else "-"}
    if series.kind == "each user":
        return {
            "color": COLOURS[0],
            "linestyle": "",
            "marker": "o",
            "markersize": 1.5 if len(series.marks) > 50 else 3,
        }
    if series.kind == "mean":
        return {"color": "black", "linewidth": 0.9}
    if series.kind in _USER_DASHES:
        style = _marker_style(_number_of(plot, series)) | {"markersize": 2, "markeredgewidth": 0.5}
        return style | {"linestyle": _USER_DASHES[series.kind], "linewidth": 0.7}
    alike = dict.fromkeys(other.own_name for other in plot.series if other.kind == series.kind)
    place = list(alike).index(series.own_name)
    if series.kind == "theory":
        dashes = _THEORY_DASHES if plot.measured else ("-", *_THEORY_DASHES)
        colour = COLOURS[_number_of(plot, series) % len(COLOURS)]
        return {"color": colour, "linestyle": dashes[place % len(dashes)], "linewidth": 0.9}
    dash = _THEORY_DASHES[(place - 1) % len(_THEORY_DASHES)] if place else _LIMIT_DASHES[series.kind]
    return {"color": "black", "linestyle": dash, "linewidth": 1.5 if series.kind == "converse" else 0.9}


def _draw_series(plot: Plot, axes: Axes, series: Series) -> Line2D:
    style = _line_style(plot, series)
    if plot.categories and series.kind != "measured":
        return axes.axvline(series.marks[0].x, **style)
    if len(series.marks) == 1 and series.kind != "measured":
        style |= {"marker": "_", "markersize": 10}
    # NaN breaks the line, so that a point with no errors or no answer stays off the curve.
    x = [mark.x if _is_drawn(plot, mark) else math.nan for mark in series.marks]
    y = [mark.y if _is_drawn(plot, mark) else math.nan for mark in series.marks]
    return axes.plot(x, y, **style)[0]


def _is_drawn(plot: Plot, mark: Mark) -> bool:
    is_off_scale = (plot.log_x and mark.x <= 0) or (plot.log_y and mark.y <= 0)
    return math.isfinite(mark.x) and math.isfinite(mark.y) and not is_off_scale


def _draw_intervals(plot: Plot, axes: Axes, series: Series) -> None:
    """An open end runs past the edge of the axes, and so shows no cap."""
    along_x = plot.intervals_along == "x"
    start, end = axes.get_xlim() if along_x else axes.get_ylim()
    reach = abs(end - start)
    marks = [mark for mark in series.marks if mark.interval and _is_drawn(plot, mark)]
    below = []
    above = []
    for mark in marks:
        low, high = mark.interval or (0, 0)
        value = mark.x if along_x else mark.y
        below.append(min(max(value - low, 0), 2 * reach))
        above.append(min(max(high - value, 0), 2 * reach))
    if marks:
        bars: Any = {"xerr" if along_x else "yerr": [below, above]}
        colour = _marker_style(_number_of(plot, series))["color"]
        x = [mark.x for mark in marks]
        y = [mark.y for mark in marks]
        axes.errorbar(x, y, fmt="none", ecolor=colour, elinewidth=0.7, capsize=1.5, capthick=0.7, **bars)


def _draw_bounds(plot: Plot, axes: Axes) -> list[Entry]:
    """Mark the points with no errors at their upper bounds, and those with no answer at the top edge."""
    bound: dict[str, Any] = {"linestyle": "", "marker": "v", "fillstyle": "none", "markersize": 4}
    missing: dict[str, Any] = {
        "linestyle": "",
        "marker": r"$\uparrow$",
        "markersize": 6,
        "markeredgewidth": 0.3,
    }
    entries = {}
    for series in plot.measured:
        colour = _marker_style(_number_of(plot, series))["color"]
        if clean := [mark for mark in series.marks if plot.is_bound(mark)]:
            highs = [mark.interval[1] for mark in clean if mark.interval]
            axes.plot([mark.x for mark in clean], highs, color=colour, **bound)
            entries["no errors: upper bound"] = Line2D([], [], color=_GREY, **bound)
        if unmet := [mark.x for mark in series.marks if mark.y == math.inf]:
            axes.plot(
                unmet, [0.97] * len(unmet), transform=axes.get_xaxis_transform(), color=colour, **missing
            )
            entries["the target is never met"] = Line2D([], [], color=_GREY, **missing)
    return [(handle, label) for label, handle in entries.items()]


def _set_view(plot: Plot, axes: Axes) -> None:
    """Fit the axes to what was measured. They reach down to the limits, but not up: those may run away."""
    leading = [series for series in plot.series if series.kind == "measured" or series.in_view] or plot.series
    marks = [mark for series in leading for mark in series.marks]
    everything = [mark for series in plot.series for mark in series.marks]
    x = [mark.x for mark in marks]
    y = [mark.y for mark in marks]
    ends = [end for mark in marks for end in mark.interval or ()]
    if plot.log_y:
        bounds = [mark.interval[1] for mark in marks if mark.interval and plot.is_bound(mark)]
        set_logarithmic(axes, [*y, *bounds, plot.target or 0])
    else:
        y += ends if plot.intervals_along == "y" else []
        floor = [0] if any(series.kind == "each user" for series in plot.series) else []
        axes.set_ylim(_padded(y, [*floor, *(mark.y for mark in everything)]))
        if all(isinstance(mark.y, int) for mark in marks):
            axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    x += ends if plot.intervals_along == "x" else []
    axes.set_xlim(_padded(x, [mark.x for mark in everything]))
    is_whole = all(isinstance(mark.x, int) for mark in marks)
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=is_whole))


def _padded(values: Sequence[float], lower_values: Sequence[float]) -> tuple[float, float]:
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    high = max(finite)
    low = min([*finite, *(value for value in lower_values if math.isfinite(value))])
    margin = 0.05 * (high - low) or 0.05 * abs(high) or 1
    return low - margin, high + margin


def set_logarithmic(axes: Axes, values: Sequence[float]) -> None:
    """Give the axes a logarithmic y that holds the positive ``values``, with room to spare."""
    shown = [value for value in values if 0 < value < math.inf] or [1.0]
    highest = max(shown)
    axes.set_ylim(min(shown) / 5, highest * 3 if highest > 1 else min(highest * 5, 1.2))
    axes.set_yscale("log")
    axes.yaxis.set_minor_formatter(NullFormatter())


def _label_rows(plot: Plot, axes: Axes) -> None:
    """Write each row's name and value above its mark, where they leave the axes their whole width."""
    marks = [mark for series in plot.series for mark in series.marks]
    values = [value for mark in marks for value in (mark.x, *(mark.interval or ()))]
    if plot.log_x:
        shown = [value for value in values if value > 0] or [1.0]
        axes.set(xscale="log", xlim=(min(shown) / 5, min(5 * max(shown), 1.2)))
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_xlim(_padded(values, values))
    axes.set_ylim(len(plot.categories) - 0.65, -0.75)
    axes.set_yticks([])
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.85}
    for name, series in zip(plot.categories, plot.measured, strict=True):
        (mark,) = series.marks
        where = axes.get_yaxis_transform()
        text = axes.text(0.02, mark.y - 0.17, "", transform=where, va="bottom", size="small", bbox=backing)
        set_plain(text, printable(f"{name}: {mark.note}", 62))
        if plot.log_x and mark.interval and mark.x == 0:
            colour = _marker_style(_number_of(plot, series))["color"]
            axes.plot(mark.interval[1], mark.y, marker="<", fillstyle="none", markersize=4, color=colour)


def _label_axis(label: Text, words: str) -> None:
    text = printable(words, 45)
    set_plain(label, text)
    if "Eb/N0" in text and not set(text) & set("$\\"):
        label.set(text=text.replace("Eb/N0", "$E_b/N_0$"), parse_math=True)


def _legend_entries(plot: Plot, lines: Sequence[Line2D]) -> list[Entry]:
    """One for each series, but one in grey for a line that several curves have. A long legend is cut."""
    owners = Counter(series.own_name for series in plot.series if series.owner)
    entries: list[Entry] = []
    shared: dict[str, Line2D] = {}
    for line, series in zip(lines, plot.series, strict=True):
        if series.owner and owners[series.own_name] > 1:
            dash = _line_style(plot, series)["linestyle"]
            shared[series.own_name] = Line2D([], [], color=_GREY, linestyle=dash, linewidth=0.9)
        elif not (plot.categories and series.kind == "measured"):
            entries.append((line, series.own_name if len(plot.measured) == 1 else series.label))
    if (excess := len(entries) - _MOST_LEGEND_ENTRIES) > 0:
        entries[_MOST_LEGEND_ENTRIES:] = [(Line2D([], [], linestyle=""), f"and {excess} more, not named")]
    return entries + [(line, name) for name, line in shared.items()]
