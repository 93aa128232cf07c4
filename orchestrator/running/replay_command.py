"""The command that runs a failed batch again."""

import shlex
from typing import Any

from ..scenario import Scenario, origin
from ..scenario.keys import parse_value
from ..scenario.toml_writer import toml_value


def replay_advice(scenario: Scenario, batch: int) -> str:
    if (found := origin(scenario)) is None:
        # A scheme that was passed from Python has no name or file that a command could find.
        return f'to see it again in a debugger, run it with placement="inline" and seed {scenario.seed}'
    source, changes = found
    words = ["cochannel", "replay", source]
    for key, value in changes.items():
        if key not in ("seed", "title") and not key.startswith("stop."):
            words += ["--set", f"{key}={_as_typed(value)}"]
    words += ["--seed", str(scenario.seed), "--batch", str(batch)]
    return f"replay it with: {shlex.join(words)}"


def _as_typed(value: Any) -> str:
    """
    >>> [_as_typed(value) for value in ("joint", "12", 1e-3, [{"a.b": True}], None)]
    ['joint', '"12"', '0.001', '[{"a.b" = true}]', '']
    """
    if value is None:
        return ""
    return value if isinstance(value, str) and value and parse_value(value) == value else toml_value(value)
