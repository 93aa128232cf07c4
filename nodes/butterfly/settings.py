"""The tables of a butterfly scenario, and the links that they describe."""

import math
import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from ..code_settings import SeededCodeSettings
from ..settings import ChannelSettings, Decibels

Method = Literal["ffma", "digital", "routing"]
Pairs = Literal["binary", "ternary", "prime"]
LINK_KINDS = ("uplink", "direct", "relay", "downlink")


def _as_list(value: Any) -> Any:
    if isinstance(value, str):
        return value.split(",") if value.strip() else []
    return value if isinstance(value, list | tuple) else [value]


def _link_name(value: Any) -> Any:
    return re.sub(r"[\s_-]+", "-", value.strip().casefold()) if isinstance(value, str) else value


_PerSource = Annotated[tuple[Decibels, ...], BeforeValidator(_as_list)]
_Names = Annotated[tuple[Annotated[str, BeforeValidator(_link_name)], ...], BeforeValidator(_as_list)]


class RelayingSettings(SeededCodeSettings):
    """How the messages cross the network."""

    method: Method = "ffma"
    """ffma: the sources send at once. digital: they take turns and relay 1 adds. routing: no coding."""
    pairs: Pairs | None = None
    """Element pairs over GF(2), GF(3) or GF(2^users - 1). By default binary for 2 users, else ternary."""
    code: Literal["none", "ldpc"] = "none"
    """With ldpc, one seeded code protects every hop, and every node decodes it."""
    equal_energy: bool = False
    """Scale all signals so that the whole network spends unit energy on each source bit."""


class ButterflyChannel(ChannelSettings):
    """The links. An SNR that is not set is snr_db; a list gives one value for each source."""

    uplink_snr_db: _PerSource | None = None
    """From each source to relay 1."""
    direct_snr_db: _PerSource | None = None
    """From each source to its own destination."""
    relay_snr_db: Decibels | None = None
    """From relay 1 to relay 2."""
    downlink_snr_db: _PerSource | None = None
    """From relay 2 to each destination."""
    cut: _Names = ()
    """Links that carry no signal: relay, uplink, direct or downlink, or one of a kind, such as direct-2."""

    def check(self, sources: int) -> None:
        """Refuse lists and names of links that do not fit a network of this many ``sources``."""
        numbered = [kind for kind in LINK_KINDS if kind != "relay"]
        for kind in numbered:
            given = getattr(self, f"{kind}_snr_db")
            if given is not None and len(given) not in (1, sources):
                raise ValueError(
                    f"channel.{kind}_snr_db must be one value, or one for each of {sources} sources, "
                    f"but it is {list(given)}"
                )
        known = {*LINK_KINDS, *(f"{kind}-{number + 1}" for kind in numbered for number in range(sources))}
        for name in self.cut:
            if name not in known:
                raise ValueError(
                    f"channel.cut must name relay, or uplink, direct or downlink alone or with -1 to "
                    f"-{sources}, but it has {name!r}"
                )

    def snrs_db(self, kind: str, sources: int, default_db: float) -> list[float]:
        """The SNR of each link of one kind; -inf where it is cut."""
        given = getattr(self, f"{kind}_snr_db")
        values = _as_list(default_db if given is None else given)
        snrs = []
        for number in range(1 if kind == "relay" else sources):
            is_cut = kind in self.cut or f"{kind}-{number + 1}" in self.cut
            snrs.append(-math.inf if is_cut else values[number % len(values)])
        return snrs
