import komm
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel.coding.polar import PolarCode
from support.block_codes import assert_exact, bpsk_llrs

#: 3GPP TS 38.212, section 5.1: gCRC6, gCRC11 and gCRC16.
CRC_EXPONENTS = {6: [6, 5, 0], 11: [11, 10, 9, 5, 0], 16: [16, 12, 5, 0]}


def komm_code(code):
    return komm.PolarCode(code.n.bit_length() - 1, np.setdiff1d(np.arange(code.n), code.active))


def test_design_takes_the_inputs_that_the_5g_sequence_ranks_highest():
    # 3GPP TS 38.212, table 5.3.1.2-1, below 16, from the least reliable up.
    ranking = [0, 1, 2, 4, 8, 3, 5, 9, 6, 10, 12, 7, 11, 13, 14, 15]
    for k in (2, 4, 5, 7, 11, 15):
        assert list(PolarCode(16, k).active) == sorted(ranking[-k:])


@pytest.mark.parametrize(("n", "k", "crc_bits"), [(32, 16, 0), (64, 20, 6), (256, 100, 11), (128, 40, 16)])
def test_codewords_are_komms_and_their_inputs_end_in_the_crc(n, k, crc_bits):
    code = PolarCode(n, k, crc_bits=crc_bits)
    messages = np.random.default_rng(0).integers(0, 2, (8, k))
    codewords, theirs = code.encode(messages), komm_code(code)
    assert np.array_equal(codewords[:, code.message_positions], messages)
    inputs = komm.SCDecoder(theirs, "hard").decode(9.0 - 18 * codewords)
    assert np.array_equal(theirs.encode(inputs), codewords)
    divisor = komm.BinaryPolynomial.from_exponents(CRC_EXPONENTS.get(crc_bits, [0]))
    for row in inputs:
        assert komm.BinaryPolynomial.from_coefficients(row[::-1]) % divisor == 0


@pytest.mark.parametrize(("n", "k"), [(16, 11), (64, 32), (256, 100)])
def test_a_list_of_one_agrees_with_komms_successive_cancellation(n, k):
    code = PolarCode(n, k, list_size=1)
    messages, llrs = bpsk_llrs(code.encode, 300, k, 1)
    theirs = komm_code(code)
    decided = theirs.encode(komm.SCDecoder(theirs, "hard").decode(llrs.astype(float)))
    assert (decided != code.encode(messages)).any(axis=1).sum() > 30
    assert np.array_equal(code.encode(code.decode(llrs).bits), decided)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(1, 5), st.sampled_from([0, 6, 11]), st.integers(0, 120), st.integers(1, 20))
def test_a_list_that_holds_every_codeword_is_exact_at_any_length(k, crc_bits, spare, frames):
    code = PolarCode(k + crc_bits + spare, k, crc_bits=crc_bits)
    assert_exact(code, bpsk_llrs(code.encode, frames, k, -3, seed=spare)[1])


def test_list_decoding_is_near_maximum_likelihood_and_knows_its_error_rate():
    code = PolarCode(100, 40, crc_bits=6)
    messages, llrs = bpsk_llrs(code.encode, 3000, 40, 1.5)
    found = code.decode(llrs)
    wrong = (found.bits != messages).any(axis=1)
    # Where the answer is likelier than what was sent, no decoder would have been right.
    likelier = (llrs * (code.encode(messages) - 1.0 * code.encode(found.bits))).sum(axis=1) > 0
    assert wrong.sum() > 50
    assert likelier.sum() > wrong.sum() / 2
    assert abs(found.doubt.sum() - wrong.sum()) < 4 * np.sqrt(wrong.sum())
    single = PolarCode(100, 40, crc_bits=6, list_size=1).decode(llrs)
    assert (single.bits != messages).any(axis=1).sum() > 3 * wrong.sum()


@pytest.mark.parametrize(("n", "k"), [(1, 1), (100, 100), (133, 100), (257, 30), (5000, 100)])
@pytest.mark.parametrize("size", [3, np.inf])
def test_noiseless_codewords_come_back(n, k, size):
    code, messages = PolarCode(n, k), np.random.default_rng(n).integers(0, 2, (2, 3, k))
    found = code.decode(size * (1 - 2.0 * code.encode(messages)))
    assert np.array_equal(found.bits, messages)
    assert np.isfinite(found.means).all()
    assert code.decode(np.zeros((0, n))).bits.shape == (0, k)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PolarCode(8, 4, list_size=33), "list_size must be from 1 to 32"),
        (lambda: PolarCode(32, 4, crc_bits=8), "crc_bits must be one of"),
        (lambda: PolarCode(4000, 1025), "k must be from 1 to 1024"),
        (lambda: PolarCode(9, 4, crc_bits=6), "crc_bits = 10"),
        (lambda: PolarCode(8, 4).encode([1, 0]), "needs 4 bits"),
        (lambda: PolarCode(8, 4).decode(np.ones(7)), "needs 8 llrs"),
        (lambda: PolarCode(8, 4).decode(np.full(8, np.nan)), "NaN"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.slow
@pytest.mark.parametrize(("n", "k", "ebn0_db"), [(158, 100, 2.5), (100, 20, 1.5), (300, 33, 1.0)])
def test_the_adaptive_list_makes_no_more_errors_than_the_fixed_one(n, k, ebn0_db):
    fixed = PolarCode(n, k, crc_bits=6)
    sent, llrs = bpsk_llrs(fixed.encode, 1501, k, ebn0_db)
    expected = fixed.decode(llrs)
    found = PolarCode(n, k, crc_bits=6, adaptive=True).decode(llrs)
    wrong = (expected.bits != sent).any(axis=1).sum()
    assert wrong >= 10
    assert (found.bits != sent).any(axis=1).sum() <= wrong
    # Where one path was enough, its word and its soft output are those of a list of 1.
    single = PolarCode(n, k, crc_bits=6, list_size=1).decode(llrs)
    trusted = single.doubt < 0.9e-3
    assert trusted.mean() > 0.1
    assert np.array_equal(found.bits[trusted], single.bits[trusted])
    np.testing.assert_allclose(found.doubt[trusted], single.doubt[trusted], rtol=1e-3, atol=1e-12)
    np.testing.assert_allclose(found.means[trusted], single.means[trusted], atol=1e-5)
