"""The journal of a run folder, ``journal.jsonl``: an append-only file with a JSON object on each line.

In format 2, an object's ``type`` is one of these:

- ``folder``: the first line. ``format`` is 2. ``scenario`` and ``identity`` are the first scenario's name and
  dotted keys.
- ``scenario``: a further scenario, with its ``scenario`` and ``identity``.
- ``command``: the ``command``, its ``title``, ``titles`` by scenario, the ``time`` in UTC, and ``versions``.
- ``sources``: for a user's ``scheme``, the digests of its ``code`` and ``data`` by file name. The last holds.
- ``edit``: an input file's accepted edit. The digest ``now`` stands for the digest ``was``.
- ``point``: its number ``point``, from 0, and ``scenario``, ``varied``, ``changes`` (from the first line's
  identity), ``numerics``, ``settings``, ``resolved``, ``snr`` and ``theory``. Under ``--tune`` it also has
  ``tuned``, and ``tuning`` if it only served the choice. Tables and figures leave such points out.
- ``batch``: ``point``, ``index`` (from 0, without gaps), ``seconds`` (the point's run time so far), and the
  counts below.
- ``range``: several batches, from ``index`` on. It has ``point``, ``seconds``, ``batches`` (how many),
  ``columns``, the summed ``flow_bits`` and ``flow_errors``, ``flows`` and ``flows_crc32``.
- ``stop``: ``point``, ``batches``, ``stop_reason``, ``placement``, ``actors`` and ``figures``. A point's last
  one holds.
- ``search``: the fields of an answer as JSON, without the points and the repeats. It adds ``precision``,
  ``start`` (the neighbour's answer, or null) and ``files`` (digests of those on its axes). The last one for a
  question holds, and an answer wider than that one is not stored.

The counts of batches add up:

- ``bits``, ``blocks``: the sums over trials ``trials``, ``failed_trials``, ``units``, ``errors``,
  ``units_squared``, ``errors_squared`` and ``units_times_errors``.
- ``good_bits``: bits in correct blocks, averaged over a flow's destinations.
- ``air_seconds``, ``hertz_seconds``: air time, and air time times bandwidth.
- ``counters``: the scheme's own, by name.
- ``flow_bits``, ``flow_errors``: an integer for each flow, in runs. ``"0*3 7"`` is 0, 0, 0, 7.

A range's ``columns`` hold the other counts by dotted name, such as ``bits.errors``: a list with a value for
each batch, or one value that all have. ``flows`` is Base64 of zlib of two ``.npy`` arrays, the bits and the
errors of each batch and flow. ``flows_crc32`` is the checksum of the compressed bytes.

Format 1, which release 0.1.0 wrote, holds one scenario. It lacks the records ``scenario``, ``sources``,
``edit`` and ``range``, a command's ``titles``, a point's ``scenario``, and a search's ``tuned``, ``limits``,
``terms``, ``precision``, ``start`` and ``files``. It is read and continued as it is, and gains them as it
goes on. ``tests/data/format-1/`` and ``tests/data/format-2/`` have samples.
"""

import base64
import contextlib
import errno
import fcntl
import json
import math
import os
import warnings
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...nodes.counts import Counts
from ...numerics.arrays import Array
from ...numerics.intervals import Ratio
from ..errors import InputError, RunError
from ..execution.batch_table import COMMON_COLUMNS, COUNTER_PREFIX, BatchTable
from .result import json_ready

JOURNAL_NAME = "journal.jsonl"
Record = dict[str, Any]


class Journal:
    """The journal of the run folder ``folder``. With ``write``, both are made if they do not exist.

    A writer holds a lock that the system frees when its process ends, however it ends. Not every file
    system has locks, or shows them to other hosts, so a writer also stops if the file grows behind its back.
    """

    def __init__(self, folder: Path, *, write: bool) -> None:
        self.path = folder / JOURNAL_NAME
        self._write = write
        self._closed = False
        try:
            if write:
                folder.mkdir(parents=True, exist_ok=True)
            flags = os.O_RDWR | os.O_CREAT | os.O_APPEND if write else os.O_RDONLY
            self._file = os.open(self.path, flags, 0o666)
        except OSError as error:
            verb = "write to" if write else "read"
            raise InputError(
                f"cannot {verb} the run folder {folder}: {self.path.name}: {error.strerror}"
            ) from None
        if write:
            self._lock()
        self._end = os.lseek(self._file, 0, os.SEEK_END)

    def close(self) -> None:
        """Free the lock. A network file system may only now report that a write has failed."""
        self._closed = True
        try:
            os.close(self._file)
        except OSError as error:
            raise write_failure(self.path, error) from None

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
        """The error to raise for a line that is no record, numbered from 1."""
        return InputError(f"{self.path} is damaged at line {line}; the lines before it are a valid journal")

    def read(self, offset: int, length: int) -> Record:
        """The record at a place that ``records`` or ``append`` gave. It can be read after ``close`` too."""
        if self._closed:
            with self.path.open("rb") as file:
                return json.loads(os.pread(file.fileno(), length, offset))
        return json.loads(os.pread(self._file, length, offset))

    def append(self, record: Record, *, durable: bool = False) -> tuple[int, int]:
        """Write one record, and return its offset and length. ``durable`` also waits for the disk."""
        try:
            line = _json_line(record)
        except (TypeError, ValueError):  # converting costs more than writing, and few records need it
            line = _json_line(json_ready(record))
        return self._put(line, durable), len(line)

    def _lock(self) -> None:
        folder = self.path.parent
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._file)
            raise InputError(
                f"another run is writing to {folder}; wait for it, or choose another --out"
            ) from None
        except OSError as error:
            warnings.warn(
                f"the file system of {folder} has no locks ({error.strerror}), so a second run cannot be "
                "kept out of it; if one starts, whichever run notices the other stops",
                stacklevel=1,
            )

    def _put(self, data: bytes, durable: bool = False) -> int:
        offset = self._end
        try:
            if os.lseek(self._file, 0, os.SEEK_END) != offset:
                raise RunError(
                    f"another run has written to {self.path.parent}, so this one stops. "
                    "The batches written before are safe"
                )
            written = 0
            while written < len(data):
                written += os.write(self._file, data[written:])
            if durable:
                self._sync()
        except OSError as error:
            # No later record may join half a line. If this fails too, the next run drops the half.
            with contextlib.suppress(OSError):
                os.ftruncate(self._file, offset)
            raise write_failure(self.path, error) from None
        self._end += len(data)
        return offset

    def _sync(self) -> None:
        try:
            os.fsync(self._file)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):  # some file systems cannot
                raise

    def _drop_torn_line(self, number: int, offset: int) -> None:
        text = f"line {number} of {self.path} was cut short and is left out; everything before it is kept"
        warnings.warn(text, stacklevel=1)
        if self._write:
            try:
                os.ftruncate(self._file, offset)
            except OSError as error:
                raise write_failure(self.path, error) from None
            self._end = offset


