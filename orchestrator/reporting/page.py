"""Writing a page and its figures."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2

from ...nodes.claims import Chart, Table
from ..errors import RunError
from .figure_files import EXTENSIONS, Graphic, name_of, render
from .plot import Plot

PAGE_NAME = "report.html"


@dataclass(frozen=True)
class Listing:
    """Text shown as typed, such as a command."""

    title: str
    text: str
    folded: bool = False


Item = Chart | Graphic | Table | Listing | str


@dataclass(frozen=True)
class Section:
    """A heading, and the figures, tables and paragraphs under it."""

    heading: str
    items: Sequence[Item]


def write_page(folder: Path, title: str, sections: Sequence[Section]) -> Path:
    """Write the page into ``folder``, with each figure's files beside it, and return its path."""
    files: dict[str, bytes] = {}

    def figure(item: Chart | Graphic) -> dict[str, str]:
        graphic = Plot.of(item) if isinstance(item, Chart) else item
        stem = f"{len(files) // len(EXTENSIONS) + 1:02}-{name_of(graphic.title)}"
        files.update({f"{stem}.{kind}": data for kind, data in render(graphic).items()})
        # As an image, an SVG can run no script and share no ids with its neighbours.
        return {"stem": stem, "title": graphic.title, "data": base64.b64encode(files[f"{stem}.svg"]).decode()}

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    page = template.render(
        title=title, sections=sections, figure=figure, kind=lambda item: type(item).__name__
    )
    files[PAGE_NAME] = page.encode(errors="replace")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for outdated in _figures_of(folder / PAGE_NAME):
            outdated.unlink(missing_ok=True)
        for name, data in files.items():
            (folder / name).write_bytes(data)
    except OSError as error:
        raise RunError(f"cannot write the report to {folder}: {error.strerror}") from None
    return folder / PAGE_NAME


def _figures_of(page: Path) -> list[Path]:
    """The files that an earlier page names in its captions."""
    text = page.read_text("utf-8", "replace") if page.is_file() else ""
    stems = re.findall(r"<figcaption>Also beside this page, as ([a-z0-9-]+)\.svg", text)
    return [page.with_name(f"{stem}.{kind}") for stem in stems for kind in EXTENSIONS]
