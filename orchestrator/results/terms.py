"""The terms on which a scheme is measured, and the limits that apply on those terms."""

import functools
import math
from dataclasses import dataclass

from ...coding import limits
from ...coding.limits.single_user import block_error_rate
from ...nodes.network import Network
from ...nodes.scheme import MAX_USERS, Scheme

#: The limits on Eb/N0, by their names in ``--json``, with the labels that figures give them.
LIMIT_LABELS = {
    "converse": "Converse (no scheme can do better)",
    "random_coding_achievability": "Random coding (achievability bound)",
    "orthogonal_signals_achievability": "One user, orthogonal signals (achievable alone)",
    "tdma_normal_approximation": "Best TDMA (normal approximation)",
}
#: Up to this payload the random-coding bound is loose and the normal approximation is rough.
_SHORT_PAYLOAD_BITS = 16
#: The random-coding bound takes time in proportion to the users, and is left out for more than this.
_MOST_RANDOM_CODING_USERS = 4096


@dataclass(frozen=True)
class Terms:
    """What must be equal for the figures of two schemes to be comparable."""

    users: int  #: the flows that share the air
    bandwidth_hz: float
    payload_bits: int  #: in one user's block
    frame_symbols: float  #: real symbols in a block's air time: twice the bandwidth times that time
    energy_convention: str  #: what the scheme's Eb counts
    gaussian: bool  #: whether this is the Gaussian multiple-access channel, to which the limits apply

    @classmethod
    def of(cls, scheme: Scheme, network: Network) -> "Terms":
        """From a scheme and the network that it built."""
        traffic = network.traffic
        has_ebn0 = "ebn0_db" in scheme.snr_in_force()
        one_block = traffic.blocks_per_trial == 1 and not traffic.joint_blocks
        frame_symbols = 2 * network.bandwidth_hz * network.air_seconds / traffic.blocks
        return cls(
            users=traffic.flows,
            bandwidth_hz=float(f"{network.bandwidth_hz:.10g}"),
            payload_bits=traffic.bits,
            frame_symbols=float(f"{frame_symbols:.10g}"),
            energy_convention=scheme.energy_convention if has_ebn0 else "no Eb/N0 is stated",
            gaussian=has_ebn0 and one_block and frame_symbols >= 1 and scheme.has_gaussian_channel(network),
        )


def tight_limits(k: int) -> tuple[str, ...]:
    """The names of the limits that are worth drawing for a payload of ``k`` bits."""
    if k <= _SHORT_PAYLOAD_BITS:
        return "converse", "orthogonal_signals_achievability"
    return "converse", "random_coding_achievability", "tdma_normal_approximation"


def ebn0_limits(n: float, k: int, users: int, metric: str, target: float) -> dict[str, float]:
    """The tight limits and the random-coding bound, by name, as ``limit_db`` gives them.

    >>> {name: round(db, 2) for name, db in ebn0_limits(400, 10, 30, "ber", 1e-3).items() if db < 4}
    {'converse': 1.68, 'orthogonal_signals_achievability': 3.04}
    """
    names = [*tight_limits(k), "random_coding_achievability"]
    found = {name: limit_db(name, n, k, users, metric, target) for name in names}
    return {name: db for name, db in found.items() if not math.isnan(db)}


@functools.lru_cache(maxsize=4096)
def limit_db(name: str, n: float, k: int, users: int, metric: str, target: float) -> float:
    """One limit on Eb/N0, for ``users`` users with ``k`` bits each in ``n`` real symbols. NaN if it has none.

    The converse holds for the ``target`` as it is. The others are for block errors, and if the ``metric``
    is "ber" they take a wrong block to be any other with equal chance.
    """
    if name == "converse":
        return limits.converse(n, k, users, **{metric: target})
    bler = target if metric == "bler" else block_error_rate(k, target, None)
    if name == "orthogonal_signals_achievability":
        return limits.orthogonal_signals(k, bler=bler)
    if name == "tdma_normal_approximation":
        return limits.normal_approximation(n / users, k, bler) if n >= users else math.nan
    return limits.random_coding(round(n), k, users, bler) if users <= _MOST_RANDOM_CODING_USERS else math.nan


def converse_users(n: float, k: int, ebn0_db: float, metric: str, target: float) -> int:
    """The most users that the converse allows at ``ebn0_db``, up to the most that a scenario may have.

    >>> converse_users(400, 10, 2.14, "ber", 1e-3)
    45
    """
    allowed = 0
    ruled_out = MAX_USERS + 1
    while ruled_out - allowed > 1:
        middle = (allowed + ruled_out) // 2
        if limit_db("converse", n, k, middle, metric, target) <= ebn0_db:
            allowed = middle
        else:
            ruled_out = middle
    return allowed


def converse_rate(n: float, k: int, users: int, ebn0_db: float, metric: str) -> float:
    """The lowest error rate that the converse allows at ``ebn0_db``, or 0 if it is under 1e-15."""
    ruled_out = -15.0
    allowed = -1e-9
    if limit_db("converse", n, k, users, metric, 10**ruled_out) <= ebn0_db:
        return 0.0
    while allowed - ruled_out > 1e-3:
        middle = (allowed + ruled_out) / 2
        if limit_db("converse", n, k, users, metric, 10**middle) <= ebn0_db:
            allowed = middle
        else:
            ruled_out = middle
    return 10**ruled_out
