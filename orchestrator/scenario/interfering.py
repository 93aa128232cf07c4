"""Loading the scenario that an interferer names. It is a built-in one or a TOML file, and never code."""

import hashlib
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ...nodes.air_settings import AirKeys
from ...nodes.interferer_settings import OtherScenario
from ...nodes.scheme import Scheme
from ..errors import InputError
from .keys import Table, file_keys, flatten, plain
from .overlay import INTERFERERS, names_a_file, overlaid
from .scheme_file import names_scheme_file
from .sources import Found, find

#: Scenarios that may be read to follow one interferer, through those that it names in turn.
MAX_SCENARIOS = 64
_TABLES_LEFT_OUT = (INTERFERERS, "world", "events")
_RUN_KEYS = ("format", "title", "seed", "stop", "batch_trials")


def other_scenario(
    name: str, settings: Mapping[str, Any], check: Callable[[Found, Table], Scheme]
) -> OtherScenario:
    """The scenario ``name`` as an interferer. ``check`` turns a source and its keys into a scheme."""
    found = _find(name)
    _refuse_circles(found)
    if not issubclass(found.kind, AirKeys):
        raise InputError(f"{found.kind.name} names no waveform, so it cannot interfere")
    changes = flatten(settings)
    for key in changes:
        if key.partition(".")[0] in (*_TABLES_LEFT_OUT, *_RUN_KEYS) or key in file_keys(found.kind):
            why = (
                "files are named in the scenario itself"
                if key in file_keys(found.kind)
                else "it plays no part"
            )
            raise InputError(f"its settings cannot have {key}: {why}")
    unused = (*_TABLES_LEFT_OUT, *_RUN_KEYS)
    own = {key: value for key, value in found.given.items() if key.partition(".")[0] not in unused}
    given = overlaid(own, changes)
    # A gain of 0 dB changes nothing, but that the signals go through the baseband medium.
    scheme = check(found, {"channel.user_gain_db": 0.0} | given)
    assert isinstance(scheme, AirKeys)
    for key in scheme.air_keys():
        if key in ("cells", "channel.sectors", "channel.power_control"):
            raise InputError(f"{name} sets {key}, which needs its own base stations, and they are not there")
    return OtherScenario(scheme, _digest(found.kind, own), _left_out(found))


def _find(name: str) -> Found:
    if names_scheme_file(name):
        raise InputError(f"{name} is Python code, and a scenario cannot name code: give a TOML file")
    return find(name)


def _refuse_circles(first: Found) -> None:
    """Follow the interferers of ``first``, and theirs. Only their names are read."""
    paths = [[first]]
    for _ in range(MAX_SCENARIOS):
        if not paths:
            return
        path = paths.pop()
        for found in map(_find, _names(path[-1])):
            if _place(found) in map(_place, path):
                circle = " -> ".join(step.name for step in (*path, found))
                raise InputError(f"{found.name} names itself as an interferer: {circle}")
            paths.append([*path, found])
    raise InputError(f"its interferers name more than the limit of {MAX_SCENARIOS} scenarios")


def _names(found: Found) -> list[str]:
    keys = [key for key in found.given if names_a_file(key) and key.endswith(".scenario")]
    return list(dict.fromkeys(str(found.given[key]) for key in keys))


def _place(found: Found) -> object:
    return found.name if found.built_in else Path(found.reference or found.name).resolve()


def _left_out(found: Found) -> tuple[str, ...]:
    given = found.given
    has = {
        INTERFERERS: any(key.startswith(f"{INTERFERERS}.") for key in given),
        "world": "world.positions" in given or "world.radius_m" in given,
        "events": bool(given.get("events")),
    }
    return tuple(table for table in _TABLES_LEFT_OUT if has[table])


def _digest(kind: type[Scheme], given: Table) -> str:
    """Of the keys that act, with files by content."""
    keys = plain(given) | {"scheme.name": kind.name}
    for key in file_keys(kind):
        if isinstance(keys.get(key), str):
            keys[key] = hashlib.sha256(Path(keys[key]).read_bytes()).hexdigest()
    return hashlib.sha256(json.dumps(keys, sort_keys=True, default=str).encode()).hexdigest()
