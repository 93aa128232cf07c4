"""What studies return: lists that print as text, and that a notebook shows as tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from .markup import html_table
from .result import Result
from .search_result import Crossing
from .tables import TextTable, aligned, answers_rows, results_rows, terms_rows
from .terms import Terms

Item = TypeVar("Item")


class Listing(list[Item]):
    """A plain list, with the ``terms`` of each scenario if the study compared several."""

    def __init__(
        self, items: Iterable[Item] = (), terms: Mapping[str, Sequence[Terms]] | None = None
    ) -> None:
        super().__init__(items)
        self.terms = terms or {}

    def terms_text(self) -> str:
        """The table of the scenarios' terms. It is empty for a single scenario."""
        return aligned(*terms_rows(self.terms)) if self.terms else ""

    def __str__(self) -> str:
        return f"{self.terms_text()}\n\n{self._text()}".lstrip("\n")

    def _repr_html_(self) -> str:
        tables = [terms_rows(self.terms), self._table()] if self.terms else [self._table()]
        return "\n".join(html_table(*table) for table in tables)

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))

    def _table(self) -> TextTable:
        raise NotImplementedError

    def _text(self) -> str:
        return aligned(*self._table())


class Results(Listing[Result]):
    """The points of a sweep."""

    def _table(self) -> TextTable:
        return results_rows(self)


class Answers(Listing[Crossing]):
    """The answers of a search, one for each curve."""

    def _table(self) -> TextTable:
        return answers_rows(self)

    def _text(self) -> str:
        return "\n".join(map(str, self))
