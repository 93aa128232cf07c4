"""Reading text files as people save them."""

import codecs
import contextlib
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class DecimalLiteral(int):
    """A whole number in a list that is known to have been typed in decimal digits, and not as ``0o53``."""


class OctalLiteral(int):
    """A whole number that was written in octal, as ``0o53``.

    A key that takes octal digits can tell it from the decimal 43. To any other it is an ``int``.
    """


def read_text(path: Path, limit_bytes: int, *, code_page: str = "cp1252") -> str:
    """A file in UTF-8, UTF-16, UTF-32 or ``code_page``, with any line ends, as text with ``\\n``."""
    try:
        with path.open("rb") as file:
            data = file.read(limit_bytes + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > limit_bytes:
        raise ValueError(f"{path} is larger than the limit of {limit_bytes} bytes")
    return decode_text(data, str(path), code_page=code_page)


def decode_text(data: bytes, name: str, *, code_page: str = "cp1252") -> str:
    """The content of a text file, as ``read_text`` gives it. ``name`` is for the error message.

    >>> decode_text("1 0\\r\\n0 1".encode("utf-16"), "h.txt").splitlines()
    ['1 0', '0 1']
    """
    with contextlib.suppress(UnicodeDecodeError):
        text = _decoded(data, code_page)
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise ValueError(f"{name} is not a text file: save it as UTF-8")


def _decoded(data: bytes, code_page: str) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data:  # UTF-16 with no mark: ASCII characters leave every other byte zero
        return data.decode("utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be")
    with contextlib.suppress(UnicodeDecodeError):
        return data.decode()
    # A line added in another editor must not garble the UTF-8 of the rest.
    return "".join(_line(line, code_page) for line in data.splitlines(keepends=True))


def _line(data: bytes, code_page: str) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode(code_page)
