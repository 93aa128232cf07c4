"""Keeping a title true when keys are changed under it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .sources import Found

MAX_TITLE = 200
_MAX_VALUE = 40
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
#: These say how a system is measured, and not which system it is.
_UNTITLED = ("format", "seed", "batch_trials", "stop")


def amended_title(title: str, source: Found, changes: Mapping[str, Any]) -> str:
    """The ``title`` of a ``source``, with the ``changes`` made on top of it.

    A title that they may have made untrue gives way to the scenario's name.

    >>> from cochannel.nodes import Scheme
    >>> file = Found("mine", Scheme, {"cells": 19})
    >>> amended_title("A busy town", file, {"users": 5, "seed": 2})
    'A busy town (changed: users=5)'
    >>> amended_title("CsDMA in 19 cells", file, {"cells": 7})
    'mine (changed: cells=7)'
    """
    shown = {key: value for key, value in changes.items() if key.partition(".")[0] not in _UNTITLED}
    if not title or not shown:
        return title
    if any(_may_contradict(title, source, key) for key in shown):
        title = source.name
    listed = ", ".join(f"{key}={_short(value)}" for key, value in shown.items())
    return _cut(f"{_cut(title, MAX_TITLE // 2)} (changed: {listed}", MAX_TITLE - 1) + ")"


def _may_contradict(title: str, source: Found, key: str) -> bool:
    # A built-in title describes the whole system in words, and the only ones that can be checked are numbers.
    if key == "scheme.name" or (source.built_in and key != "users"):
        return True
    if key not in source.given:
        return False
    value = source.given[key]
    words = [f"{value:g}" if isinstance(value, float) else str(value)]
    if isinstance(value, int) and 0 <= value < len(_NUMBERS):
        words.append(_NUMBERS[value])
    return any(re.search(rf"(?<![\w.]){re.escape(word)}(?!\w|\.\d)", title, re.IGNORECASE) for word in words)


def _short(value: Any) -> str:
    if value is None:
        return "default"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, str) and Path(value).is_absolute():
        value = Path(value).name
    return _cut(str(value), _MAX_VALUE)


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."
