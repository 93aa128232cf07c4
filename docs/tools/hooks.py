"""MkDocs's hooks: the README is the site's first page, so its links are checked with all the others."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from pygments.formatters import HtmlFormatter


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the first page, and the colours of code blocks."""
    readme = Path(config.docs_dir).with_name("README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    colours = HtmlFormatter().get_style_defs(".codehilite")
    files.append(File.generated(config, "code.css", content=colours))
    return files
