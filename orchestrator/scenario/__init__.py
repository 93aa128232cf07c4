"""Scenarios: reading them, checking their keys, and building their networks."""

from .fingerprint import identity, numerics_version
from .scenario import (
    Scenario,
    Source,
    build,
    origin,
    resolved,
    study_base,
)

__all__ = [
    "Scenario",
    "Source",
    "build",
    "identity",
    "numerics_version",
    "origin",
    "resolved",
    "study_base",
]
