"""The table in docs/reference/air-support.md of every scenario against every feature of the air.

To write it anew: ``PYTHONPATH=tests python -m support.air_table``.
"""

import re
from pathlib import Path

from cochannel.orchestrator.conformance import air_refusals
from cochannel.orchestrator.scenario.catalogue import built_in_scenarios
from support.small import shrunk

PAGE = Path(__file__).parents[2] / "docs/reference/air-support.md"
SECTION = re.compile(r"(?<=<!-- made by tests/support/air_table.py -->\n).*?(?=<!-- end -->)", re.S)
#: Settings that take another path through the air than their scenario does.
VARIANTS = [
    ("ffma-tdma", {"scheme.detector": "mpa"}),
    ("ffma-butterfly", {"scheme.code": "ldpc"}),
    ("fh-mfsk", {"scheme.link": "downlink"}),
    ("jammed-link", {"channel.mode": "energy"}),
]
#: The newcomer's receiver takes other users for noise, which no SNR mends when the newcomer fades.
SMALLER = {"joining-user": {"users": 1}}
#: Successive cancellation fails at any SNR in the trials in which fading makes two users equally strong.
ALLOWANCES = {"power-noma": 0.25}


def cases():
    """The arguments of ``measured`` by the label of their row."""
    rows = [*((name, {}) for name in built_in_scenarios()), *VARIANTS]
    labels = {
        " with ".join([f"`{name}`", *(f"`{key}={value}`" for key, value in settings.items())]): (
            name,
            settings,
        )
        for name, settings in rows
    }
    return dict(sorted(labels.items()))


def measured(name, settings):
    """By feature: None where it runs, and otherwise the reason."""
    return air_refusals(shrunk(name, SMALLER.get(name, {}) | settings), ALLOWANCES.get(name, 0.1))


def written(rows):
    """The table, with each reason given once below it."""
    features = list(next(iter(rows.values())))
    reasons = list(dict.fromkeys(reason for row in rows.values() for reason in row.values() if reason))
    lines = [f"| Scenario | {' | '.join(features)} |", "|---" * (len(features) + 1) + "|"]
    for label, row in rows.items():
        cells = [f"no: {reasons.index(reason) + 1}" if reason else "runs" for reason in row.values()]
        lines.append(f"| {label} | {' | '.join(cells)} |")
    notes = [f"{number}. {reason}" for number, reason in enumerate(reasons, 1)]
    return "\n".join(["", *lines, "", *notes, "", ""])


def documented():
    """The inverse of ``written``, from the page."""
    (text,) = SECTION.findall(PAGE.read_text())
    cells = {f"no: {number}": reason for number, reason in re.findall(r"^(\d+)\. (.*)", text, re.M)}
    cells["runs"] = None
    (_, *features), *rows = (line.split(" | ") for line in re.findall(r"^\| (.*) \|$", text, re.M))
    return {label: dict(zip(features, map(cells.__getitem__, row), strict=True)) for label, *row in rows}


if __name__ == "__main__":
    table = written({label: measured(*case) for label, case in cases().items()})
    PAGE.write_text(SECTION.sub(lambda _: table, PAGE.read_text()))
