"""The claims of Timor's paper, and his figures 4 to 6."""

from collections.abc import Iterator

import numpy as np

from ...coding.fields import GaloisField
from ...nodes.claims import Chart, Crossing, Curve, Finding, Lab, Paper, describe_rate
from ...nodes.fh_mfsk.theory import Bound, conventional_bound, most_users, timor_bound
from ..verdicts import below, ber_curve, exactly

SCENARIO, TARGET = "fh-mfsk", 1e-3
BANDWIDTH_RATIO = 20.025e6 / 32e3
BOUNDS = {"conventional": conventional_bound, "timor": timor_bound}
DECODERS = (*BOUNDS, "joint")
WORD_SIZES = range(6, 12)


def users_by_bound(bound: Bound, ratio: float, bits: int) -> int:
    """The users that fit a bandwidth of ``ratio`` times the user rate, with as many chips as fit it."""
    chips = int(ratio * bits / 2**bits + 0.005)  # the paper's 626 and 625.8 both stand for 11 chips
    return most_users(bound, 2**bits, chips, TARGET) if chips > 1 else 0


def best_users(bound: Bound, ratio: float) -> int:
    return max(min(users_by_bound(bound, ratio, bits), 2**bits) for bits in WORD_SIZES)


def _structure() -> Iterator[Finding]:
    field = GaloisField(512)
    # Two words share the cells where the difference of their addresses takes one and the same value.
    differences = field.multiply(np.arange(1, 512)[:, None], field.exp[:11])
    shared = max(int(np.bincount(row).max()) for row in differences)
    measured = f"{shared}, over all pairs of addresses and messages"
    yield Finding("Two users' words share at most one cell", "1", measured, exactly(shared == 1))
    rows, passing = _interference_rows(field)
    measured = f"{passing} of {rows} interference rows, in 20 words of 345 users"
    yield Finding(
        "An interference row always passes the test", "always", measured, exactly(passing == rows > 0)
    )


def _interference_rows(field: GaloisField) -> tuple[int, int]:
    from ...numerics.streams import Stream

    patterns, chips = field.multiply(np.arange(512)[:, None], field.exp[:11]), np.arange(11)
    random, rows, passing = Stream.from_seed(1), 0, 0
    for addresses, messages in zip(
        random.samples("users", 512, 345, 20), random.integers("words", 512, (20, 345)), strict=True
    ):
        lit, cover = np.zeros((11, 512), bool), np.zeros((11, 512), int)
        lit[chips, patterns[addresses] ^ messages[:, None]] = True
        complete = lit[chips, patterns[:, None] ^ np.arange(512)[:, None]].min(axis=2)
        address, message = np.nonzero(complete)
        np.add.at(cover, (chips, patterns[address] ^ message[:, None]), 1)
        complete[addresses, messages] = False
        user, message = np.nonzero(complete[addresses])
        rows += len(user)
        passing += int((cover[chips, patterns[addresses[user]] ^ message[:, None]] > 1).all(axis=1).sum())
    return rows, passing


def _from_bounds() -> Iterator[Finding | Chart]:
    users = [users_by_bound(bound, BANDWIDTH_RATIO, 9) for bound in BOUNDS.values()]
    measured = " and ".join(f"{count} ({count / BANDWIDTH_RATIO:.1%})" for count in users)
    claim = "At BER 1e-3 the bounds allow these users (and efficiencies)"
    yield Finding(claim, "216 (34.5%) and 345 (55%)", measured, exactly(users == [216, 345]))

    curves = [
        Curve(f"W/R = {r}", WORD_SIZES, [users_by_bound(timor_bound, r, k) for k in WORD_SIZES])
        for r in (626, 320, 165)
    ]
    best = [
        max(WORD_SIZES, key=lambda k, bound=bound: min(users_by_bound(bound, 626, k), 2**k))
        for bound in BOUNDS.values()
    ]
    yield Finding(
        "The best K at W/R = 626, for both decoders", "9", f"{best[0]} and {best[1]}", exactly(best == [9, 9])
    )
    limit = Curve("addresses, 2^K", WORD_SIZES[:4], [2**bits for bits in WORD_SIZES[:4]])
    yield Chart("Figure 4: users by Timor's bound at BER 1e-3", "K", "Users", [*curves, limit], log_y=False)

    ratios = range(300, 701)
    old, new = (np.array([best_users(bound, ratio) for ratio in ratios]) for bound in BOUNDS.values())
    gains = np.round(100 * (new / old - 1))
    inside = (gains >= 50) & (gains <= 60)
    measured = (
        f"{gains.min():.0f} to {gains.max():.0f} %; within 50 to 60 at {inside.mean():.0%} of the ratios"
    )
    yield Finding(
        "By the bounds, the gain for W/R from 300 to 700", "50 to 60 %", measured, exactly(bool(inside.all()))
    )
    curves = [
        Curve(name, ratios, (count / ratios).tolist()) for name, count in zip(BOUNDS, (old, new), strict=True)
    ]
    yield Chart("Figure 5: efficiency at the best K", "W/R", "Efficiency (bit/s/Hz)", curves, log_y=False)


