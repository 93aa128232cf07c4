"""Faults on the cluster. COCHANNEL_FAULT_SEEDS=20 repeats the seeded test with that many seeds."""

import os
import random
import time

import pytest

from support.watched import Watched, counts, flags, inline_counts

pytestmark = [pytest.mark.ray, pytest.mark.xdist_group("cluster")]
IMPATIENT = {"COCHANNEL_STALL_SECONDS": 4}
ENDLESS = ["--bits", "1e15"]
KINDS = {
    "packed": ["user", "relay", "base_station", "channel"],
    "actors": ["sources", "relay", "destinations", "channel"],
}
#: More batches than are ever in flight, so that all which met one fault are done before the next.
CALM = 8


def strike(cluster, actor, signal_name):
    name, pid = actor
    host = next(host for host in cluster.hosts if host.name == name)
    host.run("sh", "-c", f"kill -{signal_name} {pid}")


@pytest.mark.parametrize("seed", range(int(os.environ.get("COCHANNEL_FAULT_SEEDS", 1))))
def test_counts_survive_dead_and_frozen_actors_a_dead_host_and_a_partition(cluster, seed):
    rng = random.Random(seed)
    # Ray passes small frames through the driver, and large ones between the hosts' stores.
    placement, trials = ("packed", "actors")[seed % 2], (20_000, 1000)[seed // 2 % 2]
    settings = {"snr_db": 4, "batch_trials": trials, "seed": seed}
    crashed, isolated = rng.sample(cluster.workers, 2)
    faults = [("KILL", kind) for kind in KINDS[placement]] + [("STOP", rng.choice(KINDS[placement]))]
    faults += [("host", crashed.kill), ("host", isolated.cut_off)]
    rng.shuffle(faults)

    arguments = [
        "run",
        "ffma-butterfly",
        *flags(settings),
        *ENDLESS,
        "--placement",
        placement,
        "--workers",
        3,
    ]
    with Watched(cluster.head, *arguments, "--address", cluster.address, env=IMPATIENT) as watched:
        watched.until_more("batches_total", 1)
        for what, victim in faults:
            time.sleep(rng.uniform(0, 0.2))
            restarts = watched.metric("restarts_total")
            if what == "host":
                victim()
            else:
                seats = sorted(seat for seat in watched.actors() if seat[0].startswith(victim))
                strike(cluster, watched.actors()[rng.choice(seats)], what)
            watched.until(lambda restarts=restarts: watched.metric("restarts_total") > restarts)
            watched.until_more("batches_total", CALM + rng.randrange(5))
        assert watched.metric("hosts") == 1
        assert watched.metric("batch_retries_total") >= 2  # a killed actor may have had nothing in hand
        assert {host for host, _ in watched.actors().values()} == {"head"}
        result = watched.interrupt()
    assert counts(result) == inline_counts("ffma-butterfly", settings, result["bits"])


def test_a_study_uses_a_host_that_joins_and_survives_its_worker(used_cluster):
    cluster, (late, absent) = used_cluster, used_cluster.workers
    for worker in (late, absent):
        worker.kill()
    settings = {"snr_db": 4, "batch_trials": 1000}
    arguments = ["sweep", "ffma-butterfly", *flags(settings), "--over", "seed=1,2", *ENDLESS]
    with Watched(cluster.head, *arguments, "--address", cluster.address) as watched:
        watched.until_more("batches_total", 1)
        assert [host for host, _ in watched.actors().values()] == ["head"]
        late.mend()
        watched.until(lambda: len(watched.actors()) == 2)
        newcomer = watched.actors()["worker", 1]
        assert newcomer[0] == late.name
        watched.until_more("batches_total", CALM)
        assert watched.metric("batch_retries_total") == 0
        strike(cluster, newcomer, "KILL")
        watched.until(lambda: watched.metric("batch_retries_total"))  # so it did have batches
        watched.until(lambda: watched.actors()["worker", 1] != newcomer)
        watched.until_more("batches_total", CALM)
        results = watched.interrupt()
    assert len(results) == 2
    for result in results:
        assert counts(result) == inline_counts("ffma-butterfly", settings | result["point"], result["bits"])
