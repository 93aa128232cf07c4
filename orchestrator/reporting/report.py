"""The report of one or more run folders."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ...nodes.claims import Table
from ...nodes.runtime.batch import Batch
from ...nodes.scheme import Scheme
from ..results.markup import brief
from ..results.result import Result, figure_text, other_figures
from ..results.run_folder import RunFolder
from ..results.search_result import assignments
from ..results.tables import answers_rows, in_order, results_rows, terms_rows
from ..scenario import build
from .answer_plots import answer_plots
from .page import Item, Listing, Section, write_page
from .phase_plots import phase_items
from .rate_plots import deepest, per_user_plots, rate_plots
from .stored import Stored, read_folders
from .world_plots import world_pictures

_SPREAD_NOTE = (
    "Chance alone also spreads the users' rates, here and in the plots above: a count of e errors is "
    "uncertain by at least √e."
)


def report(*folders: str | Path, out: str | Path | None = None) -> Path:
    """Write a page for run folders, with their scenarios overlaid, and return the page's path.

    Each figure is also saved beside the page, as PDF, SVG and PNG at a journal's column width, with a CSV
    of its points. They replace those of the last report. ``out`` is where they go: by default the folder
    ``report`` inside the first run folder.

    >>> import tempfile
    >>> from cochannel.orchestrator import run
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = run("ffma-uncoded", bits=1, placement="inline", out=folder)
    ...     report(folder).name
    'report.html'
    """
    scenarios = read_folders(folders)
    opened = list(dict.fromkeys(stored.folder for stored in scenarios))
    sections = [
        Section("Capacity", list(_capacity(scenarios))),
        Section("Terms", list(_terms(scenarios))),
        Section("Error rates", rate_plots(scenarios)),
        *(Section(f"Details: {stored.label}", list(_details(stored))) for stored in scenarios),
        Section("Method", [item for folder in opened for item in _method(folder)]),
    ]
    title = " and ".join(dict.fromkeys(folder.title for folder in opened))
    return write_page(opened[0].path / "report" if out is None else Path(out), title, sections)


def _capacity(scenarios: Sequence[Stored]) -> Iterator[Item]:
    yield from answer_plots(scenarios)
    if crossings := [crossing for stored in scenarios for crossing in stored.crossings]:
        header, rows = answers_rows(crossings)
        labels = [stored.label for stored in scenarios for _ in stored.crossings]
        yield Table("Answers", header, [[label, *row[1:]] for label, row in zip(labels, rows, strict=True)])


def _terms(scenarios: Sequence[Stored]) -> Iterator[Item]:
    terms = {}
    for stored in scenarios:
        known = [crossing.terms for crossing in stored.crossings]
        if not known:
            ordered = in_order(stored.results)
            known = [stored.terms_of(ordered[0]), stored.terms_of(ordered[-1])]
        terms[stored.label] = [item for item in known if item]
    if any(terms.values()):
        yield Table("What each scenario was given", *terms_rows(terms))


def _details(stored: Stored) -> Iterator[Item]:
    yield f"{stored.title}, in {stored.folder.path}."
    yield _points_table(in_order(stored.results))
    if plots := per_user_plots(stored):
        yield from plots
        yield _SPREAD_NOTE
    result = deepest(stored.results)
    where = f" at {', '.join(assignments(result.point))}" if result.point else ""
    scenario = stored.scenario_of(result)
    if scenario is None:
        yield "The scenario cannot be rebuilt here as it was run, so only its stored counts are shown."
    elif type(scenario.scheme).pictures is not Scheme.pictures:
        trace, _ = build(scenario).trace(Batch(0))
        yield from scenario.scheme.pictures(trace)
    if scenario is not None:
        yield from phase_items(scenario, stored.record_of(result), where)
        yield from world_pictures(scenario, stored.record_of(result))
    settings = [f"{key} = {brief(value)}" for key, value in result.settings.items() if value is not None]
    yield Listing(f"Every key{where}", "\n".join(settings), folded=True)


def _points_table(results: Sequence[Result]) -> Table:
    header, rows = results_rows(results)
    extras = [{**result.snr, **other_figures(result)} for result in results]
    names = dict.fromkeys(name for extra in extras for name in extra)
    columns = [name for name in names if name not in header]
    for row, extra in zip(rows, extras, strict=True):
        row += [figure_text(extra[name]) if name in extra else "" for name in columns]
    return Table("Points", header + columns, rows)


def _method(folder: RunFolder) -> Iterator[Item]:
    yield Listing("Made by", "\n".join(dict.fromkeys(record["command"] for record in folder.commands)))
    versions = [
        ", ".join(f"{name} {version}" for name, version in record["versions"].items())
        for record in folder.commands
    ]
    for text in dict.fromkeys(versions):
        yield f"Seed {folder.header['identity']['seed']}; {text}."
