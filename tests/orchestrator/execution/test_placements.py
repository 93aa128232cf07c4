"""One scenario and seed give the same counts under every placement. The tests share one private Ray."""

import pytest

from cochannel.nodes.runtime.job import Job
from cochannel.orchestrator import Scenario, capacity, run, sweep
from cochannel.orchestrator.cluster.connection import connect
from cochannel.orchestrator.running.options import Options
from cochannel.orchestrator.running.session import Session
from cochannel.orchestrator.scenario.catalogue import built_in_scenarios
from cochannel.orchestrator.studies.study import Study
from support.small import shrunk
from support.surroundings import busy_drive

pytestmark = [pytest.mark.ray, pytest.mark.xdist_group("private-ray"), pytest.mark.usefixtures("ray_is_up")]
TIMOR = {"users": 12, "scheme.bits_per_word": 4, "scheme.chips": 5, "batch_trials": 50}
CHANNELS = [
    {"channel.model": "awgn", "snr_db": 8, "channel.gain_error_db": 2},
    {"channel.model": "rayleigh", "snr_db": 12, "scheme.decoder": "joint"},
]


@pytest.fixture(scope="module")
def ray_is_up():
    with connect(None) as connection:
        connection.open()
        yield


def timor(settings=None):
    """It stops early, with batches still in flight."""
    return Scenario.load("fh-mfsk", TIMOR | (settings or {})).with_stop(block_errors=300)


def run_all(scenarios, **options):
    """On one set of actors, since each takes a second to start."""
    with Session("test", Options(**options), study=False) as session:
        return [Study(session, scenario, None).sweep({})[0] for scenario in scenarios]


def assert_as_inline(scenarios, results):
    for scenario, result in zip(scenarios, results, strict=True):
        assert result.counts == run(scenario, placement="inline").counts, scenario.name


def test_twelve_users_are_fourteen_actors_and_count_as_inline():
    scenarios = [timor(), *map(timor, CHANNELS)]
    results = run_all(scenarios, placement="actors")
    assert [(result.actors, result.stop_reason) for result in results] == [(14, "block_errors")] * 3
    assert_as_inline(scenarios, results)


def test_every_user_and_base_station_of_a_cellular_network_is_an_actor():
    scenario = shrunk("csdma-cellular", {"users": 1, "ebn0_db": 0}).with_stop(bits=1)
    result = run(scenario, placement="actors")
    assert result.actors == 7 + 7 + 1 and result.bit_errors > 0
    assert_as_inline([scenario], [result])


def test_every_node_of_the_butterfly_is_an_actor_and_it_needs_the_link_between_the_relays():
    clean = Scenario.load("ffma-butterfly", {"snr_db": 20, "batch_trials": 2000}).with_stop(bits=1)
    scenarios = [clean, clean.with_settings({"channel.cut": "relay"})]
    whole, cut = results = run_all(scenarios, placement="actors")
    assert whole.actors == 3 + 2 + 3 + 1  # the last is the channel
    assert (whole.bits, whole.bit_errors, whole.figures["slots"]) == (2000 * 3 * 3, 0, 3)
    assert cut.bler == pytest.approx(3 / 4, abs=0.04)  # a destination must guess the two other bits
    assert_as_inline(scenarios, results)


def test_every_built_in_scenario_counts_as_inline_when_packed():
    small = [
        shrunk(name, {}).with_settings({"events": None}).with_stop(bits=1) for name in built_in_scenarios()
    ]
    scenarios = [timor(), *map(timor, CHANNELS), *small]
    assert_as_inline(scenarios, run_all(scenarios, placement="packed", workers=2))


def test_motion_and_interferers_count_as_inline(tmp_path):
    scenario = busy_drive(tmp_path)
    results = [
        run(scenario, placement=placement, workers=workers)
        for placement, workers in (("actors", None), ("packed", 2))
    ]
    results += sweep(scenario, {}, workers=2)
    assert results[0].actors == 2 + 1 + 3 + 1  # users, the station, interferers and the channel
    assert results[0].bit_errors
    assert_as_inline([scenario] * 3, results)


def test_auto_gives_few_nodes_an_actor_each_and_the_driver_compiles_for_them_by_one_batch(monkeypatch):
    in_the_driver = []
    monkeypatch.setattr(Job, "run", lambda _, batch: in_the_driver.append(batch.index))
    result = run(timor({"users": 1}).with_stop(bits=1000))
    assert (result.placement, result.actors, result.counts.batches) == ("actors", 3, 5)
    assert in_the_driver == [0]


@pytest.mark.parametrize("workers", [1, 2, 3])
def test_a_sweep_counts_the_same_on_any_number_of_workers(workers):
    axes = {"users": [10, 12], "snr_db": [6, 9]}
    results = sweep(timor(), axes, workers=workers)
    assert {(result.placement, result.actors) for result in results} == {("workers", workers)}
    assert [result.counts for result in results] == [
        r.counts for r in sweep(timor(), axes, placement="inline")
    ]


def test_a_search_takes_the_same_steps_on_workers():
    found = [
        capacity(timor(), ber=0.03, **options)[0] for options in ({"workers": 2}, {"placement": "inline"})
    ]
    assert found[0].summary() == found[1].summary()
    assert [point.counts for point in found[0].points] == [point.counts for point in found[1].points]
