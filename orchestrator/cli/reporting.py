"""``report`` and ``reproduce``."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from . import shared
from .run_flags import with_run_flags
from .shared import app

if TYPE_CHECKING:
    from ...nodes.claims import Finding, Paper


@app.command()
def report(
    folders: Annotated[list[Path], Argument(metavar="RUN_FOLDER...", help="Folders written with --out.")],
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="By default, report/ in the first folder.")
    ] = None,
) -> None:
    """Write an HTML page for run folders, overlaid, with each figure as PDF, SVG, PNG and CSV."""
    from ..reporting.report import report as write_report

    print(write_report(*folders, out=out))


@app.command()
@with_run_flags(without=("out", "accept_edits"))
def reproduce(
    paper: Annotated[str | None, Argument(metavar="[PAPER]", help="One paper; by default all.")] = None,
    full: Annotated[bool, Option("--full", help="Go deeper, for narrower intervals.")] = False,
    seed: shared.Seed = None,
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="Keep the report here, with counts to continue from.")
    ] = None,
    as_json: shared.AsJson = False,
    *,
    options: dict[str, Any],
) -> None:
    """Measure a paper's claims, and say of each whether it holds."""
    from ..running.options import Options
    from ..scenario.keys import parse_value
    from ..studies.reproduce import choose_papers
    from ..studies.reproduce import reproduce as measure

    findings: list[dict[str, Any]] = []

    def found(source: "Paper", finding: "Finding") -> None:
        if not as_json:
            if not findings or findings[-1]["source"] != source.name:
                print(f"{source.name}: {source.citation}\n")
            print(f"{finding.claim}\n  paper     {finding.paper}\n  measured  {finding.measured}")
            print(f"  verdict   {finding.verdict}\n", flush=True)
        findings.append({"source": source.name, **asdict(finding)})

    try:
        page = measure(
            choose_papers(paper), Options(**options, out=out), full, seed and parse_value(seed), found
        )
    finally:
        if as_json and findings:
            print(json.dumps(findings))
    print(f"Report: {page}", file=sys.stderr if as_json else sys.stdout)
