import itertools
import math

import numpy as np
import pytest
from scipy.stats import norm

from cochannel.coding.ldpc import seeded_code
from cochannel.nodes.butterfly.pairs import element_pairs
from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import InputError, Scenario, run
from cochannel.orchestrator.scenario import build
from cochannel.papers.ffma.butterfly import claims

METHODS = ["ffma", "digital", "routing"]
CODED = {"scheme.code": "ldpc", "batch_trials": 8}
NETWORKS = [
    *itertools.product(["binary", "ternary"], range(2, 11)),
    *(("prime", sources) for sources in (2, 3, 5, 7)),
]


def prepare(settings):
    scenario = Scenario.load("ffma-butterfly", {"batch_trials": 4000, **settings})
    return build(scenario), scenario.scheme


def measure(settings):
    job, scheme = prepare(settings)
    counts = job.run(Batch(0)).counts
    return counts, scheme.figures(counts)


def error_rates(settings):
    """By destination and source."""
    trace, _ = prepare({"snr_db": math.inf, **settings})[0].trace(Batch(0))
    sources = len(trace.payload)
    wrong = trace.decoded["destinations"].bits.reshape(sources, *trace.payload.shape) != trace.payload
    return wrong.mean(axis=(2, 3))


def flip_chance(snr_db):
    return norm.sf(math.sqrt(2 * 10 ** (snr_db / 10)))


@pytest.mark.parametrize(
    ("pairs", "sums", "relayed"),
    [
        (  # Yu, Lin and Yang, Table I
            "ternary",
            [[0, -3], [2, -1], [-2, -1], [0, -1], [0, 3], [-2, 1], [2, 1], [0, 1]],
            [[0, 0], [2, 2], [1, 2], [0, 2], [0, 0], [1, 1], [2, 1], [0, 1]],
        ),
        (  # from the GF(7) pairs of their section IX
            "prime",
            [[0], [-2], [-4], [6], [0], [2], [4], [-6]],
            [[0], [5], [3], [6], [0], [2], [4], [1]],
        ),
    ],
)
def test_relay_1_hears_the_papers_sums_and_forwards_their_field_sums(pairs, sums, relayed):
    trace, _ = prepare({"scheme.pairs": pairs, "snr_db": 60, "batch_trials": 200})[0].trace(Batch(0))
    order = ["000", "100", "010", "001", "111", "011", "101", "110"]
    rows = [order.index("".join(map(str, bits))) for bits in trace.payload[..., 0].T]
    assert len(set(rows)) == 8
    assert trace.heard[0, "relay_1"]["symbols"][0] / 1000 == pytest.approx(np.array(sums)[rows], abs=0.01)
    prime = element_pairs(pairs, 3).prime
    assert np.array_equal(trace.sent[1, "relay_1"]["symbols"][0] % prime, np.array(relayed)[rows])


@pytest.mark.parametrize(("pairs", "sources"), NETWORKS)
def test_only_complements_share_a_field_sum(pairs, sources):
    code, seen = element_pairs(pairs, sources), {}
    for number, word in enumerate(code.field_sum(code.messages()).tolist()):
        assert seen.setdefault(tuple(word), number) in (number, 2**sources - 1 - number)


@pytest.mark.parametrize(("pairs", "sources"), [network for network in NETWORKS if network[1] not in (6, 9)])
@pytest.mark.parametrize("method", METHODS[:2])
def test_every_destination_recovers_every_source_without_noise(method, pairs, sources):
    settings = {"scheme.method": method, "scheme.pairs": pairs, "users": sources, "batch_trials": 500}
    counts, figures = measure(settings | {"snr_db": math.inf})
    assert (counts.bits.errors, counts.bits.units, counts.blocks.units) == (
        0,
        500 * sources**2,
        500 * sources,
    )
    assert figures["slots"] == (3 if method == "ffma" else sources + 2)


