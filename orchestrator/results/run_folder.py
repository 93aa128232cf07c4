"""The run folder: a study's points and their counts, kept so that a command can be continued.

docs/run-folder.md defines its files.
"""

import datetime
import os
import platform
import shlex
import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any

from ...nodes.scheme import Scheme
from ..errors import InputError
from ..scenario import Scenario, numerics_version, resolved
from .identity import as_key, differences, essential, file_digests
from .journal import JOURNAL_NAME, Journal, Record, write_failure
from .point_record import OUTCOME_FIELDS, PointRecord
from .provenance import Provenance
from .result import Result, json_ready
from .tables import as_csv, in_order, point_rows

FOLDER_FORMAT = 2
SCENARIO_NAME = "scenario.toml"
RESULTS_NAME = "results.csv"
#: What each type of record must have. Decoding a batch's counts checks its fields.
_FIELDS = {
    "folder": {"scenario", "identity"},
    "scenario": {"scenario", "identity"},
    "command": {"command", "title", "versions"},
    "sources": {"scheme", "code", "data"},
    "edit": {"was", "now"},
    "point": {"varied", "changes", "numerics", "settings", "resolved", "snr", "theory"},
    "batch": set(),
    "range": set(),
    "stop": {"batches", *OUTCOME_FIELDS},
    "search": {"scenario", "value", "interval", "outcome", "monotonic", "note"},
}


