"""The segment: a piece of a datagram, of fixed size, with a CRC. It is all that a receiver has to go by.

This protocol is the project's own. Segments follow each other in a user's stream of payload bits, across
blocks and batches. One has 16 to 1,024 bytes, in big-endian fields:

- 4 bytes: the segment's number.
- 2 bytes: how far back the oldest segment lies that may still be repeated.
- 2 bytes: the flags first of its datagram (bit 15), last (14) and idle (13); then the length of the data.
- The data, padded with zeros.
- 4 bytes: CRC-32, as in gzip, of all that. A damaged segment passes it about once in 2^32.

Datagrams come out whole, in order and at most once. Retransmission is selective repeat, with a window of
16,384 segments.
"""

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
