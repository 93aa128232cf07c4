"""Write docs/reference from the code: ``make reference``. A test fails while a page is out of date.

The one page that is measured, air-support.md, is written by tests/support/air_table.py.
"""

from pathlib import Path

from . import api, glossary, interfaces, keys

FOLDER = Path(__file__).parents[1] / "reference"
NOTICE = "<!-- Made from the code by `make reference`. Edit the docstrings and help texts, not this file. -->"


def pages() -> dict[str, str]:
    """The text of every generated page, by its file's name."""
    found = {}
    for name, (title, blocks) in (keys.pages() | api.pages() | interfaces.pages()).items():
        body = "\n\n".join(filter(None, blocks))
        found[name] = f"# {title}\n\n{NOTICE}\n\n{glossary.legend(body)}{body}\n"
    return found


def main() -> None:
    """Write the pages."""
    for name, text in pages().items():
        (FOLDER / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
