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
    if not sys.stderr.isatty():
        return contextlib.nullcontext()
    spinner = Spinner("dots")

    def render() -> RenderableType:
        points = list(status.points)
        heading = f"{status.title}: {status.activity}"
        if len(points) > 1:
            heading += f", {sum(point.state == 'done' for point in points)} of {len(points)} points done"
        if seconds := status.wall_seconds:
            heading += f", {seconds:.0f} s, {status.fresh_air_seconds / seconds:.2g} × real time"
        if status.due is not None:
            heading += f", lag {status.lag_seconds:.1f} s"
        if status.restarts:
            heading += f", actors replaced: {status.restarts}"
        spinner.update(text=Text(heading))
        running = [(point.label, point.counts.bits) for point in points if point.state == "running"]
        lines = [
            f"  {label}  {bits.units:,} bits  {bits.errors:,} errors  "
            + describe_rate(bits.rate, bits.interval())
            for label, bits in running[:MAX_LINES]
            if bits.units
        ]
        return Group(spinner, *map(Text, lines))

    console = Console(stderr=True)
    return Live(
        console=console, get_renderable=render, refresh_per_second=4, transient=True, redirect_stdout=False
    )
