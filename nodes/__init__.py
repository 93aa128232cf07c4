"""The scheme protocol, and one subpackage for each built-in scheme."""

from ..channel.waveforms import Chips, Symbols, Tones
from .air import AirScheme, SymbolScheme
from .air_settings import AirChannel, AirSettings
from .counts import Counts
from .network import (
    Decoded,
    Network,
    Population,
    Slot,
    Traffic,
    Turn,
    base_stations,
    jammers,
    relays,
    users,
)
from .radio import Radio
from .reception import FrontEnd, Reception
from .scheme import Limit, Picture, Scheme, Trace
from .settings import ChannelSettings, Count, Decibels, InputFile, Probability, Real, Settings, Whole

__all__ = [
    "AirChannel",
    "AirScheme",
    "AirSettings",
    "ChannelSettings",
    "Chips",
    "Count",
    "Counts",
    "Decibels",
    "Decoded",
    "FrontEnd",
    "InputFile",
    "Limit",
    "Network",
    "Picture",
    "Population",
    "Probability",
    "Radio",
    "Real",
    "Reception",
    "Scheme",
    "Settings",
    "Slot",
    "SymbolScheme",
    "Symbols",
    "Tones",
    "Trace",
    "Traffic",
    "Turn",
    "Whole",
    "base_stations",
    "jammers",
    "relays",
    "users",
]
