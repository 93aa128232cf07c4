"""The abbreviations of docs/glossary.md, and where a page uses them."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[1] / "glossary.md"


def abbreviations() -> dict[str, str]:
    """What each abbreviation stands for."""
    section = PAGE.read_text(encoding="utf-8").partition("## Abbreviations")[2]
    rows = re.findall(r"^\| (\S+) \| (.+?) \|", section, re.MULTILINE)
    return dict(rows[1:])


def running_text(markdown: str) -> str:
    """A page without its code, headings, pictures and the targets of its links."""
    return re.sub(r"```.*?```|`[^`]*`|^#[^\n]*|!\[[^]]*\]|(?<=\])\([^)]*\)", "", markdown, flags=re.S | re.M)


def first_use(abbreviation: str, text: str) -> int | None:
    """Where it first stands in ``text``. MFSK does not stand in FH-MFSK, but TDMA stands in FF-TDMA."""
    found = re.search(rf"(?<!\w)(?<!FH-)(?<!DS-){re.escape(abbreviation)}s?\b", text)
    return found.start() if found else None


def legend(markdown: str) -> str:
    """A paragraph that spells out the abbreviations of a generated page, or nothing if it has none."""
    text = running_text(markdown)
    known = abbreviations()
    used = [f"{short}: {known[short]}" for short in known if first_use(short, text) is not None]
    return f"*{'; '.join(used)}.*\n\n" if used else ""
