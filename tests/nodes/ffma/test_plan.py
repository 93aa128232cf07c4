from dataclasses import astuple

import pytest

from support.ffma import PAPER, plan


@pytest.mark.parametrize(
    ("printed", "keys"),
    [
        ("ff_tdma", {"mode": "tdma"}),
        ("ff_cdma", {"mode": "cdma", "block_length": 4}),
        ("ff_ccma_loading_0_75", {"mode": "ccma", "matrix": "1001 0101 0011"}),
        ("ff_noma_loading_1_5", {"mode": "noma", "matrix": "1100 2100 0100 0011 0021 0001"}),
    ],
)
def test_example_9_counts_the_users_of_each_mode(printed, keys):
    limit = plan(1, length=16, information_length=12, bits=1, **keys).user_limit()
    assert limit.users == PAPER["example_9_max_users"][printed]


def test_power_vectors():
    printed = PAPER["power_vectors"]
    for case in printed["ff_tdma_mip_code_400_300"]:
        assert list(astuple(plan(1, bits=case["K"]).powers)[::2]) == case["mu"]
        assert list(astuple(plan(1, mode="ccma", code="none", bits=case["K"]).powers)[:2]) == case["mu"]
    for encoder, cases in (("parallel", "ff_ccma_parallel"), ("serial", "derived_ff_ccma_serial")):
        for case in printed[cases]:
            powers = plan(100, mode="ccma", encoder=encoder, power=case["method"], bits=case["K"]).powers
            assert astuple(powers) == pytest.approx(case["mu"])
