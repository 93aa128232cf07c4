"""What a study has to measure: each scenario at each point of its axes, with the settings to choose from."""

import itertools
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from ...nodes.scheme import Scheme
from ..errors import InputError, suggestion
from ..results.identity import differences, stored_identity
from ..results.search_result import assignments
from ..results.terms import Terms
from ..scenario import Scenario, build
from ..scenario.axes import MAX_POINTS, Axes, grid
from ..scenario.keys import Table, known_keys

Value = TypeVar("Value")
#: Gives a scenario with some keys set, or raises an InputError.
Variant = Callable[[Scenario, Table], Scenario]
#: A message names this many points or values, at the most.
_MOST_NAMED = 10
_NEVER_TUNED = ("seed", "title", "stop", "events", "users")


@dataclass(frozen=True, eq=False)
class Candidate:
    """One choice of the tuned keys."""

    tuned: Table
    scenario: Scenario
    terms: Terms | None  #: None if the study did not need them


@dataclass(frozen=True, eq=False)
class Case:
    """One scenario at one point of the axes. Without tuning it has a single candidate."""

    varied: Table
    candidates: Sequence[Candidate]

    @property
    def name(self) -> str:
        """The scenario's."""
        return self.candidates[0].scenario.name


def distinctly_named(scenarios: Sequence[Scenario]) -> list[Scenario]:
    """The scenarios of one study. Those that share a name take their titles, or else numbers."""
    for place, scenario in enumerate(scenarios):
        for earlier in scenarios[:place]:
            if not differences(stored_identity(earlier), stored_identity(scenario), type(scenario.scheme)):
                raise InputError(f"the study has the same scenario twice: {earlier.name} and {scenario.name}")
    names = [scenario.name for scenario in scenarios]
    titles = [scenario.title for scenario in scenarios]
    renamed = []
    for place, scenario in enumerate(scenarios):
        name = scenario.name
        if names.count(name) > 1:
            is_free = titles.count(scenario.title) == 1 and scenario.title not in names
            name = scenario.title if is_free else f"{name} {names[: place + 1].count(name)}"
        renamed.append(replace(scenario, name=name))
    return renamed


def share_out(
    schemes: Sequence[tuple[str, type[Scheme]]],
    given: Iterable[tuple[str, Value]],
    flag: str,
    *,
    quietly: bool = False,
) -> list[list[tuple[str, Value]]]:
    """For each scenario, known by its name and scheme, its part of the keys and values that ``flag`` gave.

    ``NAME:KEY`` goes to the scenario of that name, in place of a shared value. A key that only some of the
    scenarios have goes to those, with a warning that says which they are.
    """
    names = [name for name, _ in schemes]
    given = list(given)
    texts = {text for text, _ in given}
    shares: list[list[tuple[str, Value]]] = [[] for _ in schemes]
    for text, value in given:
        owner, _, key = text.rpartition(":")
        if owner and owner not in names:
            raise InputError(f"{flag} {text} names no scenario of this study; {suggestion(owner, names)}")
        if owner:
            takers = [owner]
        else:
            # If none has the key, all are given it, and the first says what is wrong.
            having = [name for name, kind in schemes if _has_key(kind, key)] or names
            takers = [name for name in having if f"{name}:{key}" not in texts]
            if (lacking := [name for name in names if name not in having]) and not quietly:
                where = f"only to {', '.join(having)}: there is no such key in {', '.join(lacking)}"
                warnings.warn(f"{flag} {key} applies {where}", stacklevel=1)
        for name, share in zip(names, shares, strict=True):
            if name in takers:
                share.append((key, value))
    return shares


