import numpy as np
import pytest
from scipy.special import softmax

from cochannel.coding.element_pairs import (
    to_field,
)
from cochannel.nodes.ffma.posteriors import Posteriors, binary_prior, ternary_prior
from cochannel.numerics.arrays import integers_to_bits
from support.ffma import MODES, PAPER, plan, signals


def senders_by_terms(signalling, count):
    """40 signs add up to a uniform ternary symbol, to within 1e-12."""
    return np.eye(41, dtype=int)[40 if signalling == "3ask" else 1] * count


@pytest.mark.parametrize("case", PAPER["derived_cfsp_priors"])
def test_priors_of_the_real_sum(case):
    prime = 2 if case["signalling"] == "bpsk2" else 3
    prior = (binary_prior if prime == 2 else ternary_prior)(senders_by_terms(case["signalling"], case["J"]))
    assert prior[np.add(case["levels"], case["J"])] * case["denominator"] == pytest.approx(case["counts"])
    assert to_field(case["levels"], prime, case["J"]).tolist() == case["field_symbols"]


@pytest.mark.parametrize("case", PAPER["derived_c2f_posteriors_eq_54"]["cases"])
def test_posteriors_of_equation_54(case):
    senders = senders_by_terms(case["signalling"], case["J"])[None]
    posteriors = Posteriors.from_senders(len(case["posterior"]), senders, np.array([case["amplitude"]]))
    found = softmax(posteriors.logarithms(np.array([[case["y"]]]), case["N0"])[0, 0])
    assert found == pytest.approx(case["posterior"], abs=1e-9)


@pytest.mark.parametrize("power", ["none", "mip"])
@pytest.mark.parametrize("keys", MODES)
@pytest.mark.parametrize(("users", "bits"), [(4, 1), (4, 3)])
def test_energy_and_posteriors_match_listing_every_payload(keys, power, users, bits):
    layout = plan(users, bits=bits, power=power, **keys).layout
    payload = integers_to_bits(np.arange(2 ** (users * bits)), users * bits).reshape(-1, users, bits)
    sent = signals(layout, payload.swapaxes(0, 1))
    energy = (np.abs(sent).mean(axis=(0, 1)) * layout.amplitudes.astype(float) ** 2).sum()
    assert layout.energy_per_bit() == pytest.approx(energy / bits)
    if layout.prime == 2:
        assert energy == pytest.approx(400)

    real_sums = sent.sum(axis=0)
    values = to_field(real_sums, layout.prime, np.abs(sent).sum(axis=0))
    samples = layout.amplitudes * (real_sums[5] + np.random.default_rng(1).normal(size=400))
    density = float(layout.amplitudes.max()) ** 2
    weights = softmax(-((samples - layout.amplitudes * real_sums) ** 2) / density, axis=0)
    expected = np.stack([(weights * (values == value)).sum(axis=0) for value in range(layout.prime)], axis=1)
    idle_sum = layout.idle * (users - layout.owners())
    found = softmax(Posteriors.of(layout).logarithms(samples[None] - idle_sum, density)[0], axis=1)
    assert found == pytest.approx(expected, abs=1e-6)
