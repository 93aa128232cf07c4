"""Hexagonal cells with wrap-around: path loss, shadowing, sectors, server choice and power control."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..numerics.arrays import Array
from ..numerics.streams import Stream

#: A centre cell with 0 to 6 whole rings around it.
CELL_COUNTS = tuple(3 * rings * (rings + 1) + 1 for rings in range(7))
_SIXTH = np.exp(1j * np.pi / 3)
_BACK_LOBE_DB = 20.0


@dataclass(frozen=True, eq=False)
class Drop:
    """One snapshot of users. With n users a station, user i is served by station i // n."""

    positions: Array  #: complex (users,), in site spacings
    #: float32 (users, stations): mean received power after power control, which makes it 1 at the server
    gains: Array


@dataclass(frozen=True)
class HexagonalCells:
    """``cells`` sites one unit apart, repeated over the plane so that no cell is at an edge.

    Each site has ``sectors`` stations (1 or 3); station s is sector s % sectors of site s // sectors, and
    sector k faces k·120°. Sectors are ideal unless ``beamwidth_degrees`` is set, which gives the pattern
    -min(12 (angle / beamwidth)², 20) dB. The sectors of a site share their shadowing.

    >>> drop = HexagonalCells(7).drop(Stream.from_seed(1), users_per_station=2)
    >>> drop.gains.argmax(axis=1)
    array([0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6])
    """

    cells: int
    sectors: int = 1
    beamwidth_degrees: float | None = None
    path_loss_exponent: float = 4.0
    shadowing_db: float = 8.0
    site_correlation: float = 0.5  #: the part of the shadowing's variance that all sites share
    server: Literal["best", "nearest"] = "best"

    def __post_init__(self) -> None:
        if self.cells not in CELL_COUNTS:
            raise ValueError(f"cells must be one of {CELL_COUNTS}, to make whole rings, not {self.cells}")
        if self.sectors not in (1, 3):
            raise ValueError(f"sectors must be 1 or 3, not {self.sectors}")
        if not 0 <= self.site_correlation <= 1:
            raise ValueError(f"site_correlation must be from 0 to 1, not {self.site_correlation}")

    @property
    def stations(self) -> int:
        """Base stations in all: one for each sector of each site."""
        return self.cells * self.sectors

    @cached_property
    def sites(self) -> Array:
        """Complex positions of the sites, from the centre outwards."""
        rings = CELL_COUNTS.index(self.cells)
        spokes = [ring + step * _SIXTH**2 for ring in range(1, rings + 1) for step in range(ring)]
        return np.array([0j, *(spoke * _SIXTH**turn for spoke in spokes for turn in range(6))])

    def wrap(self, offsets: Array) -> Array:
        """The shortest image of each complex offset between two points of the layout.

        >>> abs(HexagonalCells(7).wrap(np.array([2.0]))).round(6)  # of seven sites, all are neighbours
        array([1.])
        """
        rings = CELL_COUNTS.index(self.cells)
        best = offsets
        least = np.real(offsets) ** 2 + np.imag(offsets) ** 2
        for turn in range(6):
            image = offsets + complex((rings + 1 + rings * _SIXTH) * _SIXTH**turn)
            squared = image.real**2 + image.imag**2
            best = np.where(squared < least, image, best)
            least = np.minimum(squared, least)
        return best

    def reuse(self, codes: int) -> Array:
        """One of ``codes`` code numbers for each station. A repeat goes as far from its twins as it can.

        >>> HexagonalCells(7).reuse(7)
        array([0, 1, 2, 3, 4, 5, 6])
        """
        places = self._poses[0]
        distances = abs(self.wrap(places[:, None] - places)).round(9)
        clearance = np.full((codes, self.stations), np.inf)
        chosen = np.zeros(self.stations, np.int64)
        for station in range(self.stations):
            code = clearance[:, station].argmax()
            chosen[station] = code
            clearance[code] = np.minimum(clearance[code], distances[station])
        return chosen

    def drop(self, random: Stream, users_per_station: int) -> Drop:
        """Users spread uniformly, given that every station serves ``users_per_station`` of them.

        The wrapped layout looks the same from every station. So a user drawn anywhere can be moved, with
        its shadowing, by the symmetry that takes its server to the station that needs a user. That has
        the distribution of drawing until every station is full, and wastes no draws.
        """
        count = users_per_station * self.stations
        across, up = random.uniform("position", (2, count)) - np.float32(0.5)
        points = across + up * np.complex64(_SIXTH)
        offsets = self.wrap(points[:, None] - self.sites.astype(np.complex64))
        # The shadowing that all sites share is left out: power control cancels it exactly.
        shadow_db = random.normal("shadow", offsets.shape, self.shadowing_db**2 * (1 - self.site_correlation))
        path_db = -10 * self.path_loss_exponent * np.log10(np.maximum(abs(offsets), 1e-6))
        clear_db = (path_db[..., None] + self._pattern_db(offsets)).reshape(count, -1)
        gains_db = clear_db + np.repeat(shadow_db, self.sectors, axis=1)
        found = (gains_db if self.server == "best" else clear_db).argmax(axis=1)
        users = np.arange(count)
        wanted = np.arange(count) // users_per_station
        product, relative = self._symmetries
        moved = np.take_along_axis(gains_db, product[found[:, None], relative[wanted]], axis=1)
        places, facings = self._poses
        seen = offsets[users, found // self.sectors] / facings[found]
        gains = np.exp((moved - gains_db[users, found][:, None]) * np.float32(np.log(10) / 10))
        return Drop(self.wrap(places[wanted] + facings[wanted] * seen), gains)

    def _pattern_db(self, offsets: Array) -> Array:
        """Each sector's antenna gain toward the offsets, on a new last axis."""
        if self.sectors == 1:
            return np.zeros(1, np.float32)
        bearing = np.angle(offsets, deg=True)[..., None]
        off_axis = abs((bearing - np.array([0, 120, 240], np.float32) + 180) % 360 - 180)
        if self.beamwidth_degrees is None:
            facing = off_axis.argmin(axis=-1)[..., None] == np.arange(3)
            return np.where(facing, np.float32(0), np.float32(-np.inf))
        return -np.minimum(12 * (off_axis / self.beamwidth_degrees) ** 2, _BACK_LOBE_DB)

    @cached_property
    def _poses(self) -> tuple[Array, Array]:
        """Station s is station 0 moved by z -> places[s] + facings[s]·z."""
        return np.repeat(self.sites, self.sectors), _SIXTH ** (2 * (np.arange(self.stations) % self.sectors))

    @cached_property
    def _symmetries(self) -> tuple[Array, Array]:
        """Where station a's move takes station b, at [a, b], and each row's inverse."""
        places, facings = self._poses
        landed = self.wrap(places[:, None] + facings[:, None] * self.sites)
        site = np.array([abs(row[:, None] - self.sites).argmin(axis=1) for row in landed])
        numbers = np.arange(self.stations)
        product = (
            site[:, numbers // self.sectors] * self.sectors + (numbers[:, None] + numbers) % self.sectors
        )
        return product, product.argsort(axis=1)
