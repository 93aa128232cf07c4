"""Scenarios: reading them, checking their keys, and building their networks."""

from .scenario import (
    Scenario,
    Source,
    build,
    identity,
    numerics_version,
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
