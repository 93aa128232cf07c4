"""Sorting the points of run folders into charts of error rate."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...nodes.claims import Chart, Curve, describe_rate
from ...nodes.scheme import Picture
from ..results.result import Result
from ..results.tables import has_events, varied_keys
from .drawing import bars_picture, chart_picture
from .stored import Stored

RATE_NAMES = {"ber": "Bit error rate", "bler": "Block error rate"}
_AXIS_NAMES = {"users": "Users", "ebn0_db": "Eb/N0 (dB)", "snr_db": "SNR (dB)"}
_THEORY_POINTS = 60


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _differing(results: Sequence[Result], keys: Sequence[str]) -> list[str]:
    return [key for key in keys if len({json.dumps(result.settings.get(key)) for result in results}) > 1]


def _x_key(folder: Stored, everyone: Sequence[Result]) -> str | None:
    """What a search varied; else the numeric key with the most values, here or else between the folders."""
    if folder.crossings:
        return folder.crossings[-1].key
    own = _differing(folder.results, varied_keys(folder.results))
    between = [key for key in folder.results[0].settings if key == "users" or key.endswith("_db")]
    results, keys = (folder.results, own) if own else (everyone, _differing(everyone, between))
    sizes = {key: len({r.settings[key] for r in results if _is_number(r.settings.get(key))}) for key in keys}
    numeric = [key for key in keys if sizes[key] > 1 and key != "seed"]
    fallback = None if own else "users"
    return max(numeric, key=lambda key: (sizes[key], key in _AXIS_NAMES), default=fallback)


def folder_names(folders: Sequence[Stored]) -> dict[Stored, str]:
    """Titles, with the folder's path where that is needed to tell them apart."""
    titles = [folder.title for folder in folders]
    names = {f: f.title if titles.count(f.title) == 1 else f"{f.title} ({f.path})" for f in folders}
    return {f: name + ", over all its timed events" * has_events(f.results) for f, name in names.items()}


def series_name(folder_name: str, settings: dict[str, Any], several_folders: bool) -> str:
    parts = [f"{key.removeprefix('scheme.')}={value}" for key, value in settings.items()]
    return ", ".join([folder_name, *parts] if several_folders or not parts else parts)


def _parts(folder: Stored) -> Iterator[Stored]:
    """A folder may hold searches over different keys, and a sweep besides. Each needs its own x axis."""
    searched, groups = [crossing.key for crossing in folder.crossings], defaultdict(list)
    of_searches = {key for crossing in folder.crossings for key in (crossing.key, *crossing.curve)}
    for result in folder.results:
        keys = [key for key in (*searched, *result.point) if key in searched]
        groups[keys[-1] if keys and of_searches.issuperset(result.point) else None].append(result)
    for key, results in groups.items():
        yield replace(folder, results=results, crossings=[c for c in folder.crossings if c.key == key])


def rate_pictures(folders: Sequence[Stored]) -> Iterator[Picture]:
    """For each rate, one chart for each key that serves as an x axis, with the folders overlaid."""
    everyone = [result for folder in folders for result in folder.results]
    names = {part: name for folder, name in folder_names(folders).items() for part in _parts(folder)}
    by_axis: dict[str | None, list[Stored]] = defaultdict(list)
    for folder in names:
        by_axis[_x_key(folder, everyone)].append(folder)
    for metric, rate in RATE_NAMES.items():
        for key, members in by_axis.items():
            if key is None:
                yield _categories(members, names, metric)
                continue
            curves = [c for f in members for c in _curves(f, names[f], key, metric, len(folders) > 1)]
            targets = {c.target for folder in members for c in folder.crossings if c.metric == metric}
            axis = _AXIS_NAMES.get(key, key)
            subject = f": {names[members[0]]}" if len(members) == 1 else ""
            chart = Chart(
                f"{rate} against {axis.lower() if key == 'users' else axis}{subject}", axis, rate, curves
            )
            yield chart_picture(chart, targets.pop() if len(targets) == 1 else None)


def _curves(folder: Stored, name: str, key: str, metric: str, several: bool) -> Iterator[Curve]:
    others = _differing(folder.results, [other for other in varied_keys(folder.results) if other != key])
    series: dict[str, list[Result]] = defaultdict(list)
    for result in folder.results:
        if _is_number(result.settings.get(key)):
            series[
                series_name(name, {other: result.settings.get(other) for other in others}, several)
            ].append(result)
    for label, results in series.items():
        results.sort(key=lambda result: result.settings[key])
        x, intervals = [r.settings[key] for r in results], [getattr(r, f"{metric}_interval") for r in results]
        yield Curve(label, x, [getattr(result, metric) for result in results], intervals)
        theory = _theory(folder, results, key) if metric == "ber" else {}
        for theory_name in dict.fromkeys(name for values in theory.values() for name in values):
            line = {at: values[theory_name] for at, values in sorted(theory.items()) if theory_name in values}
            yield Curve(f"{label}: {theory_name}", list(line), list(line.values()))


def _theory(folder: Stored, results: Sequence[Result], key: str) -> dict[float, Any]:
    """The stored values, and more between them if the scheme is at hand."""
    theory = {result.settings[key]: result.theory for result in results}
    if any(theory.values()):
        between = np.linspace(min(theory), max(theory), _THEORY_POINTS)
        for at in set((between.round().astype(int) if isinstance(min(theory), int) else between).tolist()):
            if scenario := folder.scenario_at({**results[0].point, key: at}):
                theory.setdefault(at, scenario.scheme.theory())
    return theory


def _categories(folders: Sequence[Stored], names: dict[Stored, str], metric: str) -> Picture:
    bars = []
    for folder in folders:
        for result in folder.results:
            rate, interval = getattr(result, metric), getattr(result, f"{metric}_interval")
            label = series_name(names[folder], dict(result.point), len(folders) > 1)
            bars.append((label, rate, interval, describe_rate(rate, interval)))
    return bars_picture(RATE_NAMES[metric], RATE_NAMES[metric], bars)
