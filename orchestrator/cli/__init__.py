"""The ``cochannel`` command. Each module here adds its commands to ``app``."""

import errno
import io
import os
import signal
import sys
import warnings
from typing import NoReturn

from ..errors import InputError, Interrupted, RunError
from . import replaying, reporting, running, scenarios, traffic
from .shared import app

__all__ = ["main", "replaying", "reporting", "running", "scenarios", "traffic"]

_BAD_PATH = (errno.ENAMETOOLONG, errno.EACCES, errno.ENOTDIR, errno.EISDIR, errno.ELOOP)
_CANNOT_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO, errno.EPIPE)


def main() -> None:
    """Run the command in ``sys.argv``, and exit with 0, with 2 for bad input, or with 1 for a failed run."""
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a title must not cost a finished run its result
    signal.signal(signal.SIGTERM, _leave)
    signal.signal(signal.SIGINT, _leave)
    try:
        try:
            app(prog_name="cochannel")
        finally:
            sys.stdout.flush()  # here, so that a full disk is reported as any other fault is
    except (InputError, RunError) as error:
        print(*getattr(error, "__notes__", ()), f"error: {error}", sep="\n", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        _explain(error)
    except SystemExit as leaving:
        if isinstance(leaving.code, int) and leaving.code > 128:
            # A batch may still be running in a background thread, and there is nothing left to save.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(leaving.code)
        raise


def _explain(error: OSError) -> NoReturn:
    """One line for a fault of the file system. Any other is a bug, and keeps its traceback."""
    if error.errno in _BAD_PATH and error.filename:
        print(f"error: cannot use {error.filename}: {error.strerror}", file=sys.stderr)
        sys.exit(2)
    if error.errno not in _CANNOT_WRITE:
        raise error
    if error.errno != errno.EPIPE:  # a reader such as `head` has had enough
        print(f"error: cannot write {error.filename or 'the output'}: {error.strerror}", file=sys.stderr)
    # Python would try to write what is left as it exits, and complain again.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(1)


def _leave(number: int, _: object) -> None:
    raise Interrupted(number)
