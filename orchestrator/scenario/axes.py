"""The axes of a study."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal, DecimalException
from typing import Any

from ..errors import InputError
from .keys import flatten, parse_assignment, parse_value

MAX_POINTS = 10_000
Axes = Mapping[str, Iterable[Any]]


def parse_axes(texts: Sequence[str]) -> dict[str, list[Any]]:
    """``KEY=a,b,c`` or ``KEY=first:last:step``, or a list that mixes the two.

    >>> parse_axes(["users=1,10:30:10", "snr_db=0:0.3:0.1"])
    {'users': [1, 10, 20, 30], 'snr_db': [0.0, 0.1, 0.2, 0.3]}
    """
    axes = {}
    for key, text in (parse_assignment(text, "--over") for text in texts):
        if key in axes:
            raise InputError(f"--over gives {key} twice")
        # Values that hold commas are written as TOML: quoted, or in brackets.
        if text.lstrip()[:1] in "[{\"'" and isinstance(values := parse_value(f"[{text}]"), list):
            axes[key] = values
        else:
            axes[key] = [value for item in text.split(",") if item.strip() for value in _values(key, item)]
    return axes


def _values(key: str, text: str) -> list[Any]:
    if ":" not in text or not re.match(r"\s*[-+.\d]", text):
        return [parse_value(text)]
    try:
        first, last, step = map(Decimal, text.split(":"))
        count = math.floor((last - first) / step) + 1
    except (ValueError, OverflowError, DecimalException):
        count, first, step = 0, Decimal(), Decimal()
    if count < 1:
        raise InputError(
            f"--over {key} must be first:last:step, with a step that leads to last, but it is {text}"
        )
    if count > MAX_POINTS:
        raise InputError(f"--over {key}={text} has more than the limit of {MAX_POINTS} points")
    kind = int if first == first.to_integral() and step == step.to_integral() else float
    return [kind(first + index * step) for index in range(count)]


def grid(axes: Axes) -> list[dict[str, Any]]:
    """Every combination, with the last axis changing fastest. A table sets its keys together."""
    lists = {}
    for key, values in axes.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"the axis {key} must be a list of values, but it is {values!r}")
        lists[key] = list(itertools.islice(values, MAX_POINTS + 1))
        if not lists[key]:
            raise InputError(f"the axis {key} has no values")
    if math.prod(map(len, lists.values())) > MAX_POINTS:
        raise InputError(f"the axes {', '.join(lists)} make more than the limit of {MAX_POINTS} points")
    return [flatten(dict(zip(lists, values, strict=True))) for values in itertools.product(*lists.values())]
