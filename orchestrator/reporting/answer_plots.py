"""The answers of searches as plots, with the limits that apply behind them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..results.labels import (
    EFFICIENCY,
    against,
    axis_name,
    conditions,
    differing,
    is_main_axis,
    is_number,
    series_name,
)
from ..results.result import Result, known_user_rates, offered_efficiency
from ..results.search_result import Crossing, ebn0_offset_db, nearest_point
from ..results.terms import LIMIT_LABELS, limit_db, tight_limits
from .plot import Kind, Mark, Plot, Series
from .rate_plots import deepest, has_spread
from .stored import Stored

_LIMIT_POINTS = 24
_BY_CHANCE = "about what chance gives among equal users"
#: The limits of more frames than this would hide the curves.
_MOST_FRAMES = 2


@dataclass(frozen=True)
class _Answer:
    stored: Stored
    crossing: Crossing

    @property
    def offset_db(self) -> float:
        """What turns its SNR into Eb/N0, or 0 if nothing does."""
        return ebn0_offset_db(self.crossing) or 0.0


@dataclass(frozen=True)
class _Question:
    """Answers to one question that share an x axis, sorted into labelled curves."""

    key: str  #: "users", or the SNR that all the answers are shown as
    metric: str
    target: float
    x_key: str | None
    curves: dict[str, list[_Answer]]

    @property
    def crossings(self) -> list[Crossing]:
        return [answer.crossing for answers in self.curves.values() for answer in answers]

    @property
    def goal(self) -> str:
        return f"{self.metric.upper()} {self.target:g}"

    @property
    def conditions(self) -> str:
        points = [point for crossing in self.crossings for point in crossing.points]
        return conditions(points, [crossing.terms for crossing in self.crossings])

    def shift(self, answer: _Answer) -> float:
        """What to add to an answer to show it on this question's axis."""
        return 0 if answer.crossing.key == self.key else answer.offset_db


def answer_plots(scenarios: Sequence[Stored]) -> list[Plot]:
    """For each question that was searched: the answers, their spectral efficiency, and the users' spread."""
    plots = []
    for question in _questions(scenarios):
        if question.x_key is None:
            plots.append(_answer_rows(question))
        else:
            plots.append(_answer_curves(question, question.x_key))
        plots += _efficiency(question)
        plots += _spread(question)
    return [replace(plot, series=[series for series in plot.series if series.marks]) for plot in plots]


def _questions(scenarios: Sequence[Stored]) -> Iterator[_Question]:
    """Schemes name their SNRs differently. Those that have an Eb/N0 are compared by that."""
    answers = [_Answer(stored, crossing) for stored in scenarios for crossing in stored.crossings]
    snr_keys = {answer.crossing.key for answer in answers} - {"users"}
    groups: dict[tuple[str, str, float], list[_Answer]] = defaultdict(list)
    for answer in answers:
        crossing = answer.crossing
        as_ebn0 = len(snr_keys) > 1 and ebn0_offset_db(crossing) is not None
        groups["ebn0_db" if as_ebn0 else crossing.key, crossing.metric, crossing.target].append(answer)
    for (key, metric, target), group in groups.items():
        x_key = _x_key([answer.crossing for answer in group])
        on_axis = [answer for answer in group if x_key and _x_of(answer, x_key) is not None]
        if on_axis:
            yield _Question(key, metric, target, x_key, _curves(on_axis, x_key, len(scenarios) > 1))
        if rest := [answer for answer in group if not x_key or _x_of(answer, x_key) is None]:
            yield _Question(key, metric, target, None, _curves(rest, None, len(scenarios) > 1))


def _x_key(crossings: Sequence[Crossing]) -> str | None:
    """The numeric axis with the most values, but the users or the SNR before any other."""
    values: dict[str, set[float]] = defaultdict(set)
    for crossing in crossings:
        for key, value in crossing.curve.items():
            if is_number(value) and key != "seed":
                values[key].add(value)
    keys = [key for key in values if len(values[key]) > 1]
    return max(keys, key=lambda key: (is_main_axis(key), len(values[key])), default=None)


def _x_of(answer: _Answer, key: str) -> float | None:
    """An answer that was not searched along this axis still has its scenario's value."""
    crossing = answer.crossing
    value = crossing.curve.get(key, crossing.points[0].settings.get(key) if crossing.points else None)
    return value if is_number(value) else None