class RunFolder:
    """An open run folder. Use it in a ``with``.

    Given the ``scenarios`` of a command, it is locked for writing, and made if it does not exist. With none,
    it is only read. ``accept_edits`` says that the edits to a scheme's files do not change its counts.
    """

    def __init__(self, path: str | Path, *scenarios: Scenario, accept_edits: bool = False) -> None:
        self.path = Path(path)
        self.header: Record = {}
        #: The identity of each scenario in the folder, by the name that it has there.
        self.scenarios: dict[str, Record] = {}
        self.commands: list[Record] = []
        self.points: list[PointRecord] = []
        self.searches: dict[str, Record] = {}
        self._writing = bool(scenarios)
        self._accept_edits = accept_edits
        self._stored_names: dict[str, str] = {}
        self._by_scheme: dict[str, dict[str, PointRecord]] = {}
        self._stale_notes: dict[str, None] = {}
        if not (self.path / JOURNAL_NAME).exists():
            self._check_new()
        self.journal = Journal(self.path, write=self._writing)
        self.provenance = Provenance(self.journal)
        try:
            self._load()
            if scenarios:
                self._begin(scenarios)
            elif not self.header:
                raise InputError(f"{self.journal.path} is empty")
        except BaseException:
            self.journal.close()
            raise

    def __enter__(self) -> "RunFolder":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if self._writing and self.points:
                self._replace(RESULTS_NAME, as_csv(point_rows(in_order(self.results()))))
        except Exception:
            if not failure:  # the first failure is the one to report; the journal is the record anyway
                raise
        finally:
            self.journal.close()
        if not failure:
            for note in self._stale_notes:
                advice = (
                    "The stored counts are shown, and they are from before. To count anew, give another --out"
                )
                warnings.warn(f"{note}. {advice}", stacklevel=1)

    @property
    def title(self) -> str:
        """The latest command's."""
        return self.commands[-1]["title"] if self.commands else self.header["scenario"]

    def titles(self) -> dict[str, str]:
        """The latest title of each scenario, by its name."""
        titles = {name: name for name in self.scenarios}
        for command in self.commands:
            titles |= command.get("titles", {self.header["scenario"]: command["title"]})
        return titles

    def scenario_name(self, record: Record) -> str:
        """The name of the scenario that a ``point`` or ``search`` record belongs to."""
        name = record.get("scenario")
        return name if name in self.scenarios else self.header["scenario"]

    def identity_of(self, point: PointRecord) -> Record:
        """Every key that a point's counts depend on."""
        keys = self.header["identity"] | point.header["changes"]
        if "scheme.name" in point.header["changes"]:
            return {key: value for key, value in keys.items() if key in point.header["settings"]}
        return keys

    def counted_points(self) -> list[PointRecord]:
        """The points that have counts, but for those that only served to choose a setting."""
        return [point for point in self.points if point.total.batches and not point.header.get("tuning")]

    def results(self) -> list[Result]:
        """The result of each of the ``counted_points``, from all its stored batches."""
        titles = self.titles()
        points = self.counted_points()
        results = []
        for point in points:
            self.provenance.note_point(self.identity_of(point), point.header["settings"])
        for point in points:
            name = self.scenario_name(point.header)
            files = self.provenance.file_names(self.identity_of(point), point.header["settings"])
            result = point.result()
            results.append(
                replace(
                    result,
                    scenario=name,
                    settings={**result.settings, **files, "title": titles[name]},
                    point={key: files.get(key, value) for key, value in result.point.items()},
                    tuned=point.header.get("tuned", {}),
                )
            )
        return results

    def point(
        self,
        scenario: Scenario,
        varied: Mapping[str, Any],
        *,
        tuned: Mapping[str, Any] | None = None,
        tuning: bool = False,
    ) -> PointRecord:
        """The record of a point. A new one is written with its first batch.

        ``varied`` are the values of the study's axes, and ``tuned`` those that tuning chose. A ``tuning``
        point only serves that choice.
        """
        if self._accept_edits:
            self.provenance.accept(scenario)
        identity = self.provenance.identity(scenario)
        kind = type(scenario.scheme)
        header: Record = {"type": "point", "point": None, "scenario": self._stored_names[scenario.name]}
        if tuned:
            header["tuned"] = dict(tuned)
        if tuning:
            header["tuning"] = True
        known = self._points_of(kind)
        key = self._point_key(header, identity, kind)
        if key not in known:
            header |= self._description(scenario, identity, varied)
            known[key] = PointRecord(self, json_ready(header), written=False)
        elif stale := self.provenance.staleness(known[key], scenario, known.values()):
            self._stale_notes[stale.cause] = None
        return known[key]

    def check_extendable(self, point: PointRecord, scenario: Scenario) -> None:
        """Refuse new batches that would not be of one kind with the stored ones."""
        if stale := self.provenance.staleness(
            point, scenario, self._points_of(type(scenario.scheme)).values()
        ):
            raise stale.error()
        self.provenance.record_sources(scenario)

    def stored_search(self, scenario: Scenario, search: Record) -> Record | None:
        """The answer that the folder holds for the same ``curve``, ``key``, ``metric`` and ``target``."""
        return self.searches.get(self._search_key(self._search_record(scenario, search)))

    def write_search(self, scenario: Scenario, search: Record) -> None:
        """Keep an answer, unless the folder has a narrower one to the same question."""
        record = self._search_record(scenario, search)
        stored = self.searches.get(self._search_key(record))
        if not stored or (stored != record and not _width(stored) < _width(record)):
            self.journal.append(record)
            self.searches[self._search_key(record)] = record

    def _check_new(self) -> None:
        if not self._writing:
            raise InputError(
                f"{self.path} is not a run folder: it has no {JOURNAL_NAME}. Write one with --out"
            )
        for name in (SCENARIO_NAME, RESULTS_NAME):
            if (self.path / name).exists():
                raise InputError(
                    f"{self.path} is not a run folder, and its {name} would be lost; choose another --out"
                )

    def _load(self) -> None:
        for line, offset, length, record in self.journal.records():
            try:
                self._take(record, (offset, length))
            except InputError:
                raise
            except (LookupError, TypeError, ValueError, AttributeError):
                raise self.journal.damaged(line) from None

    def _take(self, record: Record, place: tuple[int, int]) -> None:
        kind = record["type"]
        if not self.header and record["format"] not in range(1, FOLDER_FORMAT + 1):
            found = f"{self.journal.path} has format version {record['format']!r}"
            raise InputError(f"{found}, but this release reads up to {FOLDER_FORMAT}; upgrade Cochannel")
        if not record.keys() >= _FIELDS[kind]:
            raise KeyError(kind)
        if not self.header or kind == "scenario":
            self.header = self.header or record
            self.scenarios[record["scenario"]] = record["identity"]
        elif kind == "command":
            self.commands.append(record)
        elif kind in ("sources", "edit"):
            self.provenance.take(record)
        elif kind == "point" and record["point"] == len(self.points):
            self.points.append(PointRecord(self, record, written=True))
            self.provenance.note_point(self.identity_of(self.points[-1]), record["settings"])
        elif kind in ("batch", "range") and record["index"] == self.points[record["point"]].total.batches:
            self.points[record["point"]].note_batches(place, record)
        elif kind == "stop":
            self.points[record["point"]].note_outcome(record)
        elif kind == "search":
            self.searches[self._search_key(record)] = record
        else:
            raise ValueError(kind)

    def _begin(self, scenarios: Sequence[Scenario]) -> None:
        """Find the command's scenarios among the folder's. New ones may join, beside one that is there."""
        new = []
        for scenario in scenarios:
            if name := self._stored_name(scenario):
                self._stored_names[scenario.name] = name
            elif scenario.name in self.scenarios:
                raise self._refusal(scenario, scenario.name)
            else:
                new.append(scenario)
        if self.header and not self._stored_names:
            raise self._refusal(scenarios[0], self.header["scenario"])
        for scenario in new:
            self._add(scenario)
        for scenario in scenarios:
            number = list(self.scenarios).index(self._stored_names[scenario.name]) + 1
            file = SCENARIO_NAME if number == 1 else f"scenario-{number}.toml"
            if not (self.path / file).exists():
                self._replace(file, scenario.to_toml())
        command = {
            "type": "command",
            "command": command_line(),
            "title": study_title(scenarios),
            "titles": {self._stored_names[scenario.name]: scenario.title for scenario in scenarios},
            "time": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            "versions": versions(),
        }
        self.commands.append(command)
        self.journal.append(command)

    def _stored_name(self, scenario: Scenario) -> str | None:
        if self._accept_edits:
            self.provenance.accept(scenario)
        identity = self.provenance.identity(scenario)
        kind = type(scenario.scheme)
        same = [name for name, stored in self.scenarios.items() if not differences(stored, identity, kind)]
        return scenario.name if scenario.name in same else next(iter(same), None)

    def _add(self, scenario: Scenario) -> None:
        identity = self.provenance.identity(scenario)
        record: Record = {"type": "scenario", "scenario": scenario.name, "identity": identity}
        if not self.header:
            record |= {"type": "folder", "format": FOLDER_FORMAT}
        self._take(record, self.journal.append(record, durable=True))
        self._stored_names[scenario.name] = scenario.name

    def _refusal(self, scenario: Scenario, name: str) -> InputError:
        identity = self.provenance.identity(scenario)
        changed = differences(self.scenarios[name], identity, type(scenario.scheme))
        if changed.keys() <= self.provenance.edited_inputs(scenario).keys():
            return self.provenance.about_edits([f"{scenario[key]} ({key})" for key in changed]).error()
        key = "scheme.name" if "scheme.name" in changed else next(iter(changed))
        there, here = changed[key]
        which = f" named {name}" if len(self.scenarios) > 1 else ""
        return InputError(
            f"{self.path} holds a different scenario{which}: there {key} is {there!r:.200}, "
            f"and here it is {here!r:.200}; choose another --out"
        )

    def _points_of(self, kind: type[Scheme]) -> dict[str, PointRecord]:
        """A scheme's points by their keys, which depend on its defaults."""
        if kind.name not in self._by_scheme:
            self._by_scheme[kind.name] = {
                self._point_key(point.header, self.identity_of(point), kind): point
                for point in self.points
                if point.header["settings"]["scheme.name"] == kind.name
            }
        return self._by_scheme[kind.name]

    def _point_key(self, header: Record, identity: Record, kind: type[Scheme]) -> str:
        purpose = [header.get("tuning", False), sorted(header.get("tuned", ()))]
        return as_key([self.scenario_name(header), purpose, essential(identity, kind)])

    def _search_record(self, scenario: Scenario, search: Record) -> Record:
        record = {"type": "search", **json_ready(search), "scenario": self._stored_names[scenario.name]}
        digests = file_digests(self.provenance.identity(scenario))
        return record | {"files": {key: digest for key, digest in digests.items() if key in search["curve"]}}

    def _search_key(self, search: Record) -> str:
        question = [search[name] for name in ("curve", "key", "metric", "target")]
        tuned_keys = sorted(search.get("tuned", ()))
        return as_key([self.scenario_name(search), question, tuned_keys, search.get("files", {})])

    def _description(self, scenario: Scenario, identity: Record, varied: Mapping[str, Any]) -> Record:
        first = self.header["identity"]
        keys = identity if identity["scheme.name"] != first["scheme.name"] else first | identity
        steady = not scenario.events
        return {
            # Points that differ only in their title or stop rule are one point here.
            "varied": {key: value for key, value in varied.items() if not key.startswith(("title", "stop."))},
            "changes": {key: identity.get(key) for key in keys if identity.get(key) != first.get(key)},
            "numerics": numerics_version(scenario),
            "settings": scenario.settings,
            "resolved": resolved(scenario),
            "snr": scenario.scheme.snr_in_force() if steady else {},
            "theory": scenario.scheme.theory_in_force() if steady else {},
        }

    def _replace(self, name: str, text: str) -> None:
        """Write a whole file or leave the old one."""
        draft = self.path / f".{name}.part"
        try:
            draft.write_text(text, "utf-8", newline="")
            draft.replace(self.path / name)
        except OSError as error:
            draft.unlink(missing_ok=True)
            raise write_failure(self.path / name, error) from None


def study_title(scenarios: Sequence[Scenario]) -> str:
    """The title that the scenarios share, or else their names."""
    titles = {scenario.title for scenario in scenarios}
    return titles.pop() if len(titles) == 1 else ", ".join(scenario.name for scenario in scenarios)


def command_line() -> str:
    """The command that started this process, as it can be typed again."""
    program = Path(sys.argv[0]).name
    start = [program] if program == "cochannel" else ["python", sys.argv[0]]
    return os.fsencode(shlex.join([*start, *sys.argv[1:]])).decode(errors="replace")


def versions() -> dict[str, str]:
    """The versions of Python and of the packages that counts may depend on, and the kind of machine."""
    found = {"python": platform.python_version(), "machine": platform.machine()}
    for package in ("cochannel", "numpy", "numba", "ray"):
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "unknown"
    return found


def _width(search: Record) -> float:
    low, high = map(float, search["interval"])
    return high - low
