"""Results and answers as flat rows, as CSV and as tables to read.

A row of ``results.csv``, or of ``load(folder).points``, is a point. Its columns mean what a result's fields
do. They are ``title``, ``seed``, ``users``, the varied keys, and ``events`` if there are any; ``bits``,
``bit_errors``, ``blocks`` and ``block_errors``; ``ber``, ``ber_low``, ``ber_high``, ``bler``, ``bler_low``
and ``bler_high``; ``stop_reason``, ``air_seconds``, ``goodput``, ``spectral_efficiency`` and ``run_seconds``;
``resolved.*``, ``snr.*``, ``theory.*``, ``figures.*`` and ``counters.*``; and ``scenario``, ``tuned.*``,
``best_user_ber``, ``worst_user_ber``, ``trials``, ``failed_trials`` and ``note``.

A row of ``load(folder).answers`` has ``scenario``, ``title``, ``users``, the curve's keys, ``key``,
``metric``, ``target``, and ``value`` with its interval from ``low`` to ``high``; the value again under its
key, and as ``ebn0_db``; ``outcome``, ``monotonic``, ``note``, ``code_n`` and ``code_k``; and ``tuned.*``,
``limits.*`` and ``terms.*``.

CSV is UTF-8. Text that a spreadsheet would take for a formula gets a leading ``'``. A list is written as
JSON, and cut if it would not fit a spreadsheet's cell.
"""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from .markup import brief
from .result import Result, code_size, known_user_rates, rate_text
from .search_result import Crossing, assignments, ebn0_offset_db, limit_text, nearest_point
from .terms import Terms

Row = dict[str, Any]
#: A header, and rows of text under it.
TextTable = tuple[list[str], list[list[str]]]

#: The most that a spreadsheet's cell holds. Only a large matrix is longer.
_LONGEST_CELL = 32_000
_COUNTS = ("bits", "bit_errors", "blocks", "block_errors")
_COSTS = ("stop_reason", "air_seconds", "goodput", "spectral_efficiency", "run_seconds")


def varied_keys(results: Iterable[Result]) -> list[str]:
    """The keys of the study's axes."""
    return list(dict.fromkeys(key for result in results for key in result.point))


def drifting_keys(results: Sequence[Result]) -> list[str]:
    """The keys that were not set, and came to different values at different points of one scenario."""
    values: dict[tuple[str, str], set[str]] = {}
    for result in results:
        for key, value in result.resolved.items():
            values.setdefault((result.scenario, key), set()).add(str(value))
    return list(dict.fromkeys(key for (_, key), seen in values.items() if len(seen) > 1))


def has_events(results: Iterable[Result]) -> bool:
    """Whether any of the results changes its settings during the run."""
    return any(result.settings.get("events") for result in results)


def in_order(results: Sequence[Result]) -> list[Result]:
    """By scenario and then by the varied keys: numbers rising, and other values as they first came."""
    keys = varied_keys(results)
    arrivals: dict[tuple[str, str], int] = {}

    def rank(key: str, value: Any) -> tuple[int, float]:
        if isinstance(value, int | float):
            return 0, value
        return 1, arrivals.setdefault((key, str(value)), len(arrivals))

    def place(result: Result) -> list[tuple[int, float]]:
        return [rank("", result.scenario), *(rank(key, result.settings.get(key)) for key in keys)]

    return sorted(results, key=place)


def point_rows(results: Sequence[Result]) -> list[Row]:
    """One flat row a point. A rate with no errors is 0, and its ``_high`` column is the bound to quote."""
    keys = ["title", "seed", "users", *varied_keys(results)]
    if has_events(results):
        keys.append("events")
    return _rectangular([_point_row(result, keys) for result in results])


def answer_rows(crossings: Sequence[Crossing]) -> list[Row]:
    """One flat row for each answer of a search."""
    return _rectangular([_answer_row(crossing) for crossing in crossings])


