import math
import pickle

import numpy as np
import pytest
from scipy.special import comb

from cochannel.nodes.fh_mfsk.theory import conventional_bound, most_users, timor_bound
from cochannel.orchestrator import InputError, Scenario, run


def measure(settings, bits):
    return run(Scenario.load("fh-mfsk", settings).with_stop(bits=bits), placement="inline")


def test_the_bounds_give_the_papers_users():
    assert [most_users(bound, 512, 11, 1e-3) for bound in (conventional_bound, timor_bound)] == [216, 345]


# Counts of an independent simulation: K, L, decoder, users, threshold, Rayleigh at 25 dB, errors, bits.
@pytest.mark.parametrize(
    ("k", "chips", "decoder", "users", "threshold", "faded", "errors", "bits"),
    [
        (9, 11, "conventional", 216, None, False, 4954, 5832000),
        (9, 11, "conventional", 220, None, False, 5884, 5940000),
        (9, 11, "timor", 345, None, False, 1446, 3726000),
        (9, 11, "timor", 360, None, False, 4522, 3888000),
        (9, 11, "joint", 450, None, False, 360, 607500),
        (9, 11, "joint", 470, None, False, 618, 634500),
        (8, 12, "conventional", 120, None, False, 884, 2880000),
        (8, 19, "conventional", 190, 3.78, True, 867, 608000),
        (9, 11, "conventional", 150, 4.5, True, 289, 810000),
        (9, 11, "joint", 420, None, True, 36, 113400),
    ],
)
def test_reference_counts(k, chips, decoder, users, threshold, faded, errors, bits):
    signal = {"bits_per_word": k, "chips": chips, "decoder": decoder, "threshold": threshold}
    channel = {"channel.model": "rayleigh", "snr_db": 25} if faded else {}
    ours = measure({"users": users, "scheme": signal, **channel}, 3 * bits).counts.bits
    # The reference has the same spread per bit as ours, and fewer bits.
    assert abs(ours.rate - errors / bits) < 3 * math.sqrt(ours.variance * (1 + ours.units / bits))


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("model", ["awgn", "rayleigh"])
def test_one_user_with_one_chip_is_noncoherent_fsk(model, link):
    """With one chip the joint decoder takes the strongest tone (Proakis, Digital Communications)."""
    tones, snr, threshold = 8, 10**0.8, 3.0
    settings = {"users": 1, "snr_db": 8, "channel.model": model, "scheme.bits_per_word": 3, "scheme.chips": 1}
    if link == "uplink":
        n = np.arange(1, tones)
        terms = np.exp(-n * snr / (n + 1)) / (n + 1) if model == "awgn" else 1 / (1 + n + n * snr)
        expected = ((-1.0) ** (n + 1) * comb(tones - 1, n) * terms).sum()
        settings["scheme.decoder"] = "joint"
    else:  # a threshold, then a fair draw among the lit cells, or among all if none is lit
        from scipy.stats import binom, ncx2

        hit = ncx2.sf(2 * threshold, 2, 2 * snr) if model == "awgn" else math.exp(-threshold / (1 + snr))
        false = binom.pmf(np.arange(tones), tones - 1, math.exp(-threshold))
        expected = 1 - hit * (false / np.arange(1, tones + 1)).sum() - (1 - hit) * false[0] / tones
        settings |= {"scheme.decoder": "conventional", "scheme.link": link, "scheme.threshold": threshold}
    blocks = measure(settings, 1e5).counts.blocks
    assert abs(blocks.rate - expected) < 4 * math.sqrt(expected / blocks.units)


def test_random_addresses_meet_the_closed_form_for_two_tones():
    """A wrong row is complete if the other user lights both its cells, and a coin loses half of those."""
    signal = {"bits_per_word": 1, "chips": 2, "addresses": "random", "decoder": "conventional"}
    blocks = measure({"users": 2, "scheme": signal}, 4e4).counts.blocks
    assert abs(blocks.rate - 1 / 8) < 4 * math.sqrt(blocks.variance)


def test_uplink_and_downlink_agree_on_a_clean_channel():
    settings = {"users": 22, "scheme.bits_per_word": 5, "scheme.chips": 5, "batch_trials": 300}
    up, down = (measure({**settings, "scheme.link": link}, 1).counts for link in ("uplink", "downlink"))
    assert up.counters["ties"] == down.counters["ties"] > 100  # the rest is each receiver's own coin


