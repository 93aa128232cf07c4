"""What a scenario's counts depend on, so that stored counts are only ever continued by their like."""

from ...nodes.runtime.batch import CORE_NUMERICS_VERSION
from .keys import Table, flatten, plain
from .overlay import itemised
from .scenario import Scenario


def identity(scenario: Scenario) -> Table:
    """The keys that the counts depend on: all but the title and the stop rule, with files by content."""
    scheme = scenario.scheme.model_dump(context={"identity": True})
    return itemised(flatten(plain(scheme))) | {
        key: scenario[key] for key in ("scheme.name", "seed", "events")
    }


def numerics_version(scenario: Scenario) -> str:
    """The version of the arithmetic behind the counts: the highest of any phase and any interferer."""
    schemes = [scenario.scheme, *(event.scenario.scheme for event in scenario.events)]
    interferers = [table for scheme in schemes for table in getattr(scheme, "interferers", ())]
    schemes += [table.other.scheme for table in interferers if table.other]
    return f"{CORE_NUMERICS_VERSION}.{max(scheme.numerics_version for scheme in schemes)}"
