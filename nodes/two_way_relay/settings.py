"""The ``[scheme]`` table of the two-way relay."""

from typing import Literal

from ..air_settings import AirSettings
from ..code_settings import ChannelCodeSettings

Method = Literal["pnc", "digital", "routing"]


class TwoWayRelaySettings(ChannelCodeSettings, AirSettings):
    """How the relay forwards, and the code on every hop."""

    method: Method = "pnc"
    """pnc (physical-layer network coding, 2 slots), digital (network coding, 3) or routing (4)."""
