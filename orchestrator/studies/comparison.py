"""Whether the scenarios of a study are compared on equal terms."""

import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from ..results.identity import as_key
from ..results.markup import brief
from ..results.search_result import assignments
from ..results.terms import Terms
from .cases import Candidate, Case

#: Keys outside the ``scheme`` table that do not describe the conditions, or that the terms cover.
_NOT_CONDITIONS = ("format", "title", "seed", "stop", "batch_trials", "symbol_rate", "scheme")
#: Keys of the ``scheme`` table that every scheme takes in the same sense.
_RECEIVER_KEYS = ("scheme.antennas",)


def compare(cases: Sequence[Case], sought: Collection[str] = ()) -> dict[str, list[Terms]]:
    """The terms of each scenario over its points, with a warning for each that differs between scenarios.

    The same goes for the settings that they share, such as the SNR, but for the ``sought`` keys.
    """
    terms: dict[str, list[Terms]] = defaultdict(list)
    for case in cases:
        terms[case.name] += [candidate.terms for candidate in case.candidates if candidate.terms]
    if len(terms) < 2:
        return {}
    texts: dict[str, str] = {}
    varied = {key for case in cases for key in case.varied}
    shared_axes = [key for key in cases[0].varied if all(key in case.varied for case in cases)]
    by_point: dict[str, list[Case]] = defaultdict(list)
    for case in cases:
        by_point[as_key([case.varied[key] for key in shared_axes])].append(case)
    for rivals in by_point.values():
        where = ", ".join(assignments({key: rivals[0].varied[key] for key in shared_axes}))
        for what, holders in _unequal(rivals, {*sought, *varied}):
            values = "; ".join(f"{value} in {', '.join(names)}" for value, names in holders.items())
            texts.setdefault(what, f"{what} differs{where and f' at {where}'}: {values}")
    for text in texts.values():
        warnings.warn(f"the scenarios are not on equal terms: {text}", stacklevel=1)
    return dict(terms)


def _unequal(
    rivals: Sequence[Case], ignored: Collection[str]
) -> Iterator[tuple[str, dict[str, dict[str, None]]]]:
    """Each condition that has several values, with the names of the scenarios that hold each value."""
    holders: dict[str, dict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    seen: dict[str, list[Any]] = defaultdict(list)
    for case in rivals:
        for candidate in case.candidates:
            for what, value in _conditions(candidate).items():
                if what not in ignored:
                    seen[what].append(value)
                    first = seen[what][seen[what].index(value)]  # 20 and 20.0 are one value
                    holders[what]["not set" if first is None else brief(first)][case.name] = None
    return ((what, values) for what, values in holders.items() if len(values) > 1)


def _conditions(candidate: Candidate) -> dict[str, Any]:
    conditions: dict[str, Any] = {}
    if terms := candidate.terms:
        conditions = {
            "the bandwidth": f"{terms.bandwidth_hz:,.8g} Hz",
            "the payload": f"{terms.payload_bits:,} bits",
            "the frame length": f"{terms.frame_symbols:,.8g} real symbols",
            "the energy convention": f'"{terms.energy_convention}"',
            "the channel": "plain Gaussian" if terms.gaussian else "not plain Gaussian",
        }
    for key, value in candidate.scenario.settings.items():
        if key in _RECEIVER_KEYS or key.partition(".")[0] not in _NOT_CONDITIONS:
            conditions[key] = value
    return conditions
