"""The scheme protocol: settings that know how to build their network and what their results mean."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import Field, model_validator

from ..channel.medium import Signals
from ..numerics.arrays import Array
from ..numerics.streams import Stream
from .counts import Counts
from .network import Decoded, Network, Traffic
from .settings import ChannelSettings, Count, Settings, on_default_tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_USERS = 2**16
MAX_BATCH_BYTES = 2**29


@dataclass(frozen=True)
class Limit:
    """The most users that a scheme can hold at all, and why: ``Limit(512, "addresses")``."""

    users: int
    reason: str


@dataclass(frozen=True, eq=False)
class Trace:
    """Everything about one batch, for pictures and replay. No node ever sees this."""

    network: Network
    payload: Array  #: (flows, blocks, bits)
    sent: Mapping[tuple[int, str], Signals]  #: by slot and population
    heard: Mapping[tuple[int, str], Signals]
    decoded: Mapping[str, Decoded]  #: by population
    shared: Stream
    channel_random: Sequence[Stream]  #: each slot's ``air.random``


@dataclass(frozen=True)
class Picture:
    """A drawing for the report: ``draw`` is given an empty pair of Matplotlib axes."""

    title: str
    draw: Callable[["Axes"], None]


class Scheme(Settings):
    """A radio scheme. Its fields are a scenario's keys; it is never told the seed.

    Subclasses add top-level keys such as ``ebn0_db``, and may replace the ``scheme`` and ``channel``
    tables with their own ``Settings``. Keys that are given in a table go on top of that table's default.
    Only ``name`` and ``network`` are required. A built-in scheme's package lists its classes in ``SCHEMES``.
    """

    name: ClassVar[str]  #: what a scenario gives as ``scheme.name``
    #: Raise it when the same scenario and seed would give other counts, so that old runs are not extended.
    numerics_version: ClassVar[int] = 1
    snr_key: ClassVar[str | None] = None  #: the key that a search for the needed SNR varies
    #: What Eb counts in ``snr()["ebn0_db"]``. Studies print it, and warn where schemes differ.
    energy_convention: ClassVar[str] = "all that a user sends, over its payload bits"

    users: Annotated[Count, Field(le=MAX_USERS)] = 1
    """Number of users."""
    batch_trials: Annotated[Count, Field(le=2**20)] | None = None
    """Independent trials in a batch. By default, enough for some tens of milliseconds of work."""
    channel: ChannelSettings = ChannelSettings()

    @model_validator(mode="before")
    @classmethod
    def _keep_default_tables(cls, given: Any) -> Any:
        return on_default_tables(cls, given) if isinstance(given, dict) else given

    def network(self) -> Network:
        """Build the nodes and slots. A ValueError here is reported as bad input."""
        raise NotImplementedError

    def trials(self, default: float, bytes_per_trial: float = 0) -> int:
        """The batch size: ``batch_trials`` if set, else ``default``, as far as its signals fit in memory.

        ``bytes_per_trial`` is a rough figure for the signals and the receivers' arrays. A batch past 512 MiB
        raises a ValueError.

        >>> Scheme().trials(1000), Scheme().trials(1000, 2**20), Scheme(batch_trials=7).trials(1000)
        (1000, 512, 7)
        """
        most = int(MAX_BATCH_BYTES // max(bytes_per_trial, 1))
        if most < (self.batch_trials or 1):
            size = (self.batch_trials or 1) * bytes_per_trial / 2**20
            key = f"batch_trials is {self.batch_trials}" if most else f"users is {self.users}"
            raise ValueError(
                f"{key}: a batch would take {size:.0f} MiB, over the limit of {MAX_BATCH_BYTES >> 20}"
            )
        return self.batch_trials or max(1, min(int(default), most))

    def user_limit(self) -> Limit | None:
        """The scheme's own ceiling on ``users``. The core refuses more, and a capacity search stops there."""
        return None

    def warnings(self) -> Sequence[str]:
        """Settings that are allowed but probably not meant."""
        return ()

    def resolved(self) -> Mapping[str, Any]:
        """The values in use for dotted keys whose defaults follow other keys."""
        return {}

    def snr(self) -> Mapping[str, float]:
        """The SNR in dB under each name that applies, such as ``ebn0_db`` and ``esn0_db``.

        By default it is the value of ``snr_key``.
        """
        value = getattr(self, self.snr_key or "", None)
        return {} if value is None else {str(self.snr_key): value}

    def theory(self) -> Mapping[str, float]:
        """Closed forms or bounds for the bit error rate at these settings, by label."""
        return {}

    def snr_in_force(self) -> Mapping[str, float]:
        """What results show of ``snr``: nothing, where a world gives every link an SNR of its own."""
        return self.snr()

    def theory_in_force(self) -> Mapping[str, float]:
        """What results show of ``theory``, which knows nothing of interferers or a world."""
        return self.theory()

    def user_benchmarks(self) -> Mapping[str, float]:
        """Numbers of users that theory gives for these settings, by label, to show beside a search."""
        return {}

    def has_gaussian_channel(self, network: Network) -> bool:
        """Whether the limits of the Gaussian multiple-access channel hold for this scheme's ``network``.

        They do if one antenna hears the plain sum of all users at equal gains in white Gaussian noise, and
        every user always sends uniform bits.
        """
        slot, *later = network.slots
        if later or self.channel.gain_error_db or not getattr(slot.medium, "is_gaussian_adder", False):
            return False
        senders = [network.population(name) for name in slot.senders]
        listeners = sum(network.population(name).count for name in slot.listeners)
        only_users = all(sender.role == "user" and sender.sends is not None for sender in senders)
        uniform = type(network.traffic).draw is Traffic.draw and network.traffic.activity >= 1
        return only_users and listeners == 1 and uniform

    def figures(self, counts: Counts) -> Mapping[str, float]:
        """Figures derived from the counts, such as energy per bit. ``counts`` has at least one batch."""
        return {}

    def pictures(self, trace: Trace) -> Sequence[Picture]:
        """Drawings of one batch."""
        return ()
