"""The reference of scenario keys: a page for those that schemes share, and one for each scheme's package."""

import importlib
import tomllib
from collections.abc import Iterator, Mapping
from types import ModuleType
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from cochannel.nodes import AirScheme, Scheme
from cochannel.nodes.settings import choices
from cochannel.orchestrator import Scenario
from cochannel.orchestrator.scenario.catalogue import built_in_scenarios
from cochannel.orchestrator.scenario.keys import flatten, plain, table_model
from cochannel.orchestrator.scenario.scenario import RunSettings
from cochannel.orchestrator.scenario.toml_writer import toml_value

from .text import Page, inline, prose, table

#: A key's name ends with its unit.
UNITS = {
    "db": "dB",
    "dbm": "dBm",
    "hz": "Hz",
    "us": "µs",
    "m": "m",
    "seconds": "s",
    "degrees": "degrees",
    "chips": "chips",
    "shifts": "shifts",
    "bits": "bits",
    "rate": "1/s",
}
#: Keys whose last word only looks like a unit.
UNITLESS = {"scheme.degrees"}
_HEADER = ("Key", "Default", "Unit", "Meaning")
#: The title and the guide of each table of the air's keys. The first takes all the others.
_SECTIONS = {
    "": ("The air", "air.md"),
    "interferers": ("Interferers", "interferers.md"),
    "world": ("The world", "world.md"),
}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
Rows = dict[str, tuple[str, ...]]


def pages() -> dict[str, Page]:
    """Each page, by its file's name."""
    scenarios: dict[ModuleType, list[Scenario]] = {}
    for name in built_in_scenarios():
        scenario = Scenario.load(name)
        package = ".".join(type(scenario.scheme).__module__.split(".")[:3])
        scenarios.setdefault(importlib.import_module(package), []).append(scenario)
    found: dict[str, Page] = {"keys.md": ("Scenario keys", _shared_page(scenarios))}
    for package, own in scenarios.items():
        title = ", ".join(f"`{scheme.name}`" for scheme in package.SCHEMES)
        found[_file_name(package)] = (title, _scheme_page(package, own))
    return found


def _shared_page(scenarios: Mapping[ModuleType, list[Scenario]]) -> Iterator[str]:
    yield (
        "Set a key in a [scenario file](../scenarios.md), with `--set KEY=VALUE`, or as an axis. A key with "
        "no default is not set. `cochannel show SCENARIO` prints every key with its value."
    )
    yield "## Each scheme's own keys"
    rows = []
    for package, own in scenarios.items():
        schemes = ", ".join(f"`{scheme.name}`" for scheme in package.SCHEMES)
        rows.append((f"[{schemes}]({_file_name(package)})", ", ".join(f"`{item.name}`" for item in own)))
    yield table(("Schemes", "Built-in scenarios"), sorted(rows))
    everywhere = _rows(RunSettings) | _rows(Scheme)
    yield "## Every scenario"
    yield table(_HEADER, everywhere.values())
    yield "[Timed events](../live-runs.md#timed-events) change keys at `events.N.at_seconds`."
    sections: dict[str, list[tuple[str, ...]]] = {heading: [] for heading in _SECTIONS.values()}
    for key, row in _rows(AirScheme).items():
        if key not in everywhere:
            sections[_SECTIONS.get(key.partition(".")[0], _SECTIONS[""])].append(row)
    for (title, page), rows in sections.items():
        yield f"## {title}"
        yield f"[The guide](../{page}) explains these."
        yield table(_HEADER, rows)


