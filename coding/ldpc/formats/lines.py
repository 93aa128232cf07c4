"""A text file as lines of cells, however it was typed or exported."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

MAX_LINES = 2**19
MAX_LINE_CHARACTERS = 2**21
MAX_HEADINGS = 100

_COMMENT_MARKS = ("#", "%", "//", "```")
#: A formula that failed, which must not pass for a comment.
_SPREADSHEET_ERROR = re.compile(r"#(?=N/A|[A-Z/0]{3,6}[!?]\s*(?:[,;\t]|$))")
_TRUTH = {"true": 1.0, "false": 0.0}


class Line(NamedTuple):
    number: int
    cells: list[str]  #: without the empty ones at the end

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


class Lines:
    """The lines that hold something, read in turn. Comments and empty rows are skipped.

    So are ``headings``: the titles, and the names or numbers of columns, that stand above the first numbers.

    >>> lines = Lines("My code\\n7; 3  # columns and rows\\n")
    >>> lines.whole_numbers("the size", 2), lines.number
    ([7, 3], 2)
    """

    def __init__(self, text: str) -> None:
        self.number = 1  #: of the line that was read last, for messages
        self.headings: list[Line] = []
        self._lines = _filled_lines(text)
        self.ahead = next(self._lines, None)  #: the line that will be read next
        while self.ahead and _is_heading(self.ahead.filled) and len(self.headings) < MAX_HEADINGS:
            self.headings.append(self.take("its numbers"))

    def take(self, what: str) -> Line:
        """The next line. ``what`` names what it should hold."""
        if (line := self.ahead) is None:
            raise ValueError(f"the file ends before {what}")
        self.number = line.number
        self.ahead = next(self._lines, None)
        return line

    def whole_numbers(self, what: str, count: int | None = None, least: int = 0) -> list[int]:
        """The next line, which must hold ``count`` whole numbers, none below ``least``."""
        cells = self.take(what).filled
        if count is not None and len(cells) != count:
            raise ValueError(f"{what} must be {count} numbers, not {len(cells)}")
        with suppress(ValueError):  # the usual spelling is several times as fast
            numbers = list(map(int, cells))
            if least <= min(numbers) and max(numbers) < 1e9:
                return numbers
        numbers = []
        for cell in cells:
            value = number_in(cell)
            if value is None or not value.is_integer() or not least <= value < 1e9:
                raise ValueError(f"{what} must be whole numbers from {least} to 999999999, not {cell[:30]!r}")
            numbers.append(int(value))
        return numbers

    def finish(self, after: str) -> None:
        """Refuse anything more."""
        if self.ahead is not None:
            self.number = self.ahead.number
            raise ValueError(f"the file goes on after {after}")


def number_in(cell: str) -> float | None:
    """The value of a cell, or None if it is no number.

    >>> [number_in(cell) for cell in ("1.000e+00", "1,0", "TRUE", "\N{MINUS SIGN}1", "x")]
    [1.0, 1.0, 1.0, -1.0, None]
    """
    try:
        return float(cell)
    except ValueError:
        plain = cell.replace(",", ".").replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    try:
        return float(plain)
    except ValueError:
        return _TRUTH.get(cell.casefold())


def is_row_of_bits(cell: str) -> bool:
    """Whether a cell is a whole row, written with no separators."""
    return len(cell) > 1 and not cell.strip("01")


def _filled_lines(text: str) -> Iterator[Line]:
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise ValueError(f"line {number} is longer than the limit of {MAX_LINE_CHARACTERS} characters")
        content = line.replace('"', "").replace("\ufeff", "")
        if "#" in content:
            content = _SPREADSHEET_ERROR.sub("", content)
        for mark in _COMMENT_MARKS:
            content = content.partition(mark)[0]
        if content := content.rstrip().rstrip(" \t,;|"):
            yield Line(number, _cells(content))


def _cells(line: str) -> list[str]:
    for separator in ";|":
        if separator in line:
            return [cell.strip() for cell in line.split(separator)]
    if "," in line and not re.search(r"\d\t", line):  # between tabs, a comma is a decimal mark
        return [cell.strip() for cell in line.split(",")]
    if "\t" in line and " " not in line:
        return line.split("\t")
    return line.split()


def _is_heading(cells: list[str]) -> bool:
    """Whether the cells are a title, or name or number the columns. A row with a typing slip is none."""
    sample = cells[:64]
    values = [number_in(cell) for cell in sample]
    if len(sample) > 2 and values in (list(range(len(sample))), list(range(1, len(sample) + 1))):
        return True
    characters = [character for character in "".join(sample)[:1000] if character.isalnum()]
    bits = characters.count("0") + characters.count("1")
    return 2 * values.count(None) >= len(values) and 2 * bits <= len(characters)
