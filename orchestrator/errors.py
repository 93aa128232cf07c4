"""The ways in which a run ends badly."""

import difflib
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """Bad input. The command line prints the message and exits with 2."""


class RunError(RuntimeError):
    """A run that failed. The command line prints the message and exits with 1."""


class BatchLost(RunError):
    """A batch that met a fault every time it was tried."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM. ``result`` holds what the call would have returned, with the counts so far."""

    def __init__(self, signal_number: int, result: Any = None) -> None:
        super().__init__("interrupted")
        self.signal_number = signal_number
        self.result = result


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else all of them."""
    names = sorted(known)
    same_ending = [name for name in names if name.rpartition(".")[2] == word.casefold().rpartition(".")[2]]
    nearest = same_ending or difflib.get_close_matches(word.casefold(), names, n=1)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(names)}"
