"""Where compiled kernels and other slow-to-build things are kept between runs.

The cache only ever saves time. Whatever goes wrong with it (a damaged file, a full or read-only disk,
a file system without locks), the thing is built again and the run goes on.
"""

import fcntl
import hashlib
import os
import re
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

CACHE_VARIABLE = "COCHANNEL_CACHE_DIR"

#: An entry that has not been used for this long is removed.
UNUSED_SECONDS = 30 * 24 * 3600
#: Past this size, each section of the cache loses the entries that were used longest ago.
SECTION_BYTES = 2**30
#: How long to wait for another process that is building the same entry, before building it too.
LOCK_WAIT_SECONDS = 120.0

_LOCK_POLL_SECONDS = 0.05
_CHECKSUM_BYTES = hashlib.sha256().digest_size
#: Only files that are named like entries are ever removed: the folder may hold the user's own.
_ENTRY_NAME = re.compile(r"\w*-[0-9a-f]{32}\.cached\.[\w.]+", re.ASCII)


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def cache_folder() -> Path:
    """``$COCHANNEL_CACHE_DIR``, else the user's cache folder, else a private temporary one.

    The first that can be written is taken. If none can, it is the first of them, and nothing new is
    kept. It is never the package's own folder, which may be read-only.
    """
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    choices = [Path(home_cache, "cochannel").absolute()]
    if chosen := os.environ.get(CACHE_VARIABLE):
        choices.insert(0, Path(chosen).absolute())
    for folder in choices:
        if _writable(folder):
            return folder
    try:
        # The cache holds code, so a folder that another user planted under this name must not be used.
        spare = Path(tempfile.gettempdir(), f"cochannel-cache-{os.getuid()}")
        if _writable(spare) and spare.lstat().st_uid == os.getuid():
            return spare
        return Path(tempfile.mkdtemp(prefix="cochannel-cache-"))
    except OSError:
        return choices[0]


class CacheEntry:
    """One file of the cache. No method raises because of the disk.

    ``section`` is the subfolder, and ``label`` and ``suffix`` help a person who looks into it. ``key``
    must say everything that the content depends on: an entry is never checked for being out of date.

    >>> entry = CacheEntry("examples", "greeting", key="English, version 1")
    >>> with entry.lock():
    ...     if entry.read() is None:
    ...         entry.write(b"hello")
    >>> entry.read()
    b'hello'
    """

    def __init__(self, section: str, label: str, *, key: str, suffix: str = ".bin") -> None:
        safe_label = re.sub(r"\W", "_", label, flags=re.ASCII)[:80]
        digest = hashlib.sha256(key.encode()).hexdigest()[:32]
        self.path = cache_folder() / section / f"{safe_label}-{digest}.cached{suffix}"

    def exists(self) -> bool:
        """Whether there is a file, sound or not."""
        return os.access(self.path, os.R_OK)

    def read(self) -> bytes | None:
        """What was written, or None if the file is missing or damaged."""
        try:
            stored = self.path.read_bytes()
        except OSError:
            return None
        data = stored[_CHECKSUM_BYTES:]
        if stored[:_CHECKSUM_BYTES] != self._checksum(data):
            return None
        with suppress(OSError):
            os.utime(self.path)  # the time of last use decides what is removed
        return data

    def write(self, data: bytes) -> None:
        """Keep ``data``, if the disk allows. A reader sees all of it or none."""
        _remove_old_entries(self.path.parent)
        unfinished = self.path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            unfinished.write_bytes(self._checksum(data) + data)
            unfinished.replace(self.path)
        except OSError:
            with suppress(OSError):
                unfinished.unlink()

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Keep other processes from building this entry at the same time, where that can be done.

        Without the lock they only repeat each other's work. So it is skipped on a file system that has
        no ``flock``, and after ``LOCK_WAIT_SECONDS``. It ends with the process that holds it.
        """
        with ExitStack() as stack:
            with suppress(OSError):
                self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
                _wait_for_lock(stack.enter_context(self.path.with_suffix(".lock").open("wb")))
            yield

    def _checksum(self, data: bytes) -> bytes:
        return hashlib.sha256(self.path.name.encode() + data).digest()


def _wait_for_lock(file: BinaryIO) -> None:
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while time.monotonic() < deadline:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(_LOCK_POLL_SECONDS)
        else:
            return


@cache
def _remove_old_entries(section: Path) -> None:
    """Hold a section to its limits of age and size. A process does this once, when it first writes there."""
    files = []
    with suppress(OSError):
        for path in section.iterdir():
            if _ENTRY_NAME.fullmatch(path.name):
                with suppress(OSError):
                    status = path.stat()
                    files.append((status.st_mtime, status.st_size, path))
    total_bytes = 0
    for last_used, size, path in sorted(files, reverse=True):
        total_bytes += size
        if total_bytes > SECTION_BYTES or time.time() - last_used > UNUSED_SECONDS:
            with suppress(OSError):
                path.unlink()
