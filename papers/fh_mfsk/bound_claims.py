"""The figures that Timor derives from his bounds, recomputed: his capacities, and figures 4 and 5."""

from collections.abc import Iterator

import numpy as np

from ...nodes.claims import Chart, Curve, Finding
from ...nodes.fh_mfsk.theory import Bound, conventional_bound, most_users, timor_bound
from ..verdicts import exactly

TARGET = 1e-3
BANDWIDTH_RATIO = 20.025e6 / 32e3  #: W/R
BOUNDS = {"conventional": conventional_bound, "timor": timor_bound}
WORD_SIZES = range(6, 12)
RATIOS = range(300, 701)


def users_by_bound(bound: Bound, ratio: float, bits: int) -> int:
    """The users that fit a bandwidth of ``ratio`` times the user rate, with as many chips as fit it."""
    chips = int(ratio * bits / 2**bits + 0.005)  # the paper's 626 and 625.8 both stand for 11 chips
    return most_users(bound, 2**bits, chips, TARGET) if chips > 1 else 0


def users_by_word_size(bound: Bound, ratio: float) -> dict[int, int]:
    """The users for each K, of whom no more than 2^K can have an address."""
    return {bits: min(users_by_bound(bound, ratio, bits), 2**bits) for bits in WORD_SIZES}


def claims() -> Iterator[Finding | Chart]:
    yield _capacities()
    yield from _word_size()
    yield from _gain()


def _capacities() -> Finding:
    users = [users_by_bound(bound, BANDWIDTH_RATIO, 9) for bound in BOUNDS.values()]
    return Finding(
        "At BER 1e-3 the bounds allow these users (and efficiencies)",
        "216 (34.5%) and 345 (55%)",
        " and ".join(f"{count} ({count / BANDWIDTH_RATIO:.1%})" for count in users),
        exactly(users == [216, 345]),
    )


def _word_size() -> Iterator[Finding | Chart]:
    best = []
    for bound in BOUNDS.values():
        users = users_by_word_size(bound, 626)
        best.append(max(users, key=users.__getitem__))
    yield Finding(
        "The best K at W/R = 626, for both decoders", "9", f"{best[0]} and {best[1]}", exactly(best == [9, 9])
    )
    curves = [
        Curve(f"W/R = {ratio}", WORD_SIZES, [users_by_bound(timor_bound, ratio, bits) for bits in WORD_SIZES])
        for ratio in (626, 320, 165)
    ]
    limit = Curve("addresses, 2^K", WORD_SIZES[:4], [2**bits for bits in WORD_SIZES[:4]])
    yield Chart("Figure 4: users by Timor's bound at BER 1e-3", "K", "Users", [*curves, limit], log_y=False)


def _gain() -> Iterator[Finding | Chart]:
    users = {
        name: np.array([max(users_by_word_size(bound, ratio).values()) for ratio in RATIOS])
        for name, bound in BOUNDS.items()
    }
    percent = np.round(100 * (users["timor"] / users["conventional"] - 1))
    inside = (percent >= 50) & (percent <= 60)
    yield Finding(
        "By the bounds, the gain for W/R from 300 to 700",
        "50 to 60 %",
        f"{percent.min():.0f} to {percent.max():.0f} %; within 50 to 60 at {inside.mean():.0%} of the ratios",
        exactly(bool(inside.all())),
    )
    curves = [Curve(name, RATIOS, (counts / RATIOS).tolist()) for name, counts in users.items()]
    yield Chart("Figure 5: efficiency at the best K", "W/R", "Efficiency (bit/s/Hz)", curves, log_y=False)
