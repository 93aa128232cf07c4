"""What the command line offers and prints, found by running it."""

import json
import re
import signal
import urllib.request
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from support.commands import cochannel, cochannel_json, free_port, start, wait_for

SAMPLES = Path(__file__).parents[1] / "data" / "release-0.1.0"
INLINE = ["--placement", "inline"]
SMALL = ["fh-mfsk", "--set", "scheme.bits_per_word=5", "--set", "batch_trials=50", *INLINE]
#: The commands that wrote the stored folders, and those that take them further.
WRITTEN_BY = {
    "run": ["run", *SMALL, "--set", "users=24", "--bits", "18000"],
    "sweep": ["sweep", *SMALL, "--over", "users=22,26", "--bits", "12000"],
    "search": ["capacity", *SMALL, "--set", "users=20", "--ber", "1e-2", "--precision", "0.2"],
}
CONTINUED_BY = {
    "run": ["run", *SMALL, "--set", "users=24", "--bits", "36000"],
    "sweep": ["sweep", *SMALL, "--over", "users=22,26,28", "--bits", "24000"],
    "search": ["capacity", *SMALL, "--set", "users=20", "--ber", "3e-3", "--precision", "0.1"],
}
#: The scenario and keys of each stored recording: one for each layout of samples.
RECORDINGS = {
    "bits": ["fh-mfsk", "users=24", "scheme.bits_per_word=5", "batch_trials=8"],
    "flat": ["ldpc-link", "ebn0_db=1.5", "batch_trials=4"],
    "chips": [
        "csdma-uplink",
        "users=2",
        "ebn0_db=0",
        "batch_trials=1",
        "scheme.antennas=1",
        "scheme.interleaver_depth=1",
        "scheme.code_length=127",
    ],
}


def sample(name):
    return json.loads((SAMPLES / f"{name}.json").read_text())


def command_names():
    listing = cochannel("--help").stdout.partition("Commands:")[2]
    return re.findall(r"^  (\w+)", listing, re.MULTILINE)


def flags_of(command):
    """Each flag in the command's help: whether it takes a value, and the default that is shown."""
    flags = {}
    listing = cochannel(command, "--help").stdout.partition("Options:")[2]
    for entry in re.split(r"\n  (?=-)", listing)[1:]:
        usage = re.split(r"\s{2,}", entry)[0]
        default = re.search(r"\[default: (.*?)\]", " ".join(entry.split()))
        for flag in re.findall(r"--[\w-]+", usage):
            flags[flag] = {"takes_value": not usage.split()[-1].startswith("--")}
            if default:
                flags[flag]["default"] = default[1]
    return flags


def fields_of(value, prefix=""):
    """The dotted path of every field in a JSON value. "[]" stands for the items of a list."""
    fields = set()
    if isinstance(value, dict):
        for name, item in value.items():
            path = f"{prefix}.{name}"
            fields |= {path} | fields_of(item, path)
    elif isinstance(value, list):
        for item in value:
            fields |= fields_of(item, f"{prefix}[]")
    return fields


def printed_json(case, folder):
    """What a command prints with --json, run in ``folder``."""
    (folder / "letter.txt").write_text("over the air\n" * 20)
    arguments = {
        **WRITTEN_BY,
        "paced-run": [*WRITTEN_BY["run"], "--speed", "1000"],
        "snr-search": ["capacity", "ffma-uncoded", "--find", "snr", "--ber", "1e-2", *INLINE],
        "replay": ["replay", "noisy-butterfly", "--set", "snr_db=8", "--no-picture"],
        "send": ["send", "letter.txt", *INLINE],
        "link": _link(),
    }
    return cochannel_json(*arguments[case], cwd=folder)


JSON_CASES = [*WRITTEN_BY, "paced-run", "snr-search", "replay", "send", "link"]


def _link():
    return ["link", "noisy-butterfly", "--udp", f"{free_port()}:{free_port()}", "--seconds", "0.05", *INLINE]


def served_metrics(command):
    """The type and label names of each series that ``run`` or ``link`` serves at its end."""
    port = free_port()
    arguments = _link() if command == "link" else WRITTEN_BY["run"]
    as_prometheus = {"User-Agent": "Prometheus/3", "X-Prometheus-Scrape-Timeout-Seconds": "10"}
    request = urllib.request.Request(f"http://127.0.0.1:{port}/metrics", headers=as_prometheus)
    series = {}

    def scrape_until_the_end():
        try:
            with urllib.request.urlopen(request, timeout=30) as response:
                text = response.read().decode()
        except OSError:
            return process.poll() is not None
        for family in text_string_to_metric_families(text):
            for point in family.samples:
                series[point.name] = {"type": family.type, "labels": sorted(point.labels)}
        return False

    with start(*arguments, "--metrics-port", port, "--metrics-wait", 60) as process:
        wait_for(scrape_until_the_end)
        assert process.returncode == 0, process.stderr.read()
    return series


def journal(folder):
    """The whole records of a run folder, which may be being written."""
    lines = (folder / "journal.jsonl").read_text().split("\n")
    return [json.loads(line) for line in lines[:-1]]


def reproduce_until(condition, folder):
    """Begin the FH-MFSK paper's claims in ``folder``/reproduction, and press Ctrl-C at ``condition``.

    Returns the findings so far. A whole paper takes minutes.
    """
    with start("reproduce", "fh-mfsk", "--out", "reproduction", "--json", *INLINE, cwd=folder) as process:
        try:
            wait_for(lambda: condition() or process.poll() is not None)
        finally:
            process.send_signal(signal.SIGINT)
        printed, errors = process.communicate()
    assert process.returncode == 128 + signal.SIGINT, errors
    return json.loads(printed)
