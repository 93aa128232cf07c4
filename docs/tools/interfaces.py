"""The reference of the commands, the metrics and the file formats."""

import pkgutil
from collections.abc import Iterator
from typing import Any

import typer

from cochannel.orchestrator.cli import app
from cochannel.orchestrator.monitoring.metrics import RunCollector
from cochannel.orchestrator.monitoring.status import RunStatus
from cochannel.orchestrator.traffic.metrics import LinkCollector

from .text import Page, code, inline, prose, table

#: Each format is defined in the docstring of the module that reads or writes it.
FORMATS = {
    "Results as JSON": "orchestrator.results.result",
    "Answers as JSON": "orchestrator.results.search_result",
    "The journal": "orchestrator.results.journal",
    "Results as CSV": "orchestrator.results.tables",
    "A figure's files": "orchestrator.reporting.figure_files",
    "Captures": "orchestrator.inspection.capture",
    "Parity-check matrices": "coding.ldpc.formats",
    "Alist files": "coding.ldpc.formats.alist",
    "Tables of shifts": "coding.ldpc.formats.shifts",
    "Codebooks": "nodes.scma.codebooks",
    "Frames": "channel.frame",
    "Segments": "orchestrator.traffic.segments",
}


def pages() -> dict[str, Page]:
    """Each page, by its file's name."""
    return {
        "commands.md": ("Commands", _commands()),
        "metrics.md": ("Metrics", _metrics()),
        "formats.md": ("File formats", _formats()),
    }


def _commands() -> Iterator[str]:
    group: Any = typer.main.get_command(app)
    yield prose(group.help)
    yield table(("Flag", "Default", "Meaning"), map(_parameter_row, group.params))
    for name, command in sorted(group.commands.items()):
        arguments = [item for item in command.params if item.param_type_name == "argument"]
        yield f"## `{name}`"
        yield code(" ".join(["cochannel", name, *map(_argument, arguments), "[FLAGS]"]), "sh")
        yield prose(command.help)
        yield table(("Argument or flag", "Default", "Meaning"), map(_parameter_row, command.params))


def _argument(parameter: Any) -> str:
    name = parameter.metavar or parameter.name.upper()
    return name if parameter.required or name.startswith("[") else f"[{name}]"


def _parameter_row(parameter: Any) -> tuple[str, str, str]:
    if parameter.param_type_name == "argument":
        usage = f"`{_argument(parameter)}`"
    elif parameter.is_flag:
        usage = ", ".join(f"`{flag}`" for flag in [*parameter.opts, *parameter.secondary_opts])
    else:
        usage = f"`{parameter.opts[0]} {parameter.metavar or parameter.name.upper()}`"
    default = parameter.default
    if isinstance(default, bool):
        default = (parameter.opts if default else parameter.secondary_opts or [None])[0]
    return usage, "" if default is None else f"`{default}`", inline(parameter.help or "")


def _metrics() -> Iterator[str]:
    yield "[Watch with Prometheus](../metrics.md) says how to serve and read these."
    collectors = {
        "Runs and studies": RunCollector(RunStatus("")),
        "Real traffic": LinkCollector("", []),
    }
    for title, collector in collectors.items():
        rows = []
        for family in collector.collect():
            name = f"{family.name}_total" if family.type == "counter" else family.name
            labels = ", ".join(f"`{label}`" for label in family._labelnames)
            rows.append((f"`{name}`", family.type, labels, inline(family.documentation)))
        yield f"## {title}"
        yield table(("Series", "Type", "Labels", "Meaning"), rows)


def _formats() -> Iterator[str]:
    yield "[Scenario files](../scenarios.md) have a page of their own."
    for title, module in FORMATS.items():
        yield f"## {title}"
        yield prose(pkgutil.resolve_name(f"cochannel.{module}").__doc__, heading_level=3)
