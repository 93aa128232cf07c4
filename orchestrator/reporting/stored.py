"""A run folder, read for a report."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..results.identity import differences, stored_identity
from ..results.journal import Record
from ..results.result import Result
from ..results.run_folder import SCENARIO_NAME, RunFolder
from ..results.search_result import Crossing
from ..scenario import Scenario, numerics_version


@dataclass(frozen=True, eq=False)
class Stored:
    path: Path
    title: str
    results: Sequence[Result]
    crossings: Sequence[Crossing]
    commands: Sequence[Record]
    #: None if this release can no longer build the scenario as it was run. The counts do not need it.
    scenario: Scenario | None

    @classmethod
    def read(cls, path: str | Path) -> "Stored":
        with RunFolder(path) as folder:
            if not (results := folder.results()):
                raise InputError(f"{path} holds no counts yet")
            crossings = [_crossing(record) for record in folder.searches.values()]
            return cls(folder.path, folder.title, results, crossings, folder.commands, _scenario(folder))

    def scenario_at(self, settings: Mapping[str, Any]) -> Scenario | None:
        with contextlib.suppress(InputError):
            return self.scenario and self.scenario.with_settings(settings)


def _scenario(folder: RunFolder) -> Scenario | None:
    with contextlib.suppress(InputError):
        scenario = Scenario.load(folder.path / SCENARIO_NAME)
        changed = differences(stored_identity(scenario), folder.header["identity"], type(scenario.scheme))
        if not changed and folder.points[0].header["numerics"] == numerics_version(scenario):
            return scenario
    return None


def _crossing(record: Record) -> Crossing:
    same = {
        name: record[name]
        for name in ("scenario", "curve", "key", "metric", "target", "outcome", "monotonic", "note")
    }
    low, high = map(float, record["interval"])
    value = float("nan" if record["value"] is None else record["value"])
    return Crossing(**same, value=value, interval=(low, high), points=())