def _json_line(record: Record) -> bytes:
    return json.dumps(record, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def write_failure(path: Path, error: OSError) -> RunError:
    """The error to raise when a file of a run folder cannot be written."""
    return RunError(
        f"cannot write {path}: {error.strerror}. The batches written before are safe; "
        "make room and run the same command to continue"
    )


def encode_table(table: BatchTable) -> Record:
    """The type and the counts of a record: ``batch`` for one batch, and ``range`` for several."""
    if len(table) == 1:
        return {"type": "batch"} | encode_counts(table.added_to(Counts()))
    return {
        "type": "range",
        "batches": len(table),
        "columns": {name: _encode_column(name, values) for name, values in table.columns.items()},
        "flow_bits": _run_lengths(table.flow_bits),
        "flow_errors": _run_lengths(table.flow_errors),
        "flows": base64.b64encode(table.packed_flows).decode(),
        "flows_crc32": zlib.crc32(table.packed_flows),
    }


def decode_table(record: Record) -> BatchTable:
    """The batches of a ``batch`` or ``range`` record. Damage raises a LookupError or a ValueError."""
    if record["type"] == "batch":
        return BatchTable.of([_decode_counts(record)])
    stored = record["columns"]
    names = [*COMMON_COLUMNS, *(name for name in stored if name.startswith(COUNTER_PREFIX))]
    packed_flows = base64.b64decode(record["flows"], validate=True)
    if zlib.crc32(packed_flows) != record["flows_crc32"]:
        raise ValueError("the flows do not have their checksum")
    return BatchTable(
        columns={name: _decode_column(name, stored[name], record["batches"]) for name in names},
        flow_bits=_expanded(record["flow_bits"]),
        flow_errors=_expanded(record["flow_errors"]),
        packed_flows=packed_flows,
    )


def _encode_column(name: str, values: Sequence[Any]) -> Any:
    """A list, or the one value that all batches have. JSON has no NaN or infinity, so they become text."""
    if name.startswith(COUNTER_PREFIX):
        values = [value if value is None or math.isfinite(value) else str(value) for value in values]
    return values[0] if values.count(values[0]) == len(values) else values


def _decode_column(name: str, stored: Any, batches: int) -> list[Any]:
    values = stored if isinstance(stored, list) else [stored] * batches
    if len(values) != batches or batches < 2:
        raise ValueError(f"{name} has {len(values)} values for {batches} batches")
    if name.startswith(COUNTER_PREFIX):
        return [float(value) if isinstance(value, str) else value for value in values]
    return values


def encode_counts(counts: Counts) -> Record:
    """The fields in which a ``batch`` record holds one batch's counts."""
    fields = {name: value for name, value in vars(counts).items() if name != "batches"}
    return fields | {
        "bits": vars(counts.bits),
        "blocks": vars(counts.blocks),
        "flow_bits": _run_lengths(counts.flow_bits),
        "flow_errors": _run_lengths(counts.flow_errors),
    }


def _decode_counts(record: Record) -> Counts:
    counters = {}
    for name, value in record["counters"].items():
        counters[name] = value if isinstance(value, int | float) else float(value or "nan")
    return Counts(
        batches=1,
        bits=Ratio(**record["bits"]),
        blocks=Ratio(**record["blocks"]),
        good_bits=record["good_bits"],
        air_seconds=record["air_seconds"],
        hertz_seconds=record["hertz_seconds"],
        counters=counters,
        flow_bits=_expanded(record["flow_bits"]),
        flow_errors=_expanded(record["flow_errors"]),
    )


def _run_lengths(values: Array) -> str:
    """Whole numbers from 0 up as text, with each run of equal ones written once.

    >>> _run_lengths(np.array([0, 0, 0, 7, 2, 2]))
    '0*3 7 2*2'
    """
    starts = np.flatnonzero(np.diff(values, prepend=-1))
    runs = zip(values[starts].tolist(), np.diff(starts, append=len(values)).tolist(), strict=True)
    return " ".join([f"{value}*{length}" if length > 1 else str(value) for value, length in runs])


def _expanded(text: str) -> Array:
    """The inverse of ``_run_lengths``."""
    values = []
    lengths = []
    for run in text.split():
        value, _, length = run.partition("*")
        values.append(int(value))
        lengths.append(int(length or 1))
    return np.repeat(np.array(values, np.int64), lengths)
