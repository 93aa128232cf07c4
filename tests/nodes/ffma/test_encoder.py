import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cochannel.coding.element_pairs import (
    ElementPairCode,
    place_bits,
    ternary_orthogonal,
    to_field,
    to_signal,
)
from cochannel.nodes.ffma.detectors import field_correlation
from cochannel.nodes.ffma.layout import lay_out
from cochannel.nodes.ffma.posteriors import Posteriors
from cochannel.nodes.ffma.power import Powers
from cochannel.nodes.ffma.units import Units
from support.ffma import MODES, PAPER, digits, plan, signals


def test_example_4_in_parallel_mode():
    printed = PAPER["example_4_code_16_12"]
    parallel = printed["derived_parallel_mode_4_users_3_bits"]
    layout = plan(4, mode="ccma", code="none", matrix=printed["generator"], bits=3, power="none").layout
    sent = signals(layout, digits(parallel["user_bits"])[:, None])[:, 0]
    assert np.array_equal(sent, 2 * digits(parallel["user_elements"]) - 1)
    assert np.array_equal([to_field(sent.sum(axis=0), 2, 4)], digits([parallel["ffsp"]]))


def test_examples_5_7_and_8_from_bits_to_air_and_back():
    coding, air = PAPER["example_5_serial_encoding_gf3"], PAPER["example_7_gmac_noiseless"]
    detection, code = PAPER["example_8_correlation"], ternary_orthogonal(4)
    parity = digits(PAPER["example_4_code_16_12"]["generator"])[:, 12:]
    places = place_bits("serial", rows=4, users=3, bits=3)
    layout = lay_out(code, *places, information_length=12, parity=parity, powers=Powers(), silent=True)
    sent = signals(layout, digits(coding["user_bits"])[:, None])[:, 0]
    assert np.array_equal(sent % 3, digits(coding["codewords"]))
    assert np.array_equal(sent[:, :12] % 3, digits(coding["element_sequences"]))
    assert (sent.tolist(), sent.sum(axis=0).tolist()) == (air["signals"], air["cfsp"])
    assert to_field(air["omega_r"], 3).tolist() == air["omega_v"]

    received = np.array([air["cfsp"]], np.float32)
    word = Posteriors.of(layout).logarithms(received, 0.01).argmax(axis=-1)
    assert word.tolist() == digits([air["c2f_output"]]).tolist() == digits([coding["sum_codeword"]]).tolist()
    blocks = word[0, :12].reshape(3, 4)
    assert np.array_equal(blocks, digits(coding["ffsp_blocks"]))
    assert np.array_equal(
        field_correlation(code, blocks).T[:3], digits(detection["finite_field_correlation_per_user"])
    )
    units = Units.of(layout, 1)
    distances = units.distances(received)
    assert ((distances[0, ..., 0] - distances[0, ..., 1]) / 4).tolist() == detection[
        "complex_correlation_per_user"
    ]
    assert np.array_equal(units.bits(distances.argmin(axis=-1))[:, 0], digits(detection["decoded_bits"]))


@settings(derandomize=True, deadline=None, max_examples=80)
@given(st.sampled_from(MODES), st.integers(1, 20), st.integers(1, 12), st.integers(0, 2**32))
def test_the_sum_of_the_codewords_is_the_codeword_of_the_sum(keys, users, bits, seed):
    case = plan(users, bits=bits, power="none", **keys)
    assume(users <= case.user_limit().users)
    payload = np.random.default_rng(seed).integers(2, size=(users, 3, bits))
    code, elements = case.pairs, np.zeros((users, 3, 300), int)
    for (user, bit), block in np.ndenumerate(case.places[0]):
        row, start = case.places[1][user, bit], block * code.length
        elements[user, :, start : start + code.length] += np.where(
            payload[user, :, bit, None], code.ones[row], code.zeros[row]
        )
    sent = signals(case.layout, payload)
    assert np.array_equal(sent, to_signal(case.channel_code.encode(elements % code.prime), code.prime))
    sum_word = to_field(sent.sum(axis=0), code.prime, users)
    assert np.array_equal(sum_word, case.channel_code.encode(elements.sum(axis=0) % code.prime))
    assert not (sum_word @ case.channel_code.checks.T % code.prime).any()


def test_a_user_is_silent_on_information_symbols_of_others():
    sent = signals(plan(3, bits=100).layout, np.ones((3, 1, 100), int))[:, 0]
    assert np.array_equal(sent[:, :300], np.kron(np.eye(3), np.ones(100)))
    assert sent[:, 300:].all()


def test_a_code_with_no_parity_at_all_is_encoded():
    layout = lay_out(
        ElementPairCode.single([[1]]),
        np.array([[1]]),
        np.array([[0]]),
        information_length=3,
        parity=None,
        powers=Powers(),
        silent=False,
    )
    assert signals(layout, np.array([[[1], [0]]])).tolist() == [[[-1, 1, -1], [-1, -1, -1]]]
