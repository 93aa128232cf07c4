"""What one node heard, as SigMF recordings.

There is a recording for each slot in which the node listened, and each kind of signal:
``POPULATION-NODE-slotSLOT-KIND.sigmf-meta`` and ``.sigmf-data``. Annotations mark up to 1,000 trials in which
the node got a block wrong. The samples are the node's frames without loss, trial after trial. They are at
symbol, chip or cell level, with no pulse shape or carrier, so a recording states no sample rate.

The optional extension ``cochannel``, version 1.0.0, has these global fields:

- ``cochannel:settings``: every key of the scenario.
- ``cochannel:numerics``, ``cochannel:files``: the numerics version, and the SHA-256 of each input file.
- ``cochannel:batch``, ``:slot``, ``:population``, ``:node``, ``:kind``: whose frame this is.
- ``cochannel:layout``, ``:dtype``, ``:shape``: how the samples become the node's array again.

The layouts are:

- ``chips``, for CsDMA and DS-CDMA: ``cf32_le``, with a channel for each antenna.
- ``bits``, for lit cells: ``ru8``, the bits of the frame's 64-bit words, lowest first.
- ``flat``, for all others: the array in row-major order, in its own type.
"""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...nodes.network import Decoded
from ...nodes.runtime.batch import Batch, Draws, Group
from ...nodes.runtime.step_runner import Arrived, Report
from ...numerics.arrays import Array, frozen
from ..errors import InputError, RunError
from ..results.result import json_ready
from ..scenario import build, numerics_version
from ..scenario.timeline import scenario_at
from .choice import check_files, file_digests, scenario_of
from .samples import from_samples, layout_of, to_samples

if TYPE_CHECKING:
    from .replay import Replay

CAPTURE_VERSION = "1.0.0"
MAX_ANNOTATIONS = 1000
_SUBJECT = ("settings", "numerics", "files", "batch", "population", "node")


def check_unused(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"--capture must name a new or empty folder, but {folder} is in use")


def choose_listener(replay: "Replay", text: str | None) -> tuple[str, int]:
    """The population and number that ``--node`` names, as "relay_1" or "destinations:2"."""
    if text is None:
        return replay.focus.population, replay.focus.node
    network = replay.trace.network
    counts = {name: network.population(name).count for slot in network.slots for name in slot.listeners}
    name, _, number = (part.strip() for part in text.partition(":"))
    if name not in counts or not re.fullmatch("[0-9]{0,9}", number) or int(number or 0) >= counts[name]:
        known = ", ".join(f"{name}:0" + f" to {count - 1}" * (count > 1) for name, count in counts.items())
        raise InputError(f"--node must be a node that listens ({known}), but it is {text!r}")
    return name, int(number or 0)


