"""A scenario: a scheme with its settings, a seed and a stop rule. docs/scenarios.md defines the file."""

import contextlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError, field_validator

from ...nodes.air_settings import AirKeys
from ...nodes.interferer_settings import LOADER, OtherScenario
from ...nodes.runtime.job import Job
from ...nodes.scheme import Scheme
from ...nodes.settings import Settings, Whole
from ...nodes.world_settings import PLACING_KEYS, snr_keys
from ..errors import InputError
from .catalogue import find_scheme, keys_by_scheme
from .events import changes_by_time
from .interfering import other_scenario
from .key_errors import advice, explain
from .keys import Table, as_given, file_keys, flatten, is_matrix, known_keys, nest, plain
from .overlay import INTERFERERS, interferer_tables, itemised, overlaid
from .scheme_file import is_our_refusal, users_line
from .sources import Found, find, scheme_name
from .stop_rule import DEFAULT_STOP, StopRule
from .titles import MAX_TITLE, amended_title
from .toml_writer import commented_toml

SCENARIO_FORMAT = 1


class RunSettings(Settings):
    """The keys of a scenario that are not the scheme's."""

    format: Whole = SCENARIO_FORMAT
    """Version of the file format."""
    title: Annotated[str, Field(max_length=MAX_TITLE, coerce_numbers_to_str=True)] = ""
    """Shown in reports and metrics."""
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    """Every random draw follows from this."""
    stop: StopRule = DEFAULT_STOP

    @field_validator("format")
    @classmethod
    def _is_known(cls, version: int) -> int:
        if version != SCENARIO_FORMAT:
            raise ValueError(f"must be {SCENARIO_FORMAT} for this release of Cochannel")
        return version


@dataclass(frozen=True, eq=False)
class Event:
    at_seconds: float  #: of air time
    changes: Table  #: the resolved value of each key that it sets, or that follows one of those
    scenario: "Scenario"  #: what is in force from then on; it has no events of its own
    given: Table  #: the keys that it sets itself

    def table(self) -> Table:
        return {"at_seconds": self.at_seconds} | self.changes