def _clean(lab: Lab) -> Iterator[Finding | Chart]:
    stop = {"stop.relative_width": 0.05 if lab.full else 0.15, "stop.bits": 1e9 if lab.full else 4e7}
    for decoder, users in (("conventional", 216), ("timor", 345)):
        point = lab.run(SCENARIO, {"scheme.decoder": decoder, "users": users, **stop})
        bound = BOUNDS[decoder](users, 512, 11)
        measured = describe_rate(point.ber, point.ber_interval)
        claim = f"The {decoder} decoder's BER at {users} users lies under its bound"
        yield Finding(claim, f"< {bound:.2e}", measured, below(point.ber_interval, bound))
    found = _capacities(
        lab, {}, {"conventional": 216, "timor": 345, "joint": 450}, 0.005 if lab.full else 0.01
    )
    low, high = _gain(found)
    measured = f"{_listed(found)}; Timor's gain is {low:.0%} to {high:.0%}"
    yield Finding(
        "Measured at BER 1e-3, Timor's decoder adds at least half as many users",
        "60 %, by the bounds",
        measured,
        below((0.5, 0.5), (low, high)),
    )
    curves = []
    for decoder, users in zip(
        DECODERS, (range(140, 301, 20), range(300, 421, 15), range(300, 511, 30)), strict=True
    ):
        curves.append(
            ber_curve(
                decoder, users, lab.sweep(SCENARIO, {"scheme.decoder": decoder, **stop}, "users", users)
            )
        )
        if decoder in BOUNDS:
            span = range(users[0], users[-1] + 1)
            curves.append(
                Curve(f"{decoder}: bound", span, [BOUNDS[decoder](count, 512, 11) for count in span])
            )
    yield Chart("Figure 6: 512 tones, 11 chips, clean channel", "Users", "Bit error rate", curves)


def _faded(lab: Lab) -> Iterator[Finding | Chart]:
    channel = {"channel.model": "rayleigh", "snr_db": 25}
    found = _capacities(
        lab, channel, {"conventional": 170, "timor": 170, "joint": 440}, 0.01 if lab.full else 0.03
    )
    # Under fading an interferer's pattern may have a hole, and the test can be told to allow for that.
    tolerant = lab.capacity(
        SCENARIO, {**channel, "users": 170, "scheme.allowed_misses": 1}, ber=TARGET, precision=0.02
    )
    gains = [_gain(found), _gain({**found, "timor": tolerant})]
    low, high = max(gain[0] for gain in gains), max(gain[1] for gain in gains)
    listed = _listed({**found, "timor allowing one miss": tolerant})
    measured = f"{listed}; Timor's best gain is {low:.0%} to {high:.0%}"
    claim = "The gain survives Rayleigh fading (25 dB a tone, the conventional decoder's best threshold)"
    paper = "expected, not shown: both decoders degrade alike, which we read as a gain of 50 % or more"
    yield Finding(claim, paper, measured, below((0.5, 0.5), (low, high)))
    curves, stop = [], {"stop.relative_width": 0.1 if lab.full else 0.4}
    for label, settings, users, bits in (
        ("conventional", {"scheme.decoder": "conventional"}, range(100, 301, 25), 1e7),
        ("timor", {}, range(100, 301, 25), 1e7),
        ("timor allowing one miss", {"scheme.allowed_misses": 1}, range(100, 301, 25), 1e7),
        ("joint", {"scheme.decoder": "joint"}, range(360, 511, 30), 1e6),
    ):
        settings |= channel | stop | {"stop.bits": bits * (20 if lab.full else 1)}
        curves.append(ber_curve(label, users, lab.sweep(SCENARIO, settings, "users", users)))
    yield Chart("The three decoders under Rayleigh fading, 25 dB a tone", "Users", "Bit error rate", curves)


def _capacities(lab: Lab, settings: dict, starts: dict[str, int], precision: float) -> dict[str, Crossing]:
    return {
        decoder: lab.capacity(
            SCENARIO, {**settings, "scheme.decoder": decoder, "users": users}, ber=TARGET, precision=precision
        )
        for decoder, users in starts.items()
    }


def _gain(found: dict[str, Crossing]) -> tuple[float, float]:
    old, new = found["conventional"].interval, found["timor"].interval
    return new[0] / old[1] - 1, new[1] / max(old[0], 1) - 1


def _listed(found: dict[str, Crossing]) -> str:
    return ", ".join(
        f"{name} {c.value:.0f} [{c.interval[0]:.0f}, {c.interval[1]:.0f}]" for name, c in found.items()
    )


def claims(lab: Lab) -> Iterator[Finding | Chart]:
    yield from _structure()
    yield from _from_bounds()
    yield from _clean(lab)
    yield from _faded(lab)


PAPER = Paper(
    "fh-mfsk",
    'U. Timor, "Improved Decoding Scheme for Frequency-Hopped Multilevel FSK System" (1980)',
    claims,
)
