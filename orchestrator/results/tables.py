"""Results as CSV and as tables for a terminal."""

import csv
import io
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

from ...nodes.claims import describe_rate
from .result import Result

_COUNTS = ("bits", "bit_errors", "blocks", "block_errors")
_COSTS = ("stop_reason", "air_seconds", "goodput", "spectral_efficiency", "run_seconds")


def varied_keys(results: Iterable[Result]) -> list[str]:
    return list(dict.fromkeys(key for result in results for key in result.point))


def drifting_keys(results: Sequence[Result]) -> list[str]:
    """The keys that were not set, and came to different values at different points."""
    keys = dict.fromkeys(key for result in results for key in result.resolved)
    return [key for key in keys if len({str(result.resolved.get(key)) for result in results}) > 1]


def has_events(results: Iterable[Result]) -> bool:
    return any(result.settings.get("events") for result in results)


def in_order(results: Sequence[Result]) -> list[Result]:
    """By the varied keys: numbers rising, and other values as they first came."""
    keys = varied_keys(results)
    firsts = {key: list(dict.fromkeys(str(result.settings.get(key)) for result in results)) for key in keys}

    def rank(key: str, value: Any) -> tuple[int, float]:
        return (0, value) if isinstance(value, int | float) else (1, firsts[key].index(str(value)))

    return sorted(results, key=lambda result: [rank(key, result.settings.get(key)) for key in keys])


def results_csv(results: Sequence[Result]) -> str:
    """One row a point. A rate with no errors is 0, and its ``_high`` column is the bound to quote."""
    events = ["events"] * has_events(results)
    keys, rows = list(dict.fromkeys(["title", "seed", "users", *varied_keys(results), *events])), []
    for result in results:
        row = {key: result.settings.get(key) for key in keys} | {
            "title": result.settings["title"] or result.scenario
        }
        row |= {name: getattr(result, name) for name in _COUNTS} | {"trials": result.counts.bits.trials}
        for name, rate, interval in (
            ("ber", result.ber, result.ber_interval),
            ("bler", result.bler, result.bler_interval),
        ):
            row |= {name: rate, f"{name}_low": interval[0], f"{name}_high": interval[1]}
        row |= {name: getattr(result, name) for name in _COSTS}
        for group, values in (
            ("resolved", result.resolved),
            ("snr", result.snr),
            ("theory", result.theory),
            ("figures", result.figures),
            ("counters", result.counts.counters),
        ):
            row |= {f"{group}.{name}": value for name, value in values.items()}
        rows.append(row)
    columns = list(dict.fromkeys(name for row in rows for name in row))
    text = io.StringIO()
    csv.writer(text).writerows(
        [map(_cell, columns), *([_cell(row.get(name)) for name in columns] for row in rows)]
    )
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value)
    if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@") and value != "-inf":
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return None if isinstance(value, float) and math.isnan(value) else value


def results_rows(results: Sequence[Result]) -> tuple[list[str], list[list[str]]]:
    keys = list(dict.fromkeys([*varied_keys(results), *drifting_keys(results)]))
    rows = [
        [
            *(str(result.resolved.get(key, result.settings.get(key))) for key in keys),
            describe_rate(result.ber, result.ber_interval) if result.bits else "-",
            describe_rate(result.bler, result.bler_interval) if result.bits else "-",
            f"{result.bit_errors:,}",
            f"{result.bits:,}",
            result.stop_reason,
        ]
        for result in results
    ]
    header = [*keys, "bit error rate [95 %]", "block error rate [95 %]", "bit errors", "bits", "stopped by"]
    if has_events(results):
        header.append("timed events")
        for row, result in zip(rows, results, strict=True):
            row.append("rates are over all phases" if has_events([result]) else "")
    return header, rows


def aligned(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Plain columns.

    >>> print(aligned(["users", "rate"], [[12, 0.5]]))
    users  rate
    12     0.5
    """
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
