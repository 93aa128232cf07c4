"""Finding keys that were set in vain, by building the network with other values and comparing.

Nothing here knows a key by name, so the keys of a new scheme are covered as they are added.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from ...nodes.settings import choices
from ..errors import InputError
from .keys import known_fields
from .network_digest import network_digest
from .scenario import Scenario, build, chosen_keys

#: In a larger study, a key is judged at this many points, spread over all of it.
MAX_POINTS_JUDGED = 24
#: To say why a key is idle, this many of the keys declared around it are tried.
_NEIGHBOURS = 8


def same_network(one: Scenario, other: Scenario) -> bool:
    """Whether two scenarios are sure to count alike before any event.

    >>> clean = Scenario.load("fh-mfsk", {"users": 2})
    >>> same_network(clean, clean.with_settings({"title": "Two"}))
    True
    >>> same_network(clean, clean.with_settings({"snr_db": 9}))
    False
    """
    digest = _digest(one)
    return digest is not None and digest == _digest(other)


def is_idle(scenario: Scenario, key: str) -> bool:
    """Whether the network is the same for every other value of ``key`` that was tried, and one was."""
    digest = _digest(scenario)
    if digest is None:
        return False
    tried_another = False
    for value in (None, *_other_values(scenario, key)):
        try:
            other = scenario.with_settings({key: value})
            if other.settings[key] == scenario.settings[key]:
                continue
            if _digest(other) != digest:
                return False
        except InputError:
            continue
        # A key that is not set may come to just the value that it was given.
        tried_another |= other.settings[key] is not None
    return tried_another


def idle_keys(points: Sequence[Scenario], varied: Sequence[str] = ()) -> list[str]:
    """A warning for each key that the user set or ``varied``, and that acts at none of the ``points``.

    A key that a scheme's own ``warnings`` name is left to them.
    """
    judged = _spread(points)
    phases = [phase for point in judged for phase in (point, *(event.scenario for event in point.events))]
    explained = [text for phase in phases for text in phase.scheme.warnings()]
    fields = known_fields(type(points[0].scheme))
    timed = [key for event in points[0].events for key in event.given]
    texts = []
    for key in dict.fromkeys([*varied, *chosen_keys(points[0]), *timed]):
        if key not in fields or any(text.startswith(f"{key} ") for text in explained):
            continue
        holders = [phase for phase in phases if key in phase.settings]
        values = [phase.settings[key] for phase in holders]
        changed = [value for value in values if not _is_default(value, fields[key].default)]
        if changed and all(is_idle(_steady(phase), key) for phase in holders):
            how = "is varied" if key in varied else f"is {changed[0]!s:.60}"
            texts.append(f"{key} {how}, but has no effect{_reason(_steady(holders[0]), key)}")
    return texts


def _digest(scenario: Scenario) -> str | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would speak of values that the user never gave
        return network_digest(build(scenario))


def _steady(scenario: Scenario) -> Scenario:
    return scenario.with_settings({"events": None}) if scenario.events else scenario


def _is_default(value: Any, default: Any) -> bool:
    return value == (list(default) if isinstance(default, tuple) else default)


def _spread(points: Sequence[Scenario]) -> Sequence[Scenario]:
    """Points in which every value of every short axis occurs, and the two ends of every long one."""
    if len(points) <= MAX_POINTS_JUDGED:
        return points
    # The golden ratio's multiples fall into no rhythm with the axes' lengths.
    shares = [index * (math.sqrt(5) - 1) / 2 % 1 for index in range(MAX_POINTS_JUDGED - 1)]
    return [*(points[int(share * len(points))] for share in shares), points[-1]]


def _other_values(scenario: Scenario, key: str) -> Iterator[Any]:
    """Values that the key might take in place of its own. The scheme may refuse any of them."""
    value = scenario.settings[key]
    yield from (
        choice for choice in choices(known_fields(type(scenario.scheme))[key].annotation) if choice != value
    )
    if isinstance(value, bool):
        yield not value
    elif isinstance(value, int):
        yield from (value + 1, value - 1, 2 * value)
    elif isinstance(value, float):
        yield from (value + 3, value / 2 or 0.125) if math.isfinite(value) else (10.0,)
    elif isinstance(value, list) and all(isinstance(item, int | float) for item in value):
        yield [item + 2 for item in value]
    elif value is None:
        yield from (10, 0.125)


def _reason(scenario: Scenario, key: str) -> str:
    """The end of the warning: a setting that keeps ``key`` idle, if changing one key can wake it."""
    fields = known_fields(type(scenario.scheme))
    declared = list(fields)
    table = key.rpartition(".")[0]
    nearest = sorted(
        (other for other in declared if other != key),
        key=lambda other: (
            other.rpartition(".")[0] != table,
            abs(declared.index(other) - declared.index(key)),
        ),
    )
    chosen = [other for other in chosen_keys(scenario) if other in nearest]
    for other in dict.fromkeys([*nearest[:_NEIGHBOURS], *chosen]):
        for value in _switch_positions(scenario, other):
            try:
                woken = scenario.with_settings({other: value})
                if _acts(woken, key):
                    now = scenario.settings[other]
                    return f" while {other} is {'not set' if now is None else now!s:.60}"
            except InputError:
                continue
    meaning = " ".join((fields[key].description or "").replace("``", "").split())
    return f": with these settings the scheme's nodes and channel never read it. {meaning}".rstrip()


def _switch_positions(scenario: Scenario, key: str) -> list[Any]:
    """Other values of a key that turns something on or off. A mere quantity has none."""
    value = scenario.settings.get(key)
    field = known_fields(type(scenario.scheme))[key]
    if choices(field.annotation) or value in (None, False, math.inf) or isinstance(value, bool):
        return list(_other_values(scenario, key)) if key in scenario.settings else []
    return [None] if field.default in (None, 0, math.inf) else []


def _acts(scenario: Scenario, key: str) -> bool:
    """Whether some other value of ``key`` is shown to change the network."""
    digest = _digest(scenario)
    for value in _other_values(scenario, key):
        try:
            return _digest(scenario.with_settings({key: value})) != digest
        except InputError:
            continue
    return False
