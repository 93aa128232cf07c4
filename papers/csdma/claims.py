"""The measured claims of Li Ping's paper, its figure 8, and what the options beyond it reach."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ...nodes.claims import Chart, Crossing, Finding, Lab, Paper, Table
from ...nodes.csdma.settings import BURST_SYMBOLS
from ..display import ber_curve, describe_ber, describe_decibels, describe_users
from ..verdicts import all_of, at_least, below, best_of, difference_of, ratio_of, within
from . import theorems

UPLINK = "csdma-uplink"
TARGET = 1e-3
#: The users that the paper's frame has slots for, and those that its equation (13) allows.
FULL_CELL = 51
PROMISED_USERS = 54
TALK_SPURT = {"scheme.slot_assignment": "talk-spurt"}
WIENER = {"scheme.estimator": "wiener"}
TURBO = {**WIENER, "scheme.turbo_passes": 3}
#: Other links than the paper's, each with the E'b/N0 in dB at which its search starts.
VARIANTS = {
    "6 bursts in a block": (5, {"scheme.interleaver_depth": 6}),
    "25 bursts in a block": (4, {"scheme.interleaver_depth": 25}),
    "one antenna": (8.5, {"scheme.antennas": 1}),
    "perfect taps (a bound)": (1.5, {"scheme.estimator": "perfect"}),
    "3 turbo passes": (4, {"scheme.turbo_passes": 3}),
    "Wiener estimate": (2.5, WIENER),
    "Wiener estimate and 3 turbo passes": (2, TURBO),
}


def claims(lab: Lab) -> Iterator[Finding | Chart | Table]:
    yield from theorems.findings()
    yield from air_claims(lab)


def air_claims(lab: Lab) -> Iterator[Finding | Chart | Table]:
    yield from _guards(lab)
    yield from _link(lab)
    yield _figure_8(lab)
    yield from _capacity(lab)


def _guards(lab: Lab) -> Iterator[Finding]:
    stop = {"stop.relative_width": 0.1 if lab.full else 0.3, "stop.bits": 1e8 if lab.full else 6e6}
    late = {"users": 45, "channel.max_lateness_chips": 4, **stop}
    narrow, wide = lab.sweep(UPLINK, late, "scheme.guard_shifts", [4, 8])
    yield Finding(
        "Guard gaps ease timing (45 users up to 4 chips apart, 4.5 dB)",
        "not quantified",
        f"BER {describe_ber(narrow)} with 4 guard shifts, {describe_ber(wide)} with 8",
        below(wide.ber_interval, narrow.ber_interval),
    )
    none, usual = lab.sweep("csdma-downlink", stop, "scheme.guard_shifts", [0, 4])
    equal = lab.run("csdma-downlink", {"scheme.other_slots_db": 0, "scheme.measured_users": 12, **stop})
    yield Finding(
        "Guard gaps ease near-far (downlink, 8 dB, other slots 20 dB stronger)",
        "not quantified",
        f"BER {describe_ber(none)} with no guard, {describe_ber(usual)} with 4 shifts; "
        f"{describe_ber(equal)} at equal power",
        below(usual.ber_interval, none.ber_interval),
    )


def _needed(lab: Lab, start_db: float, settings: Mapping[str, Any], precision: float = 0.2) -> Crossing:
    settings = {"ebn0_db": start_db, "stop.bits": 2e8 if lab.full else 2e7, **settings}
    return lab.snr_needed(UPLINK, settings, ber=TARGET, precision=precision / 3 if lab.full else precision)


def _link(lab: Lab) -> Iterator[Finding | Table]:
    usual = _needed(lab, 4.5, {}, precision=0.1)
    with_pilot = usual.value + 10 * math.log10(1 + 10 / BURST_SYMBOLS)
    yield Finding(
        "E'b/N0 for BER 1e-3 with 51 users, two antennas, A = 10 and our 12-burst interleaver (to 0.3 dB)",
        "4.5 dB; 6.5 dB with the pilot; it gives no interleaver",
        f"{describe_decibels(usual)} at each antenna; {with_pilot:.1f} dB with the pilot",
        within(usual.interval, 4.2, 4.8),
    )

    strong = _needed(lab, 2, {"scheme.pilot_ratio": 50})
    strongest = _needed(lab, 2, {"scheme.pilot_ratio": 100})
    first_saving = difference_of(usual.interval, strong.interval)
    second_saving = difference_of(strong.interval, strongest.interval)
    yield Finding(
        "Pilot power gains over 1 dB from A = 10 to 50, and under 1 dB from there to 100",
        "it helps until A is about 50",
        f"{describe_decibels(strong)} at A = 50, {describe_decibels(strongest)} at A = 100",
        all_of(at_least(first_saving, 1), below(second_saving, 1)),
    )

    rows = [[name, describe_decibels(_needed(lab, *variant))] for name, variant in VARIANTS.items()]
    yield Table("E'b/N0 for BER 1e-3: open choices, and options beyond the paper", ["link", "E'b/N0"], rows)


def _figure_8(lab: Lab) -> Chart:
    stop = {"stop.relative_width": 0.1 if lab.full else 0.4, "stop.bits": 3e7 if lab.full else 1e6}
    curves = []
    for antennas, ratio, first in ((1, 10, 5), (1, 50, 3), (2, 5, 3), (2, 10, 1), (2, 50, -1), (2, 100, -1)):
        settings = {"scheme.antennas": antennas, "scheme.pilot_ratio": ratio, **stop}
        values_db = range(first, first + 5)
        label = f"A = {ratio}, {'one antenna' if antennas == 1 else 'two antennas'}"
        curves.append(ber_curve(label, values_db, lab.sweep(UPLINK, settings, "ebn0_db", values_db)))
    return Chart("Figure 8: 51 users at 60 km/h", "E'b/N0 at each antenna (dB)", "Bit error rate", curves)


def _most_users(lab: Lab, scheme: str, activity: float, start: int, options: Mapping[str, Any]) -> Crossing:
    depth = {"stop.bits": 1e8} if lab.full else {"stop.bits": 6e6, "channel.link_floor_db": -30}
    settings = {"users": start, "scheme.voice_activity": activity, **options, **depth}
    return lab.capacity(f"{scheme}-cellular", settings, ber=TARGET, precision=0.02 if lab.full else 0.05)


def _capacity(lab: Lab) -> Iterator[Finding | Table]:
    # A search that starts right on its answer spends its samples there, so these start to one side.
    # The baseline always has the same estimator as CsDMA. It has no slots to assign and no equaliser.
    always = _most_users(lab, "csdma", 1, 32, {})
    half = _most_users(lab, "csdma", 0.5, 51, {})
    spurts = _most_users(lab, "csdma", 0.5, 63, TALK_SPURT)
    # The paper's fixed slots stop a search at a full cell, so that is all that can be asked of them.
    yield Finding(
        "Interference allows 0.54 W/R, so 19 cells can each fill their slots (users always talk)",
        f"{PROMISED_USERS} users, of whom {FULL_CELL} get slots; it names no voice activity",
        f"{describe_users(always)} users",
        at_least(always.interval, FULL_CELL),
    )
    yield Finding(
        "With voice activity 0.5 and slots per talk spurt, 19 cells carry 0.54 W/R each",
        "not claimed: both conditions are ours",
        f"{describe_users(spurts)} users; {describe_users(half)} with the paper's fixed slots",
        at_least(spurts.interval, PROMISED_USERS),
    )

    half_baseline = _most_users(lab, "ds-cdma", 0.5, 42, {})
    pairs = {
        "always talking": (always, _most_users(lab, "ds-cdma", 1, 21, {})),
        "activity 0.5": (half, half_baseline),
        "activity 0.5, slots per talk spurt": (spurts, half_baseline),
    }
    ratios = {name: ratio_of(ours.interval, baseline.interval) for name, (ours, baseline) in pairs.items()}
    yield Finding(
        "CsDMA carries 2.2 times the users of random-waveform CDMA, in the best of three cases",
        "about 2.2",
        "; ".join(f"{low:.2f} to {high:.2f} {name}" for name, (low, high) in ratios.items()),
        at_least(best_of(*ratios.values()), 2.2),
    )

    pairs["activity 0.5, slots per talk spurt, Wiener estimate and 3 turbo passes"] = (
        _most_users(lab, "csdma", 0.5, 80, TALK_SPURT | TURBO),
        _most_users(lab, "ds-cdma", 0.5, 60, WIENER),
    )
    rows = []
    for name, (ours, baseline) in pairs.items():
        low, high = ratio_of(ours.interval, baseline.interval)
        rows.append([name, describe_users(ours), describe_users(baseline), f"{low:.2f} to {high:.2f}"])
    deepest = max(always.points, key=lambda point: point.counts.bits.units)
    factor = deepest.figures["other_cell_factor"]
    title = f"Users in each of 19 cells at BER 1e-3; the other-cell factor is {factor:.3f}"
    yield Table(title, ["case", "CsDMA", "DS-CDMA", "ratio"], rows)


PAPER = Paper("csdma", 'Li Ping, "Code-shift Division Multiple Access for Cellular Mobile"', claims)
