"""The keys of interferers and of a world: what reaches them, what is refused, and what ``inspect`` shows."""

import math

import numpy as np
import pytest

from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import InputError, Scenario, capacity, run, snr_needed, sweep
from cochannel.orchestrator.inspection.overview import Overview
from cochannel.orchestrator.scenario import build
from cochannel.orchestrator.scenario.places import links, places
from cochannel.orchestrator.scenario.timeline import Timeline
from support.surroundings import assert_rate, link, q, write_positions, write_recording

NOISE = {"kind": "noise", "inr_db": 0}


def in_noise(inr):
    """At an Eb/N0 of 6 dB."""
    return q(math.sqrt(2 * 10**0.6 / (1 + inr)))


def test_a_sweep_reaches_an_interferers_keys():
    scenario = link({"ebn0_db": 6, "interferers": [NOISE, NOISE]})
    results = sweep(scenario, {"interferers.1.inr_db": [-math.inf, 10]}, bits=1, placement="inline")
    for result, inr in zip(results, (1, 11), strict=True):
        assert_rate(result.counts, in_noise(inr))


def test_events_turn_an_interferer_on_and_move_it():
    events = [  # a batch takes 0.3 s
        {"at_seconds": 0.3, "interferers.0.inr_db": 10},
        {"at_seconds": 0.6, "interferers": {"0": {"offset_hz": 4e5}}},
    ]
    timeline = Timeline(
        link({"ebn0_db": 6, "interferers": [NOISE | {"inr_db": -math.inf}], "events": events})
    )
    for batch, inr in enumerate((0, 10, 2)):
        assert_rate(timeline.at(batch).job.run(Batch(batch)).counts, in_noise(inr))


def test_events_and_sweeps_reach_into_an_interfering_scenario():
    key = "interferers.0.settings.users"
    scenario = Scenario.load("coexistence", {"batch_trials": 5, "events": [{"at_seconds": 1, key: 9}]})
    jobs = [*Timeline(scenario).jobs, build(scenario.with_settings({key: 2}))]
    assert [job.network.population("interferer_0_users").count for job in jobs] == [4, 9, 2]


def naming(folder, name, *others):
    tables = "".join(f'[[interferers]]\nscenario = "{other}"\ninr_db = 0\n' for other in others)
    path = folder / f"{name}.toml"
    path.write_text(f'[scheme]\nname = "ldpc-link"\n{tables}')
    return path


def test_a_scenario_that_names_itself_is_refused(tmp_path):
    with pytest.raises(InputError, match="me names itself as an interferer: me -> me"):
        Scenario.load(naming(tmp_path, "me", "./me.toml"))
    naming(tmp_path, "b", "idma", "c.toml")
    naming(tmp_path, "c", f"../{tmp_path.name}/a.toml")
    with pytest.raises(InputError, match="names itself as an interferer: b -> c -> a -> b"):
        Scenario.load(naming(tmp_path, "a", "b.toml"))


@pytest.mark.parametrize(
    ("interferers", "message"),
    [
        ([{"inr_db": 0}], "interferers.0 needs one of kind, scenario and recording, but it has none"),
        ([NOISE | {"scenario": "idma"}], "it has kind and scenario"),
        ([{"kind": "tone"}], "interferers.0.inr_db must be given"),
        ([NOISE | {"tx_power_dbm": 0}], "only one can give its power"),
        ([NOISE | {"inr": 3}], "interferers.0.inr_db"),
        ([NOISE | {"inr_db": 121}], "interferers.0.inr_db must be .* 120"),
        ([NOISE] * 33, "at most 32 tables"),
        ([{"scenario": "scheme.py", "inr_db": 0}], "cannot name code"),
        ([{"scenario": "ffma-butterfly", "inr_db": 0}], "only a network of one slot"),
        ([{"scenario": "csdma-cellular", "inr_db": 0}], "needs its own base stations"),
        ([{"scenario": "ldpc-link", "settings": {"ebn0_db": math.inf}}], "give inr_db"),
        ([{"scenario": "ldpc-link", "settings": {"symbol_rate": 1e12}, "inr_db": 0}], "over the limits"),
        ([{"kind": "pulse", "period_us": 1, "inr_db": 0}], "raise period_us"),
        ([{"recording": "nowhere", "inr_db": 0}], "there is no .*nowhere.sigmf-meta"),
    ],
)
def test_a_faulty_interferer_is_refused(interferers, message):
    with pytest.raises(InputError, match=message):
        build(link({"interferers": interferers}))


