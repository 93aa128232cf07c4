"""Where a trial's symbols and pilots lie in time and frequency."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array
from .links import turns


@dataclass(frozen=True, eq=False)
class Grid:
    """A trial as ``rows`` of ``subcarriers`` cells. Data fills its rows in order, from the lowest frequency.

    With ``ofdm`` a row is an OFDM symbol after ``prefix`` samples of cyclic prefix. Without it, a row is one
    sample. Pilots come in blocks of whole rows, and each set of pilots has cells of its own in every block.

    >>> grid = Grid.of(samples=4, sets=2, blocks=1)
    >>> grid.data_rows, grid.pilot_rows
    (array([0, 1, 4, 5]), array([[2],
           [3]]))
    """

    data_samples: int
    ofdm: bool
    subcarriers: int
    prefix: int
    advance: float  #: how many samples early the receiver opens its window, to allow for early senders
    rows: int
    data_rows: Array
    pilot_rows: Array  #: (sets, blocks)
    pilot_columns: Array  #: (sets, cells of a set in a block)

    @classmethod
    def of(
        cls,
        samples: int,
        *,
        subcarriers: int | None = None,
        prefix: int = 0,
        advance: float = 0.0,
        sets: int = 0,
        blocks: int = 0,
        comb: int = 1,
        leading: bool = False,
    ) -> "Grid":
        """Lay out ``samples`` samples of data, on OFDM if ``subcarriers`` is given.

        ``sets`` sets of pilots each get at least ``comb`` evenly spaced cells in each of ``blocks`` blocks.
        Several blocks run from the trial's start to its end. One lies in the middle, or is ``leading``.
        """
        columns = subcarriers or 1
        data_rows = math.ceil(samples / columns)
        sets_in_row = max(min(columns // comb, sets), 1)
        block_rows = math.ceil(sets / sets_in_row)
        if blocks == 1:
            data_before = np.array([0 if leading else data_rows // 2])
        else:
            data_before = np.linspace(0, data_rows, blocks).round().astype(np.int64)
        numbers = np.arange(sets)[:, None]
        pilot_rows = data_before + block_rows * np.arange(blocks) + numbers // sets_in_row
        unused = columns % sets_in_row
        pilot_columns = unused // 2 + numbers % sets_in_row + sets_in_row * np.arange(columns // sets_in_row)
        rows = data_rows + blocks * block_rows
        free_rows = np.setdiff1d(np.arange(rows), pilot_rows)
        ofdm = subcarriers is not None
        return cls(samples, ofdm, columns, prefix, advance, rows, free_rows, pilot_rows, pilot_columns)

    @property
    def row_samples(self) -> int:
        """Samples in a row, with its prefix."""
        return self.subcarriers + self.prefix

    @property
    def samples(self) -> int:
        """Samples in the whole trial."""
        return self.rows * self.row_samples

    @property
    def frequencies(self) -> Array:
        """Each column's distance from the carrier, in cycles a sample."""
        return (np.arange(self.subcarriers) - self.subcarriers // 2) / self.subcarriers

    def times(self, rows: Array) -> Array:
        """The middle of the receiver's window on each of ``rows``, in samples."""
        return rows * self.row_samples + self.prefix + self.subcarriers / 2

    @property
    def pilot_cells(self) -> int:
        """How many cells one set of pilots has in a trial."""
        return self.pilot_rows.shape[1] * self.pilot_columns.shape[1]

    def pilot_phasors(self, columns: Array) -> Array:
        """The pilots' values in ``columns``: a chirp, which spreads their energy evenly over a row's time."""
        return turns(columns**2 / (2 * self.subcarriers))

    def data(self, cells: Array) -> Array:
        """Cells (..., rows, subcarriers) give the data in them, (..., data samples)."""
        pieces = [cells[..., rows, :] for rows, _ in self._runs()]
        data = pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=-2)
        return data.reshape(*data.shape[:-2], -1)[..., : self.data_samples]

    def add_data(self, cells: Array, data: Array) -> None:
        """Add ``data`` (..., rows of data, subcarriers) to its rows of ``cells``."""
        for rows, data_rows in self._runs():
            cells[..., rows, :] += data[..., data_rows, :]

    def _runs(self) -> list[tuple[slice, slice]]:
        """Each stretch of data between pilots: where it lies among all rows, and among the rows of data."""
        edges = [0, *(np.flatnonzero(np.diff(self.data_rows) > 1) + 1), len(self.data_rows)]
        return [
            (slice(self.data_rows[first], self.data_rows[end - 1] + 1), slice(first, end))
            for first, end in itertools.pairwise(edges)
        ]

    def by_sample(self, gains: Array) -> Array:
        """Gains (..., 1 or rows of data, 1 or subcarriers) as (..., 1 or data samples)."""
        if gains.shape[-2:] == (1, 1):
            return gains[..., 0]
        whole = np.broadcast_to(gains, (*gains.shape[:-2], len(self.data_rows), self.subcarriers))
        return np.ascontiguousarray(whole.reshape(*gains.shape[:-2], -1)[..., : self.data_samples])
