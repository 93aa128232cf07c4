"""The tables of a butterfly scenario, and the links that they describe."""

import math
import re
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..air_settings import AirChannel, AirSettings
from ..code_settings import CodeFileSettings, SeededCodeSettings
from ..settings import Decibels, Whole

if TYPE_CHECKING:
    from ...coding.ldpc import LdpcCode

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


class RelayingSettings(AirSettings, CodeFileSettings, SeededCodeSettings):
    """How the messages cross the network."""

    method: Method = "ffma"
    """ffma: the sources send at once. digital: they take turns and relay 1 adds. routing: no coding."""
    pairs: Pairs | None = None
    """Element pairs over GF(2), GF(3) or GF(2^users - 1). By default binary for 2 users, else ternary."""
    code: Literal["none", "ldpc"] = "none"
    """With ldpc, one code protects every hop, and every node decodes it."""
    equal_energy: bool = False
    """Scale all signals so that the whole network spends unit energy on each source bit."""
    packet_messages: Annotated[Whole, Field(ge=2, le=2**16, multiple_of=2)] = 200
    """With no code, the messages that share their pilots and their fading. An even number."""

    @model_validator(mode="after")
    def _uses_its_code(self) -> Self:
        if self.own_code_key and self.code == "none":
            raise ValueError(f"{self.own_code_key} gives a code, but scheme.code is none: set it to ldpc")
        return self

    @property
    def code_size(self) -> tuple[int, int]:
        """n and k of the channel code, or 1 and 1 with none."""
        if self.code == "none":
            return 1, 1
        if self.own_code_key:
            code = self.own_code()
            return code.n, code.k
        return self.length, self.information_length

    def channel_code(self, order: int) -> "LdpcCode":
        """The user's own code over GF(``order``), or else the seeded one."""
        if not self.own_code_key:
            return self.seeded(order)
        code = self.own_code(order)
        if (code.n, code.k) != self.code_size:
            raise ValueError(
                f"{self.own_code_key} has k = {self.code_size[1]} in GF(2) but {code.k} in GF({order}): "
                "leave out its redundant checks, or choose binary scheme.pairs"
            )
        return code


class ButterflyChannel(AirChannel):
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
