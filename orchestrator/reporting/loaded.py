"""Run folders in Python: their numbers as flat rows, and their figures on the user's own axes."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..results.listings import Answers, Results
from ..results.tables import answer_rows, in_order, point_rows
from .answer_plots import answer_plots
from .figure_files import draw, name_of
from .plot import Plot
from .rate_plots import per_user_plots, rate_plots
from .stored import Stored, read_folders

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def load(*folders: str | Path) -> "StoredStudy":
    """Read one or more run folders, of this release or an earlier one. Nothing is run, or written.

    >>> import tempfile
    >>> from cochannel.orchestrator import sweep
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = sweep("fh-mfsk", {"users": [380, 400]}, bits=1, placement="inline", out=folder)
    ...     study = load(folder)
    >>> [point["users"] for point in study.points], study.figures[0]
    ([380, 400], 'bit-error-rate-against-users-timor-s-fh-mfsk-system')
    """
    return StoredStudy(read_folders(folders))


class StoredStudy:
    """What ``load`` gives. A notebook shows it as a table.

    ``points`` and ``answers`` are lists of flat dictionaries, ready for ``pandas.DataFrame``. A point has the
    columns of ``results.csv``. An answer has its ``scenario``, the keys of its curve, and its ``value`` with
    the interval from ``low`` to ``high``. docs/reference/formats.md lists the rest.
    """

    def __init__(self, scenarios: Sequence[Stored]) -> None:
        self._scenarios = scenarios
        self._results = Results(result for stored in scenarios for result in in_order(stored.results))
        self._crossings = Answers(crossing for stored in scenarios for crossing in stored.crossings)
        self.points: list[dict[str, Any]] = point_rows(self._results)
        self.answers: list[dict[str, Any]] = answer_rows(self._crossings)

    @property
    def figures(self) -> list[str]:
        """The names of the report's plots, as in the names of its files. The main one comes first."""
        return [name_of(plot.title) for plot in self._plots]

    def plot(self, figure: str | int = 0, ax: "Axes | None" = None) -> "Axes":
        """Draw one of the report's plots onto ``ax``, or onto new axes from pyplot, and return the axes.

        ``figure`` is a place in ``figures``, or words of a name: the first that has them is drawn, so
        "block error" and "spectral" will do.
        """
        plot = self._chosen(figure)
        if ax is not None:
            draw(plot, ax)
            return ax
        from matplotlib import pyplot

        _, axes = pyplot.subplots(layout="constrained")
        draw(plot, axes)
        if legend := axes.get_legend():  # below the axes it hides nothing
            legend.set(loc="upper center", bbox_to_anchor=(0.5, -0.16), frame_on=False)
        return axes

    def __repr__(self) -> str:
        return f"<StoredStudy of {len(self.points)} points and {len(self.answers)} answers>"

    def __str__(self) -> str:
        return str(self._crossings or self._results)

    def _repr_html_(self) -> str:
        return (self._crossings or self._results)._repr_html_()

    @cached_property
    def _plots(self) -> list[Plot]:
        each_user = [plot for stored in self._scenarios for plot in per_user_plots(stored)]
        return [*answer_plots(self._scenarios), *rate_plots(self._scenarios), *each_user]

    def _chosen(self, figure: str | int) -> Plot:
        if isinstance(figure, str):
            words = name_of(figure)
            exact = [plot for plot in self._plots if name_of(plot.title) == words]
            if found := exact or [plot for plot in self._plots if words in name_of(plot.title)]:
                return found[0]
        elif -len(self._plots) <= figure < len(self._plots):
            return self._plots[figure]
        raise InputError(f"there is no figure {figure!r}; choose from {', '.join(self.figures)}")