def write_capture(replay: "Replay", population: str, node: int, folder: Path) -> list[Path]:
    """One recording for each slot and kind of signal. Returns the metadata files."""
    from sigmf import SigMFFile

    check_unused(folder)
    traffic = replay.trace.network.traffic
    written = []
    failed = [f.blocks for f in replay.failures if (f.population, f.node) == (population, node)]
    failed_trials = sorted({block // traffic.blocks_per_trial for blocks in failed for block in blocks})
    heard = [
        (slot, kind, signal[node])
        for (slot, listeners), signals in replay.trace.heard.items()
        for kind, signal in signals.items()
        if listeners == population
    ]
    for slot, kind, signal in heard:
        layout = layout_of(kind, signal)
        samples = to_samples(signal, layout)
        name = re.sub(r"[^\w-]", "_", f"{population}-{node}-slot{slot}-{kind}")
        data = folder / f"{name}.sigmf-data"
        meta = folder / f"{name}.sigmf-meta"
        ours = {
            "settings": json_ready(replay.choice.scenario.settings),
            "numerics": numerics_version(replay.choice.scenario),
            "files": file_digests(replay.choice.scenario),
            "batch": replay.choice.batch,
            "slot": slot,
        }
        ours |= {"population": population, "node": node, "kind": kind, "layout": layout}
        ours |= {"dtype": signal.dtype.str, "shape": list(signal.shape)}
        about = {
            "core:datatype": _datatype(samples.dtype),
            "core:num_channels": samples.shape[1],
            "core:recorder": "Cochannel",
            "core:description": f"{replay.choice.scenario.title}: {kind} heard by {population} {node}",
            "core:extensions": [{"name": "cochannel", "version": CAPTURE_VERSION, "optional": True}],
        }
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with data.open("xb") as file:
                file.write(samples.tobytes())
            recording = SigMFFile(data_file=data, global_info=about | _namespaced(ours))
            recording.add_capture(0)
            if signal.shape[:1] == (traffic.trials,):
                length = len(samples) // traffic.trials
                for trial in failed_trials[:MAX_ANNOTATIONS]:
                    recording.add_annotation(trial * length, length, {"core:label": f"trial {trial} failed"})
            recording.tofile(meta)
        except OSError as error:
            raise RunError(f"cannot write the capture to {folder}: {error.strerror}") from None
        written.append(meta)
    return written


def decode_capture(folder: str | Path) -> Decoded:
    """Run the captured node's receiver on the recordings in ``folder``. No transmitter or channel runs.

    The answer has one row for each flow that the node decodes.
    """
    recordings = [_read(path) for path in sorted(Path(folder).glob("*.sigmf-meta"))]
    if not recordings:
        raise InputError(f"{folder} holds no .sigmf-meta file; write some with `cochannel replay --capture`")
    subjects = [[about[key] for key in _SUBJECT] for about, _ in recordings]
    if any(subject != subjects[0] for subject in subjects):
        raise InputError(f"{folder} mixes recordings of different scenarios, batches or nodes")
    settings, numerics, files, batch, population, node = subjects[0]
    scenario = scenario_of(settings)
    check_files(scenario, files, folder)
    if numerics != (now := numerics_version(scenario)):
        warnings.warn(
            f"{folder} was written with numerics version {numerics}, and this release has {now}, "
            "so its receiver may decode other bits",
            stacklevel=2,
        )
    job = build(scenario_at(scenario, batch))
    if job.network.population(population).receiver is None:
        raise InputError(f"{folder} holds what {population} {node} heard, and that node decodes no payload")
    heard: Arrived = {}
    for about, signal in recordings:
        heard.setdefault((about["slot"], population), {})[about["kind"]] = frozen(signal[None])
    for number, slot in enumerate(job.network.slots):
        if population in slot.listeners and (number, population) not in heard:
            raise InputError(f"{folder} lacks the recording of slot {number}")
    draws = Draws(job.runner.seed, job.network.traffic, Batch(batch))
    return job.runner.decode(Group(population, node, 1), draws, heard, Report("decode"))


def _read(path: Path) -> tuple[dict[str, Any], Array]:
    from sigmf import fromfile
    from sigmf.error import SigMFError

    try:
        found: Any = fromfile(path)  # it checks the data against the stored SHA-512
        fields = found.get_global_info()
        versions = [e["version"] for e in fields.get("core:extensions", ()) if e["name"] == "cochannel"]
        if [version.partition(".")[0] for version in versions] != [CAPTURE_VERSION.partition(".")[0]]:
            raise ValueError(f"it needs the cochannel extension {CAPTURE_VERSION}, but has {versions}")
        about = {key: fields[f"cochannel:{key}"] for key in (*_SUBJECT, "slot", "kind")}
        form = [fields[f"cochannel:{key}"] for key in ("layout", "dtype", "shape")]
        return about, from_samples(np.fromfile(path.with_suffix(".sigmf-data"), np.uint8), *form)
    except (SigMFError, OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"cannot read the recording {path}: {error}") from None


def _datatype(dtype: np.dtype[Any]) -> str:
    """
    >>> [_datatype(np.dtype(name)) for name in ("complex64", "float32", "uint8", "int16")]
    ['cf32_le', 'rf32_le', 'ru8', 'ri16_le']
    """
    if dtype.kind == "c":
        return f"cf{4 * dtype.itemsize}_le"
    return f"r{dtype.kind}{8 * dtype.itemsize}" + ("_le" if dtype.itemsize > 1 else "")


def _namespaced(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {f"cochannel:{key}": value for key, value in fields.items()}
