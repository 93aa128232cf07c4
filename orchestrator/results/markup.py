"""Values and tables as they are shown."""

import hashlib
import html
from collections.abc import Sequence

#: A longer value, such as a matrix, is cut to this length in a table or a legend. A path never is.
LONGEST_VALUE = 40


def brief(value: object) -> str:
    """A setting's value for a table's cell or a label. One that is cut ends in a digest of the whole.

    >>> brief(list(range(30)))
    '[0, 1, 2, 3, 4, 5, 6, 7, 8, 9... #3adfd4'
    """
    text = str(value)
    if isinstance(value, str) or len(text) <= LONGEST_VALUE:
        return text
    return f"{text[: LONGEST_VALUE - 11]}... #{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def html_table(header: Sequence[str], rows: Sequence[Sequence[object]], caption: str = "") -> str:
    """A table for a notebook, in which everything stays text.

    >>> "a&lt;b" in html_table(["title"], [["a<b"]])
    True
    """
    lines = ['<table class="tex2jax_ignore mathjax_ignore">']
    if caption:
        lines.append(f"<caption>{_escaped(caption)}</caption>")
    if header:
        lines.append(_row("th", header))
    lines += [_row("td", row) for row in rows]
    return "\n".join([*lines, "</table>"])


def _row(tag: str, cells: Sequence[object]) -> str:
    inside = "".join(f'<{tag} style="text-align: left">{_escaped(cell)}</{tag}>' for cell in cells)
    return f"<tr>{inside}</tr>"


def _escaped(value: object) -> str:
    return html.escape(str(value))
