"""The scheme protocol, and one subpackage for each built-in scheme."""

from typing import TYPE_CHECKING

from ..numerics.lazy import lazy_names

if TYPE_CHECKING:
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
__getattr__ = lazy_names(
    __name__,
    {
        "..channel.waveforms": ["Chips", "Symbols", "Tones"],
        ".air": ["AirScheme", "SymbolScheme"],
        ".air_settings": ["AirChannel", "AirSettings"],
        ".counts": ["Counts"],
        ".network": [
            "Decoded",
            "Network",
            "Population",
            "Slot",
            "Traffic",
            "Turn",
            "base_stations",
            "jammers",
            "relays",
            "users",
        ],
        ".radio": ["Radio"],
        ".reception": ["FrontEnd", "Reception"],
        ".scheme": ["Limit", "Picture", "Scheme", "Trace"],
        ".settings": [
            "ChannelSettings",
            "Count",
            "Decibels",
            "InputFile",
            "Probability",
            "Real",
            "Settings",
            "Whole",
        ],
    },
)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