def _curves(answers: Sequence[_Answer], x_key: str | None, several: bool) -> dict[str, list[_Answer]]:
    tables: dict[Stored, list[dict]] = defaultdict(list)
    for answer in answers:
        tables[answer.stored].append(dict(answer.crossing.curve))
    named_keys = {
        stored: differing(own, dict.fromkeys(key for table in own for key in table if key != x_key))
        for stored, own in tables.items()
    }
    curves: dict[str, list[_Answer]] = defaultdict(list)
    for answer in answers:
        curve = answer.crossing.curve
        own = {key: curve[key] for key in named_keys[answer.stored] if key in curve}
        curves[series_name(answer.stored.label, own, answer.crossing.tuned, several=several)].append(answer)
    if x_key:
        for row in curves.values():
            row.sort(key=lambda answer: _x_of(answer, x_key) or 0)
    return curves


def _value(question: _Question, answer: _Answer) -> tuple[float, tuple[float, float]]:
    shift = question.shift(answer)
    low, high = answer.crossing.interval
    return answer.crossing.value + shift, (low + shift, high + shift)


def _note(crossing: Crossing) -> str:
    return "; ".join([crossing.outcome, *(f"{key}={value}" for key, value in crossing.tuned.items())])


def _sought(question: _Question) -> str:
    return "Most users" if question.key == "users" else f"Required {axis_name(question.key)}"


def _answer_curves(question: _Question, x_key: str) -> Plot:
    series = []
    for label, answers in question.curves.items():
        marks = [Mark(_x_of(one, x_key) or 0, *_value(question, one), _note(one.crossing)) for one in answers]
        series.append(Series(label, marks))
    lines = list(_limit_lines(question)) if {x_key, question.key} == {"users", "ebn0_db"} else []
    if x_key == "users":
        series += [line.series([Mark(users, db) for users, db in line.points]) for line in lines]
    else:
        series += [line.series([Mark(db, users) for users, db in line.points]) for line in lines]
    if not lines:
        series += _stored_limits(question, x_key)
    sought = _sought(question)
    title = f"{sought.removesuffix(' (dB)')} at {question.goal} {against(x_key)}"
    y_label = f"{sought} at {question.goal}"
    return Plot(title, axis_name(x_key), y_label, series, conditions=question.conditions)


def _answer_rows(question: _Question) -> Plot:
    """Answers with no numeric axis, one on each row, with the limits that hold for all of them."""
    series = []
    for label, answers in question.curves.items():
        for answer in answers:
            value, interval = _value(question, answer)
            text = replace(answer.crossing, value=value, interval=interval).answer
            series.append(Series(label, [Mark(value, len(series), interval, text)]))
    rows = [one.label for one in series]
    everyone = [answer for answers in question.curves.values() for answer in answers]
    for name in _drawn_limits(everyone[0].crossing):
        values = {round(one.crossing.limits.get(name, math.nan) + question.shift(one), 6) for one in everyone}
        if len(values) == 1 and math.isfinite(value := values.pop()):
            series.append(Series(LIMIT_LABELS.get(name, name), [Mark(value, 0)], _kind(name)))
    title = f"{_sought(question).removesuffix(' (dB)')} at {question.goal}"
    x_label = axis_name(question.key)
    return Plot(
        title, x_label, "", series, intervals_along="x", categories=rows, conditions=question.conditions
    )


def _efficiency(question: _Question) -> list[Plot]:
    """What all users send for each hertz, against the Eb/N0 at which they meet the target."""
    series = []
    for label, answers in question.curves.items():
        marks = [mark for answer in answers if (mark := _efficiency_mark(answer))]
        series.append(Series(label, marks))
    if not any(one.marks for one in series):
        return []
    for line in _limit_lines(question):
        series.append(line.series([Mark(db, 2 * users * line.k / line.n) for users, db in line.points]))
    title = f"Spectral efficiency at {question.goal} against Eb/N0"
    along = "y" if question.key == "users" else "x"
    return [
        Plot(
            title,
            axis_name("ebn0_db"),
            EFFICIENCY,
            series,
            intervals_along=along,
            conditions=question.conditions,
        )
    ]


def _efficiency_mark(answer: _Answer) -> Mark | None:
    crossing = answer.crossing
    point = nearest_point(crossing)
    if point is None or "ebn0_db" not in point.snr or not math.isfinite(crossing.value):
        return None
    low, high = crossing.interval
    if crossing.key == "users":
        each = offered_efficiency(point) / point.users
        return Mark(point.snr["ebn0_db"], each * crossing.value, (each * low, each * high), _note(crossing))
    offset = answer.offset_db
    return Mark(
        crossing.value + offset, offered_efficiency(point), (low + offset, high + offset), _note(crossing)
    )


