"""The journal: an append-only file of JSON lines. docs/run-folder.md defines the records."""

import fcntl
import json
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...nodes.counts import Counts
from ...numerics.arrays import Array
from ...numerics.intervals import Ratio
from ..errors import InputError, RunError
from .result import json_ready

JOURNAL_NAME = "journal.jsonl"
Record = dict[str, Any]


class Journal:
    """Opened for writing, it holds a lock that the system frees when this process ends, however it ends."""

    def __init__(self, folder: Path, *, write: bool) -> None:
        self.path, self._write = folder / JOURNAL_NAME, write
        try:
            if write:
                folder.mkdir(parents=True, exist_ok=True)
            self._file = os.open(
                self.path, os.O_RDWR | os.O_CREAT | os.O_APPEND if write else os.O_RDONLY, 0o666
            )
        except OSError as error:
            verb = "write to" if write else "read"
            raise InputError(
                f"cannot {verb} the run folder {folder}: {self.path.name}: {error.strerror}"
            ) from None
        if write:
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(self._file)
                raise InputError(
                    f"another run is writing to {folder}; wait for it, or choose another --out"
                ) from None

    def close(self) -> None:
        os.close(self._file)

    def records(self) -> Iterator[tuple[int, int, int, Record]]:
        """The line number, offset, length and content of each record. A torn last line is left out."""
        offset = 0
        with self.path.open("rb") as file:
            for number, line in enumerate(file, 1):
                try:
                    record = json.loads(line) if line.strip() else None
                except ValueError:
                    # Only a line that begins like one of ours, or that a power cut zeroed, can be torn.
                    if line.endswith(b"\n") or line[:1] not in b"{\0":
                        raise self.damaged(number) from None
                    self._drop_torn_line(number, offset)
                    return
                if record is not None:
                    yield number, offset, len(line), record
                offset += len(line)
                if self._write and not line.endswith(b"\n"):
                    self._put(b"\n")
                    return

    def damaged(self, line: int) -> InputError:
        return InputError(f"{self.path} is damaged at line {line}; the lines before it are a valid journal")

    def read(self, offset: int, length: int) -> Record:
        return json.loads(os.pread(self._file, length, offset))

    def append(self, record: Record, *, durable: bool = False) -> tuple[int, int]:
        """Write one record, and return its offset and length. ``durable`` also waits for the disk."""
        line = json.dumps(json_ready(record), separators=(",", ":"), allow_nan=False).encode() + b"\n"
        return self._put(line, durable), len(line)

    def _put(self, data: bytes, durable: bool = False) -> int:
        offset = os.lseek(self._file, 0, os.SEEK_END)
        try:
            while data:
                data = data[os.write(self._file, data) :]
            if durable:
                os.fsync(self._file)
        except OSError as error:
            os.ftruncate(self._file, offset)  # so that no later record joins half a line
            raise write_failure(self.path, error) from None
        return offset

    def _drop_torn_line(self, number: int, offset: int) -> None:
        text = f"line {number} of {self.path} was cut short and is left out; everything before it is kept"
        warnings.warn(text, stacklevel=1)
        if self._write:
            os.ftruncate(self._file, offset)


def write_failure(path: Path, error: OSError) -> RunError:
    return RunError(
        f"cannot write {path}: {error.strerror}. The batches written before are safe; "
        "make room and run the same command to continue"
    )


def encode_counts(counts: Counts) -> Record:
    fields = {name: value for name, value in vars(counts).items() if name != "batches"}
    return fields | {
        "bits": vars(counts.bits),
        "blocks": vars(counts.blocks),
        "flow_bits": _run_lengths(counts.flow_bits),
        "flow_errors": _run_lengths(counts.flow_errors),
    }


def decode_counts(record: Record) -> Counts:
    return Counts(
        batches=1,
        bits=Ratio(**record["bits"]),
        blocks=Ratio(**record["blocks"]),
        good_bits=record["good_bits"],
        air_seconds=record["air_seconds"],
        hertz_seconds=record["hertz_seconds"],
        counters={
            name: float(value) if isinstance(value, str) else value
            for name, value in record["counters"].items()
        },
        flow_bits=_expanded(record["flow_bits"]),
        flow_errors=_expanded(record["flow_errors"]),
    )


def _run_lengths(values: Array) -> str:
    """
    >>> _run_lengths(np.array([0, 0, 0, 7, 2, 2]))
    '0*3 7 2*2'
    """
    starts = np.flatnonzero(np.diff(values, prepend=-1))
    runs = zip(values[starts].tolist(), np.diff(starts, append=len(values)).tolist(), strict=True)
    return " ".join(f"{value}*{length}" if length > 1 else str(value) for value, length in runs)


def _expanded(text: str) -> Array:
    runs = [run.partition("*") for run in text.split()]
    return np.repeat(np.array([int(run[0]) for run in runs], np.int64), [int(run[2] or 1) for run in runs])
