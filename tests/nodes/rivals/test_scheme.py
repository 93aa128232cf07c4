"""The four rivals through the frames and the channel."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import Scenario, run
from cochannel.orchestrator.scenario import build
from support.block_codes import bpsk_llrs, codebook

RIVALS = ["noma-cc", "idma", "polar-spreading", "tdma"]


def job(name, users, ebn0_db, frames, **keys):
    keys = {"users": users, "ebn0_db": ebn0_db, "batch_trials": frames, "scheme": keys}
    return build(Scenario.load(name, keys))


def counts(*arguments, **keys):
    return job(*arguments, **keys).run(Batch(0)).counts


def code_of(built):
    return built.network.population("users").transmitter.code


def assert_same_rate(errors, other_errors):
    """Two counts of independent wrong blocks, out of equally many."""
    assert min(errors, other_errors) > 50
    assert abs(errors - other_errors) < 3.5 * np.sqrt(errors + other_errors)


@pytest.mark.parametrize("ebn0_db", [0, 2.5])
@pytest.mark.parametrize("name", RIVALS)
def test_one_user_with_a_short_message_meets_maximum_likelihood_on_plain_bpsk(name, ebn0_db):
    built = job(name, 1, ebn0_db, 16_000, length=100, bits=10)
    encode = code_of(built).encode
    (sent, llrs), (messages, codewords) = bpsk_llrs(encode, 16_000, 10, ebn0_db), codebook(encode, 10)
    likeliest = messages[(llrs @ codewords.T.astype(np.float32)).argmin(axis=1)]
    assert_same_rate(built.run(Batch(0)).counts.blocks.errors, (likeliest != sent).any(axis=1).sum())


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("noma-cc", {"length": 200, "generators": "23, 35"}),
        ("idma", {"length": 300, "generators": "23, 35"}),
        ("polar-spreading", {"length": 301, "spreading": 3}),
        ("tdma", {"length": 100}),
        ("tdma", {"length": 100, "list_decoder": "adaptive"}),
    ],
)
def test_one_user_with_a_long_message_meets_its_code_on_plain_bpsk(name, keys):
    built = job(name, 1, 1.5, 3000, bits=50, **keys)
    code = code_of(built)
    sent, llrs = bpsk_llrs(code.encode, 3000, 50, 1.5)
    found = code.decode(llrs)
    wrong = (getattr(found, "bits", found) != sent).any(axis=1).sum()
    assert_same_rate(built.run(Batch(0)).counts.blocks.errors, wrong)


# From an independent simulation with 577, 1664 and 252 bit errors. A tenth of a dB moves these rates by 25 %.
@pytest.mark.parametrize(
    ("users", "bits", "ebn0_db", "frames", "reference"),
    [(30, 10, 8, 6000, 6.4e-4), (3, 100, 7, 3000, 1.8e-3), (3, 100, 8, 12_000, 1.7e-4)],
)
def test_plain_noma_meets_the_reference_values(users, bits, ebn0_db, frames, reference):
    measured = counts("noma-cc", users, ebn0_db, frames, bits=bits, generators="7, 5", iterations=1)
    assert measured.bits.rate == pytest.approx(reference, rel=0.3)


@pytest.mark.parametrize("users", [1, 5, 6])
@pytest.mark.parametrize("name", RIVALS)
def test_ebn0_is_that_of_the_signals_and_the_noise_on_the_air(name, users):
    keys = {"spreading": 7} if name == "polar-spreading" else {}
    trace, outcome = job(name, users, 2, 200, length=403, bits=7, **keys).trace(Batch(0))
    sent = trace.sent[0, "users"]["symbols"].astype(float)
    noise = trace.heard[0, "base_stations"]["symbols"][0] - sent.sum(axis=0)
    assert sent.shape == (users, 200, 403)
    assert outcome.counts.bits.units == users * 200 * 7
    ebn0 = np.square(sent).sum(axis=-1).mean() / 7 / (2 * noise.var())
    assert ebn0 == pytest.approx(10**0.2, rel=4 * np.sqrt(2 / noise.size))


@pytest.mark.parametrize("name", RIVALS)
def test_a_hertz_carries_two_real_symbols_a_second(name):
    """Three users with 10 bits in 120 real symbols, which last 0.6 ms in 100 kHz, get 0.5 bit/s/Hz."""
    keys = {"users": 3, "ebn0_db": 30, "symbol_rate": 2e5, "batch_trials": 16, "scheme.length": 120}
    result = run(Scenario.load(name, keys).with_stop(bits=1), placement="inline")
    assert result.goodput == pytest.approx(30 / 0.6e-3)
    assert result.spectral_efficiency == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("name", "n"), [("noma-cc", 20), ("idma", 50), ("polar-spreading", 400), ("tdma", 13)]
)
def test_results_give_the_size_of_the_code(name, n):
    scenario = Scenario.load(name, {"batch_trials": 1})
    figures = run(scenario.with_stop(bits=1), placement="inline").figures
    assert (figures["code_n"], figures["code_k"]) == (n, 10)
    assert code_of(build(scenario)).encode(np.zeros(10, int)).shape == (n,)


# From an independent calculation of the SNR evolution, for 16 repetitions at 6 dB.
@pytest.mark.parametrize(("users", "reference"), [(8, 2.8e-3), (16, 3.7e-3)])
def test_idma_with_plain_repetition_meets_its_snr_evolution(users, reference):
    scheme = {"generators": "1", "bits": 512, "length": 8192}
    keys = {"users": users, "ebn0_db": 6, "batch_trials": 16, "scheme": scheme}
    result = run(Scenario.load("idma", keys).with_stop(bits=5e5), placement="inline")
    assert list(result.theory.values()) == [pytest.approx(reference, abs=0.05e-3)]
    # The evolution gives every chip the mean interference, so the detector may beat it by a few per cent.
    low, high = result.counts.bits.interval(0.999)
    assert low < reference < 1.1 * high


@pytest.mark.parametrize("name", ["idma", "polar-spreading"])
def test_iterations_bring_thirty_users_within_a_db_of_one(name):
    alone, iterated = counts(name, 1, 2.8, 8000).bits, counts(name, 30, 3.8, 160).bits
    assert iterated.rate < alone.rate < counts(name, 30, 3.8, 32, iterations=1).bits.rate / 10


@pytest.mark.parametrize("bits", [1, 2, 3])
@pytest.mark.parametrize("name", RIVALS)
def test_the_default_for_a_tiny_message_is_no_worse_than_no_code(name, bits):
    assert counts(name, 1, 4, 20_000, length=48, bits=bits).bits.interval(0.999)[0] < 0.0125  # Q(√(2·10^0.4))


def test_the_default_crc_suits_the_list_decoder():
    default, longer = (counts("tdma", 1, 3, 10_000, length=66, bits=16, crc_bits=crc) for crc in (None, 11))
    assert default.blocks.interval()[1] < longer.blocks.interval()[0]


def test_iterations_help_noma():
    plain, iterated = (counts("noma-cc", 30, 6, 200, iterations=passes).bits for passes in (1, 40))
    assert iterated.interval()[1] < plain.interval()[0] / 4


@pytest.mark.parametrize("name", RIVALS)
def test_long_messages_get_through_at_the_papers_load_but_not_past_capacity(name):
    assert counts(name, 3, 7, 32, bits=100).bits.errors == 0
    # At -2 dB the channel carries 0.48 of the 0.75 bit a symbol, and 1 - h(0.06) is over 0.48 / 0.75.
    assert counts(name, 3, -2, 16, bits=100, **({} if name == "tdma" else {"iterations": 5})).bits.rate > 0.06


@pytest.mark.parametrize("name", RIVALS)
@settings(max_examples=6, derandomize=True, deadline=None)
@given(st.sampled_from([1, 15, 17, 33, 70]), st.integers(2, 7), st.sampled_from([5, 14]))
def test_a_frame_decodes_alike_in_any_batch(name, frames, users, bits):
    built = job(name, users, 2, frames, length=12 * bits + 1, bits=bits)
    trace, _ = built.trace(Batch(0))
    heard, together = trace.heard[0, "base_stations"]["symbols"], trace.decoded["base_stations"].bits
    base_station = built.network.population("base_stations").receiver
    for frame in {0, frames // 2, frames - 1}:
        alone = base_station.detector.detect(heard[0, [frame]], base_station.noise_variance).bits
        assert np.array_equal(alone, together[:, [frame]])
