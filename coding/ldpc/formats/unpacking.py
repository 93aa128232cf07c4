"""What the readers of packed files share: limits, and finding the matrix among several variables."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping

#: The most that a file may hold, on the disk and unpacked.
MAX_BYTES = 2**26
MAX_VARIABLES = 1000


def too_large() -> ValueError:
    """The error for a file past ``MAX_BYTES``."""
    return ValueError(
        f"it holds more than the limit of {MAX_BYTES >> 20} MiB, once unpacked: "
        "save the matrix in a sparse form, such as alist"
    )


@contextlib.contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file of this ``kind`` into a ValueError."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # their readers let a dozen kinds of exception through
        raise ValueError(f"this {kind} file is damaged or cut short ({error})") from None


def choose_matrix(shapes: Mapping[str, tuple[int, ...]]) -> str:
    """The name of the parity-check matrix among variables of these shapes: H, or the only matrix.

    >>> choose_matrix({"n": (1, 1), "checks": (3, 7)}), choose_matrix({"G": (4, 7), "H": (3, 7)})
    ('checks', 'H')
    """
    if "H" in shapes:
        return "H"
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
    if "h" in matrices:
        return "h"
    if len(shapes) == 1:
        matrices = list(shapes)
    if matrices == ["G"]:
        raise ValueError("its only matrix is named G, like a generator: save the parity-check matrix, as H")
    if len(matrices) != 1:
        found = ", ".join(repr(name[:30]) for name in matrices[:10]) or "none"
        raise ValueError(f"it must hold one matrix of numbers, or one that is named H, but it holds {found}")
    return matrices[0]