@dataclass(frozen=True, eq=False)
class Scenario:
    """Checked settings, ready to run. Make one with ``Scenario.load``, and read a key as ``scenario[key]``.

    ``name`` is the built-in name or the file's stem, and ``scheme`` the ``Scheme`` with its settings.
    ``events`` are its timed changes, in order.

    >>> scenario = Scenario.load("fh-mfsk", {"users": 12, "scheme.decoder": "Joint"})
    >>> scenario["users"], scenario.with_settings({"seed": 5})["scheme.decoder"]
    (12, 'joint')
    """

    name: str
    scheme: Scheme
    _run: RunSettings = field(repr=False)
    #: Only the keys that were given, so that defaults which follow other keys go on following them.
    _given: Table = field(repr=False)
    events: tuple[Event, ...] = field(default=(), repr=False)
    _origin: Found | None = field(default=None, repr=False)
    #: Keys that hold a value only until a study varies them.
    _stand_ins: frozenset[str] = field(default=frozenset(), repr=False)
    #: Keys that a built-in scenario gave and nobody has set since. Such an SNR gives way to a world.
    _presets: frozenset[str] = field(default=frozenset(), repr=False)

    @classmethod
    def load(cls, source: "Source", settings: Mapping[str, Any] | None = None) -> "Scenario":
        """Read and check a scenario. Bad input raises ``InputError``.

        ``source`` is a built-in name, the path of a TOML file, a ``Scheme`` or its class, the path of a
        Python file that defines one (and is run), or a scenario.
        ``settings`` are dotted keys to set on top, as ``--set`` does.

        >>> Scenario.load("ldpc-link", {"ebn0_db": 2.5})["ebn0_db"]
        2.5
        """
        if isinstance(source, Scenario):
            return source.with_settings(settings) if settings else source
        found = find(source)
        changes = flatten(settings or {})
        presets = frozenset(found.given if found.built_in else ()).difference(changes)
        checked = cls._checked(found.name, found.kind, overlaid(found.given, changes), presets)
        return replace(checked, _origin=found)

    def with_settings(self, settings: Mapping[str, Any]) -> "Scenario":
        """A copy with the dotted keys in ``settings`` changed. None puts a key back to its default.

        >>> Scenario.load("fh-mfsk").with_settings({"users": 20, "seed": None})["users"]
        20
        """
        changes = flatten(settings)
        given = overlaid(self._given, changes)
        changed = self._checked(self.name, type(self.scheme), given, self._presets.difference(changes))
        return replace(changed, _origin=self._origin, _stand_ins=self._stand_ins.difference(changes))

    def with_stop(self, **conditions: float) -> "Scenario":
        """A copy whose whole stop rule is replaced. ``conditions`` are keys of the ``[stop]`` table.

        >>> stop = Scenario.load("fh-mfsk").with_stop(bits=2e6).stop
        >>> stop.bits, stop.relative_width
        (2000000, None)
        """
        cleared = {key: None for key in self._given if key.startswith("stop.")}
        return self.with_settings(cleared | flatten({"stop": conditions}))

    @classmethod
    def _checked(cls, name: str, kind: type[Scheme], given: Table, presets: frozenset[str]) -> "Scenario":
        given = {key: as_given(value) for key, value in given.items() if value is not None}
        named = scheme_name(given.pop("scheme.name", kind.name))
        if named != scheme_name(kind.name):
            kind = find_scheme(named)
        table = nest(given)
        given = flatten(table)  # a key inside a numbered table has now joined it
        if any(key in given for key in PLACING_KEYS):
            replaced = presets.intersection(snr_keys(kind))
            table = nest({key: value for key, value in given.items() if key not in replaced})
        events = table.pop("events", [])
        own = {key: table.pop(key) for key in RunSettings.model_fields if key in table}
        try:
            run = RunSettings.model_validate(own)
            scheme = kind.model_validate(table, context={LOADER: _interfering_scenario})
        except ValidationError as error:
            known = [*known_keys(RunSettings), *known_keys(kind), "scheme.name", "events"]
            raise explain(error, known, keys_by_scheme) from None
        if (limit := scheme.user_limit()) and scheme.users > limit.users:
            raise InputError(
                f"users must be at most {limit.users} ({limit.reason}), but it is {scheme.users}"
            )
        if matrices := [key for key, value in given.items() if is_matrix(value)]:
            # From here on they are compared and written out, so they take their stored form.
            stored = flatten(plain(scheme.model_dump()))
            given |= {key: stored[key] for key in matrices}
        if events == []:
            return cls(name, scheme, run, given, _presets=presets)
        steady = {key: value for key, value in given.items() if key != "events"}
        start = cls(name, scheme, run, steady, _presets=presets)
        fixed = {*RunSettings.model_fields, "events", "scheme.name", *file_keys(kind)}
        return cls(name, scheme, run, given, _checked_events(start, events, fixed), _presets=presets)

    @property
    def title(self) -> str:
        """What reports and metrics call it: the title, with any keys changed since that was written.

        >>> Scenario.load("fh-mfsk", {"users": 20}).title
        "Timor's FH-MFSK system (changed: users=20)"
        """
        return self.settings["title"] or self.name

    @property
    def seed(self) -> int:
        """The number from which every random draw follows."""
        return self._run.seed

    @property
    def stop(self) -> StopRule:
        """The ``[stop]`` table."""
        return self._run.stop

    @cached_property
    def settings(self) -> Table:
        """Every key with its resolved value. None means that it is not set."""
        both = self._run.model_dump() | self.scheme.model_dump()
        events = [event.table() for event in self.events]
        values = itemised(flatten(plain(both))) | {"scheme.name": self.scheme.name, "events": events}
        return values | {"title": self._truthful_title(values)}

    def _truthful_title(self, values: Table) -> str:
        """A title from a file describes that file, so it has to say what was changed on top."""
        changed = changed_keys(self)
        if self._origin is None or "title" in changed:
            return self._run.title
        changes = {key: values.get(key) for key in changed if key not in self._stand_ins}
        return amended_title(self._run.title, self._origin, changes)

    def __getitem__(self, key: str) -> Any:
        if key == INTERFERERS and isinstance(self.scheme, AirKeys):
            return interferer_tables(self.settings)
        if key not in self.settings:
            raise InputError(f"unknown key {key}; {advice(key, self.settings, keys_by_scheme)}")
        return self.settings[key]

    def to_toml(self) -> str:
        """Commented TOML that runs as a file, as ``cochannel show`` prints it.

        >>> "users = 20" in Scenario.load("fh-mfsk", {"users": 20}).to_toml()
        True
        """
        run = self._run.model_copy(update={"title": self["title"]})
        return commented_toml(run, self.scheme, self["events"], resolved(self))


