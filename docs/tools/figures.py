"""Draw the manual's figures again: ``make figures``, or ``make figures ARGS="ffma ldpc"`` for some.

``figures/NAME.png`` is the first figure in the report of the command above it, which has ``--out runs/NAME``.
Two differ: the picture of the live page, which needs Chromium, and the one that a study script draws.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, PngImagePlugin

DOCS = Path(__file__).parents[1]
WIDTH_PIXELS = 520
LIVE_PAGE = "live-page"
SIDE_BY_SIDE = "side-by-side"
#: Words of the file's name, where a report's first figure is not the one to show.
_CHOSEN = {"drive-by": "rate-against-time"}
_BLOCK_AND_FIGURE = re.compile(r"```sh\n([^`]*)```\s*!\[[^]]*\]\((?:docs/)?figures/([\w-]+)\.png\)")


def commands() -> dict[str, str]:
    """The shell block that makes each figure, by the figure's name."""
    found = {}
    for page in [DOCS.with_name("README.md"), *sorted(DOCS.glob("*.md"))]:
        text = page.read_text(encoding="utf-8")
        for block, name in _BLOCK_AND_FIGURE.findall(text):
            if f"--out runs/{name} --report" in block or name in (LIVE_PAGE, SIDE_BY_SIDE):
                found[name] = block
    return found


def draw(name: str, command: str, folder: Path) -> None:
    """Run ``command`` in ``folder``, and keep its first figure at a size that suits a page."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    # The counts are the same under every placement, and runs this small are quickest without Ray.
    command = command.replace("--report", "--report --placement inline")
    shutil.copy(DOCS / "examples" / "two_user_noma.py", folder)  # which the tutorial has its reader save
    subprocess.run(["sh", "-ec", command], cwd=folder, env=os.environ | {"PATH": path}, check=True)
    _keep(min((folder / "runs" / name / "report").glob(f"*{_CHOSEN.get(name, '')}.png")), name, WIDTH_PIXELS)


def draw_side_by_side(folder: Path) -> None:
    """The study script's own figure, which has two panels."""
    script = DOCS.with_name("scenarios") / "side_by_side_study.py"
    subprocess.run([sys.executable, script, "--out", folder, "--placement", "inline"], check=True)
    _keep(folder / f"{SIDE_BY_SIDE}.png", SIDE_BY_SIDE, 2 * WIDTH_PIXELS)


def photograph_live_page(folder: Path) -> None:
    """The page of ``live-jamming``, at twice the speed, when the jammer has gone and the load climbs."""
    from playwright.sync_api import sync_playwright

    from tests.support.browser import QUIET

    command = [Path(sys.executable).with_name("cochannel"), "run", "live-jamming", "--speed", "2", "--watch"]
    environment = os.environ | {"BROWSER": "true"}  # a program that opens nothing
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as run:
        assert run.stderr
        address = next(line for line in run.stderr if line.startswith("Watch at")).split()[-1]
        with sync_playwright() as driver:
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
            tab = browser.new_page(viewport={"width": 1280, "height": 880})
            tab.goto(address)
            tab.locator("#populations", has_text="users (420)").wait_for(timeout=240_000)
            tab.screenshot(path=folder / "page.png", full_page=True)
    _keep(folder / "page.png", LIVE_PAGE, 1100)


def _keep(path: Path, name: str, width: int) -> None:
    image = Image.open(path).convert("RGB")
    size = (width, round(image.height * width / image.width))
    smaller = image.resize(size, Image.Resampling.LANCZOS)
    if name != LIVE_PAGE:  # whose waterfall would take all the colours
        smaller = smaller.quantize(256, Image.Quantize.MAXCOVERAGE)
    notes = PngImagePlugin.PngInfo()
    notes.add_text("Command", commands()[name])  # a test notices when the page's command has changed since
    smaller.save(DOCS / "figures" / f"{name}.png", optimize=True, pnginfo=notes)


def main() -> None:
    """Draw the figures that are named on the command line, or all."""
    known = commands()
    for name in sys.argv[1:] or known:
        if name not in known:
            sys.exit(f"no command makes the figure {name}; there are {', '.join(known)}")
        with tempfile.TemporaryDirectory() as folder:
            if name == LIVE_PAGE:
                photograph_live_page(Path(folder))
            elif name == SIDE_BY_SIDE:
                draw_side_by_side(Path(folder))
            else:
                draw(name, known[name], Path(folder))


if __name__ == "__main__":
    main()
