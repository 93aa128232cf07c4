"""Where datagrams enter and leave: UDP sockets on loopback, and TUN devices."""

import contextlib
import errno
import fcntl
import os
import re
import socket
import struct
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from ..errors import InputError
from .rules import check_range

LOOPBACK = "127.0.0.1"
MAX_ATTACHMENTS = 64
_READ_BYTES = 2**16
# From Linux's if_tun.h, sockios.h and sock_diag.h.
_TUNSETIFF = 0x400454CA
_IFF_TUN = 0x0001
_IFF_NO_PI = 0x1000
_SIOCSIFMTU = 0x8922
_SO_MEMINFO = 55
_MEMINFO_DROPS = struct.Struct("32xI")


class Port(Protocol):
    def fileno(self) -> int: ...

    def read(self) -> bytes | None:
        """The next datagram, or None if there is none now. An OSError means that there never will be."""
        ...

    def write(self, datagram: bytes) -> bool:
        """Whether anyone was there to take it."""
        ...

    def overruns(self) -> int:
        """How many datagrams the kernel has dropped so far because they were not read in time."""
        ...

    def close(self) -> None: ...


class UdpPort:
    """With ``listen``, it answers whoever last wrote to it. With ``target``, it talks to that port alone."""

    def __init__(self, *, listen: int = 0, target: int = 0) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._peer = (LOOPBACK, target) if target else None
        try:
            self._socket.bind((LOOPBACK, listen))
            if target:
                self._socket.connect((LOOPBACK, target))
        except OSError as error:
            self.close()
            raise InputError(f"--udp cannot use port {listen or target}: {error.strerror}") from None

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self) -> bytes | None:
        try:
            datagram, self._peer = self._socket.recvfrom(_READ_BYTES)
        except (BlockingIOError, ConnectionError):
            return None
        return datagram

    def write(self, datagram: bytes) -> bool:
        if self._peer is None:
            return False
        try:
            self._socket.sendto(datagram, self._peer)
        except OSError:
            return False
        # On loopback, a connected socket has heard by now that its target's port is closed.
        return not self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)

    def overruns(self) -> int:
        if sys.platform == "linux":
            with contextlib.suppress(OSError, struct.error):
                found = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO_DROPS.size)
                return _MEMINFO_DROPS.unpack(found)[0]
        return 0

    def close(self) -> None:
        self._socket.close()


class TunPort:
    """A device of raw IP packets. It lasts until it is closed, in whichever namespace it is moved to."""

    def __init__(self, name: str, mtu: int) -> None:
        with contextlib.ExitStack() as stack:
            try:
                self._file = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
                stack.callback(self.close)
                fcntl.ioctl(
                    self._file, _TUNSETIFF, struct.pack("16sH22x", name.encode(), _IFF_TUN | _IFF_NO_PI)
                )
            except OSError as error:
                taken = error.errno in (errno.EBUSY, errno.EINVAL)
                advice = "that name is in use" if taken else "it needs Linux and root, which --udp does not"
                raise InputError(f"--tun cannot make the device {name}: {error.strerror}; {advice}") from None
            # The owner of a device that root made beforehand may use it, but not change it.
            with socket.socket() as control, contextlib.suppress(PermissionError):
                fcntl.ioctl(control, _SIOCSIFMTU, struct.pack("16si20x", name.encode(), mtu))
            stack.pop_all()

    def fileno(self) -> int:
        return self._file

    def read(self) -> bytes | None:
        try:
            return os.read(self._file, _READ_BYTES)
        except BlockingIOError:
            return None

    def write(self, datagram: bytes) -> bool:
        try:
            os.write(self._file, datagram)
        except OSError:  # the device is down, or was deleted
            return False
        return True

    def overruns(self) -> int:
        return 0  # the kernel shows them as the device's own dropped packets

    def close(self) -> None:
        os.close(self._file)


@dataclass(frozen=True)
class Attachment:
    """A user's two ends. What enters at ``near`` crosses the air, and replies enter at ``far``."""

    kind: Literal["udp", "tun"]
    user: int
    near: str
    far: str

    def open(self, stack: contextlib.ExitStack, mtu: int) -> tuple[Port, Port]:
        def kept(port: Port) -> Port:
            stack.callback(port.close)
            return port

        if self.kind == "udp":
            return kept(UdpPort(listen=int(self.near))), kept(UdpPort(target=int(self.far)))
        return kept(TunPort(self.near, mtu)), kept(TunPort(self.far, mtu))

    def __str__(self) -> str:
        return f"{self.kind.upper()} {self.near} to {self.far}"


def parse_attachments(udp: Sequence[str], tun: Sequence[str]) -> list[Attachment]:
    """Those that name no user take the lowest numbers that are free.

    >>> [(a.user, str(a)) for a in parse_attachments(["5000:6000", "0=5001:6001"], ["air0:air1"])]
    [(1, 'UDP 5000 to 6000'), (0, 'UDP 5001 to 6001'), (2, 'TUN air0 to air1')]
    """
    parsed = [_parse("udp", text) for text in udp] + [_parse("tun", text) for text in tun]
    if not 1 <= len(parsed) <= MAX_ATTACHMENTS:
        raise InputError(
            f"give --udp LISTEN:TARGET or --tun NEAR:FAR for 1 to {MAX_ATTACHMENTS} users, not {len(parsed)}"
        )
    named = [user for _, user, _, _ in parsed if user is not None]
    if twice := [user for user in named if named.count(user) > 1]:
        raise InputError(f"each user may be attached once, but user {twice[0]} is attached twice")
    free = (user for user in range(len(parsed)) if user not in named)
    return [Attachment(kind, next(free) if user is None else user, *ends) for kind, user, *ends in parsed]


def _parse(kind: Literal["udp", "tun"], text: str) -> tuple[Literal["udp", "tun"], int | None, str, str]:
    end, form = {
        "udp": (r"\d{1,9}", "[USER=]LISTEN:TARGET, with two port numbers"),
        "tun": (r"\w[\w.-]{0,14}", "[USER=]NEAR:FAR, with two device names of at most 15 characters"),
    }[kind]
    if not (found := re.fullmatch(rf"\s*(?:(\d{{1,9}})\s*=\s*)?({end})\s*:\s*({end})\s*", text, re.ASCII)):
        raise InputError(f"--{kind} must be {form}, but it is {text!r}")
    user, near, far = found.groups()
    if kind == "udp":
        near = str(int(near))
        far = str(int(far))
        for port in (near, far):
            check_range("a port of --udp", int(port), 1, 65535)
    if near == far:
        raise InputError(f"--{kind} must have two different ends, but it is {text!r}")
    return kind, None if user is None else int(user), near, far
