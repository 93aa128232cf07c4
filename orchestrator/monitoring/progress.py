"""The live display on standard error. Without a terminal it prints nothing."""

import contextlib
import sys
from typing import Any

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from ...nodes.claims import describe_rate
from .status import RunStatus

MAX_LINES = 8


def show_progress(status: RunStatus) -> contextlib.AbstractContextManager[Any]:
    """A context in which a terminal shows ``status``: one heading, and the rates of some running points."""
    if not sys.stderr.isatty():
        return contextlib.nullcontext()
    spinner = Spinner("dots")

    def render() -> RenderableType:
        spinner.update(text=Text(_heading(status)))
        return Group(spinner, *map(Text, _point_lines(status)))

    console = Console(stderr=True)
    return Live(
        console=console, get_renderable=render, refresh_per_second=4, transient=True, redirect_stdout=False
    )


def _heading(status: RunStatus) -> str:
    heading = f"{status.title}: {status.activity}"
    if len(status.points) > 1:
        heading += f", {status.points.count('done')} of {len(status.points)} points done"
    if seconds := status.wall_seconds:
        heading += f", {seconds:.0f} s, {status.fresh_air_seconds / seconds:.2g} × real time"
    if status.due is not None:
        heading += f", lag {status.lag_seconds:.1f} s"
    if status.restarts:
        heading += f", actors replaced: {status.restarts}"
    return heading


def _point_lines(status: RunStatus) -> list[str]:
    lines = []
    for point in status.points.latest("running", MAX_LINES):
        bits = point.counts.bits
        if bits.units:
            rate = describe_rate(bits.rate, bits.interval())
            lines.append(f"  {point.label}  {bits.units:,} bits  {bits.errors:,} errors  {rate}")
    return lines