def as_csv(rows: Sequence[Row]) -> str:
    """Rows that have the same columns, with a header. Text stays text in a spreadsheet."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, rows[0] if rows else ()))
    writer.writerows(map(_cell, row.values()) for row in rows)
    return text.getvalue()


def results_rows(results: Sequence[Result]) -> TextTable:
    """The points of a study, to be read."""
    keys = list(dict.fromkeys([*varied_keys(results), *drifting_keys(results)]))
    several = len({result.scenario for result in results}) > 1
    rows = []
    for result in results:
        row = {"scenario": result.scenario if several else ""}
        for key in keys:
            row[key] = brief(result.resolved.get(key, result.settings.get(key, "")))
        row["tuned to"] = ", ".join(assignments(result.tuned))
        row |= _code_columns(result)
        row["bit error rate [95 %]"] = rate_text(result.counts.bits)
        row["block error rate [95 %]"] = rate_text(result.counts.blocks)
        row["bit errors"] = f"{result.bit_errors:,}"
        row["bits"] = f"{result.bits:,}"
        row["stopped by"] = result.stop_reason
        row["timed events"] = "rates are over all phases" if has_events([result]) else ""
        row["note"] = result.note.partition(" to trust")[0]
        rows.append(row)
    return _without_empty_columns(rows)


def answers_rows(crossings: Sequence[Crossing]) -> TextTable:
    """The answers of a study, to be read."""
    keys = dict.fromkeys(key for crossing in crossings for key in crossing.curve)
    rows = []
    for crossing in crossings:
        row = {"scenario": crossing.scenario}
        row |= {key: brief(crossing.curve.get(key, "")) for key in keys}
        row["tuned to"] = ", ".join(assignments(crossing.tuned))
        row |= _code_columns(nearest_point(crossing))
        row["sought"] = f"{crossing.key} at {crossing.metric.upper()} {crossing.target:g}"
        row["answer [95 %]"] = crossing.answer
        row["converse"] = limit_text(crossing, "converse") if "converse" in crossing.limits else ""
        row["outcome"] = crossing.outcome
        row["note"] = crossing.note
        rows.append(row)
    return _without_empty_columns(rows)


def terms_rows(terms: Mapping[str, Sequence[Terms]]) -> TextTable:
    """The terms of each scenario, by its name, over all its points."""
    rows = [
        {
            "scenario": name,
            "bandwidth, Hz": _span([item.bandwidth_hz for item in items]),
            "payload, bits": _span([item.payload_bits for item in items]),
            "frame, real symbols": _span([item.frame_symbols for item in items]),
            "Gaussian limits": "apply" if all(item.gaussian for item in items) else "do not apply",
            "energy convention": "; ".join(dict.fromkeys(item.energy_convention for item in items)),
        }
        for name, items in terms.items()
        if items
    ]
    return _without_empty_columns(rows)


def aligned(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Plain columns.

    >>> print(aligned(["users", "rate"], [[12, 0.5]]))
    users  rate
    12     0.5
    """
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _point_row(result: Result, keys: Sequence[str]) -> Row:
    row = {key: result.settings.get(key) for key in keys}
    row["title"] = result.settings["title"] or result.scenario
    row |= {name: getattr(result, name) for name in _COUNTS}
    row["trials"] = result.counts.bits.trials
    for metric in ("ber", "bler"):
        low, high = getattr(result, f"{metric}_interval")
        row |= {metric: getattr(result, metric), f"{metric}_low": low, f"{metric}_high": high}
    row |= {name: getattr(result, name) for name in _COSTS}
    row |= _prefixed("resolved", result.resolved)
    row |= _prefixed("snr", result.snr)
    row |= _prefixed("theory", result.theory)
    row |= _prefixed("figures", result.figures)
    row |= _prefixed("counters", result.counts.counters)
    row["scenario"] = result.scenario
    row |= _prefixed("tuned", result.tuned)
    user_rates = known_user_rates(result)
    row["best_user_ber"] = min(user_rates, default=math.nan)
    row["worst_user_ber"] = max(user_rates, default=math.nan)
    row["failed_trials"] = result.counts.bits.failed_trials
    row["note"] = result.note
    return row


def _answer_row(crossing: Crossing) -> Row:
    point = nearest_point(crossing)
    row: Row = {"scenario": crossing.scenario}
    row["title"] = point.settings["title"] if point else crossing.scenario
    row["users"] = crossing.users
    row |= crossing.curve
    row |= {name: getattr(crossing, name) for name in ("key", "metric", "target", "value")}
    row["low"], row["high"] = crossing.interval
    row.setdefault(crossing.key, crossing.value)
    if (offset := ebn0_offset_db(crossing)) is not None:
        row["ebn0_db"] = crossing.value + offset
    elif point and "ebn0_db" in point.snr:
        row.setdefault("ebn0_db", point.snr["ebn0_db"])
    row |= {name: getattr(crossing, name) for name in ("outcome", "monotonic", "note")}
    if point and (size := code_size(point)):
        row["code_n"], row["code_k"] = size
    row |= _prefixed("tuned", crossing.tuned)
    row |= _prefixed("limits", crossing.limits)
    return row | _prefixed("terms", asdict(crossing.terms) if crossing.terms else {})


def _prefixed(group: str, values: Mapping[str, Any]) -> Row:
    return {f"{group}.{name}": value for name, value in values.items()}


def _rectangular(rows: Sequence[Row]) -> list[Row]:
    """Give every row every column, and turn lists into JSON text."""
    columns = dict.fromkeys(name for row in rows for name in row)
    return [{name: _scalar(row.get(name)) for name in columns} for row in rows]


def _scalar(value: Any) -> Any:
    if not isinstance(value, list | dict):
        return value
    text = json.dumps(value)
    return text if len(text) <= _LONGEST_CELL else brief(value)


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@") and value != "-inf":
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return None if isinstance(value, float) and math.isnan(value) else value


def _code_columns(result: Result | None) -> dict[str, str]:
    size = code_size(result) if result else None
    return {"n": str(size[0]), "k": str(size[1])} if size else {"n": "", "k": ""}


def _span(values: Sequence[float]) -> str:
    ends = dict.fromkeys([min(values), max(values)])
    return " to ".join(f"{value:,.8g}" for value in ends)


def _without_empty_columns(rows: Sequence[Mapping[str, str]]) -> TextTable:
    header = [name for name in (rows[0] if rows else ()) if any(row[name] for row in rows)]
    return header, [[row[name] for name in header] for row in rows]