@pytest.mark.parametrize(
    ("settings", "slots", "symbols", "energy"),
    [
        ({}, 3, 6, 5 + 2 * 1.25),  # the eight field sums have ten non-zero chips
        ({"scheme.pairs": "prime"}, 3, 3, 1 + 4 + 9 + 2 * 28 / 8),
        ({"scheme.method": "digital"}, 5, 7, 3 + 2 * 1.25),
        ({"scheme.method": "routing"}, 9, 9, 9),
        ({"users": 2}, 3, 3, 4),
        ({"users": 2, "scheme.method": "digital"}, 4, 4, 4),
        ({"scheme.code": "ldpc", "batch_trials": 100}, 3, 8, 7.5 + 9 * (2 / 3) / 3),  # nine codewords' parity
    ],
)
def test_slots_symbols_and_energy_are_what_goes_on_the_air(settings, slots, symbols, energy):
    job, scheme = prepare({"snr_db": 30, "batch_trials": 30_000, **settings})
    trace, outcome = job.trace(Batch(0))
    counts, messages = outcome.counts, trace.payload.shape[1]
    figures, sent = scheme.figures(counts), [signals["symbols"] for signals in trace.sent.values()]
    assert figures["slots"] == len(sent) == slots
    assert figures["symbols_per_message"] == sum(signal[0].size for signal in sent) / messages == symbols
    assert (
        figures["energy_per_message"] == sum(np.square(signal, dtype=int).sum() for signal in sent) / messages
    )
    assert figures["energy_per_message"] == pytest.approx(energy, rel=0.01)
    assert scheme.snr()["ebn0_db"] == pytest.approx(30 + 10 * math.log10(energy / scheme.users))
    assert counts.good_bits / counts.air_seconds == pytest.approx(1e6 * scheme.users / symbols)
    assert figures["good_bits_per_slot"] == pytest.approx(scheme.users / slots)


@pytest.mark.parametrize(("snr_db", "messages", "wrong"), [(10, 100_000, 13266), (14, 1_000_000, 202)])
def test_message_errors_match_an_independent_simulation(snr_db, messages, wrong):
    """There, ``wrong`` of 300,000 messages were wrong at a destination."""
    counts, _ = measure({"snr_db": snr_db, "batch_trials": messages})
    deviation = math.sqrt(1 / wrong + 300_000 / messages / wrong)
    assert counts.blocks.rate == pytest.approx(wrong / 300_000, rel=3 * deviation)


def test_routing_matches_its_closed_form():
    p = flip_chance(2)
    job, scheme = prepare({"scheme.method": "routing", "snr_db": 2, "batch_trials": 100_000})
    expected = (p + 2 * (3 * p * (1 - p) ** 2 + p**3)) / 3  # one own bit over one hop, two others over three
    assert scheme.theory()["exact"] == pytest.approx(expected, rel=1e-5)
    assert job.run(Batch(0)).counts.bits.rate == pytest.approx(
        expected, rel=4 / math.sqrt(300_000 * expected)
    )


def test_each_link_has_its_own_snr():
    common = {"scheme.method": "routing", "batch_trials": 50_000}
    p, tolerance = flip_chance(0), 4 * math.sqrt(flip_chance(0) / 50_000)
    uplink = error_rates(common | {"channel.uplink_snr_db": [0, math.inf, math.inf]})
    assert uplink == pytest.approx(np.array([[0, 0, 0], [p, 0, 0], [p, 0, 0]]), abs=tolerance)
    downlink = error_rates(common | {"channel.downlink_snr_db": "inf, 0, inf"})
    assert downlink == pytest.approx(np.array([[0, 0, 0], [p, 0, p], [0, 0, 0]]), abs=tolerance)
    assert error_rates(common | {"channel.relay_snr_db": 0}) == pytest.approx(
        p - p * np.eye(3), abs=tolerance
    )
    # With XOR, a wrong own bit spoils the whole message at that destination and at no other.
    direct = error_rates({"users": 2, "channel.direct_snr_db": [math.inf, 0], "batch_trials": 50_000})
    assert direct == pytest.approx(np.array([[0, 0], [p, p]]), abs=tolerance)


def test_relay_1_knows_unequal_uplinks():
    assert not error_rates({"channel.uplink_snr_db": [40, 33, 46]}).any()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("code", [{}, CODED])
def test_with_the_relay_link_cut_other_sources_bits_are_guesses(method, code):
    rates = error_rates({"scheme.method": method, "channel.cut": "relay", **code})
    assert rates[~np.eye(3, dtype=bool)] == pytest.approx(0.5, abs=0.04)


def test_a_cut_direct_link_loses_one_of_the_eight_messages_at_one_destination():
    rates = error_rates({"channel.cut": ["Direct 2"]})
    assert not rates[[0, 2]].any()
    assert rates[1] == pytest.approx(1 / 8, abs=0.02)
    assert not error_rates({"channel.cut": "direct", "scheme.method": "routing"}).any()


@pytest.mark.parametrize("method", METHODS)
def test_equal_energy_makes_snr_db_the_whole_networks_ebn0(method):
    settings = {"scheme.method": method, "scheme.equal_energy": True, "snr_db": 25, "batch_trials": 20_000}
    job, scheme = prepare(settings)
    trace, outcome = job.trace(Batch(0))
    assert scheme.figures(outcome.counts)["energy_per_message"] == pytest.approx(3, rel=0.01)
    assert scheme.snr()["ebn0_db"] == pytest.approx(25)
    # Relay 2 hears relay 1's share of that energy, over noise of variance N0/2 = 1/2.
    heard = [signals["symbols"] for (_, who), signals in trace.heard.items() if who == "relay_2"]
    energy = sum(np.square(signal, dtype=float).sum() - signal.size / 2 for signal in heard) / 20_000
    share = {"ffma": 1.25 / 7.5, "digital": 1.25 / 5.5, "routing": 1 / 3}[method]
    assert energy == pytest.approx(3 * 10**2.5 * share, rel=0.02)


