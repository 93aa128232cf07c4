"""Setting up a process that runs batches."""

import contextlib
import ctypes

from ...numerics.streams import Stream


def prepare_process() -> None:
    """Get ready to run batches. numba's own start-up comes with the first kernel, and is not run time."""
    keep_freed_memory()
    Stream.from_seed(0).words("start-up")


def keep_freed_memory() -> None:
    """Have glibc reuse a batch's large arrays for the next, instead of faulting every page in again."""
    trim_threshold, top_pad, mmap_threshold = -1, -2, -3
    with contextlib.suppress(OSError, AttributeError):
        set_option = ctypes.CDLL(None).mallopt
        for option, megabytes in ((mmap_threshold, 32), (trim_threshold, 256), (top_pad, 64)):
            set_option(option, megabytes << 20)
