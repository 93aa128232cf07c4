"""``cochannel replay`` and its captures."""

import json
import os
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import sigmf
from typer.main import get_command

from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import InputError, RunError, Scenario, decode_capture, run, sweep
from cochannel.orchestrator.cli.shared import app
from cochannel.orchestrator.running.replay_command import replay_advice
from cochannel.orchestrator.scenario.timeline import Timeline
from support.coin import Coin
from support.commands import ROOT, cochannel

INLINE = {"placement": "inline", "progress": False}
#: Batches of 0.1 s. Four users are never confused, and 14 often are.
CROWDING = {"users": 4, "batch_trials": 100, "scheme.bits_per_word": 4, "scheme.chips": 5}
CROWDING |= {"scheme.user_rate": 4000, "events": [{"at_seconds": 0.3, "users": 14}]}
SCENARIOS = {
    "events": ("fh-mfsk", CROWDING),
    "fading": ("fh-mfsk", {"users": 20, "batch_trials": 9, "channel.model": "rayleigh", "snr_db": 6}),
    "butterfly": ("ffma-butterfly", {"batch_trials": 200}),
    "csdma": ("csdma-uplink", {"users": 3, "ebn0_db": -1, "batch_trials": 2, "scheme.voice_activity": 0.7}),
    "no noise": ("ffma-uncoded", {"ebn0_db": float("inf"), "batch_trials": 50}),
}


@pytest.fixture
def replay(capsys, tmp_path, monkeypatch):
    """The command, in this process and in an empty folder. Returns its JSON."""
    monkeypatch.chdir(tmp_path)

    def command(*words, picture=False):
        flags = ["--json"] if picture else ["--json", "--no-picture"]
        get_command(app).main(["replay", *map(str, words), *flags], standalone_mode=False)
        return json.loads(capsys.readouterr().out)

    return command


def counted(case, batches, folder="run"):
    scenario = Scenario.load(*SCENARIOS[case])
    seconds = Timeline(scenario).jobs[0].network.air_seconds * (batches - 0.5)
    run(scenario.with_stop(air_seconds=seconds), out=folder, **INLINE)
    return scenario


def journal(folder="run"):
    records = map(json.loads, Path(folder, "journal.jsonl").read_text().splitlines())
    return [record for record in records if record["type"] == "batch"]


def edit_journal(old, new):
    text = Path("run/journal.jsonl").read_text()
    assert old in text
    Path("run/journal.jsonl").write_text(text.replace(old, new))


@pytest.mark.slow
@pytest.mark.parametrize("case", SCENARIOS)
def test_replay_has_the_counts_of_the_journal_and_its_capture_decodes_alike(replay, case):
    scenario = counted(case, 5)
    found, stored = (
        replay("run", "--batch", 4, "--capture", "heard", picture=case != "no noise"),
        journal()[4],
    )
    assert found["matches_journal"] is True
    for unit in ("bit", "block"):
        assert (found[f"{unit}s"], found[f"{unit}_errors"]) == tuple(
            stored[f"{unit}s"][k] for k in ("units", "errors")
        )
    assert sum(failure["bit_errors"] for failure in found["failures"]) == found["bit_errors"]
    assert (found["bit_errors"] > 0) == Path("run/replay-batch-4.png").exists() == (case != "no noise")

    for path in Path("heard").glob("*.sigmf-meta"):
        recording = sigmf.fromfile(path)
        recording.validate()
    population, node = (recording.get_global_field(f"cochannel:{key}") for key in ("population", "node"))
    trace, _ = Timeline(scenario).at(4).job.trace(Batch(4))
    decodes, bits = trace.network.population(population).decodes, decode_capture("heard").bits
    assert np.array_equal(bits, trace.decoded[population].bits.reshape(len(decodes), *bits.shape)[node])
    for failure in found["failures"] if case != "csdma" else ():  # where idle blocks are not scored
        if failure["node"] == node:
            wrong = bits[list(decodes[node]).index(failure["user"])] != trace.payload[failure["user"]]
            assert np.flatnonzero(wrong.any(axis=1)).tolist() == failure["blocks"]


@pytest.mark.slow
def test_the_default_is_the_first_batch_with_an_error(replay):
    counted("events", 6)
    first = next(record["index"] for record in journal() if record["blocks"]["errors"])
    assert replay("run")["batch"] == first == 3
    assert replay("run", "--batch", 0)["failures"] == []
    assert replay("run", "--batch", 99)["matches_journal"] is None
    text = cochannel("replay", "run", "--picture", "my.svg").stdout
    assert "batch 3 (the first with an error)" in text and "failed blocks" in text
    assert "<svg" in Path("my.svg").read_text()


def test_a_point_of_a_sweep_is_chosen_by_its_keys(replay):
    sweep(Scenario.load(Coin).with_stop(bits=1), {"users": [2, 25, 30]}, out="run", **INLINE)
    assert replay("run")["point"] == {"users": 25}
    chosen = replay("run", "--point", "users=30")
    assert chosen["matches_journal"] and chosen["bits"] == 30 * 2000 * 20
    assert replay("run", "--point", "users=2")["bit_errors"] == 0
    with pytest.raises(InputError, match=r"holds \(2, 25, 30\), but it is 7"):
        replay("run", "--point", "users=7")