@pytest.mark.parametrize(
    ("settings", "snr_db"),
    [
        ({}, 8.5),
        ({"users": 2}, 4.5),
        ({"users": 5}, 8.5),
        ({"users": 4, "scheme.pairs": "binary"}, 4.5),
        ({"scheme.method": "digital"}, 8.5),
        ({"scheme.method": "routing"}, 4.5),
    ],
)
def test_a_code_on_every_hop_removes_the_errors(settings, snr_db):
    plain, coded = (measure(settings | {"snr_db": snr_db} | code)[0].blocks for code in ({}, CODED))
    assert plain.rate > 0.02
    assert coded.errors == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("code", [{}, CODED])
def test_counts_hold_under_any_grouping_and_snr(method, code):
    settings = {"scheme.method": method, **code}
    job, _ = prepare(settings | {"snr_db": 4, "channel.gain_error_db": 2})
    assert job.run(Batch(3)).counts == job.run(Batch(3), 1).counts == job.run(Batch(3), 2).counts
    assert measure(settings | {"snr_db": -50})[0].bits.rate == pytest.approx(0.5, abs=0.03)
    assert measure(settings | {"snr_db": 400})[0].bits.errors == 0


class SmallLab:
    """One short batch for each point, with ``faults`` added to its settings."""

    full = False

    def __init__(self, faults):
        self.faults = faults

    def run(self, scenario, settings):
        small = Scenario.load(scenario, {**settings, **self.faults, "batch_trials": 300})
        return run(small.with_stop(bits=1), placement="inline")


@pytest.mark.slow
def test_the_papers_claims_hold_only_on_a_whole_network():
    *findings, costs, chart = claims(SmallLab({}))
    assert [finding.verdict for finding in findings] == ["holds"] * 3
    assert "in 3 slots against routing's 9" in findings[0].measured
    assert [row[1] for row in costs.rows] == [3, 3, 3, 5, 9]
    assert all(curve.y[0] > 0.01 > curve.y[-1] for curve in chart.curves)
    broken = itertools.islice(claims(SmallLab({"channel.cut": "relay"})), 3)
    assert [finding.verdict for finding in broken] == ["does not hold"] * 3


def test_settings_without_an_effect_are_pointed_out():
    def warnings(settings):
        return Scenario.load("ffma-butterfly", settings).scheme.warnings()

    assert warnings({"scheme.iterations": 9, "scheme.method": "routing", "scheme.pairs": "prime"}) == [
        "scheme.iterations is 9, but has no effect when scheme.code is 'none'",
        "scheme.pairs is prime, but has no effect on routing, which sends plain bits",
    ]
    assert not warnings({"scheme.iterations": 9, "scheme.pairs": "binary", **CODED})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"users": 1}, "users must be .* 2"),
        ({"users": 11}, "users must be at most 10"),
        ({"users": 4, "scheme.pairs": "prime"}, "users must be 2, 3, 5 or 7, but it is 4"),
        ({"scheme.pairs": "prime", "scheme.code": "ldpc"}, r"works in GF\(7\)"),
        ({"channel.cut": "direct-4"}, "channel.cut must name .* 'direct-4'"),
        ({"channel.uplink_snr_db": [1, 2]}, "channel.uplink_snr_db must be one value, or one for each of 3"),
    ],
)
def test_undefined_networks_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        prepare(settings)


@pytest.mark.parametrize("method", METHODS)
def test_an_own_code_protects_every_hop_and_results_give_its_size(method):
    settings = CODED | {"scheme.method": method, "scheme.pairs": "binary", "snr_db": 1}
    seeded = measure(settings | {"scheme.length": 100, "scheme.information_length": 70})
    own = measure(settings | {"scheme.code_file": seeded_code(100, 70).checks})
    assert own == seeded
    assert own[0].bits.errors
    assert (own[1]["code_n"], own[1]["code_k"]) == (100, 70)


def test_an_own_code_gets_coefficients_in_gf3():
    own = CODED | {"scheme.code_file": seeded_code(400, 300).checks, "snr_db": 8.5}
    assert measure(own)[0].bits.errors == 0
    with pytest.raises(InputError, match="scheme.code_file gives a code, but scheme.code is none"):
        prepare(own | {"scheme.code": "none"})
