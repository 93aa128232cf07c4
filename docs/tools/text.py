"""Docstrings and tables as Markdown that reads alike on the site, in a repository and as a plain file."""

import inspect
import re
import textwrap
from collections.abc import Iterable, Sequence

#: A page's title, and its blocks of Markdown.
Page = tuple[str, Iterable[str]]
_CODE_SPAN = re.compile(r"(`[^`]*`)")


def inline(text: str) -> str:
    """Running text, in which only code spans and the names of pages are markup."""
    parts = _CODE_SPAN.split(text.replace("``", "`"))
    for place in range(0, len(parts), 2):
        escaped = re.sub(r"([*\[])", r"\\\1", parts[place]).replace("<", "&lt;")
        parts[place] = re.sub(r"docs/([\w/-]+\.md)", r"[\1](../\1)", escaped)
    return "".join(parts)


def prose(docstring: str | None, *, heading_level: int = 2) -> str:
    """A docstring. Its examples become code blocks, and its underlined titles headings."""
    blocks = []
    for block in re.split(r"\n\s*\n", inspect.cleandoc(docstring or "")):
        first, _, rest = block.partition("\n")
        if first.lstrip().startswith(">>>"):
            blocks.append(code(textwrap.dedent(block), "pycon"))
        elif first.startswith("    "):
            blocks.append(code(textwrap.dedent(block), "text"))
        elif first in ("Args:", "Attributes:"):
            blocks.append(inline(re.sub(r"^ {4}(\w+):", r"- `\1`:", rest, flags=re.M).replace(" " * 8, "  ")))
        elif re.fullmatch(r"-{3,}", rest):
            blocks.append(f"{'#' * heading_level} {inline(first)}")
        else:
            # Python-Markdown needs an empty line before a list.
            introduction, *items = re.split(r"\n(?=- )", block, maxsplit=1)
            separator = "\n" if first.startswith("- ") else "\n\n"
            blocks.append(separator.join(map(inline, [introduction, *items])))
    return "\n\n".join(blocks)


def code(text: str, language: str) -> str:
    """A fenced block."""
    return f"```{language}\n{text}\n```"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table of cells that are Markdown already. A column that is empty throughout is left out."""
    rows = list(rows)
    if not rows:
        return ""
    used = [place for place in range(len(header)) if any(row[place] for row in rows)]
    lines = []
    for row in [header, ["---"] * len(header), *rows]:
        cells = [" ".join(row[place].split()).replace("|", r"\|") for place in used]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)
