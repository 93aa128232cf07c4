import math

import numpy as np
import pytest

from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import InputError, Scenario
from cochannel.orchestrator.scenario import build
from support.ldpc import TINY_QC, accumulator_code, as_alist, as_base_graph_table, base_graph

REPETITION = "3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n2\n1 2\n2 3\n"


# The rate-1/2 code of IEEE 802.16e: in each row of blocks, the cyclic shift of each message block.
WIMAX_SHIFTS = [
    {1: 94, 2: 73, 8: 55, 9: 83},
    {1: 27, 5: 22, 6: 79, 7: 9, 11: 12},
    {3: 24, 4: 22, 5: 81, 7: 33, 11: 0},
    {0: 61, 2: 47, 8: 65, 9: 25},
    {2: 39, 6: 84, 9: 41, 10: 72},
    {4: 46, 5: 40, 7: 82, 11: 79},
    {2: 95, 3: 53, 9: 14, 10: 18},
    {1: 11, 2: 73, 6: 2, 9: 47},
    {0: 12, 4: 83, 5: 24, 7: 43, 11: 51},
    {5: 94, 7: 59, 10: 70, 11: 72},
    {2: 7, 3: 65, 8: 39, 9: 49},
    {0: 43, 5: 66, 7: 41, 11: 26},
]


