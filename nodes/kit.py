"""The parts that a scheme is built from: ``from cochannel.nodes import kit``.

The built-in ``irsa``, ``scma`` and ``power-noma`` import nothing else of Cochannel's.

- The scheme and its keys: ``SymbolScheme``, ``AirSettings``, ``AirChannel``, ``Limit``, ``Counts``.
- Types of keys, which are checked and forgive spellings: ``Count``, ``Whole``, ``Real``, ``Decibels``,
  ``Probability``, ``InputFile``.
- The one-slot uplink: ``Symbols``, ``Radio``, ``Traffic``, ``Network``.
- What a node or medium is given, and gives back: ``Turn``, ``Signals``, ``Decoded``, ``Stream``, ``Air``.
- Pilots, which are added and charged for you: ``FrontEnd``, ``Reception``.
- Constellations and LDPC codes: ``Constellation``, ``ChannelCodeSettings``, ``CodedModulationSettings``,
  ``CodedModulation``. ``Modem`` puts both on the air, and decodes and cancels among other senders.
- ``Crc``, ``Interleaver``, ``from_decibels``, ``pair``, ``unpair`` and ``read_text``.
- Speed, by numba with a safe cache: ``kernel``, ``lean``, ``vector``, ``vector_math``.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ..channel.medium import Air, Signals
from ..channel.waveforms import Symbols, pair, unpair
from ..coding.coded_modulation import CodedModulation
from ..coding.constellations import Constellation
from ..coding.crc import Crc
from ..coding.interleaver import Interleaver
from ..numerics.arrays import Array, from_decibels
from ..numerics.streams import Stream
from ..numerics.text import read_text
from .air import SymbolScheme
from .air_settings import AirChannel, AirSettings
from .code_settings import ChannelCodeSettings, CodedModulationSettings
from .counts import Counts
from .modem import Modem
from .network import Decoded, Network, Traffic, Turn
from .radio import Radio
from .reception import FrontEnd, Reception
from .scheme import Limit
from .settings import Count, Decibels, InputFile, Probability, Real, Whole

if TYPE_CHECKING:
    from ..numerics import vector, vector_math
    from ..numerics.jit import kernel, lean

__all__ = [
    "Air",
    "AirChannel",
    "AirSettings",
    "Array",
    "ChannelCodeSettings",
    "CodedModulation",
    "CodedModulationSettings",
    "Constellation",
    "Count",
    "Counts",
    "Crc",
    "Decibels",
    "Decoded",
    "FrontEnd",
    "InputFile",
    "Interleaver",
    "Limit",
    "Modem",
    "Network",
    "Probability",
    "Radio",
    "Real",
    "Reception",
    "Signals",
    "Stream",
    "SymbolScheme",
    "Symbols",
    "Traffic",
    "Turn",
    "Whole",
    "from_decibels",
    "kernel",
    "lean",
    "pair",
    "read_text",
    "unpair",
    "vector",
    "vector_math",
]


def __getattr__(name: str) -> Any:
    # These load numba, which `cochannel show` does without.
    if name in ("kernel", "lean"):
        return getattr(importlib.import_module("cochannel.numerics.jit"), name)
    if name in ("vector", "vector_math"):
        return importlib.import_module(f"cochannel.numerics.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
