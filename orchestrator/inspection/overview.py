"""What a scenario builds, without running it."""

from dataclasses import dataclass
from typing import Any

from ...nodes.network import Network
from ..results.result import json_ready
from ..results.tables import aligned
from ..scenario import Scenario, build, resolved


@dataclass(frozen=True, eq=False)
class Overview:
    """A scenario's network before any event: its nodes, its slots and what a trial carries."""

    scenario: Scenario
    network: Network

    @classmethod
    def of(cls, scenario: Scenario) -> "Overview":
        return cls(scenario, build(scenario).network)

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        network = self.network
        traffic = network.traffic
        fields = {
            "scenario": self.scenario.name,
            "title": self.scenario.title,
            "scheme": self.scenario.scheme.name,
            "bandwidth_hz": network.bandwidth_hz,
            "trial_seconds": network.air_seconds / traffic.trials,
            "batch_trials": traffic.trials,
            "block_bits": traffic.bits,
            "blocks_per_trial": traffic.blocks_per_trial,
            "snr": self.scenario.scheme.snr_in_force(),
            "resolved": resolved(self.scenario),
            "populations": [
                {"name": population.name, "role": population.role, "count": population.count}
                for population in network.populations
            ],
            "slots": [
                {
                    "senders": list(slot.senders),
                    "listeners": list(slot.listeners),
                    "medium": type(slot.medium).__name__,
                }
                for slot in network.slots
            ],
        }
        return json_ready(fields)

    def __str__(self) -> str:
        found = self.to_dict()
        blocks = found["blocks_per_trial"]
        payload = f"{'a block' if blocks == 1 else f'{blocks} blocks'} of {found['block_bits']} bits"
        facts = {
            "bandwidth": f"{found['bandwidth_hz']:,.0f} Hz",
            "a trial": f"{found['trial_seconds']:.4g} s, with {payload} for each user",
            "a batch": f"{found['batch_trials']:,} trials",
            **{name: f"{value:.2f}" for name, value in self.scenario.scheme.snr_in_force().items()},
            **found["resolved"],
        }
        width = max(map(len, facts))
        heading = [found["title"], *(f"  {name:{width}}  {text}" for name, text in facts.items())]
        populations = [[row["name"], row["role"], row["count"]] for row in found["populations"]]
        slots = [
            [number, ", ".join(slot["senders"]), ", ".join(slot["listeners"]), slot["medium"]]
            for number, slot in enumerate(found["slots"])
        ]
        parts = [
            "\n".join(heading),
            aligned(["population", "role", "nodes"], populations),
            aligned(["slot", "senders", "listeners", "medium"], slots),
        ]
        return "\n\n".join(parts)
