import numpy as np
import pytest

from cochannel.coding.master_codes import BinaryCode
from cochannel.nodes.csdma.settings import CodeShiftSettings
from cochannel.papers.csdma import theorems
from support.labs import FAILS, HOLDS, verdicts


@pytest.fixture
def code():
    return BinaryCode(theorems.GENERATOR, theorems.PREFIX_CHIPS)


def test_the_claims_that_need_no_error_counts_hold():
    assert verdicts(theorems.findings()) == [HOLDS] * 6


def test_a_prefix_that_is_too_short_loses_the_shifts():
    assert theorems.cyclic_delays(BinaryCode(theorems.GENERATOR, 9)).verdict == FAILS


def test_a_polyphase_sequence_with_side_lobes_loses_the_shifts(code, monkeypatch):
    monkeypatch.setattr(theorems.PolyphaseCode, "correlate", lambda _, chips: chips[:, : theorems.SHIFTS])
    assert theorems.cyclic_delays(code).verdict == FAILS


def test_a_transform_with_the_wrong_scale_is_no_bank_of_correlators_and_has_another_gain(code, monkeypatch):
    correlate = BinaryCode.correlate
    monkeypatch.setattr(
        BinaryCode, "correlate", lambda self, chips: np.float32(1.02) * correlate(self, chips)
    )
    assert theorems.fast_correlation(code).verdict == FAILS
    assert theorems.processing_gain(code, CodeShiftSettings()).verdict == FAILS


@pytest.mark.parametrize("keys", [{"prefix_chips": 11}, {"guard_shifts": 8}])
def test_another_frame_is_not_the_papers(keys):
    assert theorems.frame(CodeShiftSettings(**keys)).verdict == FAILS


@pytest.mark.parametrize(
    ("name", "channel", "expected"),
    [
        ("five still taps", {"doppler_hz": 5}, [FAILS, HOLDS]),
        ("five still taps, 6 chips late", {"doppler_hz": 0, "delay_chips": 8}, [HOLDS, FAILS]),
    ],
)
def test_moving_or_late_taps_leak(monkeypatch, name, channel, expected):
    monkeypatch.setitem(theorems.CHANNELS, name, channel)
    assert verdicts(theorems.orthogonality()) == expected
