import komm
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

from cochannel.coding.convolutional import ConvolutionalCode
from support.block_codes import bpsk_llrs, codebook

GENERATORS = [(0o3, 0o1), (0o7, 0o5), (0o4, 0o7), (0o25, 0o33, 0o37), (0o133, 0o171), (0o561, 0o753)]
K9 = ConvolutionalCode((0o561, 0o753))


def komm_code(code, bits):
    """komm puts the newest input on a generator's least significant bit."""
    taps = [int(f"{generator:0{code.memory + 1}b}"[::-1], 2) for generator in code.generators]
    mode = "tail-biting" if code.tail_biting else "zero-termination"
    return komm.TerminatedConvolutionalCode(komm.ConvolutionalCode([taps]), bits, mode)


@pytest.mark.parametrize("tail_biting", [False, True])
@pytest.mark.parametrize("generators", GENERATORS)
def test_encoder_agrees_with_komm(generators, tail_biting):
    code = ConvolutionalCode(generators, tail_biting)
    message = np.random.default_rng(0).integers(0, 2, (5, 19))
    assert np.array_equal(code.encode(message), komm_code(code, 19).encode(message))


@pytest.mark.parametrize("generators", GENERATORS[1:])
def test_viterbi_agrees_with_komm(generators):
    code = ConvolutionalCode(generators)
    message, llrs = bpsk_llrs(code.encode, 70, 40, 0.5)
    theirs = komm.ViterbiDecoder(komm_code(code, 40), input_type="soft").decode(llrs)
    assert (theirs != message).any()
    assert (code.decode(llrs) != theirs).any(axis=1).sum() <= 1  # rounding may turn a near tie


def test_soft_output_agrees_with_komm():
    code = ConvolutionalCode((0o23, 0o35))
    _, llrs = bpsk_llrs(code.encode, 5, 30, 1)
    theirs = komm.BCJRDecoder(komm_code(code, 30)).decode(llrs.astype(float))
    np.testing.assert_allclose(code.soft_decode(llrs, max_log=False).information, theirs, atol=1e-3)


def test_viterbi_meets_the_point_published_by_aff3ct():
    # aff3ct/error_rate_references: (171, 133), 64 bits and a tail, 3 dB: 500 bad frames in 45687.
    code, published = ConvolutionalCode((0o171, 0o133)), 500 / 45687
    message, llrs = bpsk_llrs(code.encode, 60_000, 64, 3)
    measured = (code.decode(llrs) != message).any(axis=1).mean()
    assert abs(measured - published) < 3 * np.sqrt(published * (1 / 45687 + 1 / 60_000))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sampled_from(GENERATORS), st.booleans(), st.integers(8, 10), st.integers(1, 70), st.integers(0, 99))
def test_viterbi_finds_the_nearest_codeword(generators, tail_biting, bits, frames, seed):
    code = ConvolutionalCode(generators, tail_biting)
    # Hard decisions round exactly and drive the 16-bit metrics to their widest spread.
    llrs = np.random.default_rng(seed).choice([-1, 1], (frames, code.length(bits)))
    llrs[0] = 1 - 2 * (seed % 2)
    least = (llrs @ codebook(code.encode, bits)[1].T).min(axis=1)
    assert np.array_equal((llrs * code.encode(code.decode(llrs))).sum(axis=1), least)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.sampled_from(GENERATORS[1:5]), st.booleans(), st.booleans(), st.integers(1, 35))
def test_soft_output_equals_a_sum_over_all_codewords(generators, tail_biting, max_log, frames):
    code = ConvolutionalCode(generators, tail_biting)
    _, llrs = bpsk_llrs(code.encode, frames, 8, 1, seed=frames)
    messages, codewords = codebook(code.encode, 8)
    scores, total = -llrs.astype(float) @ codewords.T, np.max if max_log else logsumexp
    for found, table in zip(code.soft_decode(llrs, max_log=max_log), (codewords, messages), strict=True):
        for llr, bit in zip(found.T, table.T, strict=True):
            expected = total(np.where(bit, -1e30, scores), 1) - total(np.where(bit, scores, -1e30), 1)
            np.testing.assert_allclose(llr, expected, rtol=1e-6, atol=1e-3)


