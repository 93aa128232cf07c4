"""``link`` and ``send``."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from ..traffic.rules import Rules
from . import shared
from .run_flags import with_run_flags
from .shared import answer, app, load_scenario

if TYPE_CHECKING:
    from ..traffic.tally import Tally
    from ..traffic.transfer import Transfer

Retransmit = Annotated[bool, Option(help="Send a segment again until it is acknowledged.")]
Retries = Annotated[int, Option(metavar="N", help="Give a segment up after this many repeats.")]
SegmentBytes = Annotated[int, Option(metavar="N", help="The size of a segment, with its header and CRC.")]
Destination = Annotated[
    int | None, Option(metavar="N", help="Where several nodes decode a user, the one that delivers.")
]


@app.command()
@with_run_flags(without=("out",))
def link(
    scenario: shared.ScenarioName,
    udp: Annotated[
        list[str] | None,
        Option(metavar="[USER=]LISTEN:TARGET", help="Carry what reaches one loopback port to another."),
    ] = None,
    tun: Annotated[
        list[str] | None, Option(metavar="[USER=]NEAR:FAR", help="Make two TUN devices, joined by the air.")
    ] = None,
    reverse: Annotated[
        str | None,
        Option(metavar="SCENARIO", help="The scenario that replies cross. By default an ideal link."),
    ] = None,
    reverse_set: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Set a key of --reverse; alone, of a copy of the forward link."),
    ] = None,
    retransmit: Retransmit = False,
    retries: Retries = Rules.retries,
    segment_bytes: SegmentBytes = Rules.segment_bytes,
    mtu: Annotated[int, Option(metavar="N", help="The largest datagram, in bytes.")] = Rules.mtu,
    queue_bytes: Annotated[int, Option(metavar="N", help="The limit of each queue.")] = Rules.queue_bytes,
    destination: Destination = None,
    seconds: Annotated[
        float | None, Option(metavar="X", help="Stop after this much air time. By default, at Ctrl-C.")
    ] = None,
    speed: Annotated[float, Option(metavar="X", help="Air seconds to emulate in each second.")] = 1.0,
    assignments: shared.Assignments = None,
    seed: shared.Seed = None,
    as_json: shared.AsJson = False,
    *,
    options: dict[str, Any],
) -> None:
    """Carry real datagrams over a scenario's air, while its other users send background traffic."""
    from ..running.options import Options
    from ..traffic.link import run_link
    from ..traffic.ports import parse_attachments

    attachments = parse_attachments(udp or (), tun or ())
    paced = Options(**options, realtime=speed)
    rules = Rules(
        retransmit=retransmit, retries=retries, segment_bytes=segment_bytes, mtu=mtu, queue_bytes=queue_bytes
    )
    forward = load_scenario(scenario, assignments, seed)
    back = None
    if reverse or reverse_set:
        inherited = [] if reverse else assignments or []
        # With the same seed, both directions would have the same noise and background.
        own_seed = f"seed={forward.seed ^ 1}"
        back = load_scenario(reverse or scenario, [*inherited, own_seed, *(reverse_set or ())])
    more = {"destination": destination, "seconds": seconds, "announce": _announce}
    answer(lambda: run_link(forward, back, attachments, rules, paced, **more), str, as_json)


@app.command()
@with_run_flags(without=("out",))
def send(
    file: Annotated[Path, Argument(metavar="FILE", help="The file to send.")],
    scenario: Annotated[
        str, Option("--scenario", metavar="SCENARIO", help="A built-in name or a TOML file.")
    ] = "noisy-butterfly",
    to: Annotated[
        str | None,
        Option(metavar="PATH", help="The copy, or a folder for it. By default NAME.received.EXT."),
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an earlier copy.")] = False,
    retransmit: Retransmit = True,
    retries: Retries = Rules.retries,
    segment_bytes: SegmentBytes = Rules.segment_bytes,
    user: Annotated[int, Option(metavar="N", help="The user that sends it.")] = 0,
    destination: Destination = None,
    assignments: shared.Assignments = None,
    seed: shared.Seed = None,
    as_json: shared.AsJson = False,
    *,
    options: dict[str, Any],
) -> None:
    """Send a file over a scenario's air, and say what the air did to it. Exits with 1 if it is damaged."""
    from ..running.options import Options
    from ..traffic.transfer import send_file

    rules = Rules(retransmit=retransmit, retries=retries, segment_bytes=segment_bytes)
    loaded = load_scenario(scenario, assignments, seed)
    checked = Options(**options)
    target = Path(to or "")
    if target.is_dir() or (to or "").endswith("/"):
        target /= f"{file.stem}.received{file.suffix}"
    done: list[Transfer] = []

    def transfer() -> "Transfer":
        with _progress_bar(file.name) as progress:
            more = {"user": user, "destination": destination, "overwrite": overwrite, "progress": progress}
            done.append(send_file(file, target, loaded, rules, checked, **more))
        return done[0]

    answer(transfer, str, as_json)
    if not done[0].intact:
        raise typer.Exit(1)


def _announce(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextlib.contextmanager
def _progress_bar(name: str) -> Iterator[Callable[[int, int, "Tally"], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TimeRemainingColumn

    columns = [TextColumn("{task.description}", markup=False), BarColumn(), DownloadColumn()]
    columns += [TimeRemainingColumn(), TextColumn("{task.fields[damaged]:,} segments damaged")]
    with Progress(*columns, console=Console(stderr=True), disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task(name, total=None, damaged=0)
        yield lambda done, size, tally: bar.update(
            task, completed=done, total=size, damaged=tally.damaged_segments
        )
