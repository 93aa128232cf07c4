"""``cochannel link`` on loopback ports."""

import contextlib
import re
import socket
import subprocess

import psutil
import pytest
from typer.main import get_command

from cochannel.orchestrator import InputError
from cochannel.orchestrator.cli.shared import app
from support.commands import ROOT, cochannel, cochannel_json, free_port, require, wait_for
from support.links import link_metric, running_link, scrape

QUIET = ("fh-mfsk", "--set", "users=10")


@pytest.fixture
def udp():
    """Makes sockets that are bound to free ports."""
    with contextlib.ExitStack() as stack:

        def make():
            made = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            made.bind(("127.0.0.1", 0))
            made.settimeout(120)
            return made

        yield make


def port_of(bound):
    return bound.getsockname()[1]


def unused_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return port_of(probe)


def echo(client, server, listen, datagram):
    client.sendto(datagram, ("127.0.0.1", listen))
    heard, peer = server.recvfrom(2**16)
    server.sendto(heard[::-1], peer)
    assert (heard, client.recv(2**16)) == (datagram, datagram[::-1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "ideal"),
    [
        (["fh-mfsk", "--reverse-set", "scheme.link=downlink"], False),
        (["noisy-butterfly"], True),
        (
            ["csdma-uplink", "--set", "users=4", "--reverse", "csdma-downlink", "--reverse-set", "users=4"],
            False,
        ),
    ],
    ids=["fh-mfsk", "butterfly", "csdma"],
)
def test_two_users_exchange_datagrams(udp, arguments, ideal):
    client, servers, ports = udp(), [udp(), udp()], [unused_port(), unused_port()]
    ends = "--udp", f"{ports[0]}:{port_of(servers[0])}", "--udp", f"2={ports[1]}:{port_of(servers[1])}"
    with running_link(*arguments, *ends, "--retransmit", "--speed", 10) as link:
        for server, port in zip(servers, ports, strict=True):
            for datagram in (b"", b"hello", bytes(range(200))):
                echo(client, server, port, datagram)
        bearers = link.stop()
    assert ("ideal link" in link.said) == ideal
    for user in (0, 2):
        forward, reverse = bearers[user, "forward"], bearers[user, "reverse"]
        assert (forward["delivered"], forward["delivered_bytes"], forward["lost"]) == (3, 205, 0)
        assert forward["segments"] - forward["retransmissions"] == 6
        assert (reverse["delivered"], reverse["ideal"], reverse["segments"] >= 6) == (3, ideal, not ideal)


@pytest.mark.slow
def test_oversize_a_flood_and_a_vanished_peer_are_counted_and_survived(udp):
    client, server, listen, metrics = udp(), udp(), unused_port(), free_port()
    target, address, flood = server.getsockname(), ("127.0.0.1", listen), 60_000
    flags = "--udp", f"{listen}:{target[1]}", "--metrics-port", metrics, "--queue-bytes", 4096, "--speed", 5

    def count(name, **labels):
        return link_metric(scrape(metrics), f"{name}_datagrams_total", direction="forward", **labels)

    with running_link(*QUIET, *flags) as link:
        client.sendto(bytes(65_507), address)
        echo(client, server, listen, bytes(1500))
        assert count("dropped", reason="oversized") == 1

        server.close()
        process = psutil.Process(link.process.pid)
        before = process.memory_info().rss
        for _ in range(flood):
            client.sendto(bytes(1400), address)
        wait_for(lambda: count("dropped") == flood + 1)
        assert process.memory_info().rss - before < flood * 1400 / 10

        with socket.socket(type=socket.SOCK_DGRAM) as returned:
            returned.bind(target)
            returned.settimeout(120)
            echo(client, returned, listen, b"still there")
        bearer = link.stop()[0, "forward"]
    assert (bearer["offered"], bearer["delivered"], bearer["pending"]) == (flood + 3, 2, 0)
    assert bearer["dropped"]["queue_full"] and bearer["dropped"]["no_peer"]


def test_metrics_are_documented_and_pass_promtool(udp):
    require("promtool")
    client, server, listen, metrics = udp(), udp(), unused_port(), free_port()
    with running_link(*QUIET, "--udp", f"{listen}:{port_of(server)}", "--metrics-port", metrics) as link:
        echo(client, server, listen, bytes(520))
        wait_for(lambda: link_metric(scrape(metrics), "latency_seconds_count") == 2)
        text = scrape(metrics)
        bearer = link.stop()[0, "forward"]
    subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)
    documented = re.findall(r"cochannel_link_\w+", (ROOT / "docs/reference/metrics.md").read_text())
    assert set(re.findall(r"# TYPE (cochannel_link_\w+)", text)) == set(documented)
    assert link_metric(text, "goodput_bytes_total", direction="forward") == 520
    assert link_metric(text, "segments_total") == 10
    assert link_metric(text, "latency_seconds_sum", direction="forward") == bearer["mean_latency_seconds"] > 0


@pytest.mark.slow
def test_air_time_is_held_to_the_clock(udp):
    metrics = free_port()
    with running_link(*QUIET, "--udp", f"{unused_port()}:{port_of(udp())}", "--metrics-port", metrics):

        def clocks():
            air, wall = map(
                float, re.findall(r"^cochannel_(?:air|wall)_seconds_total\S.* (\S+)$", scrape(metrics), re.M)
            )
            return air > 1 and (air, wall)

        air, wall = wait_for(clocks)
    assert air <= wall + 0.05


@pytest.mark.slow
def test_seconds_ends_the_link():
    ends = f"{unused_port()}:{unused_port()}"
    summary = cochannel_json("link", *QUIET, "--udp", ends, "--seconds", 0.5, "--speed", 100)
    assert 0.5 <= summary["air_seconds"] < 0.53


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fh-mfsk", "give --udp LISTEN:TARGET or --tun"),
        ("fh-mfsk --udp 5000", "--udp must be .* but it is '5000'"),
        ("fh-mfsk --udp 5000:70000", "from 1 to 65,535, but it is 70000"),
        ("fh-mfsk --udp 5000:5000", "two different ends"),
        ("fh-mfsk --tun a/b:c", "--tun must be"),
        ("fh-mfsk --udp 1={ends} --tun 1=a:b", "user 1 is attached twice"),
        ("fh-mfsk --udp 345={ends}", "from 0 to 344 in fh-mfsk, but it is 345"),
        ("fh-mfsk --udp {ends} --segment-bytes 12", "--segment-bytes must be from 16"),
        ("fh-mfsk --udp {ends} --seconds nan", "--seconds must be from"),
        ("fh-mfsk --udp {ends} --speed 0", "--speed must be from"),
        ("noisy-butterfly --udp {ends} --destination 3", r"decodes user 0 \(0, 1, 2\), but it is 3"),
        ("csdma-downlink --udp 50={ends}", "one that a node decodes"),
        ("joining-user --udp {ends}", "cannot carry data"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    words = arguments.format(ends=f"{unused_port()}:{unused_port()}").split()
    with pytest.raises(InputError, match=message):
        get_command(app).main(["link", *words], standalone_mode=False)


def test_a_port_in_use_is_refused(udp):
    port = port_of(udp())
    refusal = cochannel("link", "fh-mfsk", "--udp", f"{port}:{unused_port()}", status=2).stderr
    assert refusal == f"error: --udp cannot use port {port}: Address already in use\n"
