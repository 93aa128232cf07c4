"""The positions file of a world. docs/world.md defines it."""

import itertools
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import get_args

from ..numerics.spreadsheet import Row, Sheet
from ..numerics.text import read_text
from .network import Role
from .settings import spelling

MAX_FILE_BYTES = 2**24
MAX_ROWS = 200_000
MAX_METRES = 1e9

_REQUIRED = ("role", "x_m", "y_m")
_LIMITS = {"x_m": MAX_METRES, "y_m": MAX_METRES, "time_s": 1e12, "tx_power_dbm": 200.0}
_COLUMNS = ("role", "node", *_LIMITS)
_DEGREE_COLUMNS = ("lat", "latitude", "lat_deg", "latitude_deg", "lon", "long", "lng", "longitude", "lon_deg")
_ROLES = {role.replace("_", ""): role for role in get_args(Role)} | {"interferer": "jammer"}
_IN_METRES = "but a world is flat and in metres: project them, and give x_m and y_m"


@dataclass(frozen=True)
class Waypoint:
    """One row of the file."""

    line: int
    seconds: float | None
    point: complex  #: x + jy, in metres
    power_dbm: float | None


@dataclass(frozen=True)
class PlacedNode:
    """The rows of one node, in the order of time."""

    label: str  #: its cell in the column ``node``; empty if it has none
    waypoints: Sequence[Waypoint]

    @property
    def line(self) -> int:
        """Its first line in the file."""
        return self.waypoints[0].line

    @property
    def power_dbm(self) -> float | None:
        """Its own transmit power, if a row gives one."""
        return next((row.power_dbm for row in self.waypoints if row.power_dbm is not None), None)


@dataclass(frozen=True)
class Positions:
    """A positions file: the nodes of each role, in the order of their numbers."""

    nodes: Mapping[str, Sequence[PlacedNode]]
    header_line: int
    last_line: int
    unread_columns: Sequence[str]


def read_positions(path: Path) -> Positions:
    """Read and check a file. A ValueError names the file and the line."""
    text = read_text(path, MAX_FILE_BYTES)
    try:
        return parse_positions(text)
    except ValueError as error:
        raise ValueError(f"{path}, {error}") from None


@lru_cache(maxsize=4)
def parse_positions(text: str) -> Positions:
    """The same from the file's text.

    >>> positions = parse_positions("Role;X_m;Y_m\\nBase station;0;0\\nuser;12,5;0")
    >>> positions.nodes["user"][0].waypoints[0].point
    (12.5+0j)
    """
    sheet = Sheet.of(text, expected=(*_COLUMNS, *_DEGREE_COLUMNS), most_rows=MAX_ROWS)
    _check_header(sheet)
    mark = sheet.decimal_mark(_LIMITS)
    rows_by_role: dict[str, list[tuple[str, Waypoint]]] = defaultdict(list)
    for row in sheet.rows:
        rows_by_role[_role(row)].append((row.cells.get("node", ""), _waypoint(sheet, row, mark)))
    _refuse_degrees([waypoint for rows in rows_by_role.values() for _, waypoint in rows])
    nodes = {role: _nodes(role, rows) for role, rows in rows_by_role.items()}
    unread = [name for name in sheet.columns if name and name not in _COLUMNS]
    return Positions(nodes, sheet.header_line, sheet.rows[-1].line, unread)


def _check_header(sheet: Sheet) -> None:
    where = f"line {sheet.header_line}"
    if missing := [name for name in _REQUIRED if name not in sheet.columns]:
        if missing != ["role"] and set(sheet.columns) & set(_DEGREE_COLUMNS):
            raise ValueError(f"{where}: the places are latitude and longitude, {_IN_METRES}")
        found = ", ".join(filter(None, sheet.columns))[:200]
        raise ValueError(
            f"{where}: the header needs role, x_m and y_m, and lacks {missing[0]}: it has {found}"
        )
    times = [name for name in sheet.columns if re.fullmatch(r"(t|time|seconds)(_.*)?", name)]
    if times and "time_s" not in times:
        raise ValueError(f"{where}: times must be in seconds, in the column time_s, but it is {times[0]}")
    if not sheet.rows:
        raise ValueError(f"{where}: no row follows the header")


