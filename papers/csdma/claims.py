"""The claims of Li Ping's paper, its figure 8, and what the options beyond it reach."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...nodes.claims import Chart, Crossing, Finding, Interval, Lab, Measurement, Paper, Table, describe_rate
from ...nodes.csdma.settings import BURST_SYMBOLS, CHIP_RATE, PERIOD_CHIPS, PHASES, CodeShiftSettings
from ..verdicts import all_of, below, ber_curve, exactly, within

UPLINK, TARGET = "csdma-uplink", 1e-3
BANDWIDTH_RATIO = PERIOD_CHIPS / BURST_SYMBOLS  #: W/R
ROUNDING = 1e-5  #: of an amplitude in single precision, after a transform
TALK_SPURT = {"scheme.slot_assignment": "talk-spurt"}
WIENER = {"scheme.estimator": "wiener"}
TURBO = {**WIENER, "scheme.turbo_passes": 3}


def _waveforms() -> Iterator[Finding]:
    from ...coding.master_codes import BinaryCode, PolyphaseCode, alltop_sequence, chu_sequence

    binary, identity = BinaryCode(529, 10), np.eye(511)
    polyphase = [PolyphaseCode(sequence(511), 10) for sequence in (chu_sequence, alltop_sequence)]
    worst = max(
        abs(
            code.correlate(np.roll(code.signatures(), delay, axis=1)) - np.roll(identity, delay, axis=1)
        ).max()
        for code in (binary, *polyphase)
        for delay in range(11)
    )
    claim = "A delay within the prefix moves each shift onto one other (equation 3)"
    measured = f"off by at most {worst:.0e}, for the binary, Chu and Alltop codes"
    yield Finding(claim, "exactly", measured, exactly(worst < ROUNDING))
    worst = abs(binary.correlate(np.eye(532)) - binary.references().T).max()
    claim = "The Hadamard transform equals the bank of correlators"
    yield Finding(claim, "exactly", f"off by at most {worst:.0e}", exactly(worst < ROUNDING))

    settings = CodeShiftSettings()
    found = (
        settings.frame.frame_chips,
        CHIP_RATE / settings.frame.frame_chips * BURST_SYMBOLS,
        PHASES * settings.frame.slots,
    )
    measured = f"{found[0]} chips, {found[1] / 1000:g} kbit/s, {found[2]} users"
    paper = "532 chips, 30 kbit/s, 51 users"
    yield Finding(
        "The frame, the ungated rate and a full cell", paper, measured, exactly(found == (532, 3e4, 51))
    )

    data = (
        settings.frame.slot_shifts * np.arange(settings.frame.slots)[:, None] + 10 + np.arange(BURST_SYMBOLS)
    )
    leaks = np.array(
        [
            (abs(binary.correlate(BinaryCode(other, 10).signatures()[data])[..., data]) ** 2).sum(axis=(1, 3))
            for other in settings.generators(7)[1:]
        ]
    )
    mean, most = (-10 * math.log10(leak / BURST_SYMBOLS) for leak in (leaks.mean(), leaks.max()))
    expected = 10 * math.log10(511 / BURST_SYMBOLS)
    measured = f"{mean:.2f} dB on average over six other codes; {most:.1f} dB for the worst pair of slots"
    claim = "Another cell's burst is weakened by N/m (to 0.1 dB)"
    yield Finding(claim, f"{expected:.2f} dB", measured, exactly(abs(mean - expected) < 0.1))


def _orthogonality() -> Iterator[Finding | Table]:
    from .leakage import same_cell_leakage

    def row(channel: dict[str, Any]) -> tuple[float, str]:
        leak = same_cell_leakage(channel)
        return leak, "rounding only" if leak < ROUNDING**2 else f"{10 * math.log10(leak):.1f} dB"

    still, one_path = {"doppler_hz": 0}, {"fading": "none", "paths": 1}
    cases = {
        "five still taps": still,
        "five still taps, 6 chips late": {**still, "delay_chips": 6},
        "60 km/h": {},
        "120 km/h": {"doppler_hz": 111.18},
        "one path, 1 chip past the prefix": {**one_path, "delay_chips": 11},
        "one path, 5 chips past the prefix": {**one_path, "delay_chips": 15},
        "one path, 10 chips past the prefix": {**one_path, "delay_chips": 20},
    }
    rows = {name: row(channel) for name, channel in cases.items()}
    (aligned, text), (late, late_text), (_, moving), *_ = rows.values()
    claim = "Multipath with still taps causes no same-cell interference"
    yield Finding(
        claim, "none", f"{text} with still taps; {moving} at 60 km/h", exactly(aligned < ROUNDING**2)
    )
    claim = "A timing error that fits in the prefix does no harm"
    yield Finding(claim, "none", f"{late_text}, 6 chips late", exactly(late < ROUNDING**2))
    header = ["channel", "leakage"]
    yield Table(
        "A user's energy outside its slot", header, [[name, text] for name, (_, text) in rows.items()]
    )


def _guards(lab: Lab) -> Iterator[Finding]:
    stop = {"stop.relative_width": 0.1 if lab.full else 0.3, "stop.bits": 1e8 if lab.full else 6e6}
    late = {"users": 45, "channel.max_lateness_chips": 4, **stop}
    narrow, wide = lab.sweep(UPLINK, late, "scheme.guard_shifts", [4, 8])
    claim = "Guard gaps ease timing (45 users up to 4 chips apart, 4.5 dB)"
    measured = f"BER {_rate(narrow)} with 4 guard shifts, {_rate(wide)} with 8"
    yield Finding(claim, "not quantified", measured, below(wide.ber_interval, narrow.ber_interval))
    none, usual = lab.sweep("csdma-downlink", stop, "scheme.guard_shifts", [0, 4])
    equal = lab.run("csdma-downlink", {"scheme.other_slots_db": 0, "scheme.measured_users": 12, **stop})
    claim = "Guard gaps ease near-far (downlink, 8 dB, other slots 20 dB stronger)"
    measured = f"BER {_rate(none)} with no guard, {_rate(usual)} with 4 shifts; {_rate(equal)} at equal power"
    yield Finding(claim, "not quantified", measured, below(usual.ber_interval, none.ber_interval))


def _link(lab: Lab) -> Iterator[Finding | Chart | Table]:
    def needed(start: float, settings: dict[str, Any], precision: float = 0.2) -> Crossing:
        settings = {"ebn0_db": start, "stop.bits": 2e8 if lab.full else 2e7, **settings}
        return lab.snr_needed(UPLINK, settings, ber=TARGET, precision=precision / (3 if lab.full else 1))

    usual = needed(4.5, {}, 0.1)
    with_pilot = usual.value + 10 * math.log10(1 + 10 / BURST_SYMBOLS)
    measured = f"{_decibels(usual)} at each antenna; {with_pilot:.1f} dB with the pilot"
    claim = "E'b/N0 for BER 1e-3 with 51 users, two antennas and A = 10 (to 0.3 dB)"
    yield Finding(claim, "4.5 dB; 6.5 dB with the pilot", measured, within(usual.interval, 4.2, 4.8))

    strong, strongest = (needed(2, {"scheme.pilot_ratio": ratio}) for ratio in (50, 100))
    measured = f"{_decibels(strong)} at A = 50, {_decibels(strongest)} at A = 100"
    verdict = all_of(below((1, 1), _saving(usual, strong)), below(_saving(strong, strongest), 1))
    claim = "Pilot power gains over 1 dB from A = 10 to 50, and under 1 dB from there to 100"
    yield Finding(claim, "it helps until A is about 50", measured, verdict)

    variants = {
        "6 bursts in a block": (5, {"scheme.interleaver_depth": 6}),
        "25 bursts in a block": (4, {"scheme.interleaver_depth": 25}),
        "one antenna": (8.5, {"scheme.antennas": 1}),
        "perfect taps (a bound)": (1.5, {"scheme.estimator": "perfect"}),
        "3 turbo passes": (4, {"scheme.turbo_passes": 3}),
        "Wiener estimate": (2.5, WIENER),
        "Wiener estimate and 3 turbo passes": (2, TURBO),
    }
    rows = [[name, _decibels(needed(*variant))] for name, variant in variants.items()]
    yield Table("E'b/N0 for BER 1e-3: open choices, and options beyond the paper", ["link", "E'b/N0"], rows)

    curves, stop = (
        [],
        {"stop.relative_width": 0.1 if lab.full else 0.4, "stop.bits": 3e7 if lab.full else 1e6},
    )
    for antennas, ratio, first in ((1, 10, 5), (1, 50, 3), (2, 5, 3), (2, 10, 1), (2, 50, -1), (2, 100, -1)):
        settings, values = {"scheme.antennas": antennas, "scheme.pilot_ratio": ratio}, range(first, first + 5)
        label = f"A = {ratio}, {'one antenna' if antennas == 1 else 'two antennas'}"
        curves.append(ber_curve(label, values, lab.sweep(UPLINK, settings | stop, "ebn0_db", values)))
    yield Chart("Figure 8: 51 users at 60 km/h", "E'b/N0 at each antenna (dB)", "Bit error rate", curves)


def _capacity(lab: Lab) -> Iterator[Finding | Table]:
    def most(scheme: str, activity: float, start: int, settings: dict[str, Any]) -> Crossing:
        depth = {"stop.bits": 1e8} if lab.full else {"stop.bits": 6e6, "channel.link_floor_db": -30}
        settings = {"users": start, "scheme.voice_activity": activity, **settings, **depth}
        return lab.capacity(f"{scheme}-cellular", settings, ber=TARGET, precision=0.02 if lab.full else 0.05)

    # A search that starts right on its answer spends its samples there, so these start to one side.
    # The baseline always has the same estimator as CsDMA. It has no slots to assign and no equaliser.
    half_baseline = most("ds-cdma", 0.5, 42, {})
    pairs = {
        "always talking": (most("csdma", 1, 32, {}), most("ds-cdma", 1, 21, {})),
        "activity 0.5": (most("csdma", 0.5, 51, {}), half_baseline),
        "activity 0.5, slots per talk spurt": (most("csdma", 0.5, 63, TALK_SPURT), half_baseline),
        "the same, Wiener estimate and 3 turbo passes": (
            most("csdma", 0.5, 80, TALK_SPURT | TURBO),
            most("ds-cdma", 0.5, 60, WIENER),
        ),
    }
    (always, _), (half, _), (spurts, _), _ = pairs.values()
    factor = max(always.points, key=lambda point: point.counts.bits.units).figures["other_cell_factor"]
    measured = f"{_users(always)} always talking; at voice activity 0.5, {_users(half)} in the 51 slots and "
    measured += f"{_users(spurts)} with slots per talk spurt"
    claim = "At voice activity 0.5, interference lets 19 cells carry 0.54 W/R each"
    yield Finding(claim, "54 users, of whom 51 get slots", measured, below((54, 54), spurts.interval))

    ratios = {name: _ratio(*pair) for name, pair in pairs.items()}
    papers = dict(list(ratios.items())[:3])
    measured = "; ".join(f"{low:.2f} to {high:.2f} {name}" for name, (low, high) in papers.items())
    best = max(low for low, _ in papers.values()), max(high for _, high in papers.values())
    claim = "CsDMA carries 2.2 times the users of random-waveform CDMA"
    yield Finding(claim, "about 2.2", measured, below((2.2, 2.2), best))
    rows = [
        [name, *map(_users, pair), "{:.2f} to {:.2f}".format(*ratios[name])] for name, pair in pairs.items()
    ]
    title = f"Users in each of 19 cells at BER 1e-3; the other-cell factor is {factor:.3f}"
    yield Table(title, ["case", "CsDMA", "DS-CDMA", "ratio"], rows)


def _rate(point: Measurement) -> str:
    return describe_rate(point.ber, point.ber_interval)


def _decibels(found: Crossing) -> str:
    return f"{found.value:.2f} dB [{found.interval[0]:.2f}, {found.interval[1]:.2f}]"


def _users(found: Crossing) -> str:
    return f"{found.value:.0f} [{found.interval[0]:.0f}, {found.interval[1]:.0f}]"


def _saving(before: Crossing, after: Crossing) -> Interval:
    return before.interval[0] - after.interval[1], before.interval[1] - after.interval[0]


def _ratio(ours: Crossing, baseline: Crossing) -> Interval:
    return ours.interval[0] / max(baseline.interval[1], 1), ours.interval[1] / max(baseline.interval[0], 1)


def claims(lab: Lab) -> Iterator[Finding | Chart | Table]:
    yield from _waveforms()
    yield from _orthogonality()
    yield from _guards(lab)
    yield from _link(lab)
    yield from _capacity(lab)


PAPER = Paper("csdma", 'Li Ping, "Code-shift Division Multiple Access for Cellular Mobile"', claims)
