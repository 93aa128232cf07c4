"""The options of a run, declared once for the Python functions and for the command line."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Literal, NamedTuple, get_args

from ..cluster.labels import parse_labels
from ..errors import InputError
from ..monitoring.prometheus_targets import TARGETS_VARIABLE, targets_folder

Placement = Literal["auto", "actors", "packed", "inline"]
MAX_WORKERS = 10_000
SPEEDS = (1e-6, 1e6)


class Flag(NamedTuple):
    """How the command line takes an option. The flag's name is the option's, with hyphens."""

    kind: type
    metavar: str | None
    help: str


def _flag(kind: type, metavar: str | None, text: str) -> dict[str, Flag]:
    return {"flag": Flag(kind, metavar, text)}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword options of ``run``, ``sweep`` and ``capacity``. None of them changes the counts."""

    placement: Placement = field(
        default="auto", metadata=_flag(str, "NAME", "auto, actors, packed or inline.")
    )
    workers: int | None = field(
        default=None, metadata=_flag(int, "N", "Cores to keep busy. By default, all.")
    )
    address: str | None = field(
        default=None, metadata=_flag(str, "HOST:PORT", "A Ray cluster to join, as RAY_ADDRESS does.")
    )
    host_labels: str | Mapping[str, str] | None = field(
        default=None,
        metadata=_flag(str, "KEY=VALUE,...", "Use only the cluster's hosts that have these Ray labels."),
    )
    out: str | Path | None = field(
        default=None, metadata=_flag(Path, "FOLDER", "A run folder to write, or to continue.")
    )
    watch: bool = field(default=False, metadata=_flag(bool, None, "Open the live page in a browser."))
    metrics_port: int | None = field(
        default=None, metadata=_flag(int, "PORT", "Serve Prometheus metrics at /metrics, and the live page.")
    )
    metrics_host: str | None = field(
        default=None,
        metadata=_flag(
            str, "HOST", "Where metrics are served. By default, $COCHANNEL_METRICS_HOST or loopback."
        ),
    )
    metrics_wait: float | None = field(
        default=None,
        metadata=_flag(
            float, "SECONDS", "At the end, wait up to this long for Prometheus to take the totals."
        ),
    )
    accept_edits: bool = field(
        default=False,
        metadata=_flag(
            bool, None, "Continue the run folder although the scheme's code or data files were edited."
        ),
    )
    progress: bool = True  #: whether a terminal shows the counts as they grow
    realtime: bool | float = False  #: True, or the air seconds to emulate in each second

    def __post_init__(self) -> None:
        if self.placement not in get_args(Placement):
            choices = ", ".join(get_args(Placement))
            raise InputError(f"--placement must be one of {choices}, but it is {self.placement!r}")
        for flag, value, most in (
            ("--workers", self.workers, MAX_WORKERS),
            ("--metrics-port", self.metrics_port, 65535),
        ):
            if value is not None and not (isinstance(value, Integral) and 1 <= int(value) <= most):
                raise InputError(f"{flag} must be a whole number from 1 to {most}, but it is {value!r}")
        if self.watch not in (True, False):
            raise InputError(
                f"watch must be True or False, but it is {self.watch!r}; metrics_port sets its port"
            )
        if (wait := self.metrics_wait) is not None:
            if not (isinstance(wait, int | float) and 0 <= wait <= 3600):
                raise InputError(f"--metrics-wait must be from 0 to 3600 seconds, but it is {wait!r}")
            if wait and not (self.metrics_port or targets_folder()):
                raise InputError(
                    f"--metrics-wait is {wait:g}, but it needs --metrics-port or {TARGETS_VARIABLE}"
                )
        if self.address and self.placement == "inline":
            raise InputError(f"--address is {self.address}, but --placement inline does not use Ray")
        if parse_labels(self.host_labels) and self.placement == "inline":
            raise InputError(f"--host-labels is {self.host_labels}, but --placement inline does not use Ray")
        slowest, fastest = SPEEDS
        if self.realtime is not False and not (
            isinstance(self.realtime, int | float) and slowest <= self.realtime <= fastest
        ):
            raise InputError(f"--speed must be from {slowest:g} to {fastest:g}, but it is {self.realtime!r}")

    @property
    def speed(self) -> float | None:
        """The air seconds to emulate in each second, or None if the run is not paced."""
        return float(self.realtime) or None
