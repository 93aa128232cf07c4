"""The paper's butterfly claims, measured over radio links."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...nodes.claims import Chart, Finding, Lab, Measurement, Table
from ..display import ber_curve, describe_bler
from ..verdicts import exactly

_SCENARIO = "ffma-butterfly"
_SYSTEMS: Mapping[str, Mapping[str, Any]] = {
    "FFMA, T_no": {"scheme.pairs": "ternary"},
    "FFMA, GF(7)": {"scheme.pairs": "prime"},
    "FFMA, binary pairs (not in the paper)": {"scheme.pairs": "binary"},
    "digital network coding, T_no": {"scheme.method": "digital"},
    "routing": {"scheme.method": "routing"},
}
_TABLE_SNR_DB = 14.0
_EBN0_DB = (6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26)


def claims(lab: Lab) -> Iterator[Finding | Chart | Table]:
    clean = {"snr_db": float("inf"), "stop.bits": 10**5}
    runs = {label: lab.run(_SCENARIO, {**clean, **settings}) for label, settings in _SYSTEMS.items()}
    for label in ("FFMA, T_no", "FFMA, GF(7)"):
        slots = (
            f"in {runs[label].figures['slots']} slots against routing's {runs['routing'].figures['slots']}"
        )
        yield _recovers(f"Three-source butterfly ({label})", runs[label], slots)
    classic = lab.run(_SCENARIO, {**clean, "users": 2})
    yield _recovers("Two-source butterfly", classic, f"in {classic.figures['slots']} slots")
    yield _costs(lab)
    yield _curves(lab)


def _recovers(network: str, point: Measurement, slots: str) -> Finding:
    blocks = point.counts.blocks
    return Finding(
        f"{network}: without noise, every destination recovers every source's bit",
        "recovered without ambiguity",
        f"{blocks.errors} wrong of {blocks.units} messages, {slots}",
        exactly(blocks.errors == 0 and blocks.units > 0),
    )


def _costs(lab: Lab) -> Table:
    rows = []
    for label, settings in _SYSTEMS.items():
        stop = {"stop.bits": 10**8 if lab.full else 5 * 10**6}
        point = lab.run(_SCENARIO, {"snr_db": _TABLE_SNR_DB, **stop, **settings})
        figures = point.figures
        good = figures["good_bits_per_slot"] * figures["slots"] / figures["symbols_per_message"]
        costs = [
            figures["slots"],
            f"{figures['symbols_per_message']:g}",
            f"{figures['energy_per_message']:.2f}",
        ]
        rows.append([label, *costs, f"{good:.3f}", describe_bler(point)])
    header = ["Method", "Slots", "Symbols", "Energy", "Good bits a symbol", "Message error rate"]
    return Table(
        f"Butterfly: the cost of a three-bit message, with {_TABLE_SNR_DB:g} dB on each link", header, rows
    )


def _curves(lab: Lab) -> Chart:
    common = {
        "scheme.equal_energy": True,
        "stop.block_errors": 300,
        "stop.bits": 10**8 if lab.full else 2 * 10**6,
    }
    curves = []
    for label, settings in _SYSTEMS.items():
        points: list[Measurement] = []
        for ebn0_db in _EBN0_DB:
            points.append(lab.run(_SCENARIO, {**common, **settings, "snr_db": ebn0_db}))
            if not points[-1].ber:
                break
        curves.append(ber_curve(label, _EBN0_DB[: len(points)], points))
    return Chart("Butterfly at equal energy", "Eb/N0 of the whole network (dB)", "bit error rate", curves)
