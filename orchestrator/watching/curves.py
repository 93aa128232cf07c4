"""The result as it forms: error rate against time, or a study's curves and answers."""

import functools
import math
from collections.abc import Iterable
from typing import Any

from ...numerics.intervals import Ratio
from ..monitoring.study_status import Position, StudyStatus
from ..results.history import History, Stretch
from ..results.labels import RATE_NAMES, axis_name, event_name
from ..results.result import rate_text
from ..results.search_result import Crossing
from ..scenario import Scenario
from ..scenario.timeline import Timeline

#: The page shows the points and the answers that came last, up to this many of each.
MOST_POINTS = 1000
MOST_ANSWERS = 200

Mark = dict[str, Any]


def time_line(history: History, scenario: Scenario, timeline: Timeline) -> dict[str, Any]:
    """The bit error rate of each stretch, and of each phase so far. Events stand where they take effect."""

    def marks(stretches: list[Stretch]) -> list[Mark]:
        return [
            _rate_mark(stretch.bits) | {"x": stretch.end_seconds, "phase": stretch.phase}
            for stretch in stretches
            if stretch.bits.units
        ]

    events = [
        {"x": seconds, "text": event_name(event.given)}
        for event, seconds in zip(scenario.events, timeline.start_seconds()[1:], strict=True)
    ]
    # Where nodes move, no rate holds for a whole phase.
    is_steady = not any(job.network.world and job.network.world.last_move_seconds for job in timeline.jobs)
    phases = history.phases()
    return {
        "y_label": RATE_NAMES["ber"],
        "stretches": marks(history.stretches()),
        "so_far": marks(history.since_events()) if is_steady else None,
        "events": events,
        "caveat": phases[-1].bits.caveat() if is_steady else "",
    }


def study_curves(study: StudyStatus) -> dict[str, Any]:
    """A plot of the answers for each key that is sought, and of the error rates for each x axis."""
    points = study.curve_points(MOST_POINTS)
    answers = study.curve_answers(MOST_ANSWERS)
    plots = []
    for key in dict.fromkeys(answer.key for answer in answers.values()):
        marks = [
            (position, _answer_mark(answer))
            for position, answer in answers.items()
            if answer.key == key and position.axis and math.isfinite(answer.value)
        ]
        plots += _plots(marks, "Most users" if key == "users" else f"{axis_name(key)} needed")
    marks = [(position, _rate_mark(ratio)) for position, ratio in points.items()]
    target = study.goal.target if study.goal else None
    plots += [plot | {"is_rate": True, "target": target} for plot in _plots(marks, RATE_NAMES[study.metric])]
    return {
        "plots": plots,
        "is_cut": len(points) >= MOST_POINTS or len(study.answers) > MOST_ANSWERS,
        "answers": [
            [_name_with_x(position), answer.answer, answer.note or answer.outcome]
            for position, answer in answers.items()
        ],
    }


def _plots(marks: Iterable[tuple[Position, Mark]], y_label: str) -> list[dict[str, Any]]:
    """One for each axis. Marks that have none stand side by side, under their curves' names."""
    by_axis: dict[str | None, dict[str, list[Mark]]] = {}
    for (curve, axis, x), mark in marks:
        by_axis.setdefault(axis, {}).setdefault(curve, []).append(mark | {"x": x if axis else curve})
    return [
        {
            "x_label": axis_name(axis) if axis else "",
            "y_label": y_label,
            "curves": [
                {"name": name, "marks": sorted(own, key=lambda mark: mark["x"])}
                for name, own in curves.items()
            ],
        }
        for axis, curves in by_axis.items()
    ]


@functools.lru_cache(maxsize=2 * MOST_POINTS)
def _rate_mark(ratio: Ratio) -> Mark:
    low, high = ratio.interval()
    return {"y": ratio.rate, "low": low, "high": high, "text": rate_text(ratio)}


def _answer_mark(answer: Crossing) -> Mark:
    """An end of the interval that nothing has shown is None."""
    low, high = (end if math.isfinite(end) else None for end in answer.interval)
    return {"y": answer.value, "low": low, "high": high, "text": answer.answer}


def _name_with_x(position: Position) -> str:
    if position.axis is None:
        return position.curve
    return f"{position.curve}, {event_name({position.axis: position.x})}"