def _role(row: Row) -> str:
    written = row.cells.get("role", "")
    role = _ROLES.get(spelling(written).replace("-", "").removesuffix("s"))
    if role is None:
        found = repr(written[:40]) if written else "missing"
        raise ValueError(
            f"line {row.line}: role must be one of {', '.join(get_args(Role))}, but it is {found}"
        )
    return role


def _waypoint(sheet: Sheet, row: Row, mark: str | None) -> Waypoint:
    values = {}
    for column, limit in _LIMITS.items():
        written = row.cells.get(column, "")
        if column in _REQUIRED and re.search(r"°|\d\s*[NSEW]$|^[NSEW]\s*\d", written):
            raise ValueError(f"line {row.line}: {written[:40]} is a latitude or longitude, {_IN_METRES}")
        if written or column in _REQUIRED:
            values[column] = sheet.number(row, column, mark)
            lowest = 0 if column == "time_s" else -limit
            if not lowest <= values[column] <= limit:
                raise ValueError(
                    f"line {row.line}: {column} must be from {lowest:g} to {limit:g}, not {written[:40]}"
                )
    point = complex(values["x_m"], values["y_m"])
    return Waypoint(row.line, values.get("time_s"), point, values.get("tx_power_dbm"))


def _refuse_degrees(waypoints: Sequence[Waypoint]) -> None:
    """Degrees under the headings of metres put everybody within a metre, and have many decimals."""
    first = waypoints[0].point
    extent = max(abs(waypoint.point - first) for waypoint in waypoints)
    on_the_globe = abs(first) > 1 and max(abs(first.real), abs(first.imag)) <= 180
    parts = [part for waypoint in waypoints for part in (waypoint.point.real, waypoint.point.imag)]
    if 0 < extent < 1 and on_the_globe and any(round(part, 2) != part for part in parts):
        raise ValueError(
            f"line {waypoints[0].line}: all places lie within a metre of ({first.real:g}, {first.imag:g}), "
            f"so they look like latitude and longitude, {_IN_METRES}"
        )


def _nodes(role: str, rows: Sequence[tuple[str, Waypoint]]) -> list[PlacedNode]:
    """Rows with one label are one node. Without labels each row is a node, unless the rows' times differ."""
    unlabelled = [waypoint for label, waypoint in rows if not label]
    if len(unlabelled) == len(rows):
        if len({waypoint.seconds for waypoint in unlabelled}) == 1:
            return [PlacedNode("", [waypoint]) for waypoint in unlabelled]
        nodes = [PlacedNode("", unlabelled)]
    elif unlabelled:
        raise ValueError(f"line {unlabelled[0].line}: node is missing, and other rows of {role} have it")
    else:
        by_label: dict[str, list[Waypoint]] = defaultdict(list)
        for label, waypoint in rows:
            whole = re.fullmatch(r"0*([0-9]{1,18})([.,]0*)?", label)
            by_label[whole[1] if whole else spelling(label)].append(waypoint)
        nodes = [PlacedNode(label, waypoints) for label, waypoints in by_label.items()]
        if all(re.fullmatch("[0-9]{1,18}", label) for label in by_label):
            nodes.sort(key=lambda node: int(node.label))
    for node in nodes:
        _check_track(f"{role} {node.label[:40]}".strip(), node)
    return nodes


def _check_track(name: str, node: PlacedNode) -> None:
    advice = "" if node.label else "; if these are two nodes, tell them apart in a column node"
    for earlier, later in itertools.pairwise(node.waypoints):
        if earlier.seconds is None or later.seconds is None:
            raise ValueError(
                f"line {later.line}: {name} is also on line {earlier.line}, so both need a time_s{advice}"
            )
        if later.seconds <= earlier.seconds:
            raise ValueError(
                f"line {later.line}: waypoints must go forward in time, but {name} is at {later.seconds:g} s "
                f"here and at {earlier.seconds:g} s on line {earlier.line}{advice}"
            )
    power_dbm = node.power_dbm
    for waypoint in node.waypoints:
        if waypoint.power_dbm not in (None, power_dbm):
            raise ValueError(f"line {waypoint.line}: {name} has two values of tx_power_dbm, and can have one")