def _spread(question: _Question) -> list[Plot]:
    """How far the worst user is from the mean that meets the target, at a point near each answer."""
    if question.x_key is None:
        return []
    series = []
    for label, answers in question.curves.items():
        measured = []
        by_chance = []
        for answer in answers:
            point = _near_answer(answer.crossing)
            if point and has_spread([point]):
                x = _x_of(answer, question.x_key) or 0
                ratio = max(known_user_rates(point)) / point.ber
                measured.append(Mark(x, ratio, note=f"from {point.block_errors} block errors"))
                by_chance.append(Mark(x, _ratio_by_chance(point)))
        series.append(Series(label, measured))
        series.append(Series(f"{label}: {_BY_CHANCE}", by_chance, "theory", owner=label, in_view=True))
    if not any(one.marks for one in series):
        return []
    title = f"Spread over users at {question.goal} {against(question.x_key)}"
    y_label = "Worst user's BER over the mean"
    return [Plot(title, axis_name(question.x_key), y_label, series, conditions=question.conditions)]


def _ratio_by_chance(result: Result) -> float:
    """The median of the worst user's block errors over the mean, if all users had one Poisson law."""
    from scipy.special import pdtrik

    users = len(known_user_rates(result))
    mean = result.block_errors / users
    return math.ceil(max(pdtrik(0.5 ** (1 / users), mean), 1)) / mean


def _near_answer(crossing: Crossing) -> Result | None:
    """The deepest point within the answer's interval."""
    low, high = crossing.interval
    inside = [point for point in crossing.points if low <= point.settings[crossing.key] <= high]
    return deepest(inside) if inside and crossing.outcome != "unreachable" else None


@dataclass(frozen=True)
class _LimitLine:
    name: str
    label: str
    n: float
    k: int
    points: Sequence[tuple[int, float]]  #: users, and Eb/N0 in dB

    def series(self, marks: Sequence[Mark]) -> Series:
        return Series(self.label, marks, _kind(self.name))


def _limit_lines(question: _Question) -> Iterator[_LimitLine]:
    """The Gaussian limits as smooth lines, for each frame that a whole curve is measured in."""
    frames: dict[tuple[float, int], int] = {}
    suffix = ""
    for answers in question.curves.values():
        terms = [answer.crossing.terms for answer in answers]
        own = {(item.frame_symbols, item.payload_bits) if item and item.gaussian else None for item in terms}
        if len(own) == 1 and (frame := own.pop()):
            frames[frame] = max(frames.get(frame, 1), *(item.users for item in terms if item))
        else:
            suffix = " on the Gaussian channel"
    for (n, k), most in frames.items() if len(frames) <= _MOST_FRAMES else ():
        where = f", {k} bits in {n:g} symbols{suffix}" if suffix or len(frames) > 1 else ""
        loads = np.unique(
            np.linspace(1, most + max(1, most // 10), _LIMIT_POINTS).round().astype(int)
        ).tolist()
        for name in tight_limits(k):
            points = [
                (users, limit_db(name, n, k, users, question.metric, question.target)) for users in loads
            ]
            points = [(users, db) for users, db in points if math.isfinite(db)]
            yield _LimitLine(name, LIMIT_LABELS[name] + where, n, k, points)


def _stored_limits(question: _Question, x_key: str) -> Iterator[Series]:
    """The limits that were stored with the answers. Curves that agree on a limit share its line."""
    lines: dict[str, list[tuple[str, dict[float, float]]]] = defaultdict(list)
    for label, answers in question.curves.items():
        own: dict[str, dict[float, float]] = defaultdict(dict)
        for answer in answers:
            for name in _drawn_limits(answer.crossing):
                value = answer.crossing.limits[name] + question.shift(answer)
                own[name][_x_of(answer, x_key) or 0] = round(value, 6)
        for name, line in own.items():
            if not any(line.items() <= other.items() for _, other in lines[name]):
                lines[name].append((label, line))
    for name, found in lines.items():
        for label, line in found if len(found) <= _MOST_FRAMES else ():
            marks = [Mark(x, y) for x, y in line.items()]
            words = LIMIT_LABELS.get(name, name) + (
                f", for {label}" if len(question.curves) > 1 and len(found) > 1 else ""
            )
            yield Series(words, marks, _kind(name), in_view=name not in LIMIT_LABELS)


def _drawn_limits(crossing: Crossing) -> list[str]:
    """An answer's limits, without those that are loose at its payload."""
    tight = tight_limits(crossing.terms.payload_bits) if crossing.terms else ()
    return [name for name in crossing.limits if name in tight or name not in LIMIT_LABELS]


def _kind(name: str) -> Kind:
    """A limit's name ends in its kind. A scheme's own limits are benchmarks."""
    if name not in LIMIT_LABELS:
        return "benchmark"
    if name == "converse":
        return "converse"
    return "approximation" if name.endswith("approximation") else "achievability"
