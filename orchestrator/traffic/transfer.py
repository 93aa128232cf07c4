"""A file as datagrams over one bearer."""

import contextlib
import hashlib
import os
import secrets
import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from io import BufferedRandom
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import InputError, RunError
from ..running.options import Options
from ..running.session import Session
from ..scenario import Scenario
from .bearers import Bearer
from .carrier import Carrier, open_session
from .rules import MAX_QUEUE_BYTES, Rules
from .tally import ADVICE, Tally

_OFFSET = struct.Struct(">Q")
#: A datagram is as many full segments as fit in this. It is the least that can go missing.
_PIECE_BYTES = 1024
_SHOWN_GAPS = 5


@dataclass(frozen=True)
class Transfer:
    """``copy`` has the name that was asked for only if it is ``intact``."""

    scenario: str
    seed: int
    placement: str
    route: str
    copy: str
    size: int
    intact: bool
    sha256: str  #: of the copy
    missing: Sequence[tuple[int, int]]  #: where each gap starts, and where it ends (not included)
    gave_up: bool  #: a segment ran out of retries, so the rest of the file was not sent
    bearer: Tally

    @property
    def goodput(self) -> float:
        """The file's own bits that arrived, for each second of air time."""
        return 8 * (self.size - self._missing_bytes) / self.bearer.air_seconds

    @property
    def _missing_bytes(self) -> int:
        return sum(end - start for start, end in self.missing)

    def to_dict(self) -> dict[str, Any]:
        fields = vars(self) | {"goodput": self.goodput}
        fields["lane"] = fields.pop("bearer")  # its released name
        return fields

    def __str__(self) -> str:
        bearer = self.bearer
        rows = {
            "copy": self.copy,
            "sha256": self.sha256,
            "route": f"{self.scenario}, {self.route}",
            "wrong bits": f"{bearer.bit_errors:,} of {bearer.bits:,}",
            "segments": f"{bearer.segments:,} sent, {bearer.damaged_segments:,} damaged, "
            f"{bearer.retransmissions:,} sent again",
            "goodput": f"{self.goodput:,.0f} bit/s over {bearer.air_seconds:.3g} s on the air",
        }
        if self.missing:
            gaps = [f"{start:,} to {end - 1:,}" for start, end in self.missing[:_SHOWN_GAPS]]
            more = len(self.missing) - len(gaps)
            rows["missing"] = "bytes " + "; ".join(gaps) + (f"; and {more:,} more gaps" if more else "")
        if self.gave_up:
            rows["stopped"] = "a segment ran out of --retries, so the rest was not sent"
        if bearer.hopeless:
            rows["note"] = ADVICE
        if self.intact:
            heading = f"intact: all {self.size:,} bytes arrived"
        elif self.missing:
            heading = (
                f"DAMAGED: {self._missing_bytes:,} of {self.size:,} bytes are missing, and are zeros here"
            )
        else:
            heading = "DAMAGED: the copy's SHA-256 is not that of what was read"
        return "\n".join([heading, *(f"  {name:10}  {text}" for name, text in rows.items())])


def send_file(
    source: Path,
    target: Path,
    scenario: Scenario,
    rules: Rules,
    options: Options,
    *,
    user: int = 0,
    destination: int | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int, Tally], None] = lambda done, size, tally: None,
) -> Transfer:
    """Memory does not grow with the file. A damaged copy is kept as ``target`` plus ".damaged"."""
    damaged = Path(f"{target}.damaged")
    with _opened(source) as reading, _draft(source, [target, damaged], overwrite) as (draft, writing):
        mover = _Mover(reading, writing, rules, user)
        carrier = Carrier(scenario, {user: mover.bearer}, destination)
        try:
            with open_session(
                scenario.title, replace(options, progress=False), [mover.bearer.tally], mover.share_done
            ) as session:
                carrier.check(session)
                session.complete(mover.move(session, carrier, progress))
                placement = session.placement
            missing, digest = mover.finish()
            intact = not missing and not mover.bearer.tally.lost and digest == mover.digest.hexdigest()
            copy = draft.replace(target if intact else damaged)
        except OSError as error:
            raise RunError(f"cannot copy {source} to {target}: {error.strerror}") from None
    about = scenario.name, scenario.seed, placement, carrier.route(user)
    return Transfer(*about, str(copy), mover.size, intact, digest, missing, mover.gave_up, mover.bearer.tally)


