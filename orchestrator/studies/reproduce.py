"""Measuring the claims of the papers."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...nodes.claims import Finding, Paper, Table
from ..errors import InputError, suggestion
from ..results.identity import as_key, differences, essential, stored_identity
from ..results.journal import JOURNAL_NAME, Record
from ..results.result import Result
from ..results.run_folder import command_line
from ..results.search_result import Crossing, Goal
from ..running.options import Options
from ..running.session import Session
from ..scenario import Scenario, numerics_version
from ..scenario.axes import Axes
from ..scenario.catalogue import papers
from .study import Study

DEFAULT_FOLDER = Path("runs", "reproduce")
HEADER = ("claim", "paper", "measured", "verdict")


class Laboratory:
    """The ``Lab`` that claims are measured in. With ``out``, each scenario has a run folder under it."""

    def __init__(self, session: Session, full: bool, seed: Any) -> None:
        self._session = session
        self.full = full
        self._seed = seed

    def run(self, scenario: str, settings: Mapping[str, Any]) -> Result:
        return self._study(self._load(scenario, settings)).sweep({})[0]

    def sweep(
        self, scenario: str, settings: Mapping[str, Any], key: str, values: Sequence[Any]
    ) -> list[Result]:
        # The scenario's own value of the key may not go with the other settings.
        return self._study(self._load(scenario, {**settings, key: values[0]})).sweep({key: values})

    def capacity(
        self, scenario: str, settings: Mapping[str, Any], *, ber: float, precision: float = 0.01
    ) -> Crossing:
        return self._search(scenario, settings, "users", ber, precision)

    def snr_needed(
        self,
        scenario: str,
        settings: Mapping[str, Any],
        *,
        ber: float,
        precision: float = 0.1,
        tune: Axes | None = None,
    ) -> Crossing:
        return self._search(scenario, settings, None, ber, precision, tune)

    def _search(
        self,
        name: str,
        settings: Mapping[str, Any],
        key: str | None,
        ber: float,
        precision: float,
        tune: Axes | None = None,
    ) -> Crossing:
        goal = Goal.checked(key, ber, None, precision, None, settings.get("stop.bits"))
        return self._study(self._load(name, settings)).search({}, goal, tune)[0]

    def _load(self, name: str, settings: Mapping[str, Any]) -> Scenario:
        scenario = Scenario.load(name, {**settings} | ({} if self._seed is None else {"seed": self._seed}))
        stop = {
            key.removeprefix("stop."): value for key, value in settings.items() if key.startswith("stop.")
        }
        return scenario.with_stop(**stop) if stop else scenario

    def _study(self, scenario: Scenario) -> Study:
        out = self._session.options.out
        folder = None if out is None else _folder_for(scenario, Path(out, "runs"))
        return Study(self._session, scenario, folder, cautions=False)


def _folder_for(scenario: Scenario, parent: Path) -> Path:
    """The scenario's run folder, named by a digest of its numerics version and of the keys that it sets.

    Release 0.1.0 took the digest of all the keys that it had. Its folders are known by their first lines.
    """

    def named(keys: Record) -> Path:
        digest = hashlib.sha256(as_key([keys, numerics_version(scenario)]).encode()).hexdigest()
        return parent / f"{scenario.name}-{digest[:12]}"

    kind = type(scenario.scheme)
    identity = stored_identity(scenario)
    for journal in sorted(parent.glob(f"{scenario.name}-*/{JOURNAL_NAME}")):
        stored = _first_identity(journal)
        if journal.parent == named(stored) and not differences(stored, identity, kind):
            return journal.parent
    return named(essential(identity, kind))


def _first_identity(journal: Path) -> Record:
    try:
        with journal.open("rb") as file:
            return dict(json.loads(file.readline())["identity"])
    except (OSError, ValueError, LookupError, TypeError):  # such a folder holds no counts that can be used
        return {}


def choose_papers(name: str | None) -> list[Paper]:
    known = papers()
    if name is not None and name.casefold() not in known:
        raise InputError(f"there is no paper {name}; {suggestion(name, known)}")
    return list(known.values()) if name is None else [known[name.casefold()]]


def reproduce(
    chosen: Sequence[Paper], options: Options, full: bool, seed: Any, found: Callable[[Paper, Finding], None]
) -> Path:
    """Measure each paper's claims, passing findings to ``found`` as they come. Returns the report's path."""
    from ..reporting.page import Listing, Section, write_page

    sections = []
    with Session("reproduce", options, study=True) as session:
        for paper in chosen:
            session.status.title = paper.name
            rows = []
            others = []
            for item in paper.claims(Laboratory(session, full, seed)):
                if isinstance(item, Finding):
                    found(paper, item)
                    rows.append([getattr(item, column) for column in HEADER])
                else:
                    others.append(item)
            sections.append(Section(paper.name, [paper.citation, Table("Claims", HEADER, rows), *others]))
    sections.append(Section("Method", [Listing("Made by", command_line())]))
    default = DEFAULT_FOLDER / (chosen[0].name if len(chosen) == 1 else "all")
    return write_page(Path(options.out or default), "The papers' claims, measured", sections)
