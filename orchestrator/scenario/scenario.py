"""A scenario: a scheme with its settings, a seed and a stop rule. docs/scenarios.md defines the file."""

import contextlib
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError, field_validator

from ...nodes.runtime.batch import CORE_NUMERICS_VERSION
from ...nodes.runtime.job import Job
from ...nodes.scheme import Scheme
from ...nodes.settings import Settings, Whole
from ...numerics.text import read_text
from ..errors import InputError, suggestion
from .catalogue import built_in_scenarios, find_scheme, installed_schemes
from .events import changes_by_time
from .keys import Table, explain, file_keys, flatten, known_keys, nest
from .stop_rule import DEFAULT_STOP, StopRule

SCENARIO_FORMAT = 1
MAX_SCENARIO_BYTES = 2**20


class RunSettings(Settings):
    """The keys of a scenario that are not the scheme's."""

    format: Whole = SCENARIO_FORMAT
    """Version of the file format."""
    title: Annotated[str, Field(max_length=200, coerce_numbers_to_str=True)] = ""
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

    def table(self) -> Table:
        return {"at_seconds": self.at_seconds} | self.changes


@dataclass(frozen=True, eq=False)
class Scenario:
    """Checked settings, ready to run. Make one with ``Scenario.load``.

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
    #: The built-in name or file that it was loaded from, and the keys found there.
    _origin: tuple[str, Table] | None = field(default=None, repr=False)

    @classmethod
    def load(cls, source: "Source", settings: Mapping[str, Any] | None = None) -> "Scenario":
        """From a built-in name, a TOML file, or a ``Scheme`` of your own, with dotted keys set on top."""
        if isinstance(source, Scenario):
            return source.with_settings(settings) if settings else source
        loaded_from = None
        if isinstance(source, Scheme):
            name, kind, given = source.name, type(source), flatten(source.model_dump(exclude_unset=True))
        elif isinstance(source, type):
            name, kind, given = source.name, source, {}
        elif isinstance(source, str) and source not in built_in_scenarios() and source in installed_schemes():
            name, kind, given = source, find_scheme(source), {}
            loaded_from = (source, {"scheme.name": kind.name})
        else:
            path = _locate(source)
            name, given = path.stem, _read(path)
            if "scheme.name" not in given:
                raise InputError(f"{path} must give scheme.name; `cochannel show NAME` prints an example")
            kind = find_scheme(_scheme_name(given.pop("scheme.name")))
            given = _anchor_files(kind, given, path.parent)
            built_in = path == built_in_scenarios().get(name)
            loaded_from = (name if built_in else str(path.absolute()), given | {"scheme.name": kind.name})
        return replace(cls._checked(name, kind, given | flatten(settings or {})), _origin=loaded_from)

    def with_settings(self, settings: Mapping[str, Any]) -> "Scenario":
        """A copy with some dotted keys changed. None puts a key back to its default."""
        changed = self._checked(self.name, type(self.scheme), self._given | flatten(settings))
        return replace(changed, _origin=self._origin)

    def with_stop(self, **conditions: float) -> "Scenario":
        """A copy whose whole stop rule is replaced: ``with_stop(bits=2e6)``."""
        cleared = {key: None for key in self._given if key.startswith("stop.")}
        return self.with_settings(cleared | flatten({"stop": conditions}))

    @classmethod
    def _checked(cls, name: str, kind: type[Scheme], given: Table) -> "Scenario":
        given = {key: _plain(value) for key, value in given.items() if value is not None}
        if (other := _scheme_name(given.pop("scheme.name", kind.name))) != _scheme_name(kind.name):
            kind = find_scheme(other)
        table = nest(given)
        events = table.pop("events", [])
        own = {key: table.pop(key) for key in RunSettings.model_fields if key in table}
        try:
            run, scheme = RunSettings.model_validate(own), kind.model_validate(table)
        except ValidationError as error:
            raise explain(error, [*known_keys(RunSettings), *known_keys(kind), "events"]) from None
        if (limit := scheme.user_limit()) and scheme.users > limit.users:
            raise InputError(
                f"users must be at most {limit.users} ({limit.reason}), but it is {scheme.users}"
            )
        if events == []:
            return cls(name, scheme, run, given)
        start = cls(name, scheme, run, {key: value for key, value in given.items() if key != "events"})
        fixed = {*RunSettings.model_fields, "events", "scheme.name", *file_keys(kind)}
        return cls(name, scheme, run, given, _checked_events(start, events, fixed))

    @property
    def title(self) -> str:
        return self._run.title or self.name

    @property
    def seed(self) -> int:
        return self._run.seed

    @property
    def stop(self) -> StopRule:
        return self._run.stop

    @cached_property
    def settings(self) -> Table:
        """Every key with its resolved value. None means that it is not set."""
        both = self._run.model_dump() | self.scheme.model_dump()
        events = [event.table() for event in self.events]
        return flatten(_plain(both)) | {"scheme.name": self.scheme.name, "events": events}

    def __getitem__(self, key: str) -> Any:
        if key not in self.settings:
            raise InputError(f"unknown key {key}; {suggestion(key, self.settings)}")
        return self.settings[key]

    def to_toml(self) -> str:
        """Commented TOML that runs as a file."""
        from .toml_writer import commented_toml

        return commented_toml(self._run, self.scheme, self["events"], resolved(self))


Source = Scenario | Scheme | type[Scheme] | str | Path


def study_base(source: Source, settings: Table, stand_ins: Mapping[str, Any]) -> Scenario:
    """Load it. Where its own values do not fit ``settings``, ``stand_ins`` replace those that will vary."""
    try:
        return Scenario.load(source, settings)
    except InputError:
        if stand_ins:
            with contextlib.suppress(InputError):
                return Scenario.load(source, {**stand_ins, **settings})
        raise


def build(scenario: Scenario) -> Job:
    """The scenario's network before any event. Whatever the scheme refuses while it builds is bad input."""
    try:
        return Job.of(scenario.scheme, scenario.seed)
    except ValueError as error:
        raise InputError(str(error)) from error


