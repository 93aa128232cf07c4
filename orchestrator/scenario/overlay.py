"""Setting dotted keys on top of others. Those of ``[[interferers]]`` are like "interferers.0.kind"."""

import re
from collections.abc import Mapping
from typing import Any

from .keys import Table, flatten, nest

INTERFERERS = "interferers"
#: A value for one of these replaces all that is inside it.
_WHOLE = re.compile(r"world|interferers(\.\d+(\.settings)?)?")


def itemised(flat: Mapping[str, Any]) -> Table:
    """Dotted keys, with those of each interferer in place of their list.

    >>> itemised({"users": 2, "interferers": [{"kind": "tone"}]})
    {'users': 2, 'interferers.0.kind': 'tone'}
    """
    tables = flat.get(INTERFERERS)
    if not isinstance(tables, list | tuple) or not tables:
        return dict(flat)
    if not all(isinstance(table, Mapping) and table for table in tables):
        return dict(flat)  # the scheme says what is wrong with it
    items = {key: value for key, value in flat.items() if key != INTERFERERS}
    for number, table in enumerate(tables):
        items = flatten(table, f"{INTERFERERS}.{number}.") | items
    return {key: items[key] for key in (*flat, *items) if key in items}


def overlaid(given: Table, changes: Table) -> Table:
    """``given`` with ``changes`` on top. A list of interferers replaces them all, and None clears a table.

    >>> given = {"interferers.0.kind": "tone", "world.radius_m": 5}
    >>> overlaid(given, {"world": None, "interferers.0.inr_db": 3})
    {'interferers.0.kind': 'tone', 'interferers.0.inr_db': 3}
    """
    replaced = tuple(f"{key}." for key in changes if _WHOLE.fullmatch(key))
    merged = {key: value for key, value in given.items() if not key.startswith(replaced)}
    merged |= {
        key: value
        for key, value in itemised(changes).items()
        if not (value is None and f"{key}." in replaced)
    }
    if INTERFERERS in changes and changes[INTERFERERS] is None:
        merged.pop(INTERFERERS, None)
    if merged.get(INTERFERERS) in ([], ()) and any(key.startswith(f"{INTERFERERS}.") for key in merged):
        del merged[INTERFERERS]
    return merged


def interferer_tables(settings: Table) -> list[Table]:
    """The inverse of ``itemised``, without the keys that are not set."""
    tables = nest({key: value for key, value in settings.items() if key.startswith(f"{INTERFERERS}.")})
    return list(tables.get(INTERFERERS, {}).values())


def names_a_file(key: str) -> bool:
    """Whether ``key`` is an interferer's scenario or recording."""
    return re.fullmatch(rf"{INTERFERERS}\.\d+\.(scenario|recording)", key) is not None
