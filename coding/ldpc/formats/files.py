"""Telling a file's format by its content, and reading it."""

import gzip
import io
from collections.abc import Callable
from pathlib import Path

from ....numerics.text import decode_text
from ..matrix import SparseMatrix
from ..quasi_cyclic import SHIFT_SETS, BaseGraph
from .alist import parse_alist
from .dense import parse_dense
from .lines import MAX_LINES, Lines, number_in
from .matlab import is_octave_text, parse_octave, read_mat
from .numpy_files import read_npy, read_npz
from .shifts import PuncturedMatrix, parse_base_graph, parse_qc
from .unpacking import MAX_BYTES, damage_reported, too_large

Content = SparseMatrix | PuncturedMatrix | BaseGraph

#: Characters in a format whose every number has to be converted. A dense matrix has few different cells.
_MAX_SLOW_TEXT = 2**24
#: Octave writes a bool or integer matrix with one entry on each line.
_MAX_OCTAVE_LINES = 2**23
_PICKLE_MARKS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")


def read_file(path: Path) -> Content:
    """What the file holds. A ValueError names the file and, in a text file, the line."""
    place = str(path)
    lines = None
    try:
        data = _unpacked(path)
        suffix = Path(path.name.casefold().removesuffix(".gz")).suffix
        if (matrix := _binary_matrix(data, suffix)) is not None:
            return matrix
        text = _text(data)
        if is_octave_text(text):
            _check_length(text)
            return parse_octave(text)
        lines = Lines(text)
        parse = _parser(lines, suffix)
        if parse is not parse_dense:
            _check_length(text)
        return parse(lines)
    except ValueError as error:
        if lines is not None:
            place += f", line {lines.number}"
        raise ValueError(f"{place}: {error}") from None


def _unpacked(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"it cannot be read: {error.strerror}") from None
    if data.startswith(b"\x1f\x8b") and len(data) <= MAX_BYTES:
        with damage_reported("gzip"), gzip.open(io.BytesIO(data)) as file:
            data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise too_large()
    return data


def _binary_matrix(data: bytes, suffix: str) -> SparseMatrix | None:
    """None for what should be text."""
    if data.startswith(b"\x93NUMPY"):
        return SparseMatrix.of(read_npy(data))
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return SparseMatrix.of(read_npz(data))
    is_version_4 = (
        suffix == ".mat" and data[:4].count(0) > 2
    )  # it has no mark, but starts with a small number
    if is_version_4 or data.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT", b"\x89HDF", b"Octave-1-")):
        return SparseMatrix.of(read_mat(data))
    if data.startswith(_PICKLE_MARKS):
        raise ValueError("it is a pickle, which could run code and is never read: use numpy.save")
    return None


def _text(data: bytes) -> str:
    is_octave = data.startswith((b"# Created by Octave", b"# name: ")) and data.isascii()
    most_lines = _MAX_OCTAVE_LINES if is_octave else MAX_LINES
    if max(data.count(b"\n"), data.count(b"\r")) > most_lines:
        raise ValueError(f"it has more than the limit of {most_lines} lines")
    try:
        # Only comments and titles go beyond ASCII, so any code page will do, and Latin-1 accepts every byte.
        return decode_text(data, "it", code_page="latin-1")
    except ValueError:
        raise ValueError("it is neither text nor a .mat, .npy, .npz or gzip file") from None


def _check_length(text: str) -> None:
    if len(text) > _MAX_SLOW_TEXT:
        raise ValueError(f"a file of this format may hold at most {_MAX_SLOW_TEXT >> 20} MiB")


def _parser(lines: Lines, suffix: str) -> Callable[[Lines], Content]:
    """The first line of numbers tells the formats apart. The name decides only where that has three."""
    if lines.ahead is None:
        raise ValueError("the file holds no matrix")
    first = [number_in(cell) for cell in lines.ahead.filled[:64]]
    if len(first) == 1 or set(first) <= {0, 1}:
        return parse_dense
    if suffix == ".qc" and len(first) < 4:
        return parse_qc
    if len(first) == 2:
        return parse_alist
    if len(first) == 3 and suffix == ".alist":
        return parse_alist
    if len(first) == 3 and 0 not in first and -1 not in first:
        return parse_qc
    headings = " ".join(cell for line in lines.headings for cell in line.cells).casefold()
    if "set index" in headings or (len(first) == 2 + SHIFT_SETS and first[:2] == [0, 0] and -1 not in first):
        return parse_base_graph
    return parse_dense
