import numpy as np
import pytest

from support.ffma import MODES, plan, signals

ODD_SIZES = [
    {"length": 401, "information_length": 301},
    {"length": 401, "information_length": 300},
    {"mode": "ccma", "matrix": "1000110 0100101 0010011 0001111", "length": 400, "bits": 2},
    {"mode": "ccma", "matrix": "10011 01010 00101", "length": 400, "encoder": "serial"},
    {"mode": "noma", "matrix": "111 121 112 100", "length": 400, "information_length": 299},
]


@pytest.mark.parametrize("keys", ODD_SIZES)
def test_silent_symbols_keep_information_and_checks_in_samples_of_their_own(keys):
    layout = plan(7, **keys).layout
    whole = layout.on_whole_samples()
    information = (whole.starts[..., None] + np.arange(whole.chips.shape[2])) // 2
    checks = whole.checks.columns[whole.checks.columns >= 0] // 2
    assert not np.intersect1d(information, checks).size
    assert not (whole.checks.starts % 2).any()

    bits = np.random.default_rng(0).integers(2, size=(7, 5, layout.bits))
    sent = (signals(whole, bits) * whole.amplitudes)[..., whole.amplitudes > 0]
    assert np.array_equal(sent, signals(layout, bits) * layout.amplitudes)
    assert whole.energy_per_bit() == pytest.approx(layout.energy_per_bit())


@pytest.mark.parametrize("keys", [keys for keys in MODES if "matrix" not in keys])
def test_even_sizes_need_no_silent_symbol(keys):
    assert plan(7, **keys).layout.on_whole_samples().length == 400
