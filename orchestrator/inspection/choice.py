"""Choosing the scenario and the batch to run again."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...nodes.counts import Counts
from ...nodes.runtime.batch import Batch
from ...nodes.runtime.step_runner import NodeError
from ..errors import InputError, suggestion
from ..results.point_record import PointRecord
from ..results.result import json_ready
from ..results.run_folder import SCENARIO_NAME, RunFolder
from ..scenario import Scenario, identity, numerics_version
from ..scenario.catalogue import built_in_scenarios, find_scheme, installed_schemes
from ..scenario.cautions import warn_of_unused_stop_rule
from ..scenario.effects import idle_keys
from ..scenario.keys import file_keys, parse_assignment, parse_value
from ..scenario.overlay import names_a_file
from ..scenario.scheme_file import load_scheme_file, names_scheme_file
from ..scenario.timeline import Timeline

#: With no journal to look in, this many batches are run in search of an error.
SEARCHED_BATCHES = 20
MAX_BATCH = 2**63 - 1
_FIRST = "the first with an error"


@dataclass(frozen=True, eq=False)
class Choice:
    scenario: Scenario
    batch: int
    remark: str = ""  #: why it is this batch, if the user did not say
    recorded: Counts | None = None  #: what the journal holds for it
    point: Mapping[str, Any] = field(default_factory=dict)  #: the keys that a study varied
    stem: str = ""  #: a name for its files


def is_run_folder(source: str, changed: bool) -> bool:
    """A folder may have a scenario's name. The scenario is meant if its keys are being ``changed``."""
    if not Path(source).is_dir():
        return False
    if changed and source not in (*built_in_scenarios(), *installed_schemes()):
        raise InputError(
            f"--set and --seed cannot change the run folder {source}; choose a point with --point"
        )
    return not changed


def from_scenario(scenario: Scenario, batch: int | None) -> Choice:
    """The given batch of a scenario, or else the first that has an error."""
    warn_of_unused_stop_rule(scenario, "a replay runs one batch")
    for text in (*scenario.scheme.warnings(), *idle_keys([scenario])):
        warnings.warn(text, stacklevel=1)
    remark = ""
    if _checked(batch) is None:
        timeline = Timeline(scenario)
        batch = next((index for index in range(SEARCHED_BATCHES) if _goes_wrong(timeline, index)), None)
        remark = f"none of the first {SEARCHED_BATCHES} has an error" if batch is None else _FIRST
    return Choice(scenario, batch or 0, remark, stem=f"replay-batch-{batch or 0}")


def from_folder(
    path: Path, wanted: Sequence[str], batch: int | None, scheme_file: str | None = None
) -> Choice:
    """The first point that has the ``wanted`` keys and an error, or else the first that has the keys.

    A folder cannot name code to run, so a scheme that is not installed needs its ``scheme_file``.
    """
    _checked(batch)
    if scheme_file is not None:
        if not names_scheme_file(scheme_file):
            raise InputError(f"--scheme must be the path of a Python file, but it is {scheme_file}")
        load_scheme_file(scheme_file)
    with RunFolder(path) as folder:
        if not folder.points:  # the run ended in its first batch
            return from_scenario(Scenario.load(path / SCENARIO_NAME), batch)
        points = _matching(folder.points, wanted)
        failed = ((point, index) for point in points if (index := _first_error(point, batch)) is not None)
        reaching = next((point for point in points if point.read(batch or 0)), points[0])
        point, index = next(failed, (reaching, None))
        remark = (
            "" if batch is not None else "no batch in the journal has an error" if index is None else _FIRST
        )
        index = index or batch or 0
        stored = point.read(index)
        header = point.header
        _check_scheme_is_found(header["settings"]["scheme.name"])
        scenario = replace(scenario_of(header["settings"]), name=folder.header["scenario"])
        _check_unchanged(scenario, folder, point)
        stem = (
            f"replay-point-{header['point']}-batch-{index}" if header["varied"] else f"replay-batch-{index}"
        )
        return Choice(scenario, index, remark, stored[0] if stored else None, header["varied"], stem)


def scenario_of(settings: Mapping[str, Any]) -> Scenario:
    """From every resolved key, as a journal or a capture stores them."""
    return Scenario.load(find_scheme(settings["scheme.name"]), settings)


def _check_scheme_is_found(name: str) -> None:
    try:
        find_scheme(name)
    except InputError as error:
        raise InputError(f"{error}\nIf it is in a file of your own, add --scheme FILE.py") from None


def file_digests(scenario: Scenario) -> dict[str, str]:
    """The content of each input file, by the key that names it."""
    keys = identity(scenario)
    named = [*file_keys(type(scenario.scheme)), *filter(names_a_file, keys)]
    return {key: keys[key] for key in named if keys.get(key)}


def check_files(scenario: Scenario, stored: Mapping[str, Any], folder: str | Path) -> None:
    for key, digest in file_digests(scenario).items():
        if stored.get(key) != digest:
            raise InputError(f"{key} names {scenario[key]}, which has changed since {folder} was written")


def _checked(batch: int | None) -> int | None:
    if batch is not None and not 0 <= batch <= MAX_BATCH:
        raise InputError(f"--batch must be from 0 to 2^63 - 1, but it is {batch}")
    return batch


def _goes_wrong(timeline: Timeline, index: int) -> bool:
    try:
        return timeline.at(index).job.run(Batch(index)).counts.blocks.errors > 0
    except NodeError:
        return True


def _first_error(point: PointRecord, only: int | None) -> int | None:
    indices = range(point.total.batches) if only is None else [only]
    for index in indices if point.total.blocks.errors else ():
        if (stored := point.read(index)) and stored[0].blocks.errors:
            return index
    return None


def _matching(points: Sequence[PointRecord], wanted: Sequence[str]) -> Sequence[PointRecord]:
    for key, text in (parse_assignment(assignment, "--point") for assignment in wanted):
        if key not in (known := {key for point in points for key in point.header["settings"]}):
            raise InputError(f"--point has the unknown key {key}; {suggestion(key, known)}")
        values = [point.header["settings"].get(key) for point in points]
        value = json_ready(parse_value(text))
        points = [point for point, found in zip(points, values, strict=True) if _same(found, value)]
        if not points:
            held = ", ".join(list(dict.fromkeys(map(str, values)))[:30])
            raise InputError(f"--point must give a {key} that the folder holds ({held}), but it is {text}")
    return points


def _same(stored: Any, typed: Any) -> bool:
    return stored == typed or str(stored).casefold() == str(typed).casefold()


def _check_unchanged(scenario: Scenario, folder: RunFolder, point: PointRecord) -> None:
    if (then := point.header["numerics"]) != (now := numerics_version(scenario)):
        raise InputError(
            f"{folder.path} was counted with numerics version {then}, and this release has {now}, "
            "so its batches cannot be run again"
        )
    check_files(scenario, folder.header["identity"] | point.header["changes"], folder.path)
