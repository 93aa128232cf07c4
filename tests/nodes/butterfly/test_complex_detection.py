import numpy as np
import pytest
from scipy.special import softmax

from cochannel.coding.ldpc import seeded_code
from cochannel.nodes.butterfly.complex_detection import ComplexSumDetector
from cochannel.nodes.butterfly.pairs import element_pairs
from cochannel.nodes.butterfly.plan import RelayingPlan
from cochannel.numerics.arrays import integers_to_bits
from support.ffma import complex_normal


def complex_signals(plan, bits):
    """Bits (sources, trials, messages) as samples (sources, trials, n)."""
    real = np.stack([source.send(own.ravel()) for source, own in zip(plan.sources, bits, strict=True)])
    return real[..., ::2] + 1j * real[..., 1::2]


def labels_of(plan, bits):
    return plan.sum_labels[np.tensordot(2 ** np.arange(len(bits)), bits, 1)]


@pytest.mark.parametrize("flat", [True, False])
@pytest.mark.parametrize(("family", "sources"), [("ternary", 3), ("prime", 3), ("binary", 2), ("ternary", 4)])
def test_uncoded_messages_are_those_of_the_nearest_whole_packet(family, sources, flat):
    random = np.random.default_rng(2)
    plan = RelayingPlan.of("ffma", element_pairs(family, sources), {}, packet_messages=2)
    packets = integers_to_bits(np.arange(4**sources), 2 * sources).reshape(-1, sources, 2).swapaxes(0, 1)
    sent = complex_signals(plan, packets)
    gains = complex_normal(random, sources, 40, 2, 1 if flat else sent.shape[-1])
    samples = 2 * complex_normal(random, 40, 2, sent.shape[-1])
    arriving = np.einsum("stan,spn->tpan", gains, sent)
    nearest = (np.abs(samples[:, None] - arriving) ** 2).sum(axis=(2, 3)).argmin(axis=1)
    found = ComplexSumDetector.of(plan.relayed, plan.sources, 0).detect(samples, gains)
    assert np.array_equal(found, labels_of(plan, packets[:, nearest]).ravel())


@pytest.mark.parametrize("flat", [True, False])
@pytest.mark.parametrize(("family", "sources"), [("ternary", 3), ("binary", 2), ("binary", 4)])
def test_the_posteriors_of_a_coded_sum_are_right_as_often_as_they_say(family, sources, flat):
    random = np.random.default_rng(3)
    pairs = element_pairs(family, sources)
    code = seeded_code(400, 300, order=pairs.prime)
    plan = RelayingPlan.of("ffma", pairs, {pairs.prime: code})
    bits = random.integers(2, size=(sources, 20, 300))
    sent = complex_signals(plan, bits)
    gains = complex_normal(random, sources, 20, 2, 1 if flat else sent.shape[-1])
    samples = (gains * sent[:, :, None]).sum(axis=0) + complex_normal(random, 20, 2, sent.shape[-1])
    field_sums = plan.relayed.send(labels_of(plan, bits).ravel())
    field_sums = ((field_sums + 1) // 2 if pairs.prime == 2 else field_sums % 3).reshape(20, -1, 2)
    detector = ComplexSumDetector.of(plan.relayed, plan.sources, 50)
    for spans in (detector.information, *detector.parities):
        posteriors = softmax(spans.log_posteriors(samples, gains), axis=-1)
        is_right = posteriors.argmax(axis=-1) == field_sums[:, spans.places]
        assert 1.2 / pairs.prime < is_right.mean() < 0.99
        assert is_right.mean() == pytest.approx(posteriors.max(axis=-1).mean(), abs=2.5 / is_right.size**0.5)
