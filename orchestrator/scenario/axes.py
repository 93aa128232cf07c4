"""The axes of a study."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from .keys import file_keys, flatten, list_keys, parse_assignment, parse_value, with_plain_minus
from .ranges import MAX_POINTS, is_range, parse_range
from .sources import find

Axes = Mapping[str, Iterable[Any]]


def parse_axes(texts: Sequence[str], scenarios: Sequence[str | Path] = ()) -> dict[str, list[Any]]:
    """``KEY=a,b,c``, a range, or a list that mixes the two, for each of ``texts``.

    ``KEY=[a,b,c]`` is three values, unless the key takes a list in one of the ``scenarios``.

    >>> parse_axes(["users=1,10:30:10", "snr_db=0to0.3by0.1"])
    {'users': [1, 10, 20, 30], 'snr_db': [0.0, 0.1, 0.2, 0.3]}
    >>> parse_axes(["ebn0_db=[1, 2, 3]"], ["ldpc-link"])
    {'ebn0_db': [1, 2, 3]}
    """
    axes = {}
    for key, text in (parse_assignment(text, "--over") for text in texts):
        if key in axes:
            raise InputError(f"--over gives {key} twice")
        text = with_plain_minus(text).strip()
        bracketed = re.fullmatch(r"[\[(]([^\[\]()]*)[\])]", text)
        if bracketed and scenarios and not _takes_a_list(key, scenarios):
            text = _with_commas(bracketed[1].strip())
        axes[key] = _values(key, text)
    return axes


def _takes_a_list(key: str, scenarios: Sequence[str | Path]) -> bool:
    kinds = [find(scenario).kind for scenario in scenarios]
    return key == "events" or any(key in (*list_keys(kind), *file_keys(kind)) for kind in kinds)


def _with_commas(text: str) -> str:
    """MATLAB and NumPy put only spaces between the numbers in brackets."""
    if re.fullmatch(r"[-+.\deE\s;]+", text):
        return re.sub(r"[\s;]+", ",", text)
    return text


def _values(key: str, text: str) -> list[Any]:
    # Values that hold commas are written as TOML: quoted, or in brackets.
    if text.startswith(("[", "{", '"', "'")) and isinstance(listed := parse_value(f"[{text}]"), list):
        return listed
    values: list[Any] = []
    for item in filter(str.strip, text.split(",")):
        values += parse_range(key, item) if is_range(item) else [parse_value(item)]
    return values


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
