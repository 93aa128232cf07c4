"""The users of other cells, as the one base station of ``joining-user`` hears them."""

from dataclasses import dataclass

from ...channel.cells import HexagonalCells
from ...channel.geometry import CellGains
from ...channel.medium import Air
from ...numerics.arrays import Array


@dataclass(frozen=True)
class JoinedUsersInCells:
    """A ``geometry.Geometry`` for the "interferers": all the users of ``cells`` but the newcomer.

    The newcomer is the first user of the first station, which is the only one that listens. The other
    cells are alike, so nothing would be learnt from listening there too.
    """

    cells: HexagonalCells

    def amplitudes(self, air: Air, population: str, senders: int, trials: int) -> Array | None:
        gains = CellGains(self.cells, "interferers").amplitudes(air, population, senders + 1, trials)
        return None if gains is None else gains[:, 1:]