class _Mover:
    """Both ends of the transfer. The receiving end is told only the file's size."""

    def __init__(self, reading: BinaryIO, writing: BufferedRandom, rules: Rules, user: int) -> None:
        self._reading = reading
        self._writing = writing
        segments = max(1, _PIECE_BYTES // rules.data_bytes)
        self._rules = replace(rules, mtu=segments * rules.data_bytes, queue_bytes=MAX_QUEUE_BYTES)
        self.bearer = Bearer(self._rules, Tally(user, "forward"), self._write)
        self.size = os.fstat(reading.fileno()).st_size
        self.digest = hashlib.sha256()
        self.gave_up = False
        self._gaps = list[tuple[int, int]]()
        self._written = 0

    async def move(
        self, session: Session, carrier: Carrier, progress: Callable[[int, int, Tally], None]
    ) -> None:
        await carrier.prepare(session, session.status)
        pieces = self._pieces()
        tally = self.bearer.tally
        room = self._rules.mtu - _OFFSET.size
        piece = next(pieces, None)
        while (piece or self.bearer.busy) and not self.gave_up:
            while piece and tally.queued_bytes < carrier.batch_bytes and self.bearer.has_room(len(piece)):
                self.bearer.offer(piece)
                piece = next(pieces, None)
            await carrier.step(session, session.status)
            self.gave_up = self._rules.retransmit and tally.lost > 0
            progress(min((tally.delivered + tally.lost) * room, self.size), self.size, tally)

    def share_done(self) -> float:
        """How far into the file the copy has come."""
        return self._written / max(self.size, 1)

    def finish(self) -> tuple[list[tuple[int, int]], str]:
        """The gaps in the copy, and its SHA-256."""
        self._advance(self.size)
        self._writing.truncate(self.size)
        self._writing.seek(0)
        return self._gaps, hashlib.file_digest(self._writing, "sha256").hexdigest()

    def _pieces(self) -> Iterator[bytes]:
        room = self._rules.mtu - _OFFSET.size
        for offset in range(0, max(self.size, 1), room):
            wanted = min(room, self.size - offset)
            if len(data := self._reading.read(wanted)) < wanted:
                raise RunError(f"{self._reading.name} became shorter while it was being sent")
            self.digest.update(data)
            yield _OFFSET.pack(offset) + data

    def _write(self, datagram: bytes) -> bool:
        offset = int.from_bytes(datagram[: _OFFSET.size])
        data = datagram[_OFFSET.size :]
        if not self._written <= offset <= self.size - len(data):
            return False
        self._advance(offset)
        self._writing.seek(offset)
        self._written += self._writing.write(data)
        return True

    def _advance(self, offset: int) -> None:
        if offset > self._written:
            self._gaps.append((self._written, offset))
        self._written = offset


def _has_data(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(file.read(1))


def _opened(source: Path) -> BinaryIO:
    try:
        # Those under /proc pass for ordinary files of size 0, and are not empty.
        if source.exists() and (not source.is_file() or (not source.stat().st_size and _has_data(source))):
            raise InputError(f"FILE must be an ordinary file, but {source} is not")
        return source.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None


@contextlib.contextmanager
def _draft(source: Path, names: Sequence[Path], overwrite: bool) -> Iterator[tuple[Path, BufferedRandom]]:
    """A hidden file that is to take one of ``names``. If it has not by the end, it is removed."""
    draft = names[0].parent / f".cochannel-{secrets.token_hex(4)}.part"
    try:
        for name in filter(Path.exists, names):
            if not name.is_file() or name.samefile(source):
                raise InputError(f"--to must name an ordinary file other than FILE, but {name} is not one")
            if not overwrite:
                raise InputError(f"{name} exists; choose another --to, or add --overwrite")
        file = draft.open("x+b")
    except OSError as error:
        raise InputError(f"cannot write {names[0]}: {error.strerror}") from None
    try:
        yield draft, file
    finally:
        with contextlib.suppress(OSError):  # a full disk has been reported already
            file.close()
        draft.unlink(missing_ok=True)
