"""The receiving half of selective repeat. It is given decoded bytes and nothing else."""

from collections.abc import Callable

from .rules import WINDOW
from .segments import NUMBERS, Segment


class Receiver:
    """Hands whole datagrams to ``deliver`` in order, each with the number of its last segment."""

    def __init__(self, mtu: int, deliver: Callable[[int, bytes], None], first_number: int = 0) -> None:
        self._mtu = mtu
        self._deliver = deliver
        self._next = first_number
        self._held: dict[int, Segment] = {}
        self._partial: bytearray | None = None  # None between datagrams, and in one that has a gap

    def accept(self, wire: bytes) -> bool:
        """Whether the segment is acknowledged."""
        if (segment := Segment.unpack(wire)) is None:
            return False
        oldest = (segment.number - segment.behind) % NUMBERS
        if 0 < self._ahead(oldest) < NUMBERS - WINDOW:
            self._skip_to(oldest)
        if segment.data is not None and self._ahead(segment.number) < WINDOW:
            self._held[segment.number] = segment
        while self._next in self._held:
            self._take(self._next)
        return True

    def _ahead(self, number: int) -> int:
        return (number - self._next) % NUMBERS

    def _skip_to(self, oldest: int) -> None:
        """The sender has given up on the gaps before ``oldest``."""
        distance = self._ahead(oldest)
        for number in sorted((n for n in self._held if self._ahead(n) < distance), key=self._ahead):
            self._take(number)
        if self._next != oldest:
            self._next = oldest
            self._partial = None

    def _take(self, number: int) -> None:
        segment = self._held.pop(number)
        partial = bytearray() if segment.first else self._partial if number == self._next else None
        self._next = (number + 1) % NUMBERS
        self._partial = None
        if partial is None:
            return
        partial += segment.data or b""
        if len(partial) > self._mtu:
            return
        if segment.last:
            self._deliver(number, bytes(partial))
        else:
            self._partial = partial
