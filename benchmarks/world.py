"""A world's cost: many users who move, and whether ``drive-by`` keeps up with the clock."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import Scenario, run
from cochannel.orchestrator.scenario import build

from .harness import Row, race
from .on_ray import watch_memory

KEYS = {"scheme.bits_per_word": 11, "scheme.chips": 16, "scheme.decoder": "conventional", "batch_trials": 16}


def _moving(users: int, folder: Path) -> Scenario:
    """Each user crosses a square of 1 km in a minute."""
    places = np.random.default_rng(1).uniform(-500, 500, (users, 2, 2))
    lines = ["role,node,time_s,x_m,y_m", "base_station,0,,0,0"]
    for user, ends in enumerate(places):
        lines += [
            f"user,{user},{seconds},{x:.1f},{y:.1f}" for seconds, (x, y) in zip((0, 60), ends, strict=True)
        ]
    path = folder / f"{users}.csv"
    path.write_text("\n".join(lines))
    return Scenario.load("fh-mfsk", KEYS | {"users": users, "world.positions": str(path)})


def rows(quick: bool) -> Iterator[Row]:
    few, many = (5, 20) if quick else (250, 1000)
    with tempfile.TemporaryDirectory() as folder, watch_memory(0.5) as samples:
        jobs = {str(users): build(_moving(users, Path(folder))) for users in (few, many)}
        batches = {name: lambda job=job: job.run(Batch(1)) for name, job in jobs.items()}
        for batch in batches.values():
            batch()
        small, large = race(batches, seconds=0.01 if quick else 1).values()
    work = f"{many:,} placed and moving FH-MFSK users"
    yield Row(f"{work}, inline", "memory", max(samples) / 2**30, 2, "GiB", at_most=True)
    detail = f"a batch takes {large * 1e3:.0f} against {small * 1e3:.0f} ms"
    yield Row(
        f"{work}: time a link", f"{few} users", large / many / (small / few), 1.2, at_most=True, detail=detail
    )

    drive = Scenario.load("drive-by", {"stop.air_seconds": 0.2} if quick else {})
    paced = run(drive, realtime=True, placement="inline" if quick else "auto")
    detail = f"{paced.counts.air_seconds:.0f} s on the air, as {paced.actors} actors"
    yield Row("`drive-by`, paced", "its worst lag", paced.worst_lag_seconds or 0, 0.5, "s", True, detail)
