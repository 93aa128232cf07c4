"""Keeping a run to the hosts that have certain Ray labels."""

import re
from collections.abc import Mapping

from ..errors import InputError

# Ray's own rules, which are those of Kubernetes.
_NAME = r"[a-zA-Z0-9](?:[a-zA-Z0-9_.-]{0,61}[a-zA-Z0-9])?"
_KEY = re.compile(rf"(?:[a-z0-9][a-z0-9.-]{{0,252}}/)?{_NAME}")
_VALUE = re.compile(rf"!?{_NAME}")


def parse_labels(given: str | Mapping[str, str] | None) -> dict[str, str]:
    """The labels that ``--host-labels`` asks for. A value that starts with ``!`` means any but that one.

    >>> parse_labels("ray.io/node-group=cpu, market = !spot")
    {'ray.io/node-group': 'cpu', 'market': '!spot'}
    """
    if isinstance(given, Mapping):
        items = [f"{key}={value}" for key, value in given.items()]
    else:
        items = [item for item in str(given or "").split(",") if item.strip()]
    labels = {}
    for item in items:
        key, _, value = (part.strip() for part in item.partition("="))
        if not (_KEY.fullmatch(key) and _VALUE.fullmatch(value)):
            raise InputError(
                f"--host-labels must be KEY=VALUE or KEY=!VALUE, with commas between, but it has {item!r}"
            )
        if labels.setdefault(key, value) != value:
            raise InputError(f"--host-labels gives {key} twice, and a host has only one value for it")
    return labels


def has_labels(host_labels: Mapping[str, str], wanted: Mapping[str, str]) -> bool:
    """Whether a host fits what ``parse_labels`` gave.

    >>> has_labels({"pool": "cpu"}, {"pool": "cpu", "market": "!spot"}), has_labels({}, {"pool": "cpu"})
    (True, False)
    """
    for key, value in wanted.items():
        is_equal = host_labels.get(key) == value.removeprefix("!")
        if is_equal == value.startswith("!"):
            return False
    return True
