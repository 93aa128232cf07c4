"""The ``[world]`` table. docs/world.md explains it."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, Field, field_validator

from ..channel.world import LinkBudget
from .positions import MAX_METRES, read_positions
from .scheme import Scheme
from .settings import InputFile, Real, Settings

#: A world is there if one of these is set.
PLACING_KEYS = ("world.positions", "world.radius_m")


class WorldSettings(Settings):
    """Places, and the link budget from which every link's SNR then follows.

    >>> WorldSettings().exists, WorldSettings(radius_m=500).exists
    (False, True)
    """

    positions: InputFile | None = None
    """A CSV file with the columns role, x_m and y_m, and optionally node, time_s and tx_power_dbm. With it
    or with radius_m, the link budget gives every SNR."""
    radius_m: Annotated[Real, Field(gt=0, le=MAX_METRES)] | None = None
    """Each trial drops the roles that have no positions evenly over this disc. A lone base station stands
    at its centre."""
    carrier_hz: Annotated[Real, Field(ge=1e4, le=1e13)] = 2.4e9
    """It sets the loss over the first metre."""
    tx_power_dbm: Annotated[Real, Field(ge=-200, le=100)] = 20.0
    """A transmitter's mean power over the air time, with its pilots."""
    noise_figure_db: Annotated[Real, Field(ge=0, le=100)] = 7.0
    """Of every receiver, over the noise of 290 K."""
    path_loss_exponent: Annotated[Real, Field(ge=1, le=8)] = 3.0
    """Beyond the first metre, mean power falls as distance to this power. Free space has 2."""
    shadowing_db: Annotated[Real, Field(ge=0, le=20)] = 0.0
    """Standard deviation of each link's log-normal shadowing, drawn for each trial."""

    @field_validator("positions")
    @classmethod
    def _can_be_read(cls, path: Path | None) -> Path | None:
        if path is not None:
            read_positions(path)
        return path

    @property
    def exists(self) -> bool:
        """Whether nodes have places."""
        return self.positions is not None or self.radius_m is not None

    @property
    def budget(self) -> LinkBudget:
        """The part that is the same for every link."""
        return LinkBudget(self.carrier_hz, self.noise_figure_db, self.path_loss_exponent, self.shadowing_db)

    def warnings(self) -> list[str]:
        """What was given in vain."""
        if not self.exists:
            return [
                f"world.{name} is {value:g}, but has no effect without {' or '.join(PLACING_KEYS)}"
                for name, value in self.model_dump(exclude_defaults=True).items()
            ]
        unread = read_positions(self.positions).unread_columns if self.positions else []
        return [f"world.positions has columns that are not read: {', '.join(unread):.200}"] if unread else []


def snr_keys(kind: type[Scheme]) -> list[str]:
    """The dotted keys with which a scheme states an SNR, and which a world therefore replaces."""
    channel = kind.model_fields["channel"].annotation
    assert isinstance(channel, type) and issubclass(channel, BaseModel)
    keys = [*kind.model_fields, *(f"channel.{name}" for name in channel.model_fields)]
    found = [key for key in keys if re.search(r"(^|[._])(snr|e[bsc]n0)_db$", key)]
    return found if kind.snr_key in (None, *found) else [*found, str(kind.snr_key)]
