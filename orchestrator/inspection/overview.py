"""What a scenario builds, without running it."""

from dataclasses import asdict, dataclass
from typing import Any

from ...channel.world import Disc
from ...nodes.interferer_settings import interferer_name
from ...nodes.network import Network
from ..results.result import json_ready
from ..results.tables import aligned
from ..scenario import Scenario, build, resolved
from ..scenario.places import links, places

_SHOWN_LINKS = 40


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
        if interferers := self._interferers():
            fields["interferers"] = interferers
        if network.world is not None:
            fields["places"] = list(map(asdict, places(self.scenario)))
            fields["links"] = [
                vars(link) | {"sender": str(link.sender), "listener": str(link.listener)}
                for link in links(self.scenario)
            ]
        return json_ready(fields)

    def _interferers(self) -> list[dict[str, Any]]:
        """Those that are on, with the share of each one's power that lies in the first slot's band."""
        from ...channel.interference import InterferedMedium  # it loads numba

        medium = self.network.slots[0].medium
        if not isinstance(medium, InterferedMedium):
            return []
        tables = getattr(self.scenario.scheme, "interferers", ())
        signals = {interferer_name(number): table.signal for number, table in enumerate(tables)}
        return [
            {
                "name": one.name,
                "signal": signals[one.name],
                "inr_db": medium.inr_db(one),
                "share_in_band": one.share,
            }
            for one in medium.interferers
        ]

    def _link_table(self, rows: list[dict[str, Any]]) -> str:
        assert self.network.world is not None
        dropped = any(isinstance(crowd.places, Disc) for crowd in self.network.world.crowds.values())
        cells = [
            [
                row["sender"],
                row["listener"],
                *(f"{row[name]:.1f}" for name in ("distance_m", "loss_db", "snr_db")),
            ]
            for row in rows[:_SHOWN_LINKS]
        ]
        lines = [
            f"Links {'in the first drop' if dropped else 'at the start'}. The SNR is mean power over the "
            "noise in the band, before shadowing and fading.",
            aligned(["from", "to", "distance (m)", "loss (dB)", "SNR (dB)"], cells),
        ]
        if more := len(rows) - len(cells):
            lines.append(f"and {more:,} more; --json lists them all")
        return "\n".join(lines)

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
        if "interferers" in found:
            interferers = [
                [
                    row["name"],
                    row["signal"],
                    "by place" if row["inr_db"] is None else f"{row['inr_db']:.1f}",
                    f"{row['share_in_band']:.1%}",
                ]
                for row in found["interferers"]
            ]
            parts.append(aligned(["interferer", "signal", "INR (dB)", "in the band"], interferers))
        if "links" in found:
            parts.append(self._link_table(found["links"]))
        return "\n\n".join(parts)
