"""The panels of curves and of real traffic give the commands' own numbers, from a real Prometheus."""

import contextlib
import socket
import subprocess
import time

import pytest

from cochannel.orchestrator import Scenario, capacity, snr_needed, sweep
from support.coin import Coin
from support.commands import free_port, require, wait_for
from support.links import running_link
from support.prometheus import DEPLOY, QUICK_DISCOVERY, Prometheus, dashboard_queries

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("panels"),
    pytest.mark.filterwarnings("ignore:stop.bits"),
]
COIN = Scenario.load(Coin(users=25, batch_trials=200)).with_stop(bits=2e5)


@pytest.fixture(scope="module")
def watching(tmp_path_factory):
    """Prometheus, and the one port that it scrapes every second. All runs share that address."""
    require("prometheus")
    folder = tmp_path_factory.mktemp("prometheus")
    port, own_port = free_port(), free_port()
    configuration = (DEPLOY / "prometheus" / "local.yml").read_text().replace(":9464", f":{port}")
    (folder / "local.yml").write_text(configuration.replace("scrape_interval: 2s", "scrape_interval: 1s"))
    (folder / "alerts.yml").symlink_to(DEPLOY / "prometheus" / "alerts.yml")
    flags = ["--config.file=local.yml", "--storage.tsdb.path=data", QUICK_DISCOVERY]
    with contextlib.ExitStack() as stack:
        command = ["prometheus", *flags, f"--web.listen-address=127.0.0.1:{own_port}"]
        stack.callback(stack.enter_context(subprocess.Popen(command, cwd=folder)).kill)
        prometheus = Prometheus(own_port)
        wait_for(prometheus.is_ready)
        yield prometheus, port


def scraped(watching, command, *arguments, **options):
    """What ``command`` returns, and the name of its run in the dashboards' menu."""
    prometheus, port = watching

    def names():
        return {row["metric"]["run"] for row in prometheus.now("last_over_time(cochannel_run_info[1h])")}

    before = names()
    found = command(*arguments, placement="inline", metrics_port=port, metrics_wait=240, **options)
    wait_for(lambda: not prometheus.now("cochannel_run_info") and names() != before)
    time.sleep(1)  # the panels look once a second
    (name,) = names() - before
    return found, name


def queries(dashboard, run, title):
    return [target["expr"] for name, target in dashboard_queries(dashboard, run) if name == title]


def panel(watching, run, title, *labels, dashboard="study"):
    (query,) = queries(dashboard, run, title)
    rows = watching[0].now(query)
    found = {tuple(row["metric"][label] for label in labels): float(row["value"][1]) for row in rows}
    assert len(found) == len(rows)
    return found


def test_each_sweep_at_one_address_keeps_its_own_curves_and_totals(watching):
    axes = {"users": [24, 27, 30], "snr_db": [-0.5, 0.25]}
    sweeps = [scraped(watching, sweep, COIN.with_settings({"seed": seed}), axes) for seed in (1, 2)]
    for results, run in sweeps:
        assert all(result.bit_errors for result in results)
        assert panel(watching, run, "Error rate against users", "curve", "x") == {
            (f"snr_db={result.settings['snr_db']}", str(result.users)): result.ber for result in results
        }
        assert panel(watching, run, "Error rate against $axis", "curve", "x") == {
            (f"users={result.users}", str(result.settings["snr_db"])): result.ber for result in results
        }
        assert panel(watching, run, "Bit errors") == {(): sum(result.bit_errors for result in results)}


def test_searches_show_their_answers_against_an_axis(watching):
    answers, run = scraped(watching, capacity, COIN, ber=1e-2, precision=0.1, over={"snr_db": [0, 2, 4]})
    assert panel(watching, run, "Capacity: the most users", "axis", "x") == {
        ("snr_db", str(answer.curve["snr_db"])): answer.users for answer in answers
    }
    assert panel(watching, run, "Answers, with 95 % intervals", "x", "bound") == {
        (str(answer.curve["snr_db"]), bound): value
        for answer in answers
        for bound, value in zip(("estimate", "low", "high"), (answer.users, *answer.interval), strict=True)
    }
    assert panel(watching, run, "Target", "metric") == {("ber",): 1e-2}
    assert not panel(watching, run, "The SNR needed, in dB")

    answers, run = scraped(watching, snr_needed, COIN, ber=1e-2, precision=0.5, over={"users": [20, 30]})
    assert panel(watching, run, "The SNR needed, in dB", "axis", "x") == {
        ("users", str(answer.users)): answer.value for answer in answers
    }


def test_the_traffic_panels_show_what_the_link_counted(watching):
    prometheus, port = watching
    with socket.socket(type=socket.SOCK_DGRAM) as client, socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        listen = free_port()
        flags = ["--udp", f"{listen}:{server.getsockname()[1]}", "--metrics-port", port]
        with running_link("noisy-butterfly", *flags) as link:

            def offer(count):
                for _ in range(count):
                    client.sendto(bytes(100), ("127.0.0.1", listen))
                    time.sleep(0.02)

            wait_for(lambda: prometheus.now("cochannel_link_segments_total"))
            offer(200)
            client.sendto(bytes(60_000), ("127.0.0.1", listen))
            ended = (
                "sum(cochannel_link_delivered_datagrams_total + cochannel_link_lost_datagrams_total) == 200"
            )
            wait_for(lambda: prometheus.now(f"{ended} == 200"))
            time.sleep(2)
            (info,) = prometheus.now("cochannel_run_info")
            bearer = link.stop()[0, "forward"]
    run = info["metric"]["run"]

    def total(title):
        return panel(watching, run, title, "direction", dashboard="traffic")["forward",]

    def lines(title):
        """The forward values of each of the panel's queries."""
        return [
            [
                float(value)
                for row in prometheus.over_time(query)
                if is_forward(row)
                for _, value in row["values"]
            ]
            for query in queries("traffic", run, title)
        ]

    def is_forward(row):
        return row["metric"]["direction"] == "forward"

    assert 0 < bearer["lost"] < 200
    assert total("Datagrams offered") == 201
    assert total("Datagrams delivered") == bearer["delivered"]
    assert total("Lost on the air") == pytest.approx(bearer["lost"] / 200)
    assert total("Mean latency") == pytest.approx(bearer["mean_latency_seconds"])
    assert max(*lines("Datagrams dropped")) == 1
    assert lines("Queue")[0][-1] == 0
    # Prometheus averages a rate over its window, which is 8 s here and holds the whole burst.
    (goodput,) = lines("Goodput")
    assert 8 * bearer["delivered_bytes"] / 16 < max(goodput) < 8 * bearer["delivered_bytes"] / 3
    sent, damaged, again = (max(line) for line in lines("Segments a second"))
    assert sent / max(goodput) == pytest.approx(bearer["segments"] / bearer["delivered_bytes"] / 8, rel=0.3)
    assert damaged / sent == pytest.approx(bearer["damaged_segments"] / bearer["segments"], rel=0.6)
    assert again == 0
    (loss,) = lines("Recent loss on the air")
    assert min(abs(value - bearer["lost"] / 200) for value in loss if value == value) < 0.1
    median, slow = (
        max(value for value in line if value == value)
        for line in lines("Latency, from the histogram's buckets")
    )
    assert 0 < median <= slow and slow > bearer["mean_latency_seconds"] / 2
