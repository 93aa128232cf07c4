"""FFMA through the frames and the channel."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import norm

from cochannel.coding.ldpc import read_alist, seeded_code
from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator.errors import InputError
from cochannel.orchestrator.scenario import build
from cochannel.orchestrator.scenario.effects import is_idle
from support.ffma import every_pairing, measure, scenario
from support.ldpc import PRODUCT, TINY_QC, as_alist

Q = norm.sf


def assert_crosses(users, keys, ebn0_db, reference):
    slack_db = 1.5 if users == 1 else 0.5
    assert measure(scenario(users, ebn0_db + slack_db, **keys), 100 / reference).bits.rate < reference
    assert measure(scenario(users, ebn0_db - slack_db, **keys), 100 / reference).bits.rate > reference


def write_alist(path, checks):
    path.write_text(as_alist(checks))
    return path


def assert_rate(counts, expected):
    low, high = counts.bits.interval(0.999)
    assert low <= expected <= high


# The reference values are from an independent simulation. Allow 15 %, or 30 % under 1000 errors.
@pytest.mark.parametrize(
    ("mode", "users", "detector", "ebn0_db", "reference", "errors"),
    [
        ("cdma", 4, "complex", 4, 1.25e-2, 12516),
        ("cdma", 4, "map", 8, 2.04e-4, 204),
        ("cdma", 16, "complex", 6, 2.39e-3, 2391),
        ("cdma", 16, "map", 7, 7.99e-4, 799),
        ("cdma", 4, "finite-field", 8, 0.181, 180804),
        ("cdma", 4, "finite-field", 12, 1.34e-2, 13395),
        ("cdma", 16, "finite-field", 14, 0.428, 205408),
        ("cdma", 16, "finite-field", 18, 5.42e-2, 26009),
        ("noma", 3, "map", 4, 5.02e-2, 75360),
        ("noma", 3, "map", 8, 3.55e-3, 5328),
        ("noma", 3, "map", 10, 3.27e-4, 490),
        ("noma", 3, "complex", 6, 0.105, 94187),
        ("noma", 3, "complex", 8, 9.23e-2, 83105),
    ],
)
def test_uncoded_reference_values(mode, users, detector, ebn0_db, reference, errors):
    counts = measure(scenario(users, ebn0_db, mode=mode, detector=detector, code="none"), 1000 / reference)
    assert counts.bits.rate == pytest.approx(reference, rel=0.15 if errors >= 1000 else 0.3)


LONG = {"length": 10000}
SPARSE = {"encoder": "serial", "power": "none", "detector": "mpa"}


# The same simulation, with other random codes. Its rate must be met within 0.5 dB, or 1.5 dB for one user.
@pytest.mark.parametrize(
    ("users", "keys", "ebn0_db", "reference"),
    [
        (1, SPARSE, 8, 0.158),
        (1, SPARSE, 13, 1.0e-3),
        (30, SPARSE, 17, 4.5e-2),
        (30, SPARSE, 19, 1.2e-4),
        (1, {"detector": "mpa"}, 6, 4.4e-3),
        (30, {"detector": "mpa"}, 8, 1.16e-3),
        (1, {"detector": "mpa", "bits": 100}, 4, 4.6e-4),
        (30, {"mode": "noma"}, 7, 1.8e-4),
        (30, {"mode": "noma", "detector": "mpa"}, 8, 1.1e-2),
        (3, {"mode": "noma", "detector": "mpa", "bits": 100}, 6, 1.9e-2),
        (3, {"mode": "noma", "detector": "mpa", "bits": 100}, 7, 1.8e-3),
        (3, {"mode": "noma", "detector": "mpa", "bits": 100}, 8, 3.8e-5),
        (3, {"mode": "noma", "bits": 100}, 7, 1.5e-2),
        (100, LONG, 5, 8.7e-4),
        (100, {"mode": "cdma", "block_length": 16, **LONG}, 5, 9.3e-4),
        (100, {"mode": "ccma"}, 5, 9.1e-4),
        (100, {"mode": "ccma", "encoder": "serial"}, 5, 1.3e-3),
        (100, {"mode": "ccma", "encoder": "serial", "power": "mbip"}, 5, 1.8e-3),
        (63, {"bits": 100, **LONG}, 5, 3.7e-3),
    ],
)
def test_coded_reference_values(users, keys, ebn0_db, reference):
    assert_crosses(users, keys, ebn0_db, reference)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("users", "key", "keys", "ebn0_db", "reference"),
    [(30, "alist", {}, 6, 3.1e-4), (100, "multiuser_alist", {"mode": "ccma", "power": "mbip"}, 5, 2.7e-4)],
)
def test_reference_values_that_rest_on_the_weight_of_the_parity(
    users, key, keys, ebn0_db, reference, tmp_path
):
    """The reference's F had rows of weight 38 on average. Ours has 50, which gains BMD over 0.5 dB here.

    The same graph gives a code like the reference's when its parity columns are picked at random.
    """
    checks = seeded_code(400, 300).checks[:, np.random.default_rng(0).permutation(400)]
    path = write_alist(tmp_path / "shuffled.alist", checks)
    assert read_alist(path).parity.sum(axis=1).mean() == pytest.approx(38, abs=2)
    assert_crosses(users, keys | {key: str(path)}, ebn0_db, reference)
    assert measure(scenario(users, ebn0_db, **keys), 100 / reference).bits.interval()[1] < reference


def test_closed_forms():
    g = 10**0.8
    a = math.sqrt(1.2 * g)
    correlation = (Q(3 * a / 2**0.5) + Q(a / 2**0.5) + Q(3 * a) / 4 + Q(a) / 2 + Q(-a) / 4) / 3
    for users, keys, expected in [
        (5, {"mode": "cdma"}, Q(math.sqrt(2 * g))),
        (5, {"mode": "tdma"}, Q(math.sqrt(2 * g))),
        (6, {"mode": "noma", "detector": "complex"}, correlation),
    ]:
        assert list(scenario(users, 8, code="none", **keys).scheme.theory().values()) == [
            pytest.approx(expected)
        ]
    (union,) = scenario(3, 11.9, code="none", mode="noma").scheme.theory().values()
    assert union == pytest.approx(1.25 * Q(math.sqrt(1.2 * 10**1.19)), rel=0.01)


@pytest.mark.parametrize(
    ("keys", "information_db", "bound_db"),
    [
        (LONG, 10.35, 7.44),
        ({"mode": "cdma", **LONG}, 10.35, 7.44),
        ({"mode": "ccma"}, 10.40, 7.37),
        ({"mode": "ccma", "encoder": "serial"}, 10.90, 7.61),
        ({"mode": "ccma", "encoder": "serial", "power": "mbip"}, 11.59, 7.81),
    ],
)
def test_where_the_theory_curves_cross_1e_5(keys, information_db, bound_db):
    """The positions were calculated independently; the bound depends a little on the code."""
    for index, (ebn0_db, slack) in enumerate([(information_db, 0.01), (bound_db, 0.1)]):
        worse, better = (
            list(scenario(100, ebn0_db + step, **keys).scheme.theory().values())[index]
            for step in (-slack, slack)
        )
        assert better < 1e-5 < worse


@pytest.mark.parametrize("keys", [{"detector": "map"}, {"mode": "noma", "detector": "complex"}])
def test_ignoring_the_parity_meets_the_closed_form(keys):
    case = scenario(8, 6, **keys)
    assert_rate(measure(case, 2e5), case.scheme.theory()["parity ignored: complex correlation"])


def test_with_one_bit_bmd_meets_the_single_bit_bound():
    case = scenario(1, 2, bits=1)
    assert_rate(measure(case, 3e4), case.scheme.theory()["single-bit lower bound"])


def test_the_third_noma_user_has_about_three_times_the_errors():
    errors = measure(scenario(3, 8, mode="noma", code="none"), 1e6).flow_errors
    assert errors[2] / errors[:2].mean() == pytest.approx(3, rel=0.15)


@pytest.mark.parametrize("keys", list(every_pairing()), ids=lambda keys: "-".join(map(str, keys.values())))
def test_every_pairing_is_clean_without_noise_and_guesses_in_pure_noise(keys):
    has_floor = (keys["mode"], keys["detector"]) == ("noma", "complex")
    for ebn0_db in (40, math.inf):
        job = build(scenario(14, ebn0_db, 19, **keys))
        counts = job.run(Batch(0)).counts
        assert (counts.bits.errors > 0) == has_floor
    assert counts == job.run(Batch(0), group_size=3).counts
    assert measure(scenario(14, -math.inf, 19, **keys), 1).bits.rate == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("algorithm", ["sum-product", "min-sum", "min-sum-int16"])
@pytest.mark.parametrize("schedule", ["flooding", "layered"])
def test_each_binary_decoder_gains_on_the_information_symbols(algorithm, schedule):
    case = scenario(3, 6, bits=100, detector="mpa", algorithm=algorithm, schedule=schedule)
    assert measure(case, 1).bits.rate < case.scheme.theory()["parity ignored: complex correlation"] / 20


@pytest.mark.parametrize("detector", ["bmd-bmd", "mpa-bmd", "mpa-mpa", "bmd-mpa"])
def test_each_two_stage_detector_gains_from_the_channel_code(detector):
    """The channel parity takes half the energy, so 3 dB less leaves the other symbols as they were."""
    keys = {"mode": "ccma", "block_length": 100, "block_rows": 70}
    first, second = detector.split("-")
    keys["bits"] = 8 if second == "bmd" else 70  # what suits the channel code's decoder
    both = measure(scenario(1, 7, detector=detector, length=200, information_length=100, **keys), 1e5)
    inner = measure(scenario(1, 7 - 10 * math.log10(2), detector=first, code="none", **keys), 1e5)
    assert 5 * both.bits.rate < inner.bits.interval()[0]


def test_ccma_without_a_channel_code_is_tdma():
    assert measure(scenario(3, 3, 200, mode="ccma", code="none"), 1) == measure(scenario(3, 3, 200), 1)


@pytest.mark.parametrize(
    "keys",
    [
        {"mode": "cdma", "matrix": [[1, 1, 0], [1, 2, 0], [0, 0, 1]], "detector": "finite-field"},
        {"mode": "cdma", "matrix": "0001 1110"},
        {"mode": "noma", "matrix": ["11", "21", "01"], "detector": "mpa"},
        {"mode": "noma", "matrix": "111, 121, 112, 100"},
        {
            "mode": "ccma",
            "matrix": "1000110 0100101 0010011 0001111",
            "bits": 2,
            "length": 400,
            "detector": "mpa-mpa",
        },
    ],
)
def test_own_matrices_carry_their_users(keys):
    assert measure(scenario(7, 40, 30, **keys), 1).bits.errors == 0


def test_own_alist_files(tmp_path):
    path = write_alist(tmp_path / "own.alist", seeded_code(100, 70).checks)
    seeded = measure(scenario(7, 2, 50, length=100, information_length=70), 1)
    assert measure(scenario(7, 2, 50, alist=str(path)), 1) == seeded
    assert measure(scenario(7, 2, 50, mode="ccma", code="none", multiuser_alist=str(path)), 1) == seeded
    assert measure(scenario(7, 40, 50, mode="noma", detector="mpa", alist=str(path)), 1).bits.errors == 0
    path.write_text("100 30\n")
    with pytest.raises(InputError, match="own.alist"):
        scenario(7, 2, alist=str(path))


def test_unequal_gains_cost_errors():
    case = scenario(30, 8)
    unequal = case.with_settings({"channel.gain_error_db": 3})
    assert measure(unequal, 1).bits.errors > 100 + 10 * measure(case, 1).bits.errors
    assert unequal.scheme.warnings()
    assert not unequal.scheme.theory()


@pytest.mark.parametrize(
    ("users", "keys", "message"),
    [
        (31, {}, r"at most 30 \(300 information symbols"),
        (46, {"mode": "noma"}, r"at most 45 .*150 blocks of 3 rows"),
        (29, {"mode": "cdma"}, "at most 28"),
        (631, {"mode": "ccma"}, "at most 630"),
        (601, {"mode": "ccma", "encoder": "serial"}, "at most 600"),
        (1, {"mode": "ccma", "bits": 301}, "scheme.bits is 301, .*needs 301 rows"),
        (1, {"bits": 301}, "scheme.bits is 301, .*300 information symbols"),
        (1025, {"mode": "cdma", "code": "none"}, "at most 1024"),
        (3, {"mode": "noma", "detector": "finite-field"}, "orthogonal in GF.3.*takes bmd, mpa, map, complex"),
        (3, {"code": "none", "detector": "bmd"}, "no parity"),
        (3, {"mode": "ccma", "detector": "bmd"}, "two codes.*bmd-bmd"),
        (3, {"detector": "mpa-bmd"}, "both a multiuser code and a channel code"),
        (3, {"power": "mbip"}, "scheme.power is mbip"),
        (3, {"mode": "cdma", "encoder": "parallel"}, "needs serial"),
        (3, {"mode": "noma", "algorithm": "min-sum"}, "only sum-product"),
        (3, {"mode": "cdma", "block_length": 6}, "power of 2"),
        (3, {"block_length": 4}, "only for ccma and cdma"),
        (3, {"mode": "cdma", "matrix": "11 21 01"}, "decoded uniquely.*3 rows.*rank mod 3 is 2"),
        (3, {"mode": "cdma", "matrix": "11 01"}, "rows 0 and 1"),
        (1, {"mode": "cdma", "matrix": "0001 1110", "detector": "finite-field"}, "row 1 .* multiple of 3"),
        (1, {"mode": "cdma", "matrix": "111", "detector": "mpa"}, "row 0 .* multiple of 3"),
        (3, {"mode": "noma", "matrix": "11 22"}, "same real sum"),
        (3, {"mode": "noma", "matrix": ["1"] * 9}, "at most 8 rows"),
        (3, {"mode": "ccma", "matrix": "110 011 101"}, "rank mod 2 is 2"),
        (3, {"mode": "ccma", "matrix": "110 011"}, "systematic"),
        (3, {"mode": "ccma", "matrix": "102"}, "binary"),
        (3, {"mode": "noma", "matrix": [11, 21, 1]}, "scheme.matrix.*digits"),
        (3, {"mode": "noma", "matrix": "11 2"}, "one length"),
        (3, {"information_length": 400}, "scheme.information_length must be .* under"),
        (3, {"information_length": 395}, "scheme.length and scheme.information_length are 400 and 395"),
        (100, {"mode": "ccma", "bits": 20, "list_size": 65536, "encoder": "serial"}, "scheme.list_size"),
        (60000, {"code": "none"}, "over the limit"),
    ],
)
def test_bad_settings_are_refused_with_the_reason(users, keys, message):
    with pytest.raises(InputError, match=message):
        build(scenario(users, 6, **keys))


def test_the_picture_shows_the_received_frame():
    case = scenario(3, 6, 2)
    trace = build(case).trace(Batch(0))[0]
    axes = Figure().subplots()
    case.scheme.pictures(trace)[0].draw(axes)
    assert np.array_equal(axes.lines[0].get_ydata(), trace.heard[0, "base_stations"]["symbols"][0, 0])


@pytest.mark.parametrize("air", [{}, {"channel.fading": "rayleigh"}])
@pytest.mark.parametrize("mode", ["tdma", "noma"])
def test_a_wide_list_margin_changes_no_decision_and_a_narrow_one_costs_errors(mode, air):
    whole, wide, narrow = (
        measure(scenario(12, 4, 300, air, mode=mode, list_margin=margin), 1) for margin in (None, 16, 0.1)
    )
    assert wide == whole
    assert narrow.bits.errors > 1.05 * whole.bits.errors


@pytest.mark.parametrize("key", ["code_file", "alist"])
def test_a_code_is_the_same_in_any_form_and_results_give_its_size(key, tmp_path):
    checks = seeded_code(100, 70).checks
    seeded = measure(scenario(7, 2, 50, length=100, information_length=70), 1)
    (tmp_path / "rows_first.alist").write_text(as_alist(checks.T))
    np.savetxt(tmp_path / "dense.csv", checks, delimiter=",")
    for source in (checks, str(tmp_path / "rows_first.alist"), str(tmp_path / "dense.csv")):
        case = scenario(7, 2, 50, **{key: source})
        assert measure(case, 1) == seeded
        assert case.scheme.figures(seeded) == {"code_n": 100, "code_k": 70}
        assert measure(scenario(7, 2, 50, mode="ccma", code="none", multiuser_alist=source), 1) == seeded


@pytest.mark.parametrize(("key", "mode"), [("code_file", "tdma"), ("multiuser_alist", "ccma")])
def test_a_punctured_code_is_refused(key, mode, tmp_path):
    (tmp_path / "tiny.qc").write_text(TINY_QC)
    with pytest.raises(InputError, match=f"scheme.{key}.*punctured"):
        scenario(1, 2, mode=mode, bits=2, **{key: str(tmp_path / "tiny.qc")})


@pytest.mark.parametrize(
    ("keys", "idle"),
    [
        ({}, {"iterations": 5, "schedule": "layered", "algorithm": "min-sum", "pilot_energy": 0.5}),
        ({"detector": "mpa"}, {"list_size": 4, "list_margin": 9, "min_sum_scale": 0.5}),
        ({"mode": "cdma", "detector": "finite-field"}, {"iterations": 5, "list_size": 4}),
        ({"code": "none"}, {"code_seed": 3}),
    ],
)
def test_a_network_holds_only_values_that_act(keys, idle):
    case = scenario(3, 6, **keys, **idle)
    assert all(is_idle(case, f"scheme.{key}") for key in idle)
    assert not is_idle(case, "ebn0_db")


def test_a_multiuser_code_with_its_rows_first_is_pointed_out_and_has_an_identity_of_its_own(tmp_path):
    path = tmp_path / "product.alist"
    path.write_text(as_alist(PRODUCT.T))
    scheme = scenario(1, 2, mode="ccma", code="none", bits=2, multiuser_alist=str(path)).scheme
    (warning,) = scheme.warnings()
    assert warning.startswith("scheme.multiuser_alist") and "(9, 4)" in warning
    assert scheme.scheme.model_dump(context={"identity": True})["multiuser_alist"].endswith(" transposed")
    assert scheme.scheme.model_dump(mode="json")["multiuser_alist"] == str(path)
