"""What the checks share: comparing two runs of a batch, and stating a fault."""

from ...nodes.air import AirScheme
from ...nodes.runtime.job import Outcome
from ...nodes.scheme import Trace
from ...numerics.arrays import Array
from ..scenario import Scenario

Run = tuple[Trace, Outcome]


def require(condition: object, fault: str) -> None:
    if not condition:
        raise AssertionError(fault)


def require_same(one: Run, other: Run, when: str) -> None:
    difference = first_difference(one[0], other[0])
    require(not difference, f"{difference} changes {when}")
    require(one[1].counts == other[1].counts, f"the frames are the same, but the counts change {when}")


def all_signals(trace: Trace) -> dict[str, Array]:
    """Every frame's content, in the order in which it was made."""
    return {
        f"the {kind!r} signal {verb} by {population} in slot {slot}": signal
        for slot in range(len(trace.network.slots))
        for verb, side in (("sent", trace.sent), ("heard", trace.heard))
        for (number, population), signals in side.items()
        for kind, signal in signals.items()
        if number == slot
    }


def first_difference(one: Trace, other: Trace) -> str | None:
    """The name of the first signal in which two traces differ, if any."""
    first = _contents(one)
    second = _contents(other)
    return next((name for name in first | second if first.get(name) != second.get(name)), None)


def _contents(trace: Trace) -> dict[str, object]:
    return {
        name: (signal.dtype, signal.shape, signal.tobytes()) for name, signal in all_signals(trace).items()
    }


def snr_key_of(scenario: Scenario) -> str | None:
    """The scheme's key, unless the scenario gives its SNR under the other usual name. A world has none."""
    if isinstance(scenario.scheme, AirScheme) and scenario.scheme.world.exists:
        return None
    key = scenario.scheme.snr_key
    if key and scenario[key] is None and scenario.settings.get("ebn0_db") is not None:
        return "ebn0_db"
    return key
