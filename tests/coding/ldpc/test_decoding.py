import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

from cochannel.coding.ldpc import LdpcCode, decode, decode_ternary, seeded_code

SCHEDULES = ["flooding", "layered"]
ALGORITHMS = ["sum-product", "min-sum", "min-sum-int16"]
DECODERS = list(itertools.product([*ALGORITHMS, "ternary"], SCHEDULES))
# A graph with no cycle, on which message passing is exact.
TREE = np.array(
    [[1, 2, 1, 0, 0, 0, 0, 0], [0, 0, 2, 1, 2, 1, 0, 0], [0, 0, 1, 0, 0, 0, 2, 0], [0, 0, 0, 0, 0, 2, 0, 2]]
)


def order_of(algorithm):
    return 3 if algorithm == "ternary" else 2


def run(code, algorithm, log_probabilities, **options):
    if algorithm == "ternary":
        return decode_ternary(code, log_probabilities, **options)
    return decode(code, log_probabilities[..., 0] - log_probabilities[..., 1], algorithm=algorithm, **options)


def noisy(code, frames, deviation, seed=0):
    """Codewords, and the log-likelihoods of their symbols after Gaussian noise."""
    rng = np.random.default_rng(seed)
    levels = np.array([1.0, -1.0] if code.order == 2 else [0.0, 2.0, -2.0])
    words = code.encode(rng.integers(0, code.order, (frames, code.k)))
    heard = levels[words] + deviation * rng.standard_normal(words.shape)
    return words, -((heard[..., None] - levels) ** 2) / (2 * deviation**2)


def marginals(code, log_probabilities, combine):
    """By listing every codeword."""
    words = code.encode(list(itertools.product(range(code.order), repeat=code.k)))
    scores = log_probabilities[:, np.arange(code.n), words].sum(axis=-1)
    has = words[..., None] == np.arange(code.order)
    return combine(np.where(has, scores[..., None, None], -np.inf), axis=1)


@pytest.mark.parametrize(("algorithm", "schedule"), DECODERS)
def test_posteriors_on_a_tree_are_those_of_exhaustive_search(algorithm, schedule):
    order = order_of(algorithm)
    code = LdpcCode.from_checks(np.minimum(TREE, order - 1), order=order)
    given = np.random.default_rng(1).integers(-48, 48, (37, code.n, order)) / 32
    given[::3, 0] = given[::2, 1] = 0  # erasures
    options = {"schedule": schedule, "iterations": 6, "stop_early": False, "soft": True}
    found = run(code, algorithm, given, **options, **({"scale": 1} if "min" in algorithm else {}))
    exact = marginals(code, given, np.max if "min" in algorithm else logsumexp)
    exact = exact - logsumexp(exact, axis=-1, keepdims=True) if order == 3 else exact[..., 0] - exact[..., 1]
    assert found.posteriors == pytest.approx(exact, abs=2e-3)


@pytest.mark.parametrize("algorithm", ALGORITHMS[1:])
def test_min_sum_scales_its_messages(algorithm):
    found = decode(
        LdpcCode.from_checks([[1, 1, 1]]), [4, -2, 8], algorithm=algorithm, iterations=1, soft=True
    )
    assert found.posteriors.tolist() == [4 - 0.75 * 2, -2 + 0.75 * 4, 8 - 0.75 * 2]


@pytest.mark.parametrize(
    ("algorithm", "method"), [("sum-product", "product_sum"), ("min-sum", "minimum_sum")]
)
def test_flooding_agrees_with_the_ldpc_package_on_a_graph_with_cycles(algorithm, method):
    from ldpc import BpDecoder

    code = seeded_code(400, 300)
    _, given = noisy(code, 20, 0.7)
    llr = given[..., 0] - given[..., 1]
    found = decode(code, llr, algorithm=algorithm, iterations=4, soft=True)
    options = {"bp_method": method, "ms_scaling_factor": 0.75, "input_vector_type": "received_vector"}
    peer = BpDecoder(code.checks.copy(), error_rate=0.1, max_iter=4, **options)
    for frame, posteriors in zip(llr, found.posteriors, strict=True):
        peer.update_channel_probs(1 / (1 + np.exp(np.abs(frame))))
        peer.decode((frame < 0).astype(np.uint8))
        assert posteriors == pytest.approx(np.sign(frame) * peer.log_prob_ratios, abs=2e-3)