def test_soft_output_of_long_tail_biting_frames_errs_as_seldom_as_viterbi():
    code = ConvolutionalCode((0o23, 0o35), tail_biting=True)
    message, llrs = bpsk_llrs(code.encode, 4000, 61, 2)
    best = (code.decode(llrs) != message).sum()
    assert best > 1000
    assert ((code.soft_decode(llrs).information < 0) != message).sum() == pytest.approx(best, rel=0.1)


@pytest.mark.parametrize("tail_biting", [False, True])
def test_a_frame_decodes_alike_at_any_scale_and_in_any_company(tail_biting):
    code = ConvolutionalCode((0o133, 0o171), tail_biting)
    _, llrs = bpsk_llrs(code.encode, 67, 50, 0)
    together, soft = code.decode(llrs), code.soft_decode(llrs).coded
    powers = np.linspace(-90, 90, 67).astype(int)[:, None]
    assert np.array_equal(code.decode(np.ldexp(llrs, powers)), together)
    assert np.array_equal(code.decode(np.ldexp(llrs.astype(float), 10 * powers)), together)
    for frame in (0, 31, 32, 66):
        assert np.array_equal(code.decode(llrs[frame]), together[frame])
        assert np.array_equal(code.soft_decode(llrs[frame]).coded, soft[frame])


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.sampled_from([1, 2, 15, 17, 31, 32, 33, 63, 65]), st.integers(1, 40), st.sampled_from("CFS"))
def test_awkward_batches_and_layouts_decode_as_single_frames_do(frames, bits, layout):
    _, llrs = bpsk_llrs(K9.encode, frames, bits, -1, seed=bits)
    batch = np.repeat(llrs, 2, axis=1)[:, ::2] if layout == "S" else np.asarray(llrs, order=layout)
    assert np.array_equal(K9.decode(batch), [K9.decode(frame) for frame in llrs])


@pytest.mark.parametrize("certain", [1e6, 1e38, np.inf])
def test_known_bits_do_not_drown_the_others(certain):
    message, llrs = bpsk_llrs(K9.encode, 20, 100, 4)
    llrs[:, ::29] = certain * (1 - 2.0 * K9.encode(message)[:, ::29])
    assert np.array_equal(K9.decode(llrs), message)
    assert np.isfinite(K9.soft_decode(llrs, max_log=False).coded).all()


def test_leading_axes_and_empty_batches_keep_their_shape():
    assert K9.decode(np.zeros((2, 3, 20), np.float32)).shape == (2, 3, 2)
    assert K9.decode(np.zeros((0, 20))).shape == K9.soft_decode(np.zeros((0, 20))).information.shape == (0, 2)
    assert K9.encode(np.zeros((0, 2))).shape == (0, 20)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ConvolutionalCode(()), "from 1 to 16"),
        (lambda: ConvolutionalCode((7, 0)), "positive"),
        (lambda: ConvolutionalCode((2**12, 5)), "2 to 12 bits"),
        (lambda: K9.encode([0, 2]), "0 or 1"),
        (lambda: K9.decode(np.ones(21)), "multiple of 2"),
        (lambda: K9.decode(np.ones(16)), "information bits, not 0"),
        (lambda: K9.decode(np.full(20, np.nan, np.float32)), "NaN"),
        (lambda: K9.decode(np.ones(20, complex)), "real"),
        (lambda: ConvolutionalCode((0o23, 0o35), tail_biting=True).encode([1, 0]), "holds 4 to"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_known_code_typed_in_decimal_is_warned_of():
    with pytest.warns(UserWarning, match=r"0o253, 0o205 in octal.*write \(0o171, 0o133\)"):
        ConvolutionalCode((171, 133))
