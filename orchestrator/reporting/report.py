"""The report of one or more run folders."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from ...nodes.claims import Table
from ...nodes.runtime.batch import Batch
from ...nodes.scheme import Picture, Scheme
from ..errors import InputError
from ..results.result import Result
from ..results.tables import in_order, results_rows
from ..running.point import label
from ..scenario import build
from .curves import folder_names, rate_pictures, series_name
from .drawing import COLOURS, bars_picture
from .page import Item, Listing, Section, write_page
from .stored import Stored


def report(*folders: str | Path, out: str | Path | None = None) -> Path:
    """Write a page and figures for run folders, overlaid, and return the page's path.

    ``out`` is by default the folder ``report`` inside the first one.
    """
    if not folders:
        raise InputError("report needs at least one run folder")
    stored = [Stored.read(folder) for folder in folders]
    names = folder_names(stored)
    sections = [
        Section("Capacity", list(_crossings(stored))),
        Section("Error rates", list(rate_pictures(stored))),
    ]
    sections += [Section(f"Details: {names[folder]}", list(_details(folder))) for folder in stored]
    title = " and ".join(dict.fromkeys(folder.title for folder in stored))
    return write_page(stored[0].path / "report" if out is None else Path(out), title, sections)


def _crossings(folders: Sequence[Stored]) -> Iterator[Item]:
    names, questions = folder_names(folders), defaultdict(list)
    for folder in folders:
        for crossing in folder.crossings:
            name = series_name(names[folder], dict(crossing.curve), len(folders) > 1)
            questions[crossing.key, crossing.metric, crossing.target].append((name, crossing))
    for (key, metric, target), answers in questions.items():
        title = f"{'Most users' if key == 'users' else f'Least {key}'} at {metric.upper()} {target:g}"
        yield bars_picture(title, key, [(name, c.value, c.interval, c.answer) for name, c in answers])
        yield Table(
            title,
            ["curve", "answer [95 %]", "outcome", "note"],
            [[name, c.answer, c.outcome, c.note] for name, c in answers],
        )


def _details(folder: Stored) -> Iterator[Item]:
    results = in_order(folder.results)
    header, rows = results_rows(results)
    extras = [{**result.snr, **result.figures} for result in results]
    columns = [
        name for name in dict.fromkeys(name for extra in extras for name in extra) if name not in header
    ]
    for row, extra in zip(rows, extras, strict=True):
        row += [f"{extra[name]:.4g}" if name in extra else "" for name in columns]
    yield Table("Points", header + columns, rows)
    deepest = max(folder.results, key=lambda result: (result.bit_errors > 0, result.bits))
    if len(deepest.counts.flow_bits) > 1 and deepest.bit_errors:
        yield _per_user(deepest)
    scenario = folder.scenario_at(deepest.point)
    if scenario is None:
        yield "This release cannot rebuild the scenario as it was run, so only its stored counts are shown."
    elif type(scenario.scheme).pictures is not Scheme.pictures:
        yield from scenario.scheme.pictures(build(scenario).trace(Batch(0))[0])
    yield Listing("Made by", "\n".join(dict.fromkeys(record["command"] for record in folder.commands)))
    versions = [
        ", ".join(f"{name} {version}" for name, version in c["versions"].items()) for c in folder.commands
    ]
    yield from (f"Seed {deepest.seed}; {text}." for text in dict.fromkeys(versions))
    settings = "\n".join(f"{key} = {value}" for key, value in deepest.settings.items() if value is not None)
    yield Listing(f"Every key{_at(deepest)}", settings, folded=True)


def _per_user(result: Result) -> Picture:
    def draw(axes: Axes) -> None:
        counts = result.counts
        users = np.flatnonzero(counts.flow_bits)
        rates = counts.flow_errors[users] / counts.flow_bits[users]
        axes.plot(
            users, rates, "o", markersize=3 if len(users) > 30 else 6, color=COLOURS[0], label="one user"
        )
        axes.axhline(result.ber, color=COLOURS[1], label="all users")
        axes.set(xlabel="User", ylabel="Bit error rate", ylim=(0, 1.25 * rates.max()))
        axes.locator_params(axis="x", integer=True)
        axes.legend(fontsize=8, ncols=2)

    return Picture(f"Error rate of each user{_at(result)}", draw)


def _at(result: Result) -> str:
    return f" at {label(result.point)}" if result.point else ""