def plan(
    scenarios: Sequence[Scenario], axes: Axes, tune: Axes, variant: Variant, *, with_terms: bool
) -> list[Case]:
    """Every case, scenario by scenario, with the last axis changing fastest.

    A scenario leaves out, with a warning, the points that it refuses and another accepts: so a curve ends
    where its scheme is full. It also leaves out the tuned values that it refuses at a point.
    """
    cases: list[Case] = []
    refusals: list[_Refusal] = []
    listed: Counter[str] = Counter()
    schemes = [(scenario.name, type(scenario.scheme)) for scenario in scenarios]
    shared_axes = map(dict, share_out(schemes, _rereadable(axes).items(), "--over"))
    shared_tune = map(dict, share_out(schemes, _rereadable(tune).items(), "--tune"))
    for scenario, own_axes, own_tune in zip(scenarios, shared_axes, shared_tune, strict=True):
        points = grid(own_axes)
        listed.update(map(repr, points))
        choices = _choices(own_tune, points)
        unfit: dict[str, InputError] = {}
        for varied in points:
            try:
                candidates = _candidates(scenario, varied, choices, variant, with_terms, unfit)
            except InputError as error:
                if len(scenarios) == 1:
                    raise
                refusals.append(_Refusal(scenario.name, varied, error))
            else:
                cases.append(Case(_as_checked(varied, candidates[0].scenario), candidates))
        for choice, error in unfit.items():
            warnings.warn(
                f"tuning {scenario.name} leaves out {choice} where it is refused: {error}", stacklevel=1
            )
    _excuse(refusals, cases, listed)
    return cases


@dataclass(frozen=True)
class _Refusal:
    name: str
    varied: Table
    error: InputError


def _has_key(kind: type[Scheme], key: str) -> bool:
    """A key may also name a whole table, or reach into a list or a table of values."""
    known = [*known_keys(kind), "scheme.name"]
    return any(f"{key}.".startswith(f"{name}.") or name.startswith(f"{key}.") for name in known)


def _rereadable(axes: Axes) -> Axes:
    """Each scenario reads the values in turn, which an iterator would not survive."""
    return {
        key: list(itertools.islice(values, MAX_POINTS + 1)) if isinstance(values, Iterator) else values
        for key, values in axes.items()
    }


def _choices(tune: Axes, points: Sequence[Table]) -> list[Table]:
    choices = grid(tune)
    varied = {key for point in points for key in point}
    for key in {key for choice in choices for key in choice}:
        if key.partition(".")[0] in _NEVER_TUNED:
            raise InputError(f"--tune cannot choose {key}: tune a setting of the scheme")
        if key in varied:
            raise InputError(f"{key} is given to both --over and --tune; choose one")
    if len(choices) * len(points) > MAX_POINTS:
        raise InputError(f"--over and --tune make more than the limit of {MAX_POINTS} points")
    return choices


def _candidates(
    base: Scenario,
    varied: Table,
    choices: Sequence[Table],
    variant: Variant,
    with_terms: bool,
    unfit: dict[str, InputError],
) -> list[Candidate]:
    """The choices that the scenario accepts at a point. The others are noted in ``unfit``, unless all are."""
    candidates = []
    errors = {}
    for choice in choices:
        try:
            scenario = variant(base, varied | choice)
            terms = Terms.of(scenario.scheme, build(scenario).network) if with_terms else None
        except InputError as error:
            errors[", ".join(assignments(choice))] = error
        else:
            candidates.append(Candidate(_as_checked(choice, scenario), scenario, terms))
    if not candidates:
        reasons = {str(error): choice for choice, error in errors.items()}
        if len(reasons) == 1:
            raise next(iter(errors.values()))
        each = [f"with {choice}, {reason}" for reason, choice in reasons.items()]
        raise InputError(f"every value of --tune is refused: {'; '.join(each[:_MOST_NAMED])}")
    for choice, error in errors.items():
        unfit.setdefault(choice, error)
    return candidates


def _as_checked(given: Table, scenario: Scenario) -> Table:
    """The values as the scenario spells them."""
    return {key: scenario.settings.get(key, value) for key, value in given.items()}


def _excuse(refusals: Sequence[_Refusal], cases: Sequence[Case], listed: Counter[str]) -> None:
    """Warn of the points that are left out. Raise if a scenario takes no point, or no scenario takes one.

    ``listed`` counts the scenarios that were given each point.
    """
    names = {case.name for case in cases}
    refused = Counter(repr(refusal.varied) for refusal in refusals)
    for refusal in refusals:
        point = repr(refusal.varied)
        if refusal.name not in names or refused[point] == listed[point]:
            raise InputError(f"{refusal.name}: {refusal.error}") from refusal.error
    for name, group in itertools.groupby(refusals, key=lambda refusal: refusal.name):
        own = list(group)
        points = "; ".join(", ".join(assignments(refusal.varied)) for refusal in own[:_MOST_NAMED])
        more = f" and {len(own) - _MOST_NAMED} more" if len(own) > _MOST_NAMED else ""
        warnings.warn(f"{name} leaves out {points}{more}: {own[0].error}", stacklevel=1)
