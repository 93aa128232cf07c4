"""When this process compiles kernels, and for how long. Asking does not load numba."""

import contextlib
import time
from collections.abc import Callable, Iterator

_listeners: list[Callable[[], None]] = []
#: The seconds of the compilations that have ended, and when the present one began. Threads read it whole.
_clock: tuple[float, float | None] = (0.0, None)


def compile_seconds() -> float:
    """How long this process has compiled, or waited for another to compile, up to this moment.

    Loading a kernel from the cache does not count.
    """
    ended, since = _clock
    return ended if since is None else ended + time.monotonic() - since


def is_compiling() -> bool:
    """Whether a thread of this process is compiling now."""
    return _clock[1] is not None


@contextlib.contextmanager
def on_compiling(listener: Callable[[], None]) -> Iterator[None]:
    """A context in which ``listener`` is called as each compilation begins, by the thread that compiles."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Count the time inside as compilation. Enter it with numba's lock held; it may be nested."""
    global _clock
    if is_compiling():
        yield
        return
    _clock = (compile_seconds(), time.monotonic())
    try:
        for listener in list(_listeners):
            listener()
        yield
    finally:
        _clock = (compile_seconds(), None)
