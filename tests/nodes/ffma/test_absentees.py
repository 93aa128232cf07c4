import numpy as np
import pytest
from scipy.special import softmax

from cochannel.coding.element_pairs import to_field
from cochannel.nodes.ffma.absentees import Absentees
from cochannel.numerics.arrays import integers_to_bits
from support.ffma import MODES, plan, signals


@pytest.mark.parametrize("power", ["none", "mip"])
@pytest.mark.parametrize("keys", MODES)
def test_posteriors_match_listing_every_payload_of_those_present(keys, power):
    """With one bit a user the ternary priors are exact too."""
    bits = 2 if keys["mode"] in ("tdma", "ccma") else 1
    layout = plan(5, bits=bits, power=power, **keys).layout
    present = np.array([True, False, True, True, False])
    payload = np.zeros((5, 2 ** (3 * bits), bits), np.uint8)
    payload[present] = (
        integers_to_bits(np.arange(2 ** (3 * bits)), 3 * bits).reshape(-1, 3, bits).swapaxes(0, 1)
    )
    everyone = signals(layout, payload)
    values = to_field(everyone.sum(axis=0), layout.prime, np.abs(everyone).sum(axis=0))
    clean = layout.amplitudes * everyone[present].sum(axis=0)
    samples = clean[5] + layout.amplitudes * np.random.default_rng(1).normal(size=400)
    density = float(layout.amplitudes.max()) ** 2
    weights = softmax(-((samples - clean) ** 2) / density, axis=0)
    expected = np.stack([(weights * (values == value)).sum(axis=0) for value in range(layout.prime)], axis=1)

    absentees = Absentees.of(layout)
    found = softmax(absentees.logarithms(samples[None], density, present[:, None])[0], axis=1)
    assert found == pytest.approx(expected, abs=1e-5)
    filled = absentees.filled_in(clean[5:6], present[:, None])[0]
    assert filled == pytest.approx(layout.amplitudes * everyone[:, 5].sum(axis=0), abs=1e-4)
