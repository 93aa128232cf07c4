"""The sending half of selective repeat."""

from collections import OrderedDict, deque
from dataclasses import dataclass

from .rules import WINDOW, Rules
from .segments import NUMBERS, Segment


@dataclass(eq=False, slots=True)
class Parcel:
    """A segment of data that the sender is not yet done with."""

    segment: Segment
    datagram: int  #: named by the number of its last segment, modulo ``NUMBERS``
    attempts: int = 0


class Sender:
    """Every segment that ``emit`` gives must be answered, in the same order, by ``settle``."""

    def __init__(self, rules: Rules, first_number: int = 0) -> None:
        self._rules = rules
        self._numbered = first_number
        self._fresh = deque[Parcel]()
        self._again = deque[Parcel]()
        self._unsettled = OrderedDict[int, None]()  # the numbers that may yet be sent again
        self._on_air = deque[Parcel | None]()

    @property
    def queued_bytes(self) -> int:
        """Whole segments are counted, so that empty datagrams fill the queue too."""
        return len(self._fresh) * self._rules.segment_bytes

    @property
    def busy(self) -> bool:
        return bool(self._fresh or self._again) or any(self._on_air)

    def has_room(self, size: int) -> bool:
        """An empty queue takes any datagram, however small its limit."""
        needed = self._pieces(size) * self._rules.segment_bytes
        return not self._fresh or self.queued_bytes + needed <= self._rules.queue_bytes

    def enqueue(self, datagram: bytes) -> int:
        """Returns the datagram's name."""
        room = self._rules.data_bytes
        pieces = self._pieces(len(datagram))
        name = (self._numbered + pieces - 1) % NUMBERS
        for piece in range(pieces):
            data = datagram[piece * room : (piece + 1) * room]
            segment = Segment(self._numbered + piece, 0, data, first=piece == 0, last=piece == pieces - 1)
            self._fresh.append(Parcel(segment, name))
        self._numbered += pieces
        return name

    def emit(self) -> bytes:
        """A repeat if one is due, else new data if the window allows, else an idle segment."""
        upcoming = self._numbered - len(self._fresh)
        oldest = next(iter(self._unsettled), upcoming)
        source = self._again or (self._fresh if upcoming - oldest < WINDOW else None)
        parcel = source.popleft() if source else None
        segment = parcel.segment if parcel else Segment(upcoming)
        if parcel:
            parcel.attempts += 1
            if self._rules.attempts > 1:
                self._unsettled.setdefault(segment.number)
        self._on_air.append(parcel)
        return segment._replace(behind=segment.number - oldest).pack(self._rules.segment_bytes)

    def settle(self, acknowledged: bool) -> Parcel | None:
        """Take the answer to the oldest segment on the air. Returns that segment, unless it was idle."""
        parcel = self._on_air.popleft()
        if parcel and not acknowledged and parcel.attempts < self._rules.attempts:
            self._again.append(parcel)
        elif parcel:
            self._unsettled.pop(parcel.segment.number, None)
        return parcel

    def _pieces(self, size: int) -> int:
        return max(1, -(-size // self._rules.data_bytes))
