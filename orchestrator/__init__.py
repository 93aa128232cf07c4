"""Cochannel's Python interface: ``from cochannel.orchestrator import Scenario, run, sweep, capacity``."""

from typing import TYPE_CHECKING

from ..numerics.lazy import lazy_names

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
__getattr__ = lazy_names(
    __name__,
    {
        ".api": ["capacity", "run", "snr_needed", "sweep"],
        ".conformance": ["check_scheme"],
        ".errors": ["InputError", "Interrupted", "RunError"],
        ".inspection.capture": ["decode_capture"],
        ".reporting.loaded": ["StoredStudy", "load"],
        ".reporting.report": ["report"],
        ".results.result": ["Result"],
        ".results.search_result": ["Crossing"],
        ".scenario": ["Scenario"],
    },
)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
