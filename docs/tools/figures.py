"""Draw the manual's figures again: ``make figures``, or ``make figures ARGS="ffma ldpc"`` for some.

``figures/NAME.png`` is the first figure in the report of the command above it, which has ``--out runs/NAME``.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).parents[1]
WIDTH_PIXELS = 520
_BLOCK_AND_FIGURE = re.compile(r"```sh\n([^`]*)```\s*!\[[^]]*\]\((?:docs/)?figures/([\w-]+)\.png\)")


def commands() -> dict[str, str]:
    """The shell block that makes each figure, by the figure's name."""
    found = {}
    for page in [DOCS.with_name("README.md"), *sorted(DOCS.glob("*.md"))]:
        text = page.read_text(encoding="utf-8")
        for block, name in _BLOCK_AND_FIGURE.findall(text):
            if f"--out runs/{name} --report" in block:
                found[name] = block
    return found


def draw(name: str, command: str, folder: Path) -> None:
    """Run ``command`` in ``folder``, and keep its first figure at a size that suits a page."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    # The counts are the same under every placement, and runs this small are quickest without Ray.
    command = command.replace("--report", "--report --placement inline")
    subprocess.run(["sh", "-ec", command], cwd=folder, env=os.environ | {"PATH": path}, check=True)
    image = Image.open(min((folder / "runs" / name / "report").glob("*.png"))).convert("RGB")
    size = (WIDTH_PIXELS, round(image.height * WIDTH_PIXELS / image.width))
    smaller = image.resize(size, Image.Resampling.LANCZOS).quantize(256, Image.Quantize.MAXCOVERAGE)
    smaller.save(DOCS / "figures" / f"{name}.png", optimize=True)


def main() -> None:
    """Draw the figures that are named on the command line, or all."""
    known = commands()
    for name in sys.argv[1:] or known:
        if name not in known:
            sys.exit(f"no command makes the figure {name}; there are {', '.join(known)}")
        with tempfile.TemporaryDirectory() as folder:
            draw(name, known[name], Path(folder))


if __name__ == "__main__":
    main()