Source = Scenario | Scheme | type[Scheme] | str | Path


def _interfering_scenario(name: str, settings: Mapping[str, Any]) -> OtherScenario:
    def check(found: Found, given: Table) -> Scheme:
        return Scenario._checked(found.name, found.kind, given, frozenset()).scheme

    return other_scenario(name, settings, check)


def study_base(source: Source, settings: Table, stand_ins: Mapping[str, Any]) -> Scenario:
    """Load it. Where its own values do not fit ``settings``, ``stand_ins`` replace those that will vary."""
    try:
        return Scenario.load(source, settings)
    except InputError:
        if stand_ins:
            with contextlib.suppress(InputError):
                base = Scenario.load(source, {**stand_ins, **settings})
                return replace(base, _stand_ins=frozenset(stand_ins).difference(settings))
        raise


def build(scenario: Scenario) -> Job:
    """The scenario's network before any event. Whatever the scheme refuses while it builds is bad input."""
    try:
        return Job.of(scenario.scheme, scenario.seed)
    except ValueError as error:
        line = None if is_our_refusal(error) else users_line(error)
        raise InputError(f"{error} ({line})" if line else str(error)) from error
    except Exception as error:
        if line := users_line(error):
            raise InputError(f"{line}\n  {type(error).__name__}: {error}") from error
        raise


def resolved(scenario: Scenario) -> Table:
    """What the keys that are not set come to. With events, no one answer holds."""
    values = {} if scenario.events else plain(dict(scenario.scheme.resolved()))
    if isinstance(scenario.scheme, AirKeys) and scenario.scheme.world.exists:
        values = {key: value for key, value in values.items() if key not in snr_keys(type(scenario.scheme))}
    return {key: value for key, value in values.items() if scenario.settings.get(key) is None}


def changed_keys(scenario: Scenario) -> list[str]:
    """The keys that were set, or put back to their defaults, on top of the scenario's source."""
    if scenario._origin is None:
        return list(scenario._given)
    found = scenario._origin.given | {"scheme.name": scenario._origin.kind.name}
    given = scenario._given | {"scheme.name": scenario.scheme.name}
    return [key for key in found | given if given.get(key) != found.get(key)]


def chosen_keys(scenario: Scenario, *, on_top: bool = False) -> list[str]:
    """The keys that the user set: all but a built-in scenario's own, or only those ``on_top`` of a file."""
    built_in = scenario._origin is not None and scenario._origin.built_in
    keys = changed_keys(scenario) if built_in or on_top else scenario._given
    return [key for key in keys if key in scenario._given and key not in scenario._stand_ins]


def origin(scenario: Scenario) -> tuple[str, Table] | None:
    """The built-in name or file that the scenario came from, and the settings that turn that into it."""
    if scenario._origin is None or scenario._origin.reference is None:
        return None
    is_set = {*scenario._given, "scheme.name"}
    changes = {key: scenario.settings.get(key) if key in is_set else None for key in changed_keys(scenario)}
    return scenario._origin.reference, changes


def _checked_events(start: Scenario, tables: Any, fixed: Collection[str]) -> tuple[Event, ...]:
    """The events in order of time, each on top of those before it. None may change a ``fixed`` key."""
    events: list[Event] = []
    for at_seconds, given in sorted(changes_by_time(tables, fixed).items()):
        before = events[-1].scenario if events else start
        try:
            after = before.with_settings(given)
        except InputError as error:
            raise InputError(f"the event at {at_seconds:g} s: {error}") from None
        changes = {
            key: value
            for key, value in after.settings.items()
            if value is not None and (key in given or value != before.settings.get(key))
        }
        events.append(Event(at_seconds, changes, after, given))
    return tuple(events)
