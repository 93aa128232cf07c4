"""Write tests/data/release-0.1.0. Run it from tests/, with a Python in which that release is installed:

    python -m release.make_samples [NAMES_FILE]

NAMES_FILE has one dotted name a line. Without it, the names are those already pinned.
"""

import json
import shutil
import sys
import tempfile
from importlib import metadata
from pathlib import Path

import numpy as np
from release import commands, names, runs
from release.commands import SAMPLES

from cochannel.orchestrator import Scenario, decode_capture
from support.commands import cochannel, cochannel_json


def write(name, table):
    """One entry a line, so that a change is easy to review."""
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items()]
    (SAMPLES / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write_scenarios():
    settings = {}
    defaults = {}
    for name in runs.SCENARIOS:
        scenario = Scenario.load(name)
        settings[name] = scenario.settings
        defaults[scenario["scheme.name"]] = Scenario.load(type(scenario.scheme)).settings
    write("scenarios", settings)
    write("defaults", defaults)


def write_folders(scratch):
    printed = {}
    for name, arguments in commands.WRITTEN_BY.items():
        shutil.rmtree(SAMPLES / name, ignore_errors=True)
        written = cochannel_json(*arguments, "--out", name, cwd=SAMPLES)
        shutil.copytree(SAMPLES / name, scratch / name)
        continued = cochannel_json(*commands.CONTINUED_BY[name], "--out", name, cwd=scratch)
        printed[f"{name} written"] = written
        printed[f"{name} continued"] = continued
    write("printed", printed)


def write_recordings():
    shutil.rmtree(SAMPLES / "recordings", ignore_errors=True)
    decoded = {}
    for layout, (scenario, *assignments) in commands.RECORDINGS.items():
        settings = [f"--set={assignment}" for assignment in assignments]
        folder = SAMPLES / "recordings" / layout
        cochannel("replay", scenario, *settings, "--batch", 0, "--no-picture", "--capture", folder)
        bits = decode_capture(folder).bits
        decoded[layout] = {"shape": bits.shape, "bits": np.packbits(bits).tobytes().hex()}
    write("decoded", decoded)


def write_reproduction():
    """Keep the run folders of the first two measured claims, and return the findings up to them."""
    folder = SAMPLES / "reproduction"
    shutil.rmtree(folder, ignore_errors=True)
    findings = commands.reproduce_until(lambda: len(list(folder.glob("runs/*"))) >= 3, SAMPLES)
    by_age = sorted(folder.glob("runs/*"), key=lambda run_folder: run_folder.stat().st_mtime_ns)
    for run_folder in by_age[2:]:
        shutil.rmtree(run_folder)
    return findings


def main():
    if metadata.version("cochannel") != "0.1.0":
        sys.exit("the samples must be made by Cochannel 0.1.0")
    SAMPLES.mkdir(parents=True, exist_ok=True)
    released = Path(sys.argv[1]).read_text().split() if sys.argv[1:] else list(commands.sample("names"))
    described = {}
    for name in released:
        # The study scripts of 0.1.0 run when they are imported.
        described[name] = {"kind": "module"} if name.endswith("_study") else names.describe(name)
    write("names", described)
    write_scenarios()
    write("counts", {name: runs.counts_of(name) for name in runs.RUNS})
    write("flags", {command: commands.flags_of(command) for command in commands.command_names()})
    write("metrics", {command: commands.served_metrics(command) for command in ("run", "link")})
    write_recordings()
    with tempfile.TemporaryDirectory() as scratch:
        write_folders(Path(scratch))
        printed = {case: commands.printed_json(case, Path(scratch)) for case in commands.JSON_CASES}
    printed["reproduce"] = write_reproduction()
    write("fields", {case: sorted(commands.fields_of(value)) for case, value in printed.items()})


if __name__ == "__main__":
    main()
