"""The thesis's five tables of composite codes, recomputed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from ...coding.components import Component, difference_set_code, m_sequence_code
from ...coding.composite import CompositeCode
from ...coding.geometry_codes import geometry_code
from ...nodes.claims import Finding, Table
from ..verdicts import exactly
from .printed import MISPLACED, PRINTED, Triple

#: The thesis names most first components only by (n, k, d). These are the Euclidean-geometry codes with
#: those parameters, as m, q and the dimensions of their flats.
_GEOMETRIES = {
    (7, 4, 3): (3, 2, [1, 2]),
    (15, 5, 7): (4, 2, [1, 2]),
    (31, 6, 15): (5, 2, [1, 2]),
    (63, 7, 31): (6, 2, [1, 2]),
    (63, 48, 5): (3, 4, [1, 2]),
    (15, 10, 4): (4, 2, [2, 3]),
    (31, 16, 7): (5, 2, [1, 2, 3]),
    (63, 22, 15): (6, 2, [1, 2, 3]),
    (31, 25, 4): (5, 2, [1, 3, 4]),
    (63, 42, 7): (6, 2, [3, 4]),
    (15, 7, 5): (2, 4, [1]),
    (63, 37, 9): (2, 8, [1]),
    (63, 13, 21): (3, 4, [1]),
    (255, 21, 85): (4, 4, [1]),
    (15, 1, 15): (4, 2, [1]),
    (31, 1, 31): (5, 2, [1]),
    (63, 1, 63): (6, 2, [1]),
}


@cache
def named_component(name: Triple) -> Component:
    """The component that the thesis calls (n, k, d)."""
    if name == (21, 11, 6):
        return difference_set_code([0, 2, 7, 8, 11])
    if name in _GEOMETRIES:
        return geometry_code(*_GEOMETRIES[name], even_weight=name[2] % 2 == 0)
    return m_sequence_code(name[0])


def named_code(first: Triple, *lengths: int) -> CompositeCode:
    """A first component with m-sequences of these lengths."""
    rest = ((n, n.bit_length(), (n + 1) // 2) for n in lengths)
    return CompositeCode([named_component(name) for name in (first, *rest)])


def spell(numbers: Sequence[int]) -> str:
    return f"({', '.join(map(str, numbers))})"


@dataclass(frozen=True)
class Row:
    """One code of a table: its first component, its m-sequences' lengths, and the printed n, k and d."""

    table: int
    first: Triple
    lengths: tuple[int, ...]
    printed: tuple[int, ...]

    def code(self) -> CompositeCode:
        return named_code(self.first, *self.lengths)

    def faults(self) -> list[str]:
        """How the print differs from the code that was built."""
        code = self.code()
        faults = []
        for name, printed, right in zip("nkd", self.printed, (code.n, code.k, code.d), strict=True):
            if printed != right:
                fault = f"{name} is {right}, not {printed}"
                if name == "d" and printed == min(code.votes):
                    fault += ", which is the number of votes"
                faults.append(fault)
        if self.printed in MISPLACED:
            faults.append(f"stands under {spell(MISPLACED[self.printed])}")
        return faults


def rows(*tables: int) -> list[Row]:
    return [
        Row(table, first, entry[:-3], entry[-3:])
        for (table, first), entries in PRINTED.items()
        for entry in entries
        if table in tables
    ]


def table_claims() -> Iterator[Finding | Table]:
    for number in range(1, 6):
        lines = []
        for row in rows(number):
            code = row.code()
            parts = [spell(row.first), " · ".join(map(str, row.lengths))]
            sizes = [spell(row.printed), spell((code.n, code.k, code.d)), spell(code.votes), code.t]
            lines.append([*parts, *sizes, "; ".join(row.faults())])
        marked = [line for line in lines if line[-1]]
        remarks = [f"{len(lines) - len(marked)} rows agree"]
        remarks += [f"{printed}: {faults}" for _, _, printed, *_, faults in marked[:3]]
        if len(marked) > 3:
            remarks.append(f"{len(marked) - 3} more are marked in the table")
        yield Finding(
            f"Table {number} lists its codes' n, k and d correctly",
            f"{len(lines)} rows",
            "; ".join(remarks),
            exactly(not marked),
        )
        header = ["first component", "m-sequences", "printed", "recomputed", "votes", "t", "error in print"]
        yield Table(f"Table {number}, recomputed", header, lines)
