"""Racing an earlier commit: every built-in scenario that both have, in interleaved rounds of CPU time.

A shared machine's speed drifts within seconds. So both sides run at once on one core, whose scheduler
interleaves them finely.
"""

import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .harness import Row

_ROOT = Path(__file__).parents[1]
#: Where a process's memory happens to lie moves its speed by some 5 %, so each side has several.
_PAIRS = 3
_ROUNDS_A_PAIR = 3
_ROUND_SECONDS = 0.5
#: Two runs of the same code differ by about this much.
NO_SLOWER = 0.95
#: What 0.2.0 set out to gain on 0.1.0.
_FIRST_RELEASE = "0c33549"
_TARGETS = {"polar-spreading": 4, "noma-cc": 4, "idma": 1.6, "ffma-uncoded": 1.5}

#: It uses only released names, so it runs at any commit.
_RUNNER = """
import json, os, sys, time, warnings
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
import cochannel.nodes
from cochannel.orchestrator import Scenario, run

warnings.simplefilter("ignore")
print(json.dumps(cochannel.nodes.__file__), flush=True)
for line in sys.stdin:
    name, bits = json.loads(line)
    scenario = Scenario.load(name).with_stop(bits=bits)
    start = time.process_time()
    result = run(scenario, placement="inline", progress=False)
    seconds = time.process_time() - start
    print(json.dumps({"seconds": seconds, "bits": result.bits, "errors": result.bit_errors}), flush=True)
"""


class _Lap(NamedTuple):
    speed: float  #: bits for each CPU second
    counts: tuple[int, int]  #: bits and errors


class _Side:
    """One version of Cochannel, waiting in a process of its own."""

    def __init__(self, process: subprocess.Popen[str]) -> None:
        self._process = process
        self.source = Path(self.answer())

    def start(self, name: str, bits: int) -> None:
        print(json.dumps([name, bits]), file=self._process.stdin, flush=True)

    def answer(self) -> Any:
        assert self._process.stdout
        if not (line := self._process.stdout.readline()):
            raise SystemExit("a side of the race failed; its error is above")
        return json.loads(line)


@contextlib.contextmanager
def _side(folder: Path, path: str) -> Iterator[_Side]:
    environment = os.environ | {"PYTHONPATH": path}
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", _RUNNER], cwd=folder, env=environment, **pipes) as process:
        yield _Side(process)


def race_commit(commit: str, names: Sequence[str], quick: bool) -> Iterator[Row]:
    """A row for each of the scenarios ``names``, or for all that both versions have."""
    found = subprocess.run(
        ["git", "rev-parse", "--verify", f"{commit}^{{commit}}"], cwd=_ROOT, capture_output=True, text=True
    )
    if found.returncode:
        raise SystemExit(f"--against must name a commit, but it is {commit}")
    full_name = found.stdout.strip()
    # Kernels of 0.1.0 are cached by their path, so each commit keeps its own.
    folder = _ROOT / "build" / "against" / full_name
    if not folder.is_dir():
        _unpack(full_name, folder)
    shared = {path.stem for path in (folder / "cochannel" / "scenarios").glob("*.toml")}
    shared &= {path.stem for path in (_ROOT / "scenarios").glob("*.toml")}
    if unknown := set(names) - shared:
        raise SystemExit(f"{unknown.pop()} is not a built-in scenario of both versions")
    targets = _TARGETS if full_name.startswith(_FIRST_RELEASE) else {}
    with contextlib.ExitStack() as stack:
        pairs = [
            (
                stack.enter_context(_side(folder.parent, str(folder))),
                stack.enter_context(_side(folder.parent, "")),
            )
            for _ in range(1 if quick else _PAIRS)
        ]
        earlier, present = pairs[0]
        if not earlier.source.is_relative_to(folder) or present.source.is_relative_to(folder):
            raise SystemExit("the two sides of the race did not import two versions")
        for name in names or sorted(shared):
            yield _row(name, commit, pairs, targets.get(name, NO_SLOWER), quick)


def _unpack(commit: str, folder: Path) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(dir=folder.parent))
    archive = subprocess.run(
        ["git", "archive", "--prefix=cochannel/", commit], cwd=_ROOT, capture_output=True, check=True
    )
    subprocess.run(["tar", "--extract", "--directory", draft], input=archive.stdout, check=True)
    draft.rename(folder)


def _row(name: str, commit: str, pairs: Sequence[tuple[_Side, _Side]], target: float, quick: bool) -> Row:
    for sides in pairs:
        _run(sides, name, 1)  # compiles
    batch, _ = _run(pairs[0], name, 1)
    pair, _ = _run(pairs[0], name, batch["bits"] + 1)
    batches = 1 if quick else round(_ROUND_SECONDS / max(pair["seconds"] - batch["seconds"], 0.005))
    bits = (max(batches, 1) + 2) * batch["bits"]
    rounds = [_laps(sides, name, bits) for _ in range(1 if quick else _ROUNDS_A_PAIR) for sides in pairs]
    ratio = statistics.median(new.speed / old.speed for old, new in rounds)
    same = all(old.counts == new.counts for old, new in rounds)
    speed = statistics.median(new.speed for _, new in rounds)
    detail = f"{speed / 1e6:.3g} Mbit/s now; {'the same' if same else 'OTHER'} counts"
    return Row(f"`{name}`, defaults", commit, ratio, target, detail=detail, valid=same)


def _run(sides: Sequence[_Side], name: str, bits: int) -> list[dict[str, Any]]:
    for side in sides:
        side.start(name, bits)
    return [side.answer() for side in sides]


def _laps(sides: Sequence[_Side], name: str, bits: int) -> list[_Lap]:
    """The time of one batch alone is taken off, and with it that of building the network."""
    laps = []
    for few, many in zip(_run(sides, name, 1), _run(sides, name, bits), strict=True):
        seconds = max(many["seconds"] - few["seconds"], 1e-6)
        laps.append(_Lap((many["bits"] - few["bits"]) / seconds, (many["bits"], many["errors"])))
    return laps