def wimax_checks(size=24):
    base = np.full((12, 24), -1)
    for row, shifts in enumerate(WIMAX_SHIFTS):
        base[row, list(shifts)] = list(shifts.values())
    base[[0, 5, 11], 12] = 7, 0, 7
    base[range(11), range(13, 24)] = base[range(1, 12), range(13, 24)] = 0
    unit = np.eye(size, dtype=int)
    return np.block([[np.roll(unit, s * size // 96, axis=1) * (s >= 0) for s in row] for row in base])


def measure(settings):
    scenario = Scenario.load("ldpc-link", settings)
    counts = build(scenario).run(Batch(0)).counts
    return counts, scenario.scheme


@pytest.fixture
def alist(tmp_path):
    (path := tmp_path / "code.alist").write_text(REPETITION)
    return str(path)


def test_a_repetition_code_equals_uncoded_bpsk_at_the_same_eb(alist):
    settings = {"scheme.alist": alist, "ebn0_db": 3, "scheme.stop_early": False, "scheme.iterations": 3}
    counts, scheme = measure(settings | {"batch_trials": 200_000})
    expected = math.erfc(math.sqrt(10**0.3)) / 2
    assert counts.bits.rate == pytest.approx(expected, rel=4 / math.sqrt(expected * counts.bits.units))
    assert scheme.theory()["uncoded BPSK"] == pytest.approx(expected)
    assert scheme.snr()["esn0_db"] == pytest.approx(3 - 10 * math.log10(3))
    assert scheme.figures(counts) == {
        "code_n": 3,
        "code_k": 1,
        "code_rate": 1 / 3,
        "mean_iterations": 3,
        "undetected_block_errors": counts.blocks.errors,
    }


@pytest.mark.parametrize(("ebn0_db", "errors", "frames"), [(1.5, 127, 1094), (2.0, 108, 6282)])
def test_the_wimax_code_meets_its_published_frame_error_rates(tmp_path, ebn0_db, errors, frames):
    """From aff3ct/error_rate_references: (576,288), flooding sum-product, 100 iterations."""
    (path := tmp_path / "wimax.alist").write_text(as_alist(wimax_checks()))
    settings = {"scheme.alist": str(path), "scheme.iterations": 100, "batch_trials": 4 * frames}
    counts, _ = measure(settings | {"ebn0_db": ebn0_db})
    assert counts.bits.units == 288 * 4 * frames
    assert counts.blocks.rate == pytest.approx(errors / frames, rel=3 * math.sqrt(1.25 / errors))


def test_the_frame_error_rate_is_that_of_a_link_built_on_the_ldpc_package():
    from ldpc import BpDecoder

    from cochannel.coding.ldpc import seeded_code

    frames, deviation = 1200, (2 * 0.75 * 10**0.25) ** -0.5
    checks = seeded_code(400, 300).checks.copy()
    options = {"bp_method": "product_sum", "input_vector_type": "received_vector"}
    peer, wrong = BpDecoder(checks, error_rate=0.1, max_iter=10, **options), 0
    for heard in np.random.default_rng(0).normal(1, deviation, (frames, 400)):
        peer.update_channel_probs(1 / (1 + np.exp(2 * np.abs(heard) / deviation**2)))
        wrong += peer.decode((heard < 0).astype(np.uint8))[:300].any()
    counts, _ = measure({"ebn0_db": 2.5, "scheme.iterations": 10, "batch_trials": 8 * frames})
    assert counts.blocks.rate == pytest.approx(wrong / frames, abs=3.5 * 0.53 / math.sqrt(frames))


@pytest.mark.parametrize("algorithm", ["sum-product", "min-sum", "min-sum-int16"])
@pytest.mark.parametrize("schedule", ["flooding", "layered"])
def test_every_decoder_works_from_no_signal_to_no_noise(algorithm, schedule):
    def ber(ebn0_db):
        settings = {"scheme.algorithm": algorithm, "scheme.schedule": schedule, "batch_trials": 50}
        return measure(settings | {"ebn0_db": ebn0_db})[0].bits.rate

    assert ber(-50) == pytest.approx(0.5, abs=0.02)
    assert ber(5.5) == ber(400) == ber(math.inf) == 0


def test_goodput_is_the_code_rate_times_the_symbol_rate():
    counts, _ = measure({"ebn0_db": 20, "symbol_rate": 2000, "batch_trials": 4})
    assert counts.good_bits / counts.air_seconds == pytest.approx(1500)


def test_settings_without_their_effect_are_pointed_out(alist):
    def warnings(**keys):
        return Scenario.load("ldpc-link", {f"scheme.{key}": keys[key] for key in keys}).scheme.warnings()

    assert warnings(alist=alist, length=800) == [
        "scheme.length is 800, but has no effect when scheme.alist gives the code"
    ]
    assert warnings(min_sum_scale=1) == ["scheme.min_sum_scale is 1.0, but has no effect on sum-product"]
    assert warnings(algorithm="min-sum-int16", min_sum_scale=0.8) == [
        "scheme.min_sum_scale is 0.8, which min-sum-int16 rounds to 0.8125"
    ]
    assert not warnings(algorithm="min-sum-int16", min_sum_scale=0.875, length=800)


def test_a_faulty_alist_is_bad_input(tmp_path):
    (path := tmp_path / "cut.alist").write_text(REPETITION[:-4])
    with pytest.raises(InputError, match=r"scheme.alist: .*cut.alist, line 8"):
        measure({"scheme.alist": str(path)})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"esn0_db": 1, "ebn0_db": 2}, "only one can give the SNR"),
        ({"users": 2}, "users must be at most 1"),
        ({"scheme.length": 300}, r"scheme.information_length must be below scheme.length \(300\)"),
        ({"scheme.length": 310}, "scheme.length is 310 .* no 4-cycles"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        measure(settings)


def test_esn0_gives_the_counts_of_the_ebn0_that_it_comes_to():
    code = {"scheme.length": 96, "scheme.information_length": 48, "batch_trials": 200}
    counts, scheme = measure(code | {"esn0_db": -0.01})
    assert scheme.snr() == {"esn0_db": -0.01, "ebn0_db": pytest.approx(3.0003, abs=1e-4)}
    assert counts.bits.errors == measure(code | {"ebn0_db": scheme.snr()["ebn0_db"]})[0].bits.errors > 0


def test_a_punctured_bit_costs_no_energy_and_no_time(tmp_path):
    """Of three equal bits two are sent, which is as good as uncoded BPSK at the same Eb."""
    (path := tmp_path / "repetition.qc").write_text("3 2 1\n0 0 -1\n-1 0 0\n0 1 1\n")
    settings = {"scheme.code_file": path, "ebn0_db": 3, "scheme.stop_early": False, "scheme.iterations": 3}
    counts, _ = measure(settings | {"batch_trials": 200_000})
    assert counts.bits.rate == pytest.approx(q(math.sqrt(2 * 10**0.3)), rel=4 / math.sqrt(counts.bits.errors))
    assert counts.air_seconds == pytest.approx(2 * 200_000 / 1e6)


def test_results_give_the_size_of_a_punctured_code_as_it_is_sent(tmp_path):
    (path := tmp_path / "tiny.qc").write_text(TINY_QC)
    counts, scheme = measure({"scheme.alist": path, "batch_trials": 4})
    figures = scheme.figures(counts)
    assert (figures["code_n"], figures["code_k"], figures["code_rate"]) == (9, 6, 6 / 9)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "k"), [(64800, 32400), (25344, 8448)])
def test_codes_as_large_as_dvb_s2s_and_5gs_load_and_correct(tmp_path, n, k):
    settings = {"scheme.code_file": tmp_path / "code.txt", "batch_trials": 4, "ebn0_db": 3}
    if n == 64800:
        text = as_alist(accumulator_code(n, k))
    else:
        text = as_base_graph_table(base_graph(1))
        settings |= {"scheme.length": n, "scheme.information_length": k}
    (tmp_path / "code.txt").write_text(text)
    counts, scheme = measure(settings)
    assert (counts.bits.units, counts.bits.errors, scheme.figures(counts)["code_n"]) == (4 * k, 0, n)
    assert not scheme.warnings()


def q(x):
    return math.erfc(x / math.sqrt(2)) / 2


#: Cho and Yoon, "On the general BER expression of one- and two-dimensional amplitude modulations":
#: the weights of Q(d), Q(3d), Q(5d) and so on, and d² / (Eb/N0).
GRAY_QAM = {
    "bpsk": ([1], 2),
    "qpsk": ([1], 2),
    "16qam": ([3 / 4, 2 / 4, -1 / 4], 4 / 5),
    "64qam": ([7 / 12, 6 / 12, -1 / 12, 0, 1 / 12, 0, -1 / 12], 2 / 7),
}


@pytest.mark.parametrize(("modulation", "ebn0_db"), [("bpsk", 4), ("qpsk", 4), ("16qam", 6), ("64qam", 10)])
def test_uncoded_qam_meets_its_closed_form(modulation, ebn0_db):
    weights, factor = GRAY_QAM[modulation]
    distance = math.sqrt(factor * 10 ** (ebn0_db / 10))
    expected = sum(weight * q((2 * index + 1) * distance) for index, weight in enumerate(weights))
    counts, scheme = measure({"scheme.code": "none", "scheme.modulation": modulation, "ebn0_db": ebn0_db})
    assert counts.bits.rate == pytest.approx(expected, rel=4 / math.sqrt(counts.bits.errors))
    assert list(scheme.theory().values()) == [pytest.approx(expected)]


@pytest.mark.parametrize(("modulation", "symbols"), [("qpsk", 200), ("16qam", 100), ("64qam", 67)])
def test_coded_qam_is_charged_for_whole_symbols(modulation, symbols):
    counts, scheme = measure({"scheme.modulation": modulation, "ebn0_db": 14, "batch_trials": 50})
    assert counts.bits.errors == 0
    assert counts.good_bits / counts.hertz_seconds == pytest.approx(300 / symbols)
    assert scheme.snr()["esn0_db"] == pytest.approx(14 + 10 * math.log10(300 / symbols))