@pytest.mark.parametrize(("algorithm", "schedule"), DECODERS)
def test_errors_are_corrected_and_convergence_means_a_codeword(algorithm, schedule):
    code = seeded_code(400, 300, order=order_of(algorithm))
    words, given = noisy(code, 70, 0.45)
    assert (given.argmax(axis=-1) != words).mean() > 0.01
    assert np.array_equal(run(code, algorithm, given, schedule=schedule).symbols, words)

    found = run(code, algorithm, noisy(code, 70, 0.61)[1], schedule=schedule, iterations=9)
    valid = ~(found.symbols.astype(int) @ code.checks.T % code.order).any(axis=1)
    assert 0 < valid.sum() < 70
    assert np.array_equal(found.converged, valid)
    assert (found.iterations[~valid] == 9).all()


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, "ternary"])
def test_the_layered_schedule_needs_fewer_iterations(algorithm):
    code = seeded_code(400, 300, order=order_of(algorithm))
    _, given = noisy(code, 64, 0.52)
    flooding, layered = (run(code, algorithm, given, schedule=name).iterations.mean() for name in SCHEDULES)
    assert layered < 0.8 * flooding


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sampled_from(DECODERS), st.integers(0, 70), st.booleans(), st.integers(0, 2**32))
def test_a_frame_does_not_depend_on_its_lane_or_its_neighbours(decoder, frames, stop_early, seed):
    algorithm, schedule = decoder
    code = seeded_code(101, 61, order=order_of(algorithm))
    _, given = noisy(code, 70, 0.7, seed)
    options = {"schedule": schedule, "iterations": 12, "stop_early": stop_early, "soft": True}
    chosen = np.random.default_rng(seed).permutation(70)[:frames]
    whole, part = run(code, algorithm, given, **options), run(code, algorithm, given[chosen], **options)
    for name in ("symbols", "converged", "iterations", "posteriors"):
        assert np.array_equal(getattr(whole, name)[chosen], getattr(part, name))
    assert stop_early or (whole.iterations == 12).all()


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sampled_from(DECODERS), st.integers(2, 70), st.integers(0, 2**32))
def test_any_length_and_memory_layout_gives_the_same_result(decoder, n, seed):
    algorithm, schedule = decoder
    rng, order = np.random.default_rng(seed), order_of(algorithm)
    matrix = rng.integers(0, order, (n // 2, n)) * (
        rng.random((n // 2, n)) < 0.3
    )  # with empty rows and columns
    matrix[0, 0] = 1
    code = LdpcCode.from_checks(matrix, order=order)
    _, given = noisy(code, 6, 0.8, seed)
    options = {"schedule": schedule, "iterations": 5, "soft": True}
    plain = run(code, algorithm, given, **options)
    twisted = run(code, algorithm, np.asfortranarray(given.reshape(2, 3, n, order))[:, ::-1], **options)
    assert np.isfinite(plain.posteriors).all()
    assert np.array_equal(twisted.posteriors[:, ::-1].reshape(plain.posteriors.shape), plain.posteriors)
    assert np.array_equal(plain.converged, ~(plain.symbols.astype(int) @ code.checks.T % order).any(axis=1))


def test_int16_min_sum_loses_no_frames_against_float32():
    code = seeded_code(400, 300)
    words, given = noisy(code, 2000, 0.6)
    exact, narrow = (
        (run(code, name, given, schedule="layered").symbols != words).any(axis=1) for name in ALGORITHMS[1:]
    )
    assert exact.sum() > 200
    assert narrow.sum() - exact.sum() <= 3 * np.sqrt((narrow != exact).sum())  # McNemar's test


def test_int8_min_sum_loses_under_a_tenth_of_a_decibel_and_uses_every_lane():
    code = seeded_code(400, 300)
    words, given = noisy(code, 2000, 0.6)
    wide = run(code, "min-sum-int16", given, schedule="layered")
    narrow = run(code, "min-sum-int8", given, schedule="layered")
    _, worse = noisy(code, 2000, 0.6 * 10 ** (0.1 / 20))
    allowed = (run(code, "min-sum-int16", worse, schedule="layered").symbols != words).any(axis=1).sum()
    assert 200 < (wide.symbols != words).any(axis=1).sum() < allowed
    assert (narrow.symbols != words).any(axis=1).sum() < allowed
    assert np.array_equal(narrow.converged, ~(narrow.symbols.astype(int) @ code.checks.T % 2).any(axis=1))
    assert np.array_equal(
        run(code, "min-sum-int8", given[63], schedule="layered").symbols, narrow.symbols[63]
    )
    with pytest.raises(ValueError, match="needs the schedule"):
        run(code, "min-sum-int8", given)


@pytest.mark.parametrize("deviation", [0.05, 0.3, 0.45])
def test_saturated_int8_beliefs_do_not_wear_down(deviation):
    code = seeded_code(400, 300)
    words, given = noisy(code, 128, deviation)
    found = run(code, "min-sum-int8", given, schedule="layered", iterations=100, stop_early=False)
    assert np.array_equal(found.symbols, words)


def heavy_code(order, weight):
    """Its first symbol is in ``weight`` checks, each of which repeats it."""
    return LdpcCode.from_checks(np.hstack([np.ones((weight, 1)), np.eye(weight)]), order=order)


@pytest.mark.parametrize(("algorithm", "schedule"), DECODERS)
@pytest.mark.parametrize("size", [0, 1e-30, 1, 50, 1e30, np.inf])
def test_posteriors_stay_finite_at_any_certainty_and_column_weight(algorithm, schedule, size):
    order = order_of(algorithm)
    for code in (seeded_code(101, 61, order=order), heavy_code(order, 12), heavy_code(order, 300)):
        words, _ = noisy(code, 6, 1)
        words[3:] = np.random.default_rng(0).integers(0, order, (3, code.n))  # certain, and contradictory
        given = np.where(words[..., None] == np.arange(order), 0, -size)
        found = run(code, algorithm, given, schedule=schedule, iterations=30, stop_early=False, soft=True)
        assert np.isfinite(found.posteriors).all()
        assert size < 1 or np.array_equal(found.symbols[:3], words[:3])


@pytest.mark.parametrize(("algorithm", "schedule"), DECODERS)
def test_a_heavy_column_follows_the_majority_wherever_it_stands(algorithm, schedule):
    code = heavy_code(order_of(algorithm), 41)
    for start in (0, 21):
        symbols = np.zeros(42, int)
        symbols[1 + start : 21 + start] = 1  # 20 votes against 22
        given = np.where(symbols[:, None] == np.arange(code.order), 0, -6.0)
        assert run(code, algorithm, given, schedule=schedule, iterations=3).symbols[0] == 0


@pytest.mark.parametrize(
    ("llr", "options", "message"),
    [
        (np.zeros(399), {}, r"shape \(..., 400\), not \(399,\)"),
        (np.full(400, np.nan), {}, "must not hold NaN"),
        (np.zeros(400), {"iterations": 0}, "from 1 to 10000, not 0"),
        (np.zeros(400), {"algorithm": "bp"}, "algorithm must be one of .*, not 'bp'"),
        (np.zeros(400), {"schedule": "serial"}, "schedule must be one of .*, not 'serial'"),
        (np.zeros(400), {"scale": 2}, "scale must be from 0.0625 to 1, not 2"),
    ],
)
def test_bad_arguments_are_refused(llr, options, message):
    with pytest.raises(ValueError, match=message):
        decode(seeded_code(400, 300), llr, **options)


def test_each_field_has_its_own_decoder():
    ternary = seeded_code(400, 300, order=3)
    with pytest.raises(ValueError, match=r"the code is over GF\(3\)"):
        decode(ternary, np.zeros(400))
    with pytest.raises(ValueError, match="must be finite"):
        decode_ternary(ternary, np.full((400, 3), -np.inf))
