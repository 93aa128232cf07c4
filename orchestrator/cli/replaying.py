"""``replay``."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError, RunError
from . import shared
from .shared import answer, app, load_scenario


@app.command()
def replay(
    source: Annotated[
        str, Argument(metavar="RUN_FOLDER", help="A folder written with --out, or else a scenario.")
    ],
    batch: Annotated[
        int | None, Option(metavar="N", help="From 0. By default, the first with an error.")
    ] = None,
    point: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Which point of a sweep or search.")
    ] = None,
    picture: Annotated[
        Path | None, Option(metavar="FILE", help="A .png, .svg or .pdf. By default, a PNG in the run folder.")
    ] = None,
    no_picture: Annotated[bool, Option("--no-picture", help="Draw nothing.")] = False,
    capture: Annotated[
        Path | None, Option(metavar="FOLDER", help="Write what a node heard there, as SigMF.")
    ] = None,
    node: Annotated[
        str | None,
        Option(metavar="POPULATION[:N]", help="The node to capture. By default, the first that failed."),
    ] = None,
    scheme: Annotated[
        str | None,
        Option(metavar="FILE.py", help="Your scheme's file, if the run folder was made from one."),
    ] = None,
    assignments: shared.Assignments = None,
    seed: shared.Seed = None,
    as_json: shared.AsJson = False,
) -> None:
    """Run one batch again inline, list the blocks that failed, and draw what was sent and received."""
    from ..inspection import capture as captures
    from ..inspection import choice, drawing
    from ..inspection.replay import Replay

    if picture:
        drawing.check_format(picture)
    if capture:
        captures.check_unused(capture)
    elif node:
        raise InputError(f"--node is {node}, but it says what to capture, and there is no --capture")
    changed = bool(assignments) or seed is not None
    in_folder = choice.is_run_folder(source, changed)
    if in_folder:
        chosen = choice.from_folder(Path(source), point or (), batch, scheme)
    elif scheme:
        raise InputError(f"--scheme is {scheme}, but {source} is not a run folder; give the file alone")
    elif point:
        raise InputError(f"--point is {point[0]}, but {source} is not a run folder; use --set")
    else:
        chosen = choice.from_scenario(load_scenario(source, assignments, seed), batch)
    replayed = Replay.of(chosen)
    listener = captures.choose_listener(replayed, node)
    answer(lambda: replayed, str, as_json)
    notes = sys.stderr if as_json else sys.stdout
    if replayed.matches_journal is False:
        raise RunError(
            f"batch {chosen.batch} does not have the counts in the journal: the scheme's code has changed, "
            "is not a pure function of the batch, or ran on another kind of CPU"
        )
    for path in captures.write_capture(replayed, *listener, capture) if capture else ():
        print(f"Capture: {path}", file=notes)
    if not no_picture:
        path = picture or Path(source if in_folder else "", f"{chosen.stem}.png")
        drawing.draw(replayed, path)
        print(f"Picture: {path}", file=notes)
