"""NumPy's ``.npy`` and ``.npz``, and the ``.npz`` of ``scipy.sparse.save_npz``. Nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib import format as npy

from ....numerics.arrays import Array
from .unpacking import MAX_BYTES, MAX_VARIABLES, choose_matrix, damage_reported, too_large


def read_npy(data: bytes) -> Array:
    """The array of a ``.npy`` file."""
    _check_array(data)
    with damage_reported(".npy"):
        return np.load(io.BytesIO(data), allow_pickle=False)


def read_npz(data: bytes) -> Any:
    """The sparse matrix of a ``.npz`` file, or the parity-check matrix among its arrays."""
    from scipy.sparse import load_npz

    members = _members(data)
    if "format" in members and "shape" in members:
        for member in members.values():
            _check_array(member)
        with damage_reported(".npz"):
            return load_npz(io.BytesIO(data))
    shapes = {name: _header(member)[0] for name, member in members.items()}
    return read_npy(members[choose_matrix(shapes)])


def _members(data: bytes) -> Mapping[str, bytes]:
    with damage_reported(".npz"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    entries = archive.infolist()
    if not entries or not all(entry.filename.endswith(".npy") for entry in entries):
        raise ValueError("this is a zip archive or a workbook, not a .npz file: unpack it, or save it as CSV")
    if len(entries) > MAX_VARIABLES:
        raise ValueError(f"it holds more than {MAX_VARIABLES} arrays: save the matrix alone")
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise ValueError("it is compressed in a way that NumPy never uses")
    if sum(entry.file_size for entry in entries) > MAX_BYTES:
        raise too_large()
    with damage_reported(".npz"):
        # A read of a stated size unpacks no more than that, whatever the archive really holds.
        return {entry.filename[:-4]: archive.open(entry).read(entry.file_size) for entry in entries}


def _header(data: bytes) -> tuple[tuple[int, ...], np.dtype]:
    file = io.BytesIO(data)
    with damage_reported(".npy"):
        read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read(file)
    return shape, dtype


def _check_array(data: bytes) -> None:
    """Refuse an array of objects, or one that NumPy would allocate although the file does not hold it."""
    shape, dtype = _header(data)
    if dtype.hasobject:
        raise ValueError(
            "it holds pickled Python objects, which could run code and are never read: "
            "save a sparse matrix with scipy.sparse.save_npz"
        )
    if math.prod(shape) * max(dtype.itemsize, 1) > len(data):
        raise ValueError(f"it is cut short: an array of shape {shape} does not fit in {len(data)} bytes")
