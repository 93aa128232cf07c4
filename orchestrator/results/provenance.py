"""Keeping a run folder from mixing the counts of two versions of a scheme, or of its files."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ...nodes.scheme import Scheme
from ..errors import InputError
from ..scenario import Scenario, numerics_version
from .identity import file_digests, stored_identity
from .journal import Journal, Record
from .point_record import PointRecord
from .sources import Sources


class Staleness(NamedTuple):
    """Why new batches would not be like the stored ones, and what the user can do."""

    cause: str
    advice: str

    def error(self) -> InputError:
        """The refusal of new batches."""
        return InputError(f"{self.cause}. {self.advice}")


class Provenance:
    """What one journal's counts were made from, and how today's code and files differ from that."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._recorded: dict[str, Record] = {}
        self._current: dict[type[Scheme], Sources] = {}
        self._counted_schemes: set[str] = set()
        self._superseded: dict[tuple[str, str], str | None] = {}
        #: For an input file whose edit was accepted, the digest under which its counts are stored.
        self._earlier: dict[str, str] = {}
        #: The digests that each input file has had at the stored points, oldest first.
        self._contents: dict[str, list[str]] = defaultdict(list)

    def take(self, record: Record) -> None:
        """Note a ``sources`` or ``edit`` record of the journal."""
        if record["type"] == "sources":
            self._recorded[record["scheme"]] = {"code": dict(record["code"]), "data": dict(record["data"])}
        else:
            self._earlier[record["now"]] = record["was"]

    def note_point(self, identity: Record, settings: Mapping[str, Any]) -> None:
        """Note the scheme and the input files of a stored point."""
        self._counted_schemes.add(settings["scheme.name"])
        for key, digest in file_digests(identity).items():
            if isinstance(path := settings.get(key), str) and digest not in self._contents[path]:
                self._contents[path].append(digest)

    def identity(self, scenario: Scenario) -> Record:
        """The scenario's identity, with each input file as it was before any accepted edits."""
        keys = stored_identity(scenario)
        return keys | {key: self._earlier.get(digest, digest) for key, digest in file_digests(keys).items()}

    def file_names(self, identity: Record, paths: Mapping[str, Any]) -> dict[str, str]:
        """By key, names that tell apart the versions of each file that was edited between points."""
        names = {}
        for key, digest in file_digests(identity).items():
            versions = self._contents.get(str(paths.get(key)), [])
            if len(versions) > 1 and digest in versions:
                names[key] = f"{paths[key]} (version {versions.index(digest) + 1})"
        return names

    def edited_inputs(self, scenario: Scenario) -> dict[str, Record]:
        """By key, an ``edit`` record for each input file whose path is known and whose content is not."""
        edits = {}
        for key, now in file_digests(self.identity(scenario)).items():
            versions = self._contents.get(str(scenario.settings.get(key)))
            if versions and now not in versions:
                edits[key] = {"type": "edit", "was": versions[-1], "now": now}
        return edits

    def accept(self, scenario: Scenario) -> None:
        """Take the scenario's code and files for those that made the stored counts, from now on."""
        for record in self.edited_inputs(scenario).values():
            self._write(record)
        if scenario.scheme.name in self._counted_schemes:
            self.record_sources(scenario)

    def record_sources(self, scenario: Scenario) -> None:
        """Put the scheme's present modules and data files on record, unless they are already."""
        name = scenario.scheme.name
        sources = self._sources(scenario)
        recorded = self._recorded.get(name, {"code": {}, "data": {}})
        now = {"code": sources.code, "data": recorded["data"] | sources.data(scenario)}
        if now != recorded:
            self._write({"type": "sources", "scheme": name, **now})

    def staleness(
        self, point: PointRecord, scenario: Scenario, neighbours: Iterable[PointRecord]
    ) -> Staleness | None:
        """Whether ``point`` may not have new batches. ``neighbours`` are all the points of its scheme."""
        now = numerics_version(scenario)
        then = point.header["numerics"] if point.total.batches else self._superseded_by(scenario, neighbours)
        if then not in (None, now):
            folder = self._journal.path.parent
            return Staleness(
                f"{folder} was counted with numerics version {then}, and this release has {now}",
                "Its counts can still be reported; give new batches another --out",
            )
        edited = self.edited_sources(scenario)
        return self.about_edits(edited) if edited else None

    def edited_sources(self, scenario: Scenario) -> list[str]:
        """The names of the modules and data files that differ from those that made the stored counts."""
        recorded = self._recorded.get(scenario.scheme.name)
        if recorded is None or scenario.scheme.name not in self._counted_schemes:
            return []
        sources = self._sources(scenario)
        # Code is known by its content, so a script may be renamed or moved.
        edited = [name for name, digest in recorded["code"].items() if digest not in sources.code.values()]
        # Input files are part of each point's identity, even if the code names them too.
        for name, digest in sources.data(scenario, but=self._contents).items():
            if recorded["data"].get(name, digest) != digest:
                edited.append(name)
        return edited

    def about_edits(self, names: list[str]) -> Staleness:
        """What to tell a user who has edited the files ``names``."""
        verb = "has" if len(names) == 1 else "have"
        return Staleness(
            f"{', '.join(names)} {verb} changed since {self._journal.path.parent} was counted",
            "Give new batches another --out or, if the edit cannot change the counts, add --accept-edits "
            "(in Python, accept_edits=True)",
        )

    def _superseded_by(self, scenario: Scenario, points: Iterable[PointRecord]) -> str | None:
        """The older version of any stored point that would have the scenario's version today."""
        kind = type(scenario.scheme)
        now = numerics_version(scenario)
        if (kind.name, now) not in self._superseded:
            others = [point.header for point in points if point.header["numerics"] != now]
            older = (header["numerics"] for header in others if _has_version(kind, header, now))
            self._superseded[kind.name, now] = next(older, None)
        return self._superseded[kind.name, now]

    def _sources(self, scenario: Scenario) -> Sources:
        kind = type(scenario.scheme)
        if kind not in self._current:
            self._current[kind] = Sources(kind)
        return self._current[kind]

    def _write(self, record: Record) -> None:
        self._journal.append(record)
        self.take(record)


def _has_version(kind: type[Scheme], header: Record, version: str) -> bool:
    """Whether a stored point would have this version today. One that no longer loads is taken to."""
    try:
        return numerics_version(Scenario.load(kind, header["settings"])) == version
    except InputError:
        return True
