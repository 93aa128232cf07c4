"""What ``cochannel reproduce crisscross`` measures.

The paper proves things about its codes and reports no error rates, so the links here are this project's.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from ...nodes.claims import Chart, Curve, Finding, Lab, Measurement, Paper, Table, Verdict
from ...nodes.jammed_link.settings import JammedLinkSettings
from ..display import describe_bler
from ..verdicts import all_of, below, exactly
from . import theorems

ON_OFF_CODES = ("gabidulin_8_4", "rs_8_4_columns", "rs_8_4_rows")
BYTE_CODES = ("gabidulin_8_1", "permutation_8", "rs_fsk_8", "rs_fsk_coset_8", "trellis_3")
CODES = ON_OFF_CODES + BYTE_CODES
CHANNELS: Mapping[str, Mapping[str, Any]] = {
    "rows": {"p_row": 0.2},
    "columns": {"p_col": 0.2},
    "crisscross": {"p_row": 0.1, "p_col": 0.1},
    "background": {"p_flip": 0.03},
    "mixed": {"p_row": 0.15, "p_col": 0.15, "p_fade": 0.05, "p_flip": 0.02},
    "energy": {"mode": "energy", "p_row": 0.1, "p_col": 0.1, "p_fade": 0.02},
}
LINE_CHANCES = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3)
#: A measurement is compared with a formula at this confidence, so that a right one is seldom called wrong.
AGREEMENT = 0.9999


def claims(lab: Lab) -> Iterator[Finding | Chart | Table]:
    frames = 4_000_000 if lab.full else 400_000
    yield from theorems.findings(frames // 10)
    yield from air_claims(lab, frames)


def air_claims(lab: Lab, frames: int) -> Iterator[Finding | Chart | Table]:
    """The claims that are measured through the nodes and the channel, on up to ``frames`` frames a point."""
    yield from _links(lab, frames)
    yield from _curves(lab, frames // 2)
    yield from _signatures(lab, frames // 2)


def _link(lab: Lab, code: str, frames: int, **channel: Any) -> Measurement:
    keys = {f"channel.{key}": value for key, value in {"p_row": 0, "p_col": 0, **channel}.items()}
    bits = frames * JammedLinkSettings(code=code).frame.bits
    return lab.run("jammed-link", {"scheme.code": code, "stop.bits": bits, **keys})


def _curve(label: str, points: list[Measurement]) -> Curve:
    return Curve(label, LINE_CHANCES, [p.bler for p in points], [p.bler_interval for p in points])


def _beats(
    claim: str, paper: str, results: Mapping[str, Measurement], ours: str, baselines: tuple[str, ...]
) -> Finding:
    rates = "; ".join(f"{code} {describe_bler(results[code])}" for code in (ours, *baselines))
    verdicts: list[Verdict] = [
        below(results[ours].bler_interval, results[code].bler_interval) for code in baselines
    ]
    return Finding(claim, paper, f"block error rates at p_row = p_col = 0.1: {rates}", all_of(*verdicts))


def _describe_channel(name: str) -> str:
    keys = ", ".join(f"{key} {value}" for key, value in CHANNELS[name].items())
    return f"{name}: {keys}"


def _links(lab: Lab, frames: int) -> Iterator[Finding | Table]:
    results = {
        name: {code: _link(lab, code, frames, **keys) for code in CODES} for name, keys in CHANNELS.items()
    }
    yield _beats(
        "Against crisscross errors the rank metric beats the Hamming metric",
        "section I, with no figures",
        results["crisscross"],
        ours="gabidulin_8_4",
        baselines=("rs_8_4_columns", "rs_8_4_rows"),
    )
    yield _beats(
        "Permutation codes suit M-FSK under narrowband and impulse noise",
        "section III.A, with no figures",
        results["crisscross"],
        ours="permutation_8",
        baselines=("rs_fsk_coset_8", "rs_fsk_8"),
    )
    yield Table(
        "Block error rates by channel",
        ["code", *map(_describe_channel, CHANNELS)],
        [[code, *(describe_bler(results[name][code]) for name in CHANNELS)] for code in CODES],
    )
    figures = ("failure_rate", "wrong_word_rate", "lost_tie_rate", "cells_per_bit", "energy_per_bit")
    yield Table(
        "How blocks are lost on the mixed channel, and what a bit costs",
        ["code", *(name.replace("_", " ") for name in figures)],
        [
            [code, *(f"{point.figures[name]:.4g}" for name in figures)]
            for code, point in results["mixed"].items()
        ],
    )


def _curves(lab: Lab, frames: int) -> Iterator[Finding | Chart]:
    def sweep(code: str, mode: str) -> list[Measurement]:
        return [_link(lab, code, frames, mode=mode, p_row=p, p_col=p) for p in LINE_CHANCES]

    scrambled = {code: sweep(code, "scramble") for code in ON_OFF_CODES}
    points = scrambled["gabidulin_8_4"]
    exact = [point.figures["exact_bler"] for point in points]
    agreeing = sum(_agrees(point, value) for point, value in zip(points, exact, strict=True))
    yield Finding(
        "Over the air, a rank code loses a frame when the error's rank is over t",
        "section II.B; the formula for that chance is not in the paper",
        f"{agreeing} of {len(points)} points agree with the formula; at p_row = p_col = {LINE_CHANCES[2]}, "
        f"{describe_bler(points[2])} against {exact[2]:.2e}",
        exactly(agreeing == len(points)),
    )
    axes = "p_row = p_col", "block error rate"
    curves = [_curve(code, points) for code, points in scrambled.items()]
    yield Chart(
        "32 bits a frame, covered cells scrambled", *axes, [*curves, Curve("exact", LINE_CHANCES, exact)]
    )
    yield Chart(
        "8 bits a frame, covered cells stuck at 1", *axes, [_curve(c, sweep(c, "stuck")) for c in BYTE_CODES]
    )


def _agrees(point: Measurement, exact: float) -> bool:
    low, high = point.counts.blocks.interval(AGREEMENT)
    return low <= exact <= high


def _signatures(lab: Lab, frames: int) -> Iterator[Finding | Table]:
    def run(tones: int, chips: int, users: int, bits: int, more: Mapping[str, Any]) -> Measurement:
        keys = {
            "scheme.bits_per_word": None,
            "scheme.tones": tones,
            "scheme.chips": chips,
            "users": users,
            "channel.p_row": 0,
            "channel.p_col": 0,
        }
        return lab.run("permutation-signatures", {**keys, "stop.bits": frames * users * bits, **more})

    cases = (7, 7, 10), (8, 8, 16), (8, 4, 8)
    points = [
        run(tones, chips, tones * (tones - 1), 1, {"scheme.mode": "presence", "scheme.active_users": active})
        for tones, chips, active in cases
    ]
    yield Finding(
        "The distance structure gives the error probability of presence detection",
        "section III.A.3, with no formula",
        "false alarms for (tones, chips, active users): "
        + "; ".join(
            f"{case} {point.figures['false_alarm_rate']:.4f} "
            f"against {point.figures['exact_false_alarm_rate']:.4f}"
            for case, point in zip(cases, points, strict=True)
        ),
        exactly(all(_agrees(point, point.theory["exact"]) for point in points)),
    )
    jammed = {"channel.p_row": 0.1, "channel.p_col": 0.1, "channel.p_flip": 0.01}
    channels = {"clean": {}, "p_row = p_col = 0.1, p_flip = 0.01": jammed}
    yield Table(
        "Word error rates of permutation signatures that carry data, on 16 tones",
        ["chips", "users", *channels],
        [
            [chips, users, *(describe_bler(run(16, chips, users, 4, keys)) for keys in channels.values())]
            for chips, users in ((4, 8), (4, 15), (8, 8), (8, 15), (15, 15))
        ],
    )


PAPER = Paper(
    "crisscross", 'Plass, Richter and Vinck, "Coding Schemes for Crisscross Error Patterns"', claims
)
