"""The ``[scheme]`` table of IRSA."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..kit import AirSettings, ChannelCodeSettings, Count

_FORMS = "must be a table of copies to probability, as {2 = 0.5, 3 = 0.5}, or a polynomial, as 0.5x^2+0.5x^3"
#: Published tables are rounded to four places.
_ROUNDING = 1e-3


def _degrees(value: Any) -> dict[str, float]:
    """Copies, as text since TOML's keys are, to probability."""
    if isinstance(value, str):
        terms = [
            re.fullmatch(r"([\d.]*)\*?x(?:\^|\*\*)?(\d*)", term)
            for term in re.sub(r"\s", "", value).split("+")
        ]
        pairs = [(term[2] or 1, term[1] or 1) if term else (None, None) for term in terms]
    elif isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        raise ValueError(_FORMS)
    try:
        table = {int(str(copies)): float(str(chance)) for copies, chance in pairs}
    except ValueError:
        raise ValueError(_FORMS) from None
    if len(table) < len(pairs) or any(copies < 1 or not 0 <= chance <= 1 for copies, chance in table.items()):
        raise ValueError("must give each number of copies, from 1 up, once, with a probability from 0 to 1")
    if abs((total := math.fsum(table.values())) - 1) > _ROUNDING:
        raise ValueError(f"must have probabilities that sum to 1, not to {total:g}")
    return {str(copies): table[copies] for copies in sorted(table) if table[copies]}


class IrsaSettings(ChannelCodeSettings, AirSettings):
    """The frame, the copies and the packet."""

    slots: Annotated[Count, Field(le=2**14)] = 200
    """Slots in a frame. The load is users over slots."""
    degrees: Annotated[dict[str, float], BeforeValidator(_degrees)] = {"2": 0.5, "3": 0.28, "8": 0.22}  # noqa: RUF012
    """The chance of each number of copies. {1 = 1} is slotted ALOHA, and {2 = 1} or {3 = 1} CRDSA."""
    code: Literal["ldpc", "none"] = "none"
    """The packets' channel code: none or ldpc."""
    length: Annotated[Count, Field(le=2**16)] = 128
    """Symbols of a packet after its preamble: with no code, its payload and CRC."""
    information_length: Count = 64
    """With a code, the bits of a packet's payload and CRC."""
    crc_bits: Literal[24, 32] = 24
    """The CRC that tells the receiver whether a packet is right."""
    preamble: Annotated[Count, Field(ge=8, le=1024, multiple_of=2)] = 32
    """Symbols at the head of a packet, which say whose it is."""

    @model_validator(mode="after")
    def _has_room_for_the_copies(self) -> Self:
        if (most := max(map(int, self.degrees))) > self.slots:
            raise ValueError(f"scheme.degrees asks for {most} copies, but scheme.slots is {self.slots}")
        return self
