"""The paper's worked examples, recomputed. Each function says whether we get what is printed."""

from collections.abc import Callable, Mapping
from dataclasses import astuple

import numpy as np

from ...coding.element_pairs import (
    ElementPairCode,
    frame_capacity,
    place_bits,
    ternary_non_orthogonal,
    ternary_orthogonal,
    to_field,
)
from ...nodes.claims import Finding
from ...nodes.ffma.detectors import field_correlation
from ...nodes.ffma.encoder import encode
from ...nodes.ffma.layout import CodewordLayout, lay_out
from ...nodes.ffma.plan import FramePlan
from ...nodes.ffma.power import Powers
from ...nodes.ffma.settings import FfmaSettings
from ...nodes.ffma.units import Units
from ...numerics.arrays import Array
from ...numerics.streams import Stream
from ..verdicts import exactly


def _digits(rows: str) -> Array:
    return np.array([list(map(int, row)) for row in rows.split()])


_PARITY_16_12 = _digits("1000 0100 0010 0001 0001 1000 0100 0010 0010 0001 1000 0100")
_BITS = _digits("110 101 001")


def _three_users() -> tuple[CodewordLayout, Array]:
    places = place_bits("serial", rows=4, users=3, bits=3)
    layout = lay_out(
        ternary_orthogonal(4),
        *places,
        information_length=12,
        parity=_PARITY_16_12,
        powers=Powers(),
        silent=True,
    )
    return layout, encode(layout, np.arange(3), _BITS[:, None])[:, 0]


def _binary_code() -> bool:
    code = ElementPairCode.single(_digits("11111111 00001111 00110011 01010101"))
    return code.is_uniquely_decodable() and code.field_sum(code.messages()[1:]).sum(axis=1).min() == 4


def _ternary_code() -> bool:
    code = ternary_orthogonal(4)
    printed = _digits("1111 2121 2211 1221 2222 1212 1122 2112")
    return code.is_uniquely_decodable() and np.array_equal(np.vstack([code.ones, code.zeros]), printed)


def _frame() -> bool:
    return all(frame_capacity(encoder, rows=4, blocks=4, bits=2) == 8 for encoder in ("serial", "parallel"))


def _systematic_code() -> bool:
    code = ElementPairCode.single(np.hstack([np.eye(12, dtype=int), _PARITY_16_12]))
    return len(np.unique(code.field_sum(code.messages()), axis=0)) == 4096


def _encoding() -> bool:
    return np.array_equal(
        _three_users()[1] % 3, _digits("1111111122221111 2121121221210000 1122112222110102")
    )


def _overloaded_code() -> bool:
    code = ternary_non_orthogonal()
    bits = _digits("000 100 010 001 111 011 101 110")
    real_sums = [[0, -3], [2, -1], [-2, -1], [0, -1], [0, 3], [-2, 1], [2, 1], [0, 1]]
    field_sums = _digits("00 22 12 02 00 11 21 01")
    return np.array_equal(code.field_sum(bits), field_sums) and code.real_sum(bits).tolist() == real_sums


def _superposition() -> bool:
    real_sum = _three_users()[1].sum(axis=0)
    printed = [1, 3, -1, 1, 3, 1, 1, -1, -3, -1, -1, 1, 1, 2, 1, 0]
    return real_sum.tolist() == printed and np.array_equal(
        to_field(real_sum, 3), _digits("1021011202211210")[0]
    )


def _correlation() -> bool:
    layout, sent = _three_users()
    real_sum = sent.sum(axis=0)
    units = Units.of(layout, 1)
    products = field_correlation(ternary_orthogonal(4), to_field(real_sum[:12], 3).reshape(3, 4)).T[:3]
    found = units.bits(units.distances(real_sum[None]).argmin(axis=-1))[:, 0]
    return np.array_equal(products, _digits("112 121 221")) and np.array_equal(found, _BITS)


def _plan(users: int, **keys: object) -> FramePlan:
    return FramePlan(FfmaSettings.model_validate(keys), users)


def _most_users() -> bool:
    matrices = {"tdma": None, "cdma": None, "ccma": "1001 0101 0011", "noma": "1100 2100 0100 0011 0021 0001"}
    plans = [_plan(1, mode=mode, matrix=matrix, length=16, bits=1) for mode, matrix in matrices.items()]
    return [plan.user_limit().users for plan in plans] == [12, 12, 9, 18]


def _power_vectors() -> bool:
    cases = [("tdma", "mip"), ("ccma", "mip"), ("ccma", "mbip")]
    found = [
        astuple(_plan(1, mode=mode, power=power, bits=bits).powers)
        for mode, power in cases
        for bits in (10, 100)
    ]
    return found == [(30, 1, 1), (3, 1, 1), (830, 1, 1), (83, 1, 1), (630, 21, 1), (63, 21, 1)]


def _sums_are_codewords() -> bool:
    bits = Stream.from_seed(0).bits("payload", (20, 16, 10))
    for mode in ("tdma", "ccma", "cdma", "noma"):
        plan = _plan(20, mode=mode, power="none")
        word = to_field(encode(plan.layout, np.arange(20), bits).sum(axis=0), plan.settings.prime, 20)
        code = plan.channel_code
        if code is None or not np.array_equal(code.encode(word[:, : code.k]), word):
            return False
    return True


EXAMPLES: Mapping[str, Callable[[], bool]] = {
    "Example 1": _binary_code,
    "Example 2": _ternary_code,
    "Example 3": _frame,
    "Example 4": _systematic_code,
    "Example 5": _encoding,
    "Example 6 and Table I": _overloaded_code,
    "Example 7": _superposition,
    "Example 8": _correlation,
    "Example 9": _most_users,
    "the power vectors": _power_vectors,
    "the sum of the users' codewords in each mode": _sums_are_codewords,
}


def finding() -> Finding:
    wrong = [name for name, agrees in EXAMPLES.items() if not agrees()]
    remarks = [f"{len(EXAMPLES) - len(wrong)} of {len(EXAMPLES)} checks agree"]
    remarks += [f"not {name}" for name in wrong]
    return Finding(
        "Examples 1 to 9, Table I and the power vectors; the users' codewords add up to a codeword",
        "as printed",
        "; ".join(remarks),
        exactly(not wrong),
    )
