"""What a figure shows, apart from how it is drawn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ...nodes.claims import Chart
from ..results.tables import Row

#: Only a measured series has intervals. The kind of any other decides its line.
Kind = Literal[
    "measured",
    "theory",
    "converse",
    "achievability",
    "approximation",
    "benchmark",
    "worst user",
    "best user",
    "each user",
    "mean",
]


@dataclass(frozen=True)
class Mark:
    """One point. ``interval`` is its 95 % interval, along the axis that the plot names."""

    x: float
    y: float
    interval: tuple[float, float] | None = None
    note: str = ""  #: for the CSV


@dataclass(frozen=True)
class Series:
    """One curve, with its marks in order."""

    label: str
    marks: Sequence[Mark]
    kind: Kind = "measured"
    owner: str | None = None  #: the label of the measured series whose colour this one shares
    in_view: bool = False  #: whether the axes must reach up to this series, as they do to a measured one

    @property
    def own_name(self) -> str:
        """The label without its owner's, such as "union bound"."""
        return self.label.removeprefix(f"{self.owner}: ") if self.owner else self.label


@dataclass(frozen=True)
class Plot:
    """Curves on one pair of axes. With ``categories``, a mark's y is the number of its row."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_y: bool = False  #: a measured y of 0 is then drawn as its upper bound, off the curve
    target: float | None = None  #: a y to mark with a line
    intervals_along: Literal["x", "y"] = "y"
    categories: Sequence[str] = ()
    log_x: bool = False  #: only for rows
    conditions: str = ""  #: a second line for the title

    @classmethod
    def of(cls, chart: Chart) -> "Plot":
        """From a paper's chart. A line whose label is "A: B" is the theory of the measured curve A."""
        measured = [curve.label for curve in chart.curves if curve.intervals is not None]
        series = []
        for curve in chart.curves:
            intervals = [None] * len(curve.x) if curve.intervals is None else curve.intervals
            marks = [Mark(*values) for values in zip(curve.x, curve.y, intervals, strict=True)]
            if curve.intervals is None:
                owners = [label for label in measured if curve.label.startswith(f"{label}: ")]
                owner = owners[-1] if owners else None
                series.append(Series(curve.label, marks, "theory", owner, in_view=not chart.log_y))
            else:
                series.append(Series(curve.label, marks))
        return cls(chart.title, chart.x_label, chart.y_label, series, chart.log_y)

    @property
    def measured(self) -> list[Series]:
        """The series that have intervals."""
        return [series for series in self.series if series.kind == "measured"]

    def is_bound(self, mark: Mark) -> bool:
        """Whether a mark had no errors, so that only the top of its interval can be shown."""
        return self.log_y and mark.interval is not None and mark.y == 0

    def rows(self) -> list[Row]:
        """Every mark, for the CSV beside the figure."""
        rows = []
        for series in self.series:
            for mark in series.marks:
                low, high = mark.interval or (math.nan, math.nan)
                note = "no errors: high is an upper bound" if self.is_bound(mark) else mark.note
                row: Row = {"curve": series.label, "kind": series.kind, self.x_label: mark.x}
                if not self.categories:
                    row[self.y_label] = mark.y
                rows.append(row | {"low": low, "high": high, "note": note})
        return rows
