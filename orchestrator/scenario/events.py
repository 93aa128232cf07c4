"""Timed events, as a scenario gives them. docs/live-runs.md defines the ``[[events]]`` tables."""

import re
import warnings
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Annotated, Any

from pydantic import Field, ValidationError

from ...nodes.settings import Real, Settings
from ..errors import InputError
from .key_errors import explain
from .keys import Table, flatten
from .overlay import names_a_file

#: Every event's network is built and sent to the actors before the run starts.
MAX_EVENTS = 256


class _Moment(Settings):
    at_seconds: Annotated[Real, Field(gt=0, le=1e12)]


def changes_by_time(tables: Any, fixed: Collection[str]) -> dict[float, Table]:
    """The keys that the ``[[events]]`` tables set at each moment. None may be a ``fixed`` key."""
    if not isinstance(tables, list) or not all(isinstance(table, Mapping) for table in tables):
        raise InputError(
            f"events must be a list of tables, each written [[events]], but it is {tables!r:.80}"
        )
    if len(tables) > MAX_EVENTS:
        raise InputError(f"events may have at most {MAX_EVENTS} tables, but it has {len(tables)}")
    merged: dict[float, Table] = defaultdict(dict)
    for number, table in enumerate(tables, 1):
        given = flatten(table)
        try:
            moment = _Moment.model_validate({key: given.pop(key) for key in ["at_seconds"] if key in given})
        except ValidationError as error:
            raise InputError(f"event {number}: {explain(error, [])}") from None
        name = f"the event at {moment.at_seconds:g} s"
        if not given:
            raise InputError(f"{name} must set at least one key, such as users")
        for key, value in given.items():
            if key in fixed or key.partition(".")[0] in fixed or names_a_file(key):
                raise InputError(
                    f"{name} sets {key} to {value!r:.80}, but that key cannot change during a run"
                )
            if re.fullmatch(r"interferers(\.\d+)?|world", key):
                raise InputError(
                    f"{name} sets all of {key}, but can only set keys, such as interferers.0.inr_db"
                )
            if value is None:
                raise InputError(f"{name} must give {key} a value, but it is None")
        earlier = merged[moment.at_seconds]
        for key in given.keys() & earlier.keys():
            if str(given[key]) != str(earlier[key]):
                twice = f"two events at {moment.at_seconds:g} s set {key}"
                warnings.warn(f"{twice}, so its value {earlier[key]!r:.80} has no effect", stacklevel=1)
        earlier |= given
    return merged
