"""What makes two scenarios the same to a run folder, whichever release wrote it."""

import functools
import json
from typing import Any

from ...nodes.scheme import Scheme
from ..scenario import Scenario, identity
from ..scenario.keys import flatten
from .journal import Record
from .result import json_ready

#: How an identity begins the digest that stands for an input file.
DIGEST_PREFIX = "sha256:"


def stored_identity(scenario: Scenario) -> Record:
    """Every key that the counts depend on, as the journal holds it."""
    return json_ready(identity(scenario))


def essential(keys: Record, kind: type[Scheme]) -> Record:
    """The keys of an identity that are not at the defaults of the scheme ``kind``.

    Scenarios are compared by these, so a key that a later release adds changes nothing until it is set.

    >>> scenario = Scenario.load("fh-mfsk", {"users": 12, "scheme.chips": 11})
    >>> essential(stored_identity(scenario), type(scenario.scheme))
    {'users': 12, 'scheme.name': 'fh-mfsk', 'seed': 1}
    """
    defaults = _defaults(kind)
    return {key: value for key, value in keys.items() if value is not None and value != defaults.get(key, [])}


def differences(first: Record, second: Record, kind: type[Scheme]) -> dict[str, tuple[Any, Any]]:
    """The two values of each key in which two identities differ."""
    defaults = _defaults(kind)
    first = essential(first, kind)
    second = essential(second, kind)
    return {
        key: (first.get(key, defaults.get(key)), second.get(key, defaults.get(key)))
        for key in first | second
        if first.get(key) != second.get(key)
    }


def file_digests(keys: Record) -> dict[str, str]:
    """The keys of an identity that name input files, with the digests of their contents."""
    return {
        key: value
        for key, value in keys.items()
        if isinstance(value, str) and value.startswith(DIGEST_PREFIX)
    }


def as_key(value: Any) -> str:
    """Text that is equal for equal JSON values, to look them up by."""
    return json.dumps(value, sort_keys=True)


@functools.lru_cache(maxsize=256)
def _defaults(kind: type[Scheme]) -> Record:
    unchecked = kind.model_construct()
    return json_ready(flatten(unchecked.model_dump(context={"identity": True}, warnings=False)))
