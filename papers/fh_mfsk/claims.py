"""The claims of Timor's paper that are measured over the air, and his figure 6."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...nodes.claims import Chart, Crossing, Curve, Finding, Interval, Lab, Paper
from ..display import ber_curve, describe_ber, describe_users
from ..verdicts import at_least, below, best_of, ratio_of
from . import bound_claims, theorems
from .bound_claims import BOUNDS, TARGET
from .theorems import CHIPS, TONES

SCENARIO = "fh-mfsk"
#: The lower end of the 50 to 60 % that the paper promises.
LEAST_GAIN = 0.5
FADING = {"channel.model": "rayleigh", "snr_db": 25}


def claims(lab: Lab) -> Iterator[Finding | Chart]:
    yield from theorems.findings()
    yield from bound_claims.claims()
    yield from air_claims(lab)


def air_claims(lab: Lab) -> Iterator[Finding | Chart]:
    stop = {"stop.relative_width": 0.05 if lab.full else 0.15, "stop.bits": 1e9 if lab.full else 4e7}
    yield _under_bound(lab, "conventional", 216, stop)
    yield _under_bound(lab, "timor", 345, stop)
    yield _clean_gain(lab)
    yield _clean_chart(lab, stop)
    yield _faded_gain(lab)
    yield _faded_chart(lab)


def _under_bound(lab: Lab, decoder: str, users: int, stop: Mapping[str, float]) -> Finding:
    point = lab.run(SCENARIO, {"scheme.decoder": decoder, "users": users, **stop})
    bound = BOUNDS[decoder](users, TONES, CHIPS)
    return Finding(
        f"The {decoder} decoder's BER at {users} users lies under its bound (no noise)",
        f"< {bound:.2e}",
        describe_ber(point),
        below(point.ber_interval, bound),
    )


def _clean_gain(lab: Lab) -> Finding:
    starts = {"conventional": 216, "timor": 345, "joint": 450}
    found = _capacities(lab, {}, starts, precision=0.005 if lab.full else 0.01)
    low, high = _gain(found["timor"], found["conventional"])
    return Finding(
        "Measured at BER 1e-3 with no noise, Timor's decoder adds at least half as many users",
        "60 %, by the bounds",
        f"{_listed(found)}; Timor's gain is {low:.0%} to {high:.0%}",
        at_least((low, high), LEAST_GAIN),
    )


def _clean_chart(lab: Lab, stop: Mapping[str, float]) -> Chart:
    loads = {"conventional": range(140, 301, 20), "timor": range(300, 421, 15), "joint": range(300, 511, 30)}
    curves = []
    for decoder, users in loads.items():
        points = lab.sweep(SCENARIO, {"scheme.decoder": decoder, **stop}, "users", users)
        curves.append(ber_curve(decoder, users, points))
        if decoder in BOUNDS:
            span = range(users[0], users[-1] + 1)
            bounds = [BOUNDS[decoder](count, TONES, CHIPS) for count in span]
            curves.append(Curve(f"{decoder}: bound", span, bounds))
    return Chart("Figure 6: 512 tones, 11 chips, clean channel", "Users", "Bit error rate", curves)


def _faded_gain(lab: Lab) -> Finding:
    starts = {"conventional": 170, "timor": 170, "joint": 440}
    found = _capacities(lab, FADING, starts, precision=0.01 if lab.full else 0.03)
    # Under fading an interferer's pattern may have a hole, and the test can be told to allow for that.
    tolerant = lab.capacity(
        SCENARIO, {**FADING, "users": 170, "scheme.allowed_misses": 1}, ber=TARGET, precision=0.02
    )
    low, high = best_of(_gain(found["timor"], found["conventional"]), _gain(tolerant, found["conventional"]))
    found["timor allowing one miss"] = tolerant
    return Finding(
        "The gain survives Rayleigh fading (25 dB a tone, the conventional decoder's best threshold)",
        "expected, not shown: both decoders degrade alike, which we read as a gain of 50 % or more",
        f"{_listed(found)}; Timor's best gain is {low:.0%} to {high:.0%}",
        at_least((low, high), LEAST_GAIN),
    )


def _faded_chart(lab: Lab) -> Chart:
    curves = []
    for label, decoder, users, bits in (
        ("conventional", {"scheme.decoder": "conventional"}, range(100, 301, 25), 1e7),
        ("timor", {}, range(100, 301, 25), 1e7),
        ("timor allowing one miss", {"scheme.allowed_misses": 1}, range(100, 301, 25), 1e7),
        ("joint", {"scheme.decoder": "joint"}, range(360, 511, 30), 1e6),
    ):
        stop = {"stop.relative_width": 0.1 if lab.full else 0.4, "stop.bits": 20 * bits if lab.full else bits}
        points = lab.sweep(SCENARIO, {**decoder, **FADING, **stop}, "users", users)
        curves.append(ber_curve(label, users, points))
    return Chart("The three decoders under Rayleigh fading, 25 dB a tone", "Users", "Bit error rate", curves)


def _capacities(
    lab: Lab, channel: Mapping[str, Any], starts: Mapping[str, int], precision: float
) -> dict[str, Crossing]:
    return {
        decoder: lab.capacity(
            SCENARIO, {**channel, "scheme.decoder": decoder, "users": users}, ber=TARGET, precision=precision
        )
        for decoder, users in starts.items()
    }


def _gain(improved: Crossing, conventional: Crossing) -> Interval:
    low, high = ratio_of(improved.interval, conventional.interval)
    return low - 1, high - 1


def _listed(found: Mapping[str, Crossing]) -> str:
    return ", ".join(f"{name} {describe_users(crossing)}" for name, crossing in found.items())


PAPER = Paper(
    "fh-mfsk",
    'U. Timor, "Improved Decoding Scheme for Frequency-Hopped Multilevel FSK System" (1980)',
    claims,
)
