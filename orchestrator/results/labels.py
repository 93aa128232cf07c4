"""The words and colours of figures, which the report, the live page and the metrics share."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .identity import as_key
from .markup import brief
from .result import Result
from .terms import Terms

#: Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
RATE_NAMES = {"ber": "Bit error rate", "bler": "Block error rate"}
EFFICIENCY = "Spectral efficiency (bit/s/Hz)"
_AXIS_NAMES = {"users": "Users", "ebn0_db": "Eb/N0 (dB)", "esn0_db": "Es/N0 (dB)", "snr_db": "SNR (dB)"}
_OTHER_NAMES = {
    r"world\.tx_power_dbm": "Transmit power (dBm)",
    r"interferers\.(\d+)\.inr_db": r"INR of interferer \1 (dB)",
    r"interferers\.(\d+)\.settings\.users": r"Users of interferer \1",
}
#: The keys that say most about a channel, to be named where all the curves of a figure share them.
_HEADLINE_KEYS = ("users", "ebn0_db", "snr_db", "channel.model", "channel.fading", "channel.profile")


def is_number(value: Any) -> bool:
    """Whether a setting can be a place on an axis."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def is_main_axis(key: str) -> bool:
    """Whether a key is the users or the SNR."""
    return key in _AXIS_NAMES


def axis_name(key: str) -> str:
    """The label of the axis along which a key varies.

    >>> axis_name("interferers.2.inr_db"), axis_name("scheme.chips")
    ('INR of interferer 2 (dB)', 'scheme.chips')
    """
    for pattern, name in _OTHER_NAMES.items():
        if found := re.fullmatch(pattern, key):
            return found.expand(name)
    return _AXIS_NAMES.get(key, key)


def against(key: str) -> str:
    """The end of a title.

    >>> against("users"), against("ebn0_db"), against("world.tx_power_dbm")
    ('against users', 'against Eb/N0', 'against transmit power')
    """
    name = re.sub(r" \(dBm?\)$", "", axis_name(key))
    is_a_word = re.match(r"[A-Z][a-z]{2}", name)
    return f"against {name[0].lower() + name[1:] if is_a_word else name}"


def differing(tables: Sequence[Mapping[str, Any]], keys: Iterable[str]) -> list[str]:
    """Those of the ``keys`` that do not have one value in all the ``tables``."""
    return [key for key in keys if len({as_key(table.get(key)) for table in tables}) > 1]


def series_name(scenario: str, settings: Mapping[str, Any], tuned: Iterable[str], *, several: bool) -> str:
    """A curve's label: its scenario if there are ``several``, its own settings, and what was tuned."""
    parts = [f"{key.removeprefix('scheme.')}={brief(value)}" for key, value in settings.items()]
    if several or not parts:
        parts.insert(0, scenario)
    if keys := [key.removeprefix("scheme.") for key in tuned]:
        parts.append(f"best {' and '.join(keys)}")
    return ", ".join(parts)


def short_title(title: str) -> str:
    """A title without its list of changed keys, which is too long for a legend."""
    return title.partition(" (changed: ")[0]


def event_name(changes: Mapping[str, Any]) -> str:
    """What a timed event is called on a time line.

    >>> event_name({"users": 250, "scheme.decoder": "joint"})
    'users=250, decoder=joint'
    """
    return series_name("", changes, (), several=False)


def conditions(results: Sequence[Result], terms: Sequence[Terms | None] = ()) -> str:
    """What all the points of a figure share: their frame, their channel, and their users or SNR."""
    parts = []
    frames = {item and (item.payload_bits, item.frame_symbols) for item in terms}
    if len(frames) == 1 and (frame := frames.pop()):
        parts.append(f"{frame[0]:,} bits a user in {frame[1]:,.8g} real symbols")
    if terms and all(item and item.gaussian for item in terms):
        parts.append("Gaussian channel")
    settings = [result.settings for result in results]
    for key in _HEADLINE_KEYS if settings else ():
        if settings[0].get(key) is not None and not differing(settings, [key]):
            parts.append(f"{key.removeprefix('channel.')}={brief(settings[0][key])}")
    return ", ".join(parts)
