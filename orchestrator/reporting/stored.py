"""The scenarios of run folders, read for a report."""

import contextlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..results.identity import as_key, file_digests
from ..results.journal import Record
from ..results.labels import short_title
from ..results.point_record import PointRecord
from ..results.result import Result
from ..results.run_folder import RunFolder
from ..results.search_result import Crossing, nearest_point, with_limits
from ..results.tables import has_events
from ..results.terms import Terms
from ..scenario import Scenario, build, numerics_version
from ..scenario.catalogue import find_scheme


@dataclass(frozen=True, eq=False)
class Stored:
    """What a run folder holds of one scenario."""

    folder: RunFolder  #: closed, so that it can only be read
    name: str
    title: str
    label: str  #: what figures call it; no other scenario of the report has the same
    results: Sequence[Result]
    crossings: Sequence[Crossing]
    _records: Mapping[Result, PointRecord] = field(repr=False)

    def record_of(self, result: Result) -> PointRecord:
        """Where the journal holds the batches of a stored result."""
        return self._records[result]

    def scenario_of(self, result: Result) -> Scenario | None:
        """The scenario of a stored result, or None if today's code and files would not give the same."""
        record = self._records[result]
        provenance = self.folder.provenance
        with contextlib.suppress(InputError):
            settings = record.header["settings"] | {"title": None}
            scenario = Scenario.load(find_scheme(settings["scheme.name"]), settings)
            same_files = file_digests(provenance.identity(scenario)) == file_digests(
                self.folder.identity_of(record)
            )
            same_code = record.header["numerics"] == numerics_version(scenario)
            if same_files and same_code and not provenance.edited_sources(scenario):
                return scenario
        return None

    def terms_of(self, result: Result) -> Terms | None:
        """The terms of a stored result, if its scenario can be built again and is steady."""
        scenario = self.scenario_of(result)
        if scenario and not scenario.events:
            with contextlib.suppress(InputError):
                return Terms.of(scenario.scheme, build(scenario).network)
        return None


def read_folders(paths: Sequence[str | Path]) -> list[Stored]:
    """Every scenario that has counts in the run folders, in order."""
    if not paths:
        raise InputError("give at least one run folder")
    everyone = [stored for path in paths for stored in _read(path)]
    for longer in ("{0.title}", "{0.label} ({0.name})", "{0.label} ({0.folder.path})"):
        variants: dict[str, set[str]] = defaultdict(set)
        for stored in everyone:
            variants[stored.label].add(longer.format(stored))
        everyone = [
            replace(stored, label=longer.format(stored)) if len(variants[stored.label]) > 1 else stored
            for stored in everyone
        ]
    return everyone


def _read(path: str | Path) -> list[Stored]:
    with RunFolder(path) as folder:
        records = dict(zip(folder.results(), folder.counted_points(), strict=True))
    if not records:
        raise InputError(f"{path} holds no counts yet")
    found = []
    for name, title in folder.titles().items():
        if results := [result for result in records if result.scenario == name]:
            label = short_title(title)
            if has_events(results):
                label += ", over all its timed events"
            stored = Stored(folder, name, title, label, results, (), records)
            found.append(replace(stored, crossings=_crossings(stored)))
    return found


def _crossings(stored: Stored) -> list[Crossing]:
    folder = stored.folder
    by_tuning: dict[str, list[Result]] = defaultdict(list)
    for result in stored.results:
        by_tuning[as_key(result.tuned)].append(result)
    crossings = []
    for record in folder.searches.values():
        if folder.scenario_name(record) == stored.name:
            crossing = _crossing(stored, record, by_tuning[as_key(record.get("tuned", {}))])
            crossings.append(crossing if crossing.terms else _completed(stored, crossing))
    return crossings


def _crossing(stored: Stored, record: Record, results: Sequence[Result]) -> Crossing:
    curve = record["curve"] | stored.folder.provenance.file_names(record.get("files", {}), record["curve"])
    key = record["key"]
    axes = {key, *curve}
    points = [
        result
        for result in results
        if axes.issuperset(result.point)
        and result.settings.get(key) is not None
        and all(result.settings.get(name) == value for name, value in curve.items() if name != "title")
    ]
    low, high = map(float, record["interval"])
    return Crossing(
        scenario=stored.name,
        curve=curve,
        key=key,
        metric=record["metric"],
        target=record["target"],
        value=_number(record["value"]),
        interval=(low, high),
        outcome=record["outcome"],
        monotonic=record["monotonic"],
        note=record["note"],
        points=sorted(points, key=lambda result: float(result.settings[key])),
        tuned=record.get("tuned", {}),
        limits={name: _number(value) for name, value in record.get("limits", {}).items()},
        terms=Terms(**record["terms"]) if record.get("terms") else None,
    )


def _completed(stored: Stored, crossing: Crossing) -> Crossing:
    """An answer of release 0.1.0 has no terms or limits of its own."""
    point = nearest_point(crossing)
    if scenario := point and stored.scenario_of(point):
        with contextlib.suppress(InputError):
            return with_limits(crossing, scenario)
    return crossing


def _number(value: Any) -> float:
    return value if isinstance(value, int) else float("nan" if value is None else value)