def test_in_a_world_an_interfering_scenarios_own_snr_plays_no_part(tmp_path):
    world = {"positions": write_positions(tmp_path, "base_station,0,0", "user,99,0", "jammer,0,110")}

    def counts(ebn0_db):
        other = {"scenario": "ldpc-link", "settings": {"ebn0_db": ebn0_db}}
        return build(link({"world": world, "interferers": [other]})).run(Batch(0)).counts

    assert counts(0).bits.errors == pytest.approx(counts(math.inf).bits.errors, rel=1e-3)
    assert counts(0).bits.errors > 100


@pytest.mark.parametrize(
    ("name", "key"), [("drive-by", "snr_db"), ("drive-by", "ebn0_db"), ("two-way-relay", "snr_db")]
)
def test_an_snr_beside_a_world_is_a_contradiction(name, key):
    with pytest.raises(InputError, match=f"{key} is 9, but with world.positions the link budget gives"):
        Scenario.load(name, {key: 9})


def test_a_built_in_scenarios_snr_gives_way_to_a_world_but_not_that_of_a_file(tmp_path):
    assert Scenario.load("idma", {"world.radius_m": 100})["ebn0_db"] is None
    path = tmp_path / "mine.toml"
    path.write_text(Scenario.load("idma").to_toml())
    with pytest.raises(InputError, match="ebn0_db is .* but with world.radius_m"):
        Scenario.load(path, {"world.radius_m": 100})


def test_a_file_names_its_recording_and_positions_from_its_own_folder(tmp_path):
    write_recording(tmp_path / "hum", np.ones(9, np.complex64), 1e3)
    write_positions(tmp_path, "base_station,0,0", "user,30,40", "jammer,0,-120")
    path = tmp_path / "mine.toml"
    path.write_text(
        '[scheme]\nname = "ldpc-link"\n[world]\npositions = "places.csv"\n[[interferers]]\nrecording = "hum"'
    )
    found = [(str(one.sender), one.distance_m) for one in links(Scenario.load(path))]
    assert found == [("user 0", 50), ("jammer 0", 120)]


def test_inspect_shows_each_links_distance_and_snr():
    scenario = Scenario.load("drive-by", {"interferers": [NOISE | {"offset_hz": 160e3}]})
    overview = Overview.of(scenario)
    found = overview.to_dict()
    metres = math.hypot(550, 350)
    loss_db = 20 * math.log10(4 * math.pi * 9e8 / 299_792_458) + 35 * math.log10(metres)
    snr_db = 16 - loss_db - (-173.975 + 7 + 10 * math.log10(640e3))
    assert found["links"][3] == {
        "sender": "user 3",
        "listener": "base_station 0",
        "distance_m": pytest.approx(metres),
        "loss_db": pytest.approx(loss_db),
        "snr_db": pytest.approx(snr_db, abs=1e-3),
    }
    assert f"user 3  base_station 0  {metres:.1f}" in str(overview)
    assert found["interferers"] == [
        {"name": "interferer_0", "signal": "noise", "inr_db": 0, "share_in_band": 0.75}
    ]


def test_places_follow_the_waypoints_and_then_stay():
    scenario = Scenario.load("drive-by")
    assert [places(scenario, seconds)[0].x_m for seconds in (0, 10, 50, 99)] == [-300, 0, 1200, 1200]
    assert places(Scenario.load("fh-mfsk")) == []


def test_a_run_that_ends_before_its_nodes_stop_says_so():
    with pytest.warns(UserWarning, match="nodes move until 50 s, but stop.bits ended the run"):
        run("drive-by", bits=1, placement="inline")


def test_a_search_needs_still_nodes_and_users_that_no_file_fixes():
    with pytest.raises(InputError, match="nodes move until 50 s"):
        snr_needed("drive-by", ber=1e-3, placement="inline")
    with pytest.raises(InputError, match="world.positions fixes the users"):
        capacity("two-way-relay", ber=1e-3, placement="inline")


def test_in_a_world_a_search_finds_the_transmit_power(tmp_path):
    world = {"positions": write_positions(tmp_path, "base_station,0,0", "user,100,0"), "tx_power_dbm": 0}
    (found,) = snr_needed(link({"world": world}), ber=1e-2, placement="inline")
    # BPSK needs 4.32 dB; 100 m lose 100.05 dB; the noise in 1e6 Hz is -106.98 dBm.
    assert (found.key, found.value) == ("world.tx_power_dbm", pytest.approx(4.32 + 100.05 - 106.98, abs=0.1))