@pytest.mark.parametrize("snr_db", [-50, 400, math.inf])
@pytest.mark.parametrize("model", ["awgn", "rayleigh"])
@pytest.mark.parametrize("decoder", ["conventional", "timor", "joint"])
def test_extreme_snr(decoder, model, snr_db):
    settings = {
        "users": 10,
        "snr_db": snr_db,
        "channel.model": model,
        "scheme.decoder": decoder,
        "batch_trials": 30,
    }
    assert measure(settings, 1).ber == (pytest.approx(0.5, abs=0.04) if snr_db < 0 else 0)


def test_the_papers_rates_and_both_names_of_the_snr():
    result = measure({"users": 100, "ebn0_db": 30, "batch_trials": 8}, 1)
    assert result.goodput == pytest.approx(100 * 32000)
    assert result.goodput / result.spectral_efficiency == pytest.approx(20.025e6, rel=1e-4)
    assert result.snr == pytest.approx({"ebn0_db": 30, "esn0_db": 30 - 10 * math.log10(11 / 9)})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"users": 513}, r"users must be at most 512 \(addresses\), but it is 513"),
        (
            {"users": 4, "scheme.bits_per_word": 3},
            "scheme.chips must be fewer than the 8 tones, but it is 11",
        ),
        ({"scheme.tones": 500}, "prime power"),
        ({"scheme.addresses": "random"}, "conventional or joint"),
        ({"scheme.decoder": "joint", "scheme.link": "downlink"}, "must be uplink"),
        ({"snr_db": 1, "ebn0_db": 2}, "not both"),
        (
            {"scheme": {"bits_per_word": 15, "chips": 32, "decoder": "joint"}, "channel.p_row": 0.1},
            "scheme.bits_per_word gives 32768 tones and scheme.chips is 32",
        ),
        ({"batch_trials": 10**6}, "batch_trials is 1000000.*limit"),
    ],
)
def test_undefined_systems_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Scenario.load("fh-mfsk", settings)


def test_an_snr_on_a_clean_channel_is_warned_of():
    with pytest.warns(UserWarning, match="snr_db.*no effect"):
        measure({"users": 2, "snr_db": 3, "channel.model": "clean", "batch_trials": 1}, 1)


@pytest.mark.parametrize(
    ("settings", "version"),
    [
        ({"scheme.link": "downlink", "snr_db": 12}, 2),
        ({"scheme.link": "downlink", "channel.model": "rayleigh"}, 2),
        ({"scheme.link": "downlink", "snr_db": 12, "users": 1}, 1),
        ({"scheme.link": "downlink"}, 1),
        ({"snr_db": 12}, 1),
    ],
)
def test_only_the_corrected_downlink_has_new_numerics(settings, version):
    assert Scenario.load("fh-mfsk", settings).scheme.numerics_version == version


@pytest.mark.parametrize(
    ("scenario", "settings", "key", "value"),
    [
        ("fh-mfsk", {"snr_db": 15}, "channel.jnr_db", 40),
        ("fh-mfsk", {"channel.p_row": 0.1}, "channel.jnr_db", 40),
        ("fh-mfsk", {"channel.model": "clean"}, "snr_db", 3),
        ("fh-mfsk", {"snr_db": 15, "scheme.decoder": "joint"}, "scheme.threshold", 3),
        ("jammed-link", {}, "snr_db", 3),
        ("jammed-link", {"channel.mode": "scramble"}, "scheme.threshold", 3),
        ("jammed-link", {"channel": {"mode": "energy", "p_row": 0, "p_col": 0}}, "channel.jnr_db", 40),
        ("joining-user", {"scheme.preamble": 31, "scheme.method": "ward"}, "scheme.pairs", 3),
        ("joining-user", {}, "scheme.correlator", "hard"),
    ],
)
def test_a_key_without_effect_leaves_the_network_alone_and_is_warned_of(scenario, settings, key, value):
    without = Scenario.load(scenario, settings)
    changed = without.with_settings({key: value})
    assert pickle.dumps(without.scheme.network()) == pickle.dumps(changed.scheme.network())
    assert not without.scheme.warnings()
    (warning,) = changed.scheme.warnings()
    assert warning.startswith(key)
