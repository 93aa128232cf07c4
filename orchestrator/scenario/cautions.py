"""Warnings of keys, axes, events and stop rules that were set in vain."""

import math
import warnings
from collections.abc import Iterator, Sequence

from ...nodes.counts import Counts
from .effects import idle_keys
from .scenario import Scenario, build, chosen_keys
from .timeline import Timeline

#: A phase runs for whole batches. It may be this fraction longer or shorter than its events say.
_PHASE_TOLERANCE = 0.1


def warn_of_vain_settings(points: Sequence[Scenario], varied: Sequence[str] = ()) -> None:
    """Warn once for a run or a study, whose ``points`` differ in the keys ``varied``."""
    texts = idle_keys(points, varied)
    for point in dict.fromkeys([points[0], points[-1]]):
        timeline = Timeline(point)
        texts += [*_vain_events(point, timeline), *_vain_stop_rules(point, timeline)]
    for text in dict.fromkeys(texts):
        warnings.warn(text, stacklevel=1)


def warn_of_missed_events(scenario: Scenario, counts: Counts, stop_reason: str) -> None:
    """After a run that some other rule than air time has ended, name the first event that never came."""
    if stop_reason == "air_seconds" or not scenario.events:
        return
    phases = Timeline(scenario).phases[1:]
    for event, phase in zip(scenario.events, phases, strict=True):
        if phase.first_batch >= counts.batches:
            warnings.warn(
                f"the event at {event.at_seconds:g} s has no effect: stop.{stop_reason} ended the run after "
                f"{counts.air_seconds:.3g} s on the air. Stop on air_seconds alone to reach it",
                stacklevel=1,
            )
            return


def warn_of_missed_motion(scenario: Scenario, counts: Counts, stop_reason: str) -> None:
    """After a run that some other rule than air time has ended, say if it saw only a part of the journeys."""
    if stop_reason == "air_seconds" or not scenario.settings.get("world.positions"):
        return
    world = build(scenario).network.world
    if world and counts.air_seconds < world.last_move_seconds:
        warnings.warn(
            f"nodes move until {world.last_move_seconds:g} s, but stop.{stop_reason} ended the run before "
            "that, so its rates are those of the first part of the way. Stop on air_seconds alone to see all",
            stacklevel=1,
        )


def warn_of_unused_stop_rule(scenario: Scenario, why: str) -> None:
    """For a command that ends by a rule of its own. ``why`` says which."""
    for key in chosen_keys(scenario, on_top=True):
        if key.startswith("stop."):
            warnings.warn(f"{key} is {scenario[key]}, but has no effect: {why}", stacklevel=1)


def _vain_events(scenario: Scenario, timeline: Timeline) -> Iterator[str]:
    end = scenario.stop.air_seconds or math.inf
    times = [0.0, *(event.at_seconds for event in scenario.events)]
    for index, event in enumerate(scenario.events):
        before = timeline.phases[index].scenario
        in_vain = f"the event at {event.at_seconds:g} s has no effect"
        if event.at_seconds >= end:
            yield f"{in_vain}: stop.air_seconds ends the run at {end:g} s"
        elif all(event.scenario.settings.get(key) == before.settings.get(key) for key in event.given):
            yield f"{in_vain}: it sets what is in force already"
    if not scenario.events:
        return
    starts = timeline.start_seconds()
    wanted = [min(later, end) - earlier for earlier, later in zip(times, [*times[1:], end], strict=True)]
    shortest = min(seconds for seconds in wanted if seconds > 0)
    for index, phase in enumerate(timeline.phases):
        if not 0 < wanted[index] < math.inf:
            continue
        each = phase.job.network.air_seconds
        left = max(0, math.ceil((end - starts[index]) / each - 1e-6)) * each if end < math.inf else math.inf
        lasts = min(starts[index + 1] - starts[index], left) if index + 1 < len(starts) else left
        if abs(lasts - wanted[index]) > _PHASE_TOLERANCE * wanted[index]:
            what = f"the event at {times[index]:g} s" if index else "the phase before the first event"
            fate = f"lasts {lasts:.3g} s and not {wanted[index]:g} s" if lasts else "has no effect"
            yield f"{what} {fate}: settings change only between batches. {_finer(timeline, shortest)}"
            return


def _finer(timeline: Timeline, shortest: float) -> str:
    """Advice on batches that resolve a phase of ``shortest`` seconds."""
    batch = max(job.network.air_seconds for job in timeline.jobs)
    trial = max(job.network.air_seconds / job.network.traffic.trials for job in timeline.jobs)
    if trial > shortest:
        return f"One trial takes {trial:.3g} s, and a phase cannot be shorter"
    trials = max(1, int(_PHASE_TOLERANCE * shortest / trial))
    return f"A batch takes {batch:.3g} s; set batch_trials to {trials} or fewer"


def _vain_stop_rules(scenario: Scenario, timeline: Timeline) -> Iterator[str]:
    """Conditions that the user set, and that another one is sure to forestall."""
    network = timeline.jobs[0].network
    traffic = network.traffic
    if scenario.events or network.air_seconds <= 0:
        return
    rows = sum(p.decodes.size for p in network.populations if p.decodes is not None)
    blocks = rows * traffic.blocks  # at most, in a batch
    stop = scenario.stop
    # The fewest batches in which each can be met; with idle users, only air time is sure to be met then.
    soonest = {
        "bits": stop.bits and stop.bits / (blocks * traffic.bits),
        "air_seconds": stop.air_seconds and stop.air_seconds / network.air_seconds,
        "block_errors": stop.block_errors and stop.block_errors / blocks,
    }
    batches = {name: math.ceil(value) for name, value in soonest.items() if value}
    sure = [name for name in ("air_seconds", "bits") if name in batches]
    if traffic.activity < 1 and "bits" in sure:
        sure.remove("bits")
    first = min(sure, key=batches.__getitem__, default=None)
    for name in batches:
        if first and batches[name] > batches[first] and f"stop.{name}" in chosen_keys(scenario):
            yield (
                f"stop.{name} is {getattr(stop, name):g}, but has no effect: "
                f"stop.{first}, which is {getattr(stop, first):g}, ends the run before that"
            )
