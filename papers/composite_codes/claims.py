"""``cochannel reproduce composite-codes``: the thesis's theorems, its tables, and acquisition on the air."""

from collections.abc import Iterator, Sequence

from ...nodes.claims import Chart, Curve, Finding, Lab, Measurement, Paper, Table, Verdict
from ..verdicts import all_of, below
from .tables import table_claims
from .theorems import component_claims, decoding_claims, sequence_claims, structure_claims

_METHODS = {
    "Ward": {"scheme.method": "ward"},
    "majority logic": {"scheme.method": "majority"},
    "hard correlation": {"scheme.method": "correlation", "scheme.correlator": "hard"},
    "soft correlation": {"scheme.method": "correlation", "scheme.correlator": "soft"},
}
_PREAMBLES = {"3·7·31": [3, 7, 31], "1023": [1023]}  # both have k = 10
_SNRS_DB = [-23, -21, -19, -17, -15, -13, -11, -9, -6]
_USERS = [3, 5, 9, 17, 33]


def claims(lab: Lab) -> Iterator[Finding | Chart | Table]:
    yield from sequence_claims()
    yield from component_claims()
    yield from structure_claims()
    yield from table_claims()
    yield from decoding_claims()
    yield from acquisition_claims(lab)


def acquisition_claims(lab: Lab) -> Iterator[Finding | Chart | Table]:
    attempts = 400_000 if lab.full else 40_000
    base = {"scheme.attempts": 1, "stop.bits": 10 * attempts}
    lines = []
    for name, lengths in _PREAMBLES.items():
        settings = base | {"scheme.preamble": lengths, "users": 1}
        runs = {
            m: lab.sweep("joining-user", settings | keys, "snr_db", _SNRS_DB) for m, keys in _METHODS.items()
        }
        yield _chart(f"Preamble {name} in noise", "Ec/N0 (dB)", _SNRS_DB, runs)
        yield from _rankings(name, runs)
        lines += [
            [name, snr, 1, *(_success(points[i]) for points in runs.values())]
            for i, snr in enumerate(_SNRS_DB)
        ]
    settings = base | {"scheme.preamble": _PREAMBLES["3·7·31"], "snr_db": 0}
    runs = {m: lab.sweep("joining-user", settings | keys, "users", _USERS) for m, keys in _METHODS.items()}
    yield _chart("Preamble 3·7·31 among equal users, at Ec/N0 = 0 dB", "users", _USERS, runs)
    lines += [
        ["3·7·31", 0, users, *(_success(points[i]) for points in runs.values())]
        for i, users in enumerate(_USERS)
    ]
    yield Table(
        "First-attempt probability, with its 95 % interval",
        ["preamble", "Ec/N0 (dB)", "users", *_METHODS],
        lines,
    )


def _rankings(name: str, runs: dict[str, Sequence[Measurement]]) -> Iterator[Finding]:
    ward = runs["Ward"]
    majority = runs["majority logic"]
    correlation = runs["hard correlation"]
    verdicts: list[Verdict] = [
        below(ours.bler_interval, wards.bler_interval)
        for snr, ours, wards in zip(_SNRS_DB, majority, ward, strict=True)
        if snr >= -19
    ]
    at = _SNRS_DB.index(-9)
    yield Finding(
        f"Majority logic beats Ward's method on the first attempt (preamble {name}, -19 to -6 dB)",
        "§1.11, after Kilgus",
        f"at -9 dB: {_success(majority[at])} against {_success(ward[at])}",
        all_of(*verdicts),
    )
    at = _SNRS_DB.index(-19)
    cheap, dear = (points[at].figures["operations_per_attempt"] for points in (majority, correlation))
    yield Finding(
        f"At low SNR majority logic has the highest first-attempt probability (preamble {name})",
        "abstract",
        f"at -19 dB: {_success(majority[at])} against {_success(correlation[at])} for correlating the same "
        f"hard chips at every phase, which without an FFT takes {dear:,.0f} operations against {cheap:,.0f}",
        below(majority[at].bler_interval, correlation[at].bler_interval),
    )


def _success(point: Measurement) -> str:
    fewest, most = point.bler_interval
    return f"{1 - point.bler:.4f} [{1 - most:.4f}, {1 - fewest:.4f}]"


def _chart(title: str, x_label: str, x: Sequence[float], runs: dict[str, Sequence[Measurement]]) -> Chart:
    curves = [
        Curve(
            method,
            x,
            [1 - point.bler for point in points],
            [(1 - point.bler_interval[1], 1 - point.bler_interval[0]) for point in points],
        )
        for method, points in runs.items()
    ]
    return Chart(title, x_label, "first-attempt probability", curves, log_y=False)


PAPER = Paper(
    "composite-codes",
    'V. Mimis, "Majority logic decoding of a class of composite codes", thesis, Ottawa, 1981',
    claims,
)
