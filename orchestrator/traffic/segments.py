"""The segment: a piece of a datagram, of fixed size, with a CRC. It is all that a receiver has to go by."""

import struct
import zlib
from typing import NamedTuple

_HEADER = struct.Struct(">IHH")
_CRC = struct.Struct(">I")
_FIRST = 1 << 15
_LAST = 1 << 14
_IDLE = 1 << 13
OVERHEAD_BYTES = _HEADER.size + _CRC.size
#: Segments are numbered modulo this.
NUMBERS = 2**32


class Segment(NamedTuple):
    """
    >>> wire = Segment(7, data=b"hi", first=True).pack(16)
    >>> Segment.unpack(wire).data, Segment.unpack(bytes([1]) + wire[1:])
    (b'hi', None)
    """

    number: int
    behind: int = 0  #: the sender will never again send a number below ``number - behind``
    data: bytes | None = None  #: None in an idle segment, which only fills the air
    first: bool = False  #: of its datagram
    last: bool = False

    def pack(self, size: int) -> bytes:
        flags = _IDLE if self.data is None else _FIRST * self.first | _LAST * self.last | len(self.data)
        header = _HEADER.pack(self.number % NUMBERS, self.behind, flags)
        body = (header + (self.data or b"")).ljust(size - _CRC.size, b"\0")
        return body + _CRC.pack(zlib.crc32(body))

    @classmethod
    def unpack(cls, wire: bytes) -> "Segment | None":
        """None if the CRC fails."""
        body = wire[: -_CRC.size]
        if wire[-_CRC.size :] != _CRC.pack(zlib.crc32(body)):
            return None
        number, behind, flags = _HEADER.unpack_from(body)
        data = None if flags & _IDLE else body[_HEADER.size :][: flags % _IDLE]
        return cls(number, behind, data, bool(flags & _FIRST), bool(flags & _LAST))
