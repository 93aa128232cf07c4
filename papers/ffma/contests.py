"""FFMA against its rivals at the paper's four sizes: with the paper's own codes, and with all sides tuned.

Every tuned scheme has the same freedom: the best of four settings of its code and its receiver.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...nodes.claims import Chart, Crossing, Finding, Lab, Table
from ..display import ber_curve, describe_decibels
from ..verdicts import at_least, difference_of
from .experiments import MARKED_DB, PAPER_BER, System, ffma

#: The contests that are held without ``--full``, and their error rates.
_USUAL_RATES = {(10, 30, 400): PAPER_BER, (100, 3, 400): PAPER_BER, (10, 100, 10_000): 1e-3}
#: A choice among settings takes several searches, so it is made no deeper than this.
TUNING_BER = 1e-4
_PRECISION_DB = 0.3
#: About what a tenth of the error rate takes. It only says where a deep search starts.
_DB_FOR_A_DECADE = 0.75

Choice = Mapping[str, Any]
Size = tuple[int, int, int]  #: K, J and N


@dataclass(frozen=True, eq=False)
class Entry:
    """A system in a contest. It is tuned if it has ``choices``: tables of ``[scheme]`` keys to try."""

    system: System
    start_db: float  #: where its first search starts
    choices: Sequence[Choice] = ()


@dataclass(frozen=True)
class Match:
    """The claim that ``ffma`` needs over ``by`` dB less than ``rival``. ``paper`` is what the paper says."""

    ffma: Entry
    rival: Entry
    paper: str
    by: float = 0


def _tuned(name: str, scenario: str, size: Size, start_db: float, *choices: Choice) -> Entry:
    return Entry(System.of(f"{name}, tuned", scenario, size), start_db, choices)


def _codes(*generators: str) -> list[Choice]:
    return [{"generators": code} for code in generators]


def _lists(*codes_and_lists: tuple[int, int], **keys: Any) -> list[Choice]:
    """Each pair is the dimension of FFMA's channel code and the size of BMD's list."""
    return [{"information_length": k, "list_size": size, **keys} for k, size in codes_and_lists]


def _spreadings(*chips_and_checks: tuple[int, int]) -> list[Choice]:
    """The polar decoder always has its longest list, or tries every codeword."""
    return [{"spreading": chips, "crc_bits": crc_bits} for chips, crc_bits in chips_and_checks]


def _plain_noma(size: Size) -> Entry:
    return Entry(
        System.of("NOMA, (7, 5) code, one pass", "noma-cc", size, generators="7, 5", iterations=1), 8.4
    )


def _short_noma() -> list[Match]:
    size = (10, 30, 400)
    own = Entry(ffma("FF-NOMA, BMD, the paper's code", "noma", size), 7)
    tuned = _tuned("FF-NOMA", "ffma-noma", size, 6.5, *_lists((240, 256), (200, 256), (300, 256), (300, 64)))
    noma = _tuned("NOMA", "noma-cc", size, 7, *_codes("7, 5", "13, 7", "13, 16", "25, 3"))
    return [
        Match(own, _plain_noma(size), "more than 1 dB", by=1),
        Match(own, noma, "more than 1 dB", by=1),
        Match(tuned, noma, "more than 1 dB", by=1),
    ]


def _long_noma() -> list[Match]:
    size = (100, 3, 400)
    own = Entry(ffma("FF-NOMA, QSPA, the paper's code", "noma", size, detector="mpa"), 7.7)
    codes = [{"information_length": k, "detector": "mpa"} for k in (200, 240, 300)]
    tuned = _tuned("FF-NOMA", "ffma-noma", size, 7, *codes, *_lists((300, 256)))
    noma = _tuned("NOMA", "noma-cc", size, 4.8, *_codes("561, 753", "133, 171", "23, 35", "7, 5"))
    return [
        Match(own, _plain_noma(size), "significantly better", by=MARKED_DB),
        Match(own, noma, "significantly better", by=MARKED_DB),
        Match(tuned, noma, "significantly better", by=MARKED_DB),
    ]


def _against_spreading(tuned: Entry, idma: Entry, polar: Entry) -> list[Match]:
    """The paper gives no parameters for these two rivals, so its own code meets them tuned too."""
    size = (tuned.system.bits, tuned.system.users, tuned.system.length)
    modes = [
        Entry(ffma(f"FF-{mode.upper()}, the paper's code", mode, size), 6.4)
        for mode in ("tdma", "cdma", "ccma")
    ]
    return [Match(entry, rival, "outperforms") for entry in (*modes, tuned) for rival in (idma, polar)]


def _many_short() -> list[Match]:
    size = (10, 100, 10_000)
    lists = _lists((5000, 1024), (4000, 1024), (6000, 1024), list_margin=20)
    blocks = {"mode": "ccma", "power": "mbip", "list_size": 1024, "list_margin": 20}
    codes = _codes(
        "25, 27, 33, 35, 37",
        "25, 25, 27, 33, 33, 35, 37, 37",
        "47, 51, 57, 57, 65, 67, 73, 75",
        "111, 135, 135, 137, 147, 153, 165, 173",
    )
    spreadings = _spreadings((25, 11), (50, 11), (50, 16), (100, 6))
    return _against_spreading(
        _tuned("FFMA", "ffma-tdma", size, 4.5, *lists, blocks),
        _tuned("IDMA", "idma", size, 4.5, *codes),
        _tuned("polar spreading", "polar-spreading", size, 4.2, *spreadings),
    )


def _fewer_long() -> list[Match]:
    size = (100, 63, 10_000)
    lists = _lists((9200, 4096), (8400, 4096), (9600, 4096), (8400, 256), list_margin=20)
    codes = _codes("463, 535, 733, 745", "117, 127, 155, 171", "133, 145, 175", "25, 27, 33, 37")
    spreadings = _spreadings((38, 6), (38, 11), (30, 6), (48, 6))
    return _against_spreading(
        _tuned("FFMA", "ffma-tdma", size, 4.8, *lists),
        _tuned("IDMA", "idma", size, 2.4, *codes),
        _tuned("polar spreading", "polar-spreading", size, 2.4, *spreadings),
    )


#: By K, J and N, the cheapest first.
CONTESTS = {
    (10, 30, 400): _short_noma(),
    (100, 3, 400): _long_noma(),
    (10, 100, 10_000): _many_short(),
    (100, 63, 10_000): _fewer_long(),
}


@dataclass(frozen=True)
class Referee:
    """Finds what each entry needs for the error rate ``ber``, once however many matches it is in."""

    lab: Lab
    ber: float
    _needs: dict[Entry, tuple[Choice, Crossing]] = field(default_factory=dict)

    def needs(self, entry: Entry) -> Crossing:
        """The Eb/N0 at which ``entry`` meets the error rate, with the best of its choices."""
        if entry not in self._needs:
            found = self._search(entry.system, max(self.ber, TUNING_BER), entry.start_db, entry.choices)
            chosen = {key.removeprefix("scheme."): value for key, value in found.tuned.items()}
            if self.ber < TUNING_BER:
                winner = replace(entry.system, keys=(*entry.system.keys, *chosen.items()))
                start_db = found.value + _DB_FOR_A_DECADE if math.isfinite(found.value) else entry.start_db
                found = self._search(winner, self.ber, round(start_db, 2))
            self._needs[entry] = (chosen, found)
        return self._needs[entry][1]

    def _search(
        self, system: System, ber: float, start_db: float, choices: Sequence[Choice] = ()
    ) -> Crossing:
        # A point may take what gives some 40 bursts of errors at the target. Longer packets have larger ones.
        most_bits = round(40 * (5 if system.bits <= 10 else 20) / ber)
        return self.lab.snr_needed(
            system.scenario,
            system.settings(start_db) | {"stop.bits": most_bits},
            ber=ber,
            precision=_PRECISION_DB,
            tune={"scheme": choices} if choices else None,
        )

    def judge(self, match: Match) -> Finding:
        """The verdict on a match. The gain's interval holds every difference that the two sides' allow."""
        ours = self.needs(match.ffma)
        theirs = self.needs(match.rival)
        low, high = difference_of(theirs.interval, ours.interval)
        system = match.ffma.system
        margin = f" by over {match.by:g} dB" if match.by else ""
        return Finding(
            f"K = {system.bits}, J = {system.users}: {system.name}, beats {match.rival.system.name},{margin} "
            f"at BER {self.ber:.0e}",
            match.paper,
            f"{describe_decibels(ours)} against {describe_decibels(theirs)}: "
            f"FFMA gains {theirs.value - ours.value:+.2f} dB [{low:+.2f}, {high:+.2f}]",
            at_least((low, high), match.by),
        )

    def table(self, title: str) -> Table:
        """What each entry needs, and what tuning chose for it."""
        rows = []
        for entry, (chosen, found) in self._needs.items():
            settings = ", ".join(f"{key} = {_spelt(value)}" for key, value in chosen.items())
            rows.append([entry.system.name, settings, describe_decibels(found)])
        return Table(title, ["System", "Tuned to", "Eb/N0 [95 %]"], rows)

    def chart(self, title: str) -> Chart:
        """The points that the searches counted."""
        curves = [
            ber_curve(entry.system.name, [point.settings["ebn0_db"] for point in found.points], found.points)
            for entry, (_, found) in self._needs.items()
        ]
        return Chart(title, "Eb/N0 (dB)", "bit error rate", curves)


def _spelt(value: Any) -> str:
    return " ".join(value) if isinstance(value, list | tuple) else str(value)


def contest(lab: Lab, size: Size, ber: float) -> Iterator[Finding | Chart | Table]:
    """The matches of one size, at the error rate ``ber``."""
    referee = Referee(lab, ber)
    yield from map(referee.judge, CONTESTS[size])
    title = f"FFMA and its rivals, K = {size[0]}, J = {size[1]}, N = {size[2]}, at BER {ber:.0e}"
    yield referee.table(title)
    yield referee.chart(title)


def claims(lab: Lab) -> Iterator[Finding | Chart | Table]:
    """With ``lab.full``, every contest at the paper's error rate. Otherwise those that take minutes."""
    for size, ber in (dict.fromkeys(CONTESTS, PAPER_BER) if lab.full else _USUAL_RATES).items():
        yield from contest(lab, size, ber)
