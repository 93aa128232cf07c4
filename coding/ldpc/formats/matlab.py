"""MATLAB's ``.mat`` files up to version 7, and the text that Octave's ``save`` writes."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..matrix import SparseMatrix, check_edges, check_size
from .unpacking import MAX_BYTES, MAX_VARIABLES, choose_matrix, damage_reported, too_large

_HEADER_BYTES = 128
# The numbers of MathWorks' "MAT-File Format": types of data element, and classes of array.
_MATRIX = 14
_COMPRESSED = 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}
_SPARSE_CLASS = 5
_NUMERIC_CLASSES = range(5, 16)
_COMPLEX_FLAG = 0x800


def read_mat(data: bytes) -> Any:
    """The parity-check matrix among the variables of a binary ``.mat`` file, dense or sparse."""
    from scipy.io import loadmat, whosmat

    if data.startswith((b"MATLAB 7.3", b"\x89HDF", b"Octave-1-")):
        raise ValueError("HDF5 and Octave's binary format are not read: use save('H.mat', 'H', '-v7')")
    if data.startswith(b"MATLAB"):
        data = _numeric_variables(data)
    with damage_reported(".mat"):
        shapes = {name: shape for name, shape, _ in whosmat(io.BytesIO(data))}
    name = choose_matrix(shapes)
    if len(shapes[name]) == 2:
        check_size(*shapes[name])
    with damage_reported(".mat"):
        return loadmat(io.BytesIO(data), variable_names=[name])[name]


def _numeric_variables(data: bytes) -> bytes:
    """The file with only its arrays of real numbers, unpacked.

    SciPy's reader unpacks without a limit, and a wrong type of element can crash it.
    """
    byte_order = ">" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"MI" else "<"
    kept = [data[:_HEADER_BYTES]]
    room = MAX_BYTES
    for kind, content in _elements(data[_HEADER_BYTES:], byte_order):
        if kind == _COMPRESSED:
            with damage_reported(".mat"):
                unpacked = zlib.decompressobj().decompress(content, room + 1)
            room -= len(unpacked)
            if room < 0:
                raise too_large()
            kind, content = next(_elements(unpacked, byte_order), (0, b""))
        if kind == _MATRIX and _is_numeric(content, byte_order):
            kept += [struct.pack(f"{byte_order}II", kind, len(content)), content]
    return b"".join(kept)


def _elements(data: bytes, byte_order: str) -> Iterator[tuple[int, bytes]]:
    """The type and the content of each data element."""
    start = 0
    for _ in range(MAX_VARIABLES):
        if start + 8 > len(data):
            return
        kind, size = struct.unpack_from(f"{byte_order}II", data, start)
        if kind >> 16:  # up to four bytes share the tag's eight
            yield kind & 0xFFFF, data[start + 4 : start + 4 + (kind >> 16)]
            start += 8
            continue
        if start + 8 + size > len(data):
            raise ValueError("this .mat file is damaged or cut short")
        yield kind, data[start + 8 : start + 8 + size]
        start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
    raise ValueError(f"it holds more than {MAX_VARIABLES} variables: save the matrix alone")


def _is_numeric(content: bytes, byte_order: str) -> bool:
    if len(content) < 16:
        return False
    _, flag_bytes, flags = struct.unpack_from(f"{byte_order}III", content)
    if flags & 0xFF not in _NUMERIC_CLASSES or flags & _COMPLEX_FLAG:
        return False
    kinds = [kind for kind, _ in _elements(content, byte_order)]
    parts = 6 if flags & 0xFF == _SPARSE_CLASS else 4
    if flag_bytes != 8 or len(kinds) != parts or not set(kinds) <= _PLAIN_TYPES:
        raise ValueError("this .mat file is damaged or cut short")
    return True


def is_octave_text(text: str) -> bool:
    """Whether Octave's ``save`` wrote ``text``."""
    return re.search(r"^# name: .*\n# type: ", text[:2000], re.MULTILINE) is not None


def parse_octave(text: str) -> SparseMatrix:
    """The parity-check matrix among the variables of an Octave text file: full, bool, integer or sparse."""
    from scipy.sparse import coo_array

    _, *parts = re.split(r"^# name: (.*)\n", text, maxsplit=MAX_VARIABLES, flags=re.MULTILINE)
    variables = dict(zip(map(str.strip, parts[::2]), parts[1::2], strict=True))
    shapes = {name: shape for name, body in variables.items() if (shape := _octave_shape(body))}
    name = choose_matrix(shapes)
    rows, columns = shapes[name]
    check_size(rows, columns)
    body = variables[name]
    stored = re.search(r"nnz: (\d{1,18})", body[:200])
    if stored:
        check_edges(int(stored[1]))
    with damage_reported("Octave"):
        if stored:
            entries = np.loadtxt(io.StringIO(body), comments="#", ndmin=2).reshape(int(stored[1]), 3)
            places = entries[:, :2].astype(np.int64).T - 1
            matrix = coo_array((entries[:, 2], tuple(places)), shape=(rows, columns))
        elif "ndims:" in body[:200]:  # the sizes, then one entry on each line, column by column
            numbers = np.loadtxt(io.StringIO(body), np.float32, usecols=0)
            matrix = numbers[1:].reshape(columns, rows).T
        else:
            matrix = np.loadtxt(io.StringIO(body), np.float32).reshape(rows, columns)
    return SparseMatrix.of(matrix)


def _octave_shape(body: str) -> tuple[int, int] | None:
    """None unless the variable is a matrix of real numbers."""
    found = re.match(
        r"# type: (?:global )?(?:sparse )?(?:bool |float |u?int\d+ )?matrix\s+(?:# nnz: \d+\s+)?"
        r"(?:# rows: (\d{1,18})\s+# columns: (\d{1,18})|# ndims: 2\s+(\d{1,18}) +(\d{1,18}))\s",
        body[:300],
    )
    if found is None:
        return None
    rows, columns = (int(size) for size in found.groups() if size)
    return rows, columns
