"""Cochannel's Python interface: ``from cochannel.orchestrator import Scenario, run, sweep, capacity``."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import capacity, run, snr_needed, sweep
    from .conformance import check_scheme
    from .errors import InputError, Interrupted, RunError
    from .inspection.capture import decode_capture
    from .reporting.loaded import StoredStudy, load
    from .reporting.report import report
    from .results.result import Result
    from .results.search_result import Crossing
    from .scenario import Scenario

__all__ = [
    "Crossing",
    "InputError",
    "Interrupted",
    "Result",
    "RunError",
    "Scenario",
    "StoredStudy",
    "capacity",
    "check_scheme",
    "decode_capture",
    "load",
    "report",
    "run",
    "snr_needed",
    "sweep",
]
#: The module that defines each of them.
_HOMES = {
    "Crossing": "results.search_result",
    "InputError": "errors",
    "Interrupted": "errors",
    "Result": "results.result",
    "RunError": "errors",
    "Scenario": "scenario",
    "StoredStudy": "reporting.loaded",
    "capacity": "api",
    "check_scheme": "conformance",
    "decode_capture": "inspection.capture",
    "load": "reporting.loaded",
    "report": "reporting.report",
    "run": "api",
    "snr_needed": "api",
    "sweep": "api",
}


def __getattr__(name: str) -> Any:
    # Every actor imports this package, and needs none of these.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
