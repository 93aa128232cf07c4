"""Reading a table as spreadsheets save it: any usual separator, either decimal mark, and a title on top."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

#: The header must begin within this many lines.
MAX_TITLE_LINES = 50
_SEPARATORS = ",;\t| "
#: The mark in such a number may be a decimal one, or stand between thousands.
_AMBIGUOUS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"


@dataclass(frozen=True)
class Row:
    """One line of a table."""

    line: int  #: counted from 1
    cells: dict[str, str]  #: by column, without spaces around them; those that are empty are left out


@dataclass(frozen=True)
class Sheet:
    """A table's rows under its header. Columns are named in lower case, with _ between their words.

    >>> sheet = Sheet.of("My table\\n\\nName;X (m)\\na;1,5\\n;\\n", expected=["x_m"], most_rows=10)
    >>> sheet.columns, sheet.rows
    (['name', 'x_m'], [Row(line=4, cells={'name': 'a', 'x_m': '1,5'})])
    """

    header_line: int
    columns: list[str]
    rows: list[Row]
    separator: str

    @classmethod
    def of(cls, text: str, *, expected: Collection[str], most_rows: int) -> "Sheet":
        """The header is the first line with the most of the ``expected`` columns. Errors name their line."""
        top = text.split("\n", MAX_TITLE_LINES)[:MAX_TITLE_LINES]
        candidates = [(number, mark) for number in range(len(top)) for mark in _SEPARATORS]
        number, separator = max(candidates, key=lambda at: len({*_names(top[at[0]], at[1])} & {*expected}))
        columns = _names(top[number], separator)
        if not set(columns) & set(expected):
            first = next((index for index, line in enumerate(top) if line.strip()), 0)
            raise ValueError(f"line {first + 1}: there is no header; the table begins {top[first][:60]!r}")
        if twice := [name for name in expected if columns.count(name) > 1]:
            raise ValueError(f"line {number + 1}: there are two columns {twice[0]}")
        rows = []
        for line, cells in _records(text.split("\n", number + 1)[number + 1 :], number + 1, separator):
            if len(rows) == most_rows:
                raise ValueError(f"line {line}: the table has more than the limit of {most_rows} rows")
            if any(cells[len(columns) :]):
                raise ValueError(
                    f"line {line}: it has {len(cells)} cells and the header has {len(columns)}; with decimal "
                    "commas, put semicolons between the cells"
                )
            repeats_header = cells[0][:1].isalpha() and list(map(_name, cells)) == columns
            if not repeats_header:
                rows.append(
                    Row(line, {name: cell for name, cell in zip(columns, cells, strict=False) if cell})
                )
        return cls(number + 1, columns, rows, separator)

    def decimal_mark(self, columns: Collection[str]) -> str | None:
        """The mark that the numbers in ``columns`` use, or None if they do not show it."""
        marks: dict[str, int] = {}
        for row in self.rows:
            for column in columns:
                cell = _plain(row.cells.get(column, ""))
                last = re.fullmatch(r"[-+]?[\d.,]*([.,])\d+([eE][-+]?\d+)?", cell)
                if last and cell.count(last[1]) == 1 and not re.fullmatch(_AMBIGUOUS, cell):
                    marks.setdefault(last[1], row.line)
        if len(marks) > 1:
            raise ValueError(f"line {marks[',']} has a decimal comma and line {marks['.']} a point: use one")
        return next(iter(marks), None)

    def number(self, row: Row, column: str, decimal_mark: str | None) -> float:
        """The finite number in a cell. One that has two readings is refused."""
        written = row.cells.get(column, "")
        cell = _plain(written)
        if decimal_mark is None and re.fullmatch(_AMBIGUOUS, cell):
            usual = "," if self.separator == ";" else "."
            if usual not in cell:
                raise ValueError(
                    f"line {row.line}: {column} is {written}, which may be {cell[:-4]}{cell[-3:]} or a "
                    f"fraction: write it without the mark, or as {cell}0"
                )
            decimal_mark = usual
        thousands = {".": ",", ",": ".", None: ".,"}[decimal_mark]
        if grouped := re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:([{thousands}])\d{{3}})+(?:[.,]\d+)?", cell):
            cell = cell.replace(grouped[1], "")
        cell = cell.replace(",", ".")
        if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", cell) or math.isinf(float(cell)):
            raise ValueError(f"line {row.line}: {column} must be a number, but it is {written[:40]!r}")
        return float(cell)


def _records(rest: Iterable[str], lines_before: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The first line and the cells of each record that is neither empty nor a comment."""
    reader = csv.reader(io.StringIO("".join(rest)), delimiter=separator, skipinitialspace=True)
    line = lines_before + 1
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            if any(cells) and not cells[0].startswith("#"):
                yield line, cells
            line = lines_before + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}") from None


def _names(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True), [])
    return [_name(cell) for cell in cells]


def _name(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", cell.casefold()).strip("_")


def _plain(cell: str) -> str:
    """With a plain minus, and without the spaces or apostrophes that may stand between thousands."""
    cell = cell.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    return re.sub(r"(?<=\d)[\s'\N{RIGHT SINGLE QUOTATION MARK}](?=\d{3}(\D|$))", "", cell)