def identity(scenario: Scenario) -> Table:
    """The keys that the counts depend on: all but the title and the stop rule, with files by content."""
    scheme = scenario.scheme.model_dump(context={"identity": True})
    return flatten(_plain(scheme)) | {key: scenario[key] for key in ("scheme.name", "seed", "events")}


def resolved(scenario: Scenario) -> Table:
    """What the keys that are not set come to. With events, no one answer holds."""
    values = {} if scenario.events else _plain(dict(scenario.scheme.resolved()))
    return {key: value for key, value in values.items() if scenario.settings.get(key) is None}


def origin(scenario: Scenario) -> tuple[str, Table] | None:
    """The built-in name or file that the scenario came from, and the settings that turn that into it."""
    if scenario._origin is None:
        return None
    source, found = scenario._origin
    given = scenario._given | {"scheme.name": scenario.scheme.name}
    changed = [key for key in found | given if given.get(key) != found.get(key)]
    return source, {key: scenario.settings.get(key) if key in given else None for key in changed}


def numerics_version(scenario: Scenario) -> str:
    return f"{CORE_NUMERICS_VERSION}.{scenario.scheme.numerics_version}"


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
        events.append(Event(at_seconds, changes, after))
    return tuple(events)


def _scheme_name(name: Any) -> str:
    return re.sub(r"[\s_]+", "-", str(name).strip().casefold())


def _plain(value: Any) -> Any:
    """Lists for tuples and Python's types for NumPy's, as TOML and JSON would give them back."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _locate(source: str | Path) -> Path:
    built_in = built_in_scenarios()
    if isinstance(source, str) and source in built_in:
        return built_in[source]
    if Path(source).exists() or Path(source).suffix:
        return Path(source)
    if _scheme_name(source) in built_in:
        return built_in[_scheme_name(source)]
    raise InputError(
        f"{source} is neither a file nor a built-in scenario; "
        f"{suggestion(str(source), [*built_in, *installed_schemes()])}"
    )


def _read(path: Path) -> Table:
    try:
        text = read_text(path, MAX_SCENARIO_BYTES)
    except ValueError as error:
        raise InputError(str(error)) from None
    try:
        return flatten(tomllib.loads(text))
    except RecursionError:
        raise InputError(f"{path} is not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        lines = text.rstrip("\n").split("\n")
        message = str(error).replace("at end of document", f"at line {len(lines)}")
        found = re.search(r"at line (\d+)", message)
        line = lines[min(int(found[1]), len(lines)) - 1] if found else ""
        raise InputError(f"{path} is not valid TOML: {message}: {line[:80]!r}") from None


def _anchor_files(kind: type[Scheme], given: Table, folder: Path) -> Table:
    """Paths in a scenario file are relative to that file; paths given later, to the working folder."""
    files = file_keys(kind)
    return {
        key: str(folder.absolute() / Path(value).expanduser())
        if key in files and isinstance(value, str)
        else value
        for key, value in given.items()
    }
