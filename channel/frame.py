"""The frame: one array of signal, with a msgpack header that says whose it is.

Row i of the array belongs to node ``first`` + i. The header is a map:

- ``version``: 1.
- ``batch``, ``slot``: when it was sent.
- ``population``, ``first``: the senders, or the listeners of a frame from the channel.
- ``kind``: what the signal is, such as ``tones`` or ``symbols``.
- ``dtype``, ``shape``: a little-endian NumPy type such as ``<f4``, and 1 to 8 dimensions.
- ``body``: the raw bytes, up to 16 KiB. A larger body travels beside the map as a read-only array, which Ray
  shares without a copy.

A body may have 1 GiB, and a map 64 KiB. Every frame is checked on arrival.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import msgpack
import numpy as np

from ..numerics.arrays import Array, frozen

FRAME_VERSION = 1
MAX_BODY_BYTES = 2**30
MAX_HEADER_BYTES = 2**16
#: A larger body travels beside its header, where Ray can share it without a copy.
INLINE_BODY_BYTES = 2**14
DTYPES = frozenset(
    {"|b1", "|i1", "|u1", "<i2", "<u2", "<i4", "<u4", "<i8", "<u8", "<f4", "<f8", "<c8", "<c16"}
)
_FIELDS = {
    "batch": int,
    "slot": int,
    "population": str,
    "first": int,
    "kind": str,
    "dtype": str,
    "shape": list,
}

#: A frame as it travels: the msgpack map, and the body's bytes if they are not inside it.
Wire = tuple[bytes, Array | None]


class FrameError(Exception):
    """A frame that cannot be sent or read."""


@dataclass(frozen=True, eq=False)
class Frame:
    """What some nodes sent or heard in one slot. Row i of ``signal`` belongs to node ``first`` + i.

    >>> wire = Frame(0, 0, "users", 2, "tones", np.array([[5, 6]], np.uint16)).pack()
    >>> Frame.unpack(wire).signal
    array([[5, 6]], dtype=uint16)
    """

    batch: int
    slot: int
    population: str
    first: int
    kind: str
    signal: Array

    def pack(self) -> Wire:
        """The frame as it travels. A FrameError says why its signal cannot be sent."""
        dtype = self.signal.dtype.newbyteorder("<")
        _check_body(dtype.str, self.signal.shape)
        body = frozen(self.signal, dtype).reshape(-1).view(np.uint8)
        header = {name: getattr(self, name) for name in ("batch", "slot", "population", "first", "kind")}
        header = {"version": FRAME_VERSION, **header, "dtype": dtype.str, "shape": self.signal.shape}
        if body.size > INLINE_BODY_BYTES:
            return _packed(header), body
        return _packed({**header, "body": body.tobytes()}), None

    @classmethod
    def unpack(cls, wire: Wire) -> "Frame":
        """Check and read a frame. The signal is read-only and shares the wire's memory."""
        header = _read_header(wire[0])
        size = _check_body(header["dtype"], header["shape"])
        body = header.get("body", wire[1])
        if not isinstance(body, bytes | np.ndarray):
            raise FrameError("the frame is truncated: it has no body")
        raw = np.frombuffer(body, np.uint8)
        if raw.size != size:
            fault = "truncated" if raw.size < size else "oversized"
            raise FrameError(f"the frame is {fault}: its body has {raw.size} bytes and should have {size}")
        signal = frozen(raw.view(header["dtype"]).reshape(header["shape"]))
        return cls(
            header["batch"], header["slot"], header["population"], header["first"], header["kind"], signal
        )


def wire_bytes(wire: Wire) -> int:
    """The size of a packed frame, header and body together."""
    return len(wire[0]) + (0 if wire[1] is None else wire[1].nbytes)


def _packed(header: dict[str, Any]) -> bytes:
    return msgpack.Packer().pack(header)


def _read_header(data: bytes) -> dict[str, Any]:
    if len(data) > MAX_HEADER_BYTES:
        raise FrameError(f"the frame is oversized: its header has {len(data)} bytes, over {MAX_HEADER_BYTES}")
    try:
        header = msgpack.unpackb(data)
    except (ValueError, msgpack.UnpackException) as error:
        raise FrameError(f"the frame is truncated or is not msgpack ({error})") from error
    if not isinstance(header, dict):
        raise FrameError("the frame is not a msgpack map")
    if header.get("version") != FRAME_VERSION:
        raise FrameError(f"the frame has format version {header.get('version')!r}, not {FRAME_VERSION}")
    for name, kind in _FIELDS.items():
        if type(header.get(name)) is not kind:
            raise FrameError(f"the frame's {name} must be of type {kind.__name__}, not {header.get(name)!r}")
    return header


def _check_body(dtype: str, shape: Sequence[Any]) -> int:
    if dtype not in DTYPES:
        raise FrameError(f"a frame cannot carry dtype {dtype!r}")
    if not 1 <= len(shape) <= 8 or not all(
        type(side) is int and 0 <= side <= MAX_BODY_BYTES for side in shape
    ):
        raise FrameError(f"the frame is oversized or misshapen: its shape is {list(shape)}")
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size > MAX_BODY_BYTES:
        raise FrameError(
            f"the frame is oversized: its body has {size} bytes, over the limit of {MAX_BODY_BYTES}"
        )
    return size
