"""The run folder: one scenario's points and their counts, kept so that a command can be continued."""

import datetime
import json
import os
import platform
import shlex
import sys
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..scenario import Scenario, differences, identity, numerics_version, resolved
from .journal import JOURNAL_NAME, Journal, Record, decode_counts, write_failure
from .point_record import OUTCOME_FIELDS, PointRecord
from .result import Result, json_ready
from .tables import in_order, results_csv

FOLDER_FORMAT = 1
SCENARIO_NAME, RESULTS_NAME = "scenario.toml", "results.csv"
_FIELDS = {
    "folder": "scenario identity",
    "command": "command title versions",
    "point": "varied changes numerics settings resolved snr theory",
    "batch": "",  # decoding its counts checks them
    "stop": " ".join(("batches", *OUTCOME_FIELDS)),
    "search": "scenario value interval outcome monotonic note",
}


class RunFolder:
    """Open a folder to read it, or, given its ``scenario``, to write to it. Use it in a ``with``."""

    def __init__(self, path: str | Path, scenario: Scenario | None = None) -> None:
        self.path, self._writing = Path(path), scenario is not None
        self.header: Record = {}
        self.commands: list[Record] = []
        self.points: list[PointRecord] = []
        self.searches: dict[str, Record] = {}
        if not (self.path / JOURNAL_NAME).exists():
            if scenario is None:
                raise InputError(
                    f"{path} is not a run folder: it has no {JOURNAL_NAME}. Write one with --out"
                )
            if taken := [name for name in (SCENARIO_NAME, RESULTS_NAME) if (self.path / name).exists()]:
                raise InputError(
                    f"{path} is not a run folder, and its {taken[0]} would be lost; choose another --out"
                )
        self.journal = Journal(self.path, write=self._writing)
        try:
            self._load()
            if scenario:
                self._begin(scenario)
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
                self._replace(RESULTS_NAME, results_csv(in_order(self.results())))
        except Exception:
            if not failure:  # the first failure is the one to report; the journal is the record anyway
                raise
        finally:
            self.journal.close()

    @property
    def title(self) -> str:
        """The latest command's."""
        return self.commands[-1]["title"] if self.commands else self.header["scenario"]

    def results(self) -> list[Result]:
        return [point.result() for point in self.points if point.total.batches]

    def point(self, scenario: Scenario, varied: Mapping[str, Any]) -> PointRecord:
        """The record of a point, found by how it differs from the folder's scenario."""
        changes = {
            key: value
            for key, value in _stored_identity(scenario).items()
            if self._identity.get(key) != value
        }
        if (key := _key(changes)) not in self._by_changes:
            scheme = scenario.scheme
            # Points that differ only in their title or stop rule are one point here.
            varied = {
                name: value for name, value in varied.items() if not name.startswith(("title", "stop."))
            }
            header = {"type": "point", "point": None, "varied": varied, "changes": changes}
            header |= {"numerics": numerics_version(scenario), "settings": scenario.settings}
            header |= {"resolved": resolved(scenario)}
            steady = not scenario.events
            header |= {"snr": scheme.snr() if steady else {}, "theory": scheme.theory() if steady else {}}
            self._by_changes[key] = PointRecord(self, json_ready(header), written=False)
        return self._by_changes[key]

    def check_extendable(self, scenario: Scenario) -> None:
        """Refuse new batches that would not be of one kind with the stored ones."""
        now = numerics_version(scenario)
        for other in self.points:
            same_scheme = other.header["settings"]["scheme.name"] == scenario.scheme.name
            if same_scheme and other.header["numerics"] != now:
                raise InputError(
                    f"{self.path} was counted with numerics version {other.header['numerics']}, "
                    f"and this release has {now}. Its counts can still be reported; "
                    "give new batches another --out"
                )

    def write_search(self, search: Record) -> None:
        """Keep an answer, unless the folder has a narrower one to the same question."""
        record = {"type": "search", **json_ready(search)}
        stored = self.searches.get(_search_key(record))
        if not stored or (stored != record and not _width(stored) < _width(record)):
            self.journal.append(record)
            self.searches[_search_key(record)] = record

    def _load(self) -> None:
        for line, offset, length, record in self.journal.records():
            try:
                self._take(record, (offset, length))
            except InputError:
                raise
            except (LookupError, TypeError, ValueError, AttributeError):
                raise self.journal.damaged(line) from None
        self._by_changes = {_key(point.header["changes"]): point for point in self.points}

    def _take(self, record: Record, place: tuple[int, int]) -> None:
        kind = record["type"]
        if not self.header and record["format"] != FOLDER_FORMAT:
            found = f"{self.journal.path} has format version {record['format']!r}"
            raise InputError(f"{found}, but this release reads {FOLDER_FORMAT}; upgrade Cochannel")
        if not record.keys() >= set(_FIELDS[kind].split()):
            raise KeyError(kind)
        if not self.header:
            self.header = record
        elif kind == "command":
            self.commands.append(record)
        elif kind == "point" and record["point"] == len(self.points):
            self.points.append(PointRecord(self, record, written=True))
        elif kind == "batch" and record["index"] == self.points[record["point"]].total.batches:
            self.points[record["point"]].note_batch(place, decode_counts(record), record["seconds"])
        elif kind == "stop":
            self.points[record["point"]].note_outcome(record)
        elif kind == "search":
            self.searches[_search_key(record)] = record
        else:
            raise ValueError(kind)

    def _begin(self, scenario: Scenario) -> None:
        self._identity = _stored_identity(scenario)
        if not self.header:
            self.header = {
                "type": "folder",
                "format": FOLDER_FORMAT,
                "scenario": scenario.name,
                "identity": self._identity,
            }
            self.journal.append(self.header, durable=True)
        stored = self.header["identity"]
        if changed := differences(scenario, self._identity, stored):
            key = "scheme.name" if "scheme.name" in changed else changed[0]
            raise InputError(
                f"{self.path} holds a different scenario: there {key} is {stored.get(key)!r}, and here it is "
                f"{self._identity.get(key)!r}; choose another --out"
            )
        if not (self.path / SCENARIO_NAME).exists():
            self._replace(SCENARIO_NAME, scenario.to_toml())
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        self.commands.append(
            {
                "type": "command",
                "command": command_line(),
                "title": scenario.title,
                "time": now,
                "versions": versions(),
            }
        )
        self.journal.append(self.commands[-1])

    def _replace(self, name: str, text: str) -> None:
        """Write a whole file or leave the old one."""
        draft = self.path / f".{name}.part"
        try:
            draft.write_text(text, "utf-8", newline="")
            draft.replace(self.path / name)
        except OSError as error:
            draft.unlink(missing_ok=True)
            raise write_failure(self.path / name, error) from None


def command_line() -> str:
    """The command that started this process, as it can be typed again."""
    program = Path(sys.argv[0]).name
    start = [program] if program == "cochannel" else ["python", sys.argv[0]]
    return os.fsencode(shlex.join([*start, *sys.argv[1:]])).decode(errors="replace")


def versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "machine": platform.machine()}
    for package in ("cochannel", "numpy", "numba", "ray"):
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "unknown"
    return found


def _stored_identity(scenario: Scenario) -> Record:
    return json_ready(identity(scenario))


def _key(value: Any) -> str:
    return json.dumps(value, sort_keys=True)


def _search_key(search: Record) -> str:
    return _key([search[name] for name in ("curve", "key", "metric", "target")])


def _width(search: Record) -> float:
    low, high = map(float, search["interval"])
    return high - low
