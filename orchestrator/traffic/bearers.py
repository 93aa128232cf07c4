"""A bearer: datagrams in at one end and out at the other, for one user in one direction."""

import time
from collections.abc import Callable

import numpy as np

from ...numerics.arrays import Array
from .receiver import Receiver
from .rules import Rules
from .sender import Sender
from .tally import Tally

#: Takes a datagram that has arrived, and says whether anyone was there for it.
Outlet = Callable[[bytes], bool]


class IdealBearer:
    """No delay, no loss and no limit on its rate."""

    def __init__(self, rules: Rules, tally: Tally, outlet: Outlet) -> None:
        self.tally = tally
        self._rules = rules
        self._outlet = outlet

    def offer(self, datagram: bytes) -> None:
        if len(datagram) > self._rules.mtu:
            self.tally.refuse("oversized")
        else:
            self.tally.offered += 1
            self.tally.arrive(len(datagram), 0.0, self._outlet(datagram))


class Bearer:
    """Segments follow each other in one unbroken stream of bits, so they need not fit a batch.

    What ``outgoing`` gives must come back, as decoded and in the same order, through ``incoming``.
    """

    def __init__(self, rules: Rules, tally: Tally, outlet: Outlet) -> None:
        self.tally = tally
        self._rules = rules
        self._outlet = outlet
        self._sender, self._receiver = Sender(rules), Receiver(rules.mtu, self._arrive)
        self._offered_at: dict[int, float] = {}  # the datagrams that are neither delivered nor lost
        self._unsent = self._unread = self._unscored = np.zeros(0, np.uint8)

    @property
    def busy(self) -> bool:
        """Whether any data is yet to be sent or answered."""
        return self._sender.busy

    def has_room(self, size: int) -> bool:
        return self._sender.has_room(size)

    def offer(self, datagram: bytes) -> None:
        if len(datagram) > self._rules.mtu:
            self.tally.refuse("oversized")
        elif not self.has_room(len(datagram)):
            self.tally.refuse("queue_full")
        else:
            self.tally.offered += 1
            self._offered_at[self._sender.enqueue(datagram)] = time.monotonic()
            self.tally.queued_bytes = self._sender.queued_bytes

    def outgoing(self, count: int) -> Array:
        """The next ``count`` bits to send."""
        segments = -((len(self._unsent) - count) // (8 * self._rules.segment_bytes))
        wire = b"".join(self._sender.emit() for _ in range(segments))
        self.tally.queued_bytes = self._sender.queued_bytes
        fresh = np.unpackbits(np.frombuffer(wire, np.uint8))
        self._unscored = np.concatenate([self._unscored, fresh])
        bits, self._unsent = np.split(np.concatenate([self._unsent, fresh]), [count])
        return bits

    def incoming(self, decoded: Array) -> None:
        size = 8 * self._rules.segment_bytes
        stream = np.concatenate([self._unread, decoded])
        whole = len(stream) // size * size
        heard, self._unread = np.split(stream, [whole])
        answers = [
            self._receiver.accept(row.tobytes()) for row in np.packbits(heard.reshape(-1, size), axis=1)
        ]
        # What was sent is looked at only now, and only to count wrong bits.
        sent, self._unscored = np.split(self._unscored, [whole])
        errors = np.count_nonzero((heard != sent).reshape(-1, size), axis=1)
        for acknowledged, wrong in zip(answers, errors.tolist(), strict=True):
            self._settle(acknowledged, wrong)

    def _settle(self, acknowledged: bool, wrong_bits: int) -> None:
        if (parcel := self._sender.settle(acknowledged)) is None:
            return
        tally = self.tally
        tally.segments += 1
        tally.damaged_segments += not acknowledged
        tally.retransmissions += parcel.attempts > 1
        tally.bits += 8 * self._rules.segment_bytes
        tally.bit_errors += wrong_bits
        if not acknowledged and parcel.attempts == self._rules.attempts:
            tally.lost += self._offered_at.pop(parcel.datagram, None) is not None

    def _arrive(self, name: int, datagram: bytes) -> None:
        now = time.monotonic()
        self.tally.arrive(len(datagram), now - self._offered_at.pop(name, now), self._outlet(datagram))
