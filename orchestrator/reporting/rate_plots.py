"""The points of run folders as plots: error rates, the spread over users, and spectral efficiency."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..results.labels import (
    EFFICIENCY,
    RATE_NAMES,
    against,
    axis_name,
    conditions,
    differing,
    is_main_axis,
    is_number,
    series_name,
)
from ..results.result import Result, known_user_rates, offered_efficiency, rate_text, ratio_of
from ..results.search_result import assignments
from ..results.tables import varied_keys
from ..results.terms import LIMIT_LABELS, converse_rate
from .plot import Kind, Mark, Plot, Series
from .stored import Stored

#: Scenarios share a plot if it then has no more curves than this, or if each has only one.
MOST_SHARED_CURVES = 8
_LINE_POINTS = 60
_EXTREMES: tuple[tuple[Kind, Any], ...] = (("worst user", max), ("best user", min))


@dataclass(frozen=True)
class _Curve:
    stored: Stored
    label: str
    results: Sequence[Result]  #: in the order of the x axis


@dataclass(frozen=True)
class _Panel:
    """The curves that share an x axis."""

    key: str
    curves: Sequence[_Curve]
    subject: str  #: for the title, if they are all of one scenario

    def title(self, what: str) -> str:
        return f"{what} {against(self.key)}{self.subject}"

    @property
    def conditions(self) -> str:
        return conditions([result for curve in self.curves for result in curve.results])


def rate_plots(scenarios: Sequence[Stored]) -> list[Plot]:
    """For each key that serves as an x axis, plots with the scenarios overlaid."""
    everyone = [result for stored in scenarios for result in stored.results]
    by_axis: dict[str | None, list[Stored]] = defaultdict(list)
    for part in (part for stored in scenarios for part in _parts(stored)):
        for key in _x_keys(part, everyone):
            by_axis[key].append(part)
    several = len(scenarios) > 1
    panels = [panel for key, parts in by_axis.items() if key for panel in _panels(key, parts, several)]
    plots = []
    for metric in RATE_NAMES:
        plots += [_rate_plot(panel, metric) for panel in panels]
        if None in by_axis:
            plots.append(_rate_rows(by_axis[None], metric, several))
    for panel in panels:
        # A search's points are mostly too shallow for these, and its answers have their own.
        if swept := [curve for curve in panel.curves if not curve.stored.crossings]:
            plots.append(_efficiency_plot(replace(panel, curves=swept)))
            plots += _spread_plots(replace(panel, curves=swept))
    return plots


def has_spread(results: Sequence[Result]) -> bool:
    """Whether any of the results has errors to spread over several users."""
    return any(result.bit_errors and len(known_user_rates(result)) > 1 for result in results)


def deepest(results: Sequence[Result]) -> Result:
    """The result with the most bits, among those with errors if there are any."""
    return max(results, key=lambda result: (result.bit_errors > 0, result.bits, result.bit_errors))


def per_user_plots(stored: Stored) -> list[Plot]:
    """Every user's own rate at the scenario's deepest point, if it has several users and any errors."""
    result = deepest(stored.results)
    if not has_spread([result]):
        return []
    rates = [Mark(user, rate) for user, rate in enumerate(result.user_ber)]
    mean = [Mark(user, result.ber) for user in (0, len(rates) - 1)]
    series = [Series("one user", rates, "each user", in_view=True), Series("all users", mean, "mean")]
    where = ", ".join(assignments(result.point))
    return [
        Plot(f"Error rate of each user: {stored.label}", "User", RATE_NAMES["ber"], series, conditions=where)
    ]


def _parts(stored: Stored) -> Iterator[Stored]:
    """A scenario may have searches over different keys, and a sweep besides. Each needs its own x axis."""
    searched = [crossing.key for crossing in stored.crossings]
    of_searches = {key for crossing in stored.crossings for key in (crossing.key, *crossing.curve)}
    groups: dict[str | None, list[Result]] = defaultdict(list)
    for result in stored.results:
        keys = [key for key in (*searched, *result.point) if key in searched]
        groups[keys[-1] if keys and of_searches.issuperset(result.point) else None].append(result)
    for key, results in groups.items():
        crossings = [crossing for crossing in stored.crossings if crossing.key == key]
        yield replace(stored, results=results, crossings=crossings)


def _x_keys(part: Stored, everyone: Sequence[Result]) -> list[str | None]:
    """What a search varied; else the numeric key with the most values, and the users and the SNR too.

    A lone point takes a key that differs between the scenarios. None stands for axes that are not numbers.
    """
    if part.crossings:
        return [part.crossings[-1].key]
    settings = [result.settings for result in part.results]
    keys = differing(settings, varied_keys(part.results))
    is_lone = not keys
    if is_lone:
        shared = [key for key in settings[0] if key == "users" or key.endswith("_db")]
        shared = [key for key in shared if is_number(settings[0][key])]
        settings = [result.settings for result in everyone]
        keys = differing(settings, shared)
    sizes = {key: len({table[key] for table in settings if is_number(table.get(key))}) for key in keys}
    numeric = [key for key in keys if sizes[key] > 1 and key != "seed"]
    if not numeric:
        return [None]
    first, *others = sorted(numeric, key=lambda key: (-sizes[key], not is_main_axis(key)))
    return [first] if is_lone else [first, *filter(is_main_axis, others)]


def _panels(key: str, parts: Sequence[Stored], several: bool) -> Iterator[_Panel]:
    curves = [curve for part in parts for curve in _curves(part, key, several)]
    if len(parts) > 1 and len(curves) <= max(MOST_SHARED_CURVES, len(parts)):
        yield _Panel(key, curves, "")
    else:
        for part in parts:
            yield _Panel(key, _curves(part, key, several=False), f": {part.label}")


def _curves(stored: Stored, key: str, several: bool) -> list[_Curve]:
    others = [other for other in varied_keys(stored.results) if other != key]
    others = differing([result.settings for result in stored.results], others)
    groups: dict[str, dict[float, Result]] = defaultdict(dict)
    for result in stored.results:
        if is_number(result.settings.get(key)):
            own = {other: result.settings.get(other) for other in others}
            label = series_name(stored.label, own, result.tuned, several=several)
            groups[label][result.settings[key]] = result
    return [_Curve(stored, label, [group[x] for x in sorted(group)]) for label, group in groups.items()]


def _rate_mark(x: float, result: Result, metric: str) -> Mark:
    ratio = ratio_of(result.counts, metric)
    return Mark(x, getattr(result, metric), ratio.interval(), ratio.caveat())


def _rate_plot(panel: _Panel, metric: str) -> Plot:
    series = []
    for curve in panel.curves:
        marks = [_rate_mark(result.settings[panel.key], result, metric) for result in curve.results]
        series.append(Series(curve.label, marks))
        if metric == "ber":
            series += _theory(curve, panel.key)
    crossings = [crossing for curve in panel.curves for crossing in curve.stored.crossings]
    targets = {crossing.target for crossing in crossings if crossing.metric == metric}
    return Plot(
        panel.title(RATE_NAMES[metric]),
        axis_name(panel.key),
        RATE_NAMES[metric],
        [*series, *_converse(panel, metric)],
        log_y=True,
        target=targets.pop() if len(targets) == 1 else None,
        conditions=panel.conditions,
    )


def _theory(curve: _Curve, key: str) -> Iterator[Series]:
    """The stored values, and more between them if the scheme is at hand and its settings are steady."""
    theory = {result.settings[key]: result.theory for result in curve.results}
    first = curve.results[0]
    if any(theory.values()) and not first.tuned and (scenario := curve.stored.scenario_of(first)):
        for x in set(_between(list(theory))) - set(theory):
            with contextlib.suppress(InputError):
                theory[x] = scenario.with_settings({key: x}).scheme.theory_in_force()
    for name in dict.fromkeys(name for values in theory.values() for name in values):
        marks = [Mark(x, theory[x][name]) for x in sorted(theory) if name in theory[x]]
        yield Series(f"{curve.label}: {name}", marks, "theory", owner=curve.label)


def _converse(panel: _Panel, metric: str) -> list[Series]:
    """The lowest error rate that any scheme could have, if it is the same for every curve and within view."""
    if not is_main_axis(panel.key):
        return []
    along_users = panel.key == "users"
    cases = set()
    for curve in panel.curves:
        for result in (curve.results[0], curve.results[-1]):
            terms = curve.stored.terms_of(result)
            if not (terms and terms.gaussian):
                return []
            # Along an SNR, what stays the same is how far Eb/N0 is from it.
            ebn0_db = result.snr["ebn0_db"] - (0 if along_users else result.settings[panel.key])
            cases.add(
                (
                    terms.frame_symbols,
                    terms.payload_bits,
                    0 if along_users else terms.users,
                    round(ebn0_db, 6),
                )
            )
            if len(cases) > 1:
                return []
    n, k, users, ebn0_db = cases.pop()
    results = [result for curve in panel.curves for result in curve.results]
    marks = []
    for x in _between([result.settings[panel.key] for result in results]):
        if along_users:
            marks.append(Mark(x, converse_rate(n, k, int(x), ebn0_db, metric)))
        else:
            marks.append(Mark(x, converse_rate(n, k, users, x + ebn0_db, metric)))
    lowest = min(filter(None, (getattr(result, metric) for result in results)), default=1)
    return (
        [Series(LIMIT_LABELS["converse"], marks, "converse")] if max(m.y for m in marks) > lowest / 5 else []
    )


def _between(values: Sequence[float]) -> list[float]:
    """Evenly spaced values over the same range, which are whole if those are."""
    spaced = np.linspace(min(values), max(values), _LINE_POINTS)
    if isinstance(min(values), int):
        spaced = spaced.round().astype(int)
    return np.unique(spaced).tolist()


def _rate_rows(parts: Sequence[Stored], metric: str, several: bool) -> Plot:
    """Points with no numeric axis, one on each row."""
    series = []
    for part in parts:
        for result in part.results:
            ratio = ratio_of(result.counts, metric)
            mark = Mark(ratio.rate, len(series), ratio.interval(), rate_text(ratio))
            series.append(
                Series(series_name(part.label, result.point, result.tuned, several=several), [mark])
            )
    name = RATE_NAMES[metric]
    shared = conditions([result for part in parts for result in part.results])
    rows = [one.label for one in series]
    return Plot(name, name, "", series, intervals_along="x", categories=rows, log_x=True, conditions=shared)


def _efficiency_plot(panel: _Panel) -> Plot:
    """Bits in correct blocks for each hertz. Any SNR is shown as Eb/N0, if all the points have one."""
    results = [result for curve in panel.curves for result in curve.results]
    as_ebn0 = panel.key != "users" and is_main_axis(panel.key) and all("ebn0_db" in r.snr for r in results)
    series = []
    for curve in panel.curves:
        marks = []
        for result in curve.results:
            x = result.snr["ebn0_db"] if as_ebn0 else result.settings[panel.key]
            low, high = (offered_efficiency(result) * (1 - bler) for bler in result.bler_interval[::-1])
            marks.append(Mark(x, result.spectral_efficiency, (low, high)))
        series.append(Series(curve.label, marks))
    shown = replace(panel, key="ebn0_db") if as_ebn0 else panel
    title = shown.title("Spectral efficiency of correct blocks")
    return Plot(title, axis_name(shown.key), EFFICIENCY, series, conditions=panel.conditions)


def _spread_plots(panel: _Panel) -> list[Plot]:
    """Each curve's bit error rate, with that of its worst and of its best user."""
    series = []
    for curve in panel.curves:
        if not has_spread(curve.results):
            continue
        points = {result.settings[panel.key]: result for result in curve.results if result.bits}
        series.append(Series(curve.label, [_rate_mark(x, result, "ber") for x, result in points.items()]))
        for kind, choose in _EXTREMES:
            marks = [Mark(x, choose(known_user_rates(result))) for x, result in points.items()]
            series.append(Series(f"{curve.label}: {kind}", marks, kind, owner=curve.label, in_view=True))
    if not series:
        return []
    title = panel.title("Spread over users")
    return [
        Plot(title, axis_name(panel.key), RATE_NAMES["ber"], series, log_y=True, conditions=panel.conditions)
    ]