def _scheme_page(package: ModuleType, scenarios: list[Scenario]) -> Iterator[str]:
    summary, _, details = (package.__doc__ or "").partition("\n\n")
    yield prose(summary)
    yield "## Built-in scenarios"
    yield table(("Scenario", "Title", "What it sets"), map(_scenario_row, scenarios))
    yield "## Keys"
    yield "The [shared keys](keys.md) apply too. One is listed here if its default or its meaning differs."
    shared = _rows(AirScheme)
    for scheme in package.SCHEMES:
        if len(package.SCHEMES) > 1:
            yield f"### `{scheme.name}`"
            yield prose(scheme.__doc__)
        rows = _rows(scheme, shared)
        yield table(_HEADER, [row for key, row in rows.items() if row != shared.get(key)])
    yield prose(details)


def _scenario_row(scenario: Scenario) -> tuple[str, str, str]:
    given = flatten(tomllib.loads(built_in_scenarios()[scenario.name].read_text()))
    settings = []
    for key, value in given.items():
        if isinstance(value, list) and isinstance(value[0], dict):
            settings.append(f"{len(value)} × `[[{key}]]`")
        elif key not in ("format", "title"):
            settings.append(f"`{key} = {toml_value(value)}`")
    return f"`{scenario.name}`", inline(scenario.title), ", ".join(settings)


def _file_name(package: ModuleType) -> str:
    return f"{package.__name__.rpartition('.')[2].replace('_', '-')}.md"


def _rows(model: type[BaseModel], inherited: Rows | None = None) -> Rows:
    """A row for each dotted key. A key that was only given a new default keeps its ``inherited`` meaning."""
    rows = {}
    for key, field, default in _fields(model):
        meaning = f"{inline(field.description or '')} {_allowed(field)}".strip()
        if not field.description:
            if not inherited or key not in inherited:
                raise ValueError(f"{key} of {model.__name__} needs a docstring")
            meaning = inherited[key][-1]
        unit = "" if key in UNITLESS else UNITS.get(key.replace(".", "_").rpartition("_")[2], "")
        rows[key] = (f"`{key}`", _shown(default), unit, meaning)
    return dict(sorted(rows.items(), key=lambda item: item[0].rpartition(".")[0]))


def _fields(
    model: type[BaseModel], prefix: str = "", defaults: Any = None
) -> Iterator[tuple[str, FieldInfo, Any]]:
    """Each dotted key with its field and default. A table's default instance overrides those of its class."""
    for name, field in model.model_fields.items():
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        if isinstance(defaults, BaseModel):
            default = getattr(defaults, name)
        items = [kind for kind in _parts(field.annotation) if table_model(kind) is kind]
        if inner := table_model(field.annotation):
            yield from _fields(inner, f"{prefix}{name}.", default)
        elif items:
            yield from _fields(items[0], f"{prefix}{name}.N.")
        else:
            yield f"{prefix}{name}", field, default


def _shown(default: Any) -> str:
    if default is None or default == "" or default == ():
        return ""
    return f"`{default:.10g}`" if isinstance(default, float) else f"`{toml_value(plain(default))}`"


def _allowed(field: FieldInfo) -> str:
    """The range, or the choices if the description leaves one out, as a sentence."""
    named = choices(field.annotation)
    if any(str(choice) not in (field.description or "") for choice in named):
        return f"One of {', '.join(f'`{choice}`' for choice in named)}."
    bounds = {}
    for part in [*_parts(field.annotation), *field.metadata]:
        for name, words in _BOUNDS.items():
            if isinstance(bound := getattr(part, name, None), int | float):
                bounds[words] = f"{bound:,.0f}" if 1000 <= bound < 1e9 else f"{bound:.3g}"
    if bounds.keys() == {"at least", "at most"}:
        return f"From {bounds['at least']} to {bounds['at most']}."
    sentence = ", ".join(f"{words} {bound}" for words, bound in bounds.items())
    return f"{sentence.capitalize()}." if sentence else ""


def _parts(annotation: Any) -> Iterator[Any]:
    """A type, and all the types and constraints inside it."""
    yield annotation
    inner = annotation.metadata if isinstance(annotation, FieldInfo) else get_args(annotation)
    for part in inner:
        yield from _parts(part)
