"""``cochannel send``."""

import contextlib
import hashlib
import os
import pty
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from cochannel.orchestrator import InputError, Scenario, run
from cochannel.orchestrator.running.options import Options
from cochannel.orchestrator.traffic.rules import Rules
from cochannel.orchestrator.traffic.segments import Segment
from cochannel.orchestrator.traffic.transfer import send_file
from support.coin import Coin
from support.commands import COCHANNEL, cochannel, cochannel_json, start, wait_for
from support.surroundings import write_positions

DATA = np.random.default_rng(1).bytes(40_000)


@pytest.fixture
def source(tmp_path):
    (path := tmp_path / "my [red]photo.jpg").write_bytes(DATA)
    return path


def send(source, scenario, settings=None, *, target=None, rules=None, placement="inline", **more):
    target, rules = target or source.with_name("copy"), rules or Rules(retransmit=True)
    return send_file(
        source, target, Scenario.load(scenario, settings), rules, Options(placement=placement), **more
    )


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_file_crosses_the_noisy_butterfly_byte_for_byte(source, tmp_path):
    report = cochannel_json("send", source, cwd=tmp_path)
    assert (tmp_path / "my [red]photo.received.jpg").read_bytes() == DATA
    assert report["intact"] and report["sha256"] == hashlib.sha256(DATA).hexdigest()
    assert report["route"] == "user 0 to destinations 1"
    assert report["lane"]["retransmissions"] == report["lane"]["damaged_segments"] > 20


@pytest.mark.slow
def test_without_retransmission_damage_is_reported_and_not_delivered(source, tmp_path):
    flags = "--no-retransmit", "--set", "snr_db=15", "--to", tmp_path / "copy"
    report = cochannel_json("send", source, *flags, status=1)
    assert not report["intact"] and names(tmp_path) == ["copy.damaged", source.name]
    expected = bytearray(DATA)
    for first, end in report["missing"]:
        expected[first:end] = bytes(end - first)
    assert (tmp_path / "copy.damaged").read_bytes() == expected
    assert 0 < sum(end - first for first, end in report["missing"]) < len(DATA)


@pytest.mark.parametrize("change", [{"data": b"?" * 52}, {"number": 2**31}], ids=["data", "number"])
def test_damage_that_slips_past_the_crc_is_still_not_called_good(source, monkeypatch, change):
    unpack = Segment.unpack

    def fooled(wire):
        segment = unpack(wire)
        return segment._replace(**change) if segment and segment.number == 30 else segment

    monkeypatch.setattr(Segment, "unpack", fooled)
    transfer = send(source, Coin)
    assert not transfer.intact and transfer.copy.endswith(".damaged")


def test_a_cut_relay_ends_the_transfer_with_advice(source):
    transfer = send(source, "noisy-butterfly", {"channel.cut": "relay", "batch_trials": 2000})
    assert transfer.gave_up and transfer.missing == [(0, len(DATA))]
    assert str(transfer).startswith("DAMAGED") and "most segments are damaged" in str(transfer)


@pytest.mark.parametrize(
    ("scenario", "settings", "size"),
    [
        ("fh-mfsk", {"batch_trials": 300}, 3000),
        (
            "fh-mfsk",
            {"users": 5, "batch_trials": 7, "events": [{"at_seconds": 0.1, "batch_trials": 31}]},
            2000,
        ),
        ("csdma-uplink", {"users": 4, "scheme.voice_activity": 0.5}, 300),
        ("noisy-butterfly", {"snr_db": 10, "scheme.code": "ldpc"}, 2000),
        ("noisy-butterfly", {}, 0),
    ],
)
def test_other_schemes_batches_and_sizes(source, scenario, settings, size):
    source.write_bytes(DATA[:size])
    assert send(source, scenario, settings, user=1).intact
    assert source.with_name("copy").read_bytes() == DATA[:size]


def test_a_file_of_zeros_meets_the_error_rate_that_run_measures(source):
    source.write_bytes(bytes(60_000))
    scenario = Scenario.load("noisy-butterfly", {"snr_db": 11})
    bearer = send(source, scenario, rules=Rules()).bearer
    counts = run(scenario.with_stop(bits=5e6), placement="inline", progress=False).counts
    expected = counts.flow_errors[0] / counts.flow_bits[0] * bearer.bits
    assert expected > 1000 and bearer.bit_errors == pytest.approx(expected, rel=0.2)


@pytest.mark.ray
def test_ray_actors_do_exactly_what_inline_does(source, tmp_path):
    inline, packed = (
        cochannel_json("send", source, "--to", tmp_path / name, "--placement", name, *more)
        for name, more in (("inline", []), ("packed", ["--workers", 1]))
    )
    assert packed["placement"] == "packed" and (tmp_path / "packed").read_bytes() == DATA
    for name in ("segments", "damaged_segments", "bit_errors", "air_seconds"):
        assert packed["lane"][name] == inline["lane"][name] > 0


@pytest.mark.slow
def test_a_terminal_shows_a_progress_bar(source, tmp_path):
    screen, terminal = pty.openpty()
    wide = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(
        [COCHANNEL, "send", source], stdout=subprocess.PIPE, stderr=terminal, cwd=tmp_path, env=wide
    ) as process:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
        os.close(screen)
        assert process.stdout.read().startswith(b"intact: all 40,000 bytes arrived")
    assert source.name.encode() in shown and b"40.0/40.0 kB" in shown


def test_an_interrupted_transfer_leaves_no_copy(source, tmp_path):
    os.truncate(source, 2**30)
    with start("send", source, cwd=tmp_path) as process:
        try:
            wait_for(lambda: any(path.stat().st_size for path in tmp_path.glob(".*.part")))
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 130
        finally:
            process.kill()
    assert names(tmp_path) == [source.name]


def test_no_file_is_overwritten_unasked(source, tmp_path):
    (copy := tmp_path / "copy").write_text("precious")
    with pytest.raises(InputError, match="copy exists"):
        send(source, Coin)
    with pytest.raises(InputError, match="other than FILE"):
        send(source, Coin, target=source, overwrite=True)
    assert copy.read_text() == "precious"
    assert send(source, Coin, overwrite=True).intact and copy.read_bytes() == DATA


@pytest.mark.slow
def test_bad_paths_are_refused(source, tmp_path):
    assert "No such file" in cochannel("send", "absent", cwd=tmp_path, status=2).stderr
    for to, message in (("absent/", "No such file"), ("x" * 300, "File name too long")):
        assert message in cochannel("send", source, "--to", to, cwd=tmp_path, status=2).stderr
    for odd in (tmp_path, Path("/proc/self/status")):
        with pytest.raises(InputError, match="must be an ordinary file"):
            send(odd, Coin, target=tmp_path / "copy")
    with pytest.raises(InputError, match=r"cannot write .*No such file"):
        send(source, Coin, target=tmp_path / "absent" / "copy")
    assert names(tmp_path) == [source.name]


def test_a_file_is_damaged_from_where_its_sender_has_driven_out_of_reach(source):
    rows = ["base_station,,0,0", "user,4,100,0", "user,5,3000,0"]
    positions = write_positions(source.parent, *rows, header="role,time_s,x_m,y_m")
    source.write_bytes(DATA[:15_000])  # over ten seconds' worth, at 12 kbit/s
    sent = send(source, "drive-by", {"users": 1, "world.positions": positions}, rules=Rules(retransmit=False))
    ((first, end),) = sent.missing
    assert 0 < first < 5 * 12_000 / 8
    assert end == 15_000