def test_a_journal_that_disagrees_is_a_failure(replay):
    counted("butterfly", 1)
    errors = journal()[0]["bits"]["errors"]
    edit_journal(f'"errors":{errors},', f'"errors":{errors + 1},')
    with pytest.raises(RunError, match="does not have the counts in the journal"):
        replay("run")
    edit_journal('"numerics":"', '"numerics":"0')
    with pytest.raises(InputError, match="numerics version"):
        replay("run")


def test_the_advised_command_needs_no_folder_and_follows_events(replay):
    scenario = counted("events", 5).with_settings({"seed": 1, "title": "it's $mine"})
    Path("fh-mfsk").mkdir()  # a folder of the scenario's name must not be taken for it
    words = shlex.split(replay_advice(scenario, 4).removeprefix("replay it with: cochannel replay"))
    found = replay(*words, picture=True)
    assert (found["bits"], found["bit_errors"]) == (14 * 400, journal()[4]["bits"]["errors"])
    assert Path("replay-batch-4.png").exists()
    assert replay(*words[:-2])["batch"] == 3


@pytest.mark.slow
def test_a_failed_run_advises_a_command_that_fails_alike(tmp_path):
    (info := tmp_path / "brittle-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: brittle\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[cochannel.schemes]\nslotted-aloha = brittle:SlottedAloha\n")
    code = (ROOT / "docs/slotted-aloha/slotted_aloha.py").read_text()
    fault = "        assert turn.random.uniform('luck')[0] < 0.8, 'bad luck'\n        bits = ("
    (tmp_path / "brittle.py").write_text(code.replace("        bits = (", fault))
    where = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}, "status": 1}
    flags = (
        "--set",
        "users=5",
        "--set",
        "batch_trials=10",
        "--seed",
        3,
        "--bits",
        1e6,
        "--placement",
        "inline",
    )
    *_, error, advice = cochannel("run", "slotted-aloha", *flags, **where).stderr.splitlines()
    again = cochannel(*shlex.split(advice.removeprefix("replay it with: cochannel")), **where).stderr
    assert "bad luck" in error and again.splitlines()[-1] == error and "brittle.py" in again


def test_sigmf_reads_the_samples_that_a_relay_heard(replay):
    scenario = counted("butterfly", 1)
    replay("run", "--capture", "heard", "--node", "relay_1")
    heard = Timeline(scenario).jobs[0].trace(Batch(0))[0].heard[0, "relay_1"]["symbols"]
    samples = sigmf.fromfile("heard/relay_1-0-slot0-symbols.sigmf-meta").read_samples()
    assert np.array_equal(samples, heard.ravel())
    with pytest.raises(InputError, match="decodes no payload"):
        decode_capture("heard")


def test_a_stored_capture_of_version_1_still_decodes(tmp_path):
    """Destination 1 of the butterfly at 40 dB, so it decodes the payload."""
    folder = shutil.copytree(ROOT / "tests/data/capture-1", tmp_path / "capture")
    assert decode_capture(folder).bits[..., 0].tolist() == [[1, 0, 0, 1], [0, 1, 1, 1], [0, 1, 0, 0]]
    data = sorted(folder.glob("*.sigmf-data"))[-1]
    data.write_bytes(data.read_bytes()[::-1])
    with pytest.raises(InputError, match="cannot read the recording"):
        decode_capture(folder)
    data.with_suffix(".sigmf-meta").unlink()
    with pytest.raises(InputError, match="lacks the recording of slot 2"):
        decode_capture(folder)


def test_a_capture_notices_other_numerics_and_a_changed_code(replay):
    code = Path("code.alist")
    code.write_text("3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n2\n1 2\n2 3\n")
    run(
        Scenario.load("ldpc-link", {"scheme.alist": code, "batch_trials": 8}).with_stop(bits=1),
        out="run",
        **INLINE,
    )
    replay("run", "--capture", "heard")
    bits, (meta,) = decode_capture("heard").bits, Path("heard").glob("*.sigmf-meta")
    meta.write_text(meta.read_text().replace('"cochannel:numerics": "', '"cochannel:numerics": "0'))
    with pytest.warns(UserWarning, match="written with numerics version 0"):
        assert np.array_equal(decode_capture("heard").bits, bits)
    code.write_text("3 2\n2 2\n2 1 1\n2 2\n1 2\n1\n2\n1 2\n1 3\n")
    for stale in (lambda: decode_capture("heard"), lambda: replay("run")):
        with pytest.raises(InputError, match=r"scheme\.alist names .*code\.alist, which has changed"):
            stale()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run --batch -1", "--batch must be from 0"),
        ("run --seed 2", "cannot change the run folder"),
        ("run --picture x.gif", "--picture must end in"),
        ("run --capture run", "new or empty folder"),
        ("run --node sources", "there is no --capture"),
        ("run --capture c --node destinations:3", "destinations:0 to 2"),
        ("run --point user=3", "did you mean users"),
        ("fh-mfsk --point users=3", "not a run folder"),
        (".", "is not a run folder"),
        ("absent", "neither a file nor a built-in scenario"),
    ],
)
def test_bad_input_is_refused(replay, words, message):
    counted("butterfly", 1)
    with pytest.raises(InputError, match=message):
        replay(*words.split())
