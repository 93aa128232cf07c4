"""Laboratories that answer with what a test tells them to, so that a paper's verdicts can be flipped."""

import math
from types import SimpleNamespace

from cochannel.nodes.claims import Finding

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "undecided"


def findings(items):
    return [item for item in items if isinstance(item, Finding)]


def verdicts(items):
    return [finding.verdict for finding in findings(items)]


def not_holding(items):
    """The verdict of each claim that does not plainly hold, by its place among the findings."""
    return {place: verdict for place, verdict in enumerate(verdicts(items)) if verdict != HOLDS}


def rate(value, **more):
    """A measurement of both error rates, to within a tenth."""
    interval = (0.9 * value, 1.1 * value)
    return SimpleNamespace(ber=value, ber_interval=interval, bler=value, bler_interval=interval, **more)


def crossing(value, half_width, points=()):
    return SimpleNamespace(
        value=value, interval=(value - half_width, value + half_width), points=points, tuned={}
    )


class ScriptedLab:
    """``point`` answers each run and ``search`` each search. Both take the scenario's name and the keys."""

    def __init__(self, point, search=None, *, full=False):
        self.run = point
        self.search = search
        self.full = full

    def sweep(self, scenario, settings, key, values):
        return [self.run(scenario, {**settings, key: value}) for value in values]

    def capacity(self, scenario, settings, *, ber, precision):
        return self.search(scenario, settings)

    snr_needed = capacity


class KnownLab:
    """``needs(scenario, settings)`` is the Eb/N0 for BER 1e-3, and the rate falls by ``decades`` a dB."""

    def __init__(self, needs, *, full=False, decades=1):
        self.needs = needs
        self.full = full
        self.decades = decades
        self.runs = []
        self.searches = []

    def run(self, scenario, settings):
        self.runs.append(settings["ebn0_db"])
        ber = min(10 ** (-3 - self.decades * (settings["ebn0_db"] - self.needs(scenario, settings))), 0.5)
        return rate(ber if ber * settings["stop.bits"] >= 1 else 0)

    def snr_needed(self, scenario, settings, *, ber, precision):
        self.searches.append((scenario, settings, ber))
        return crossing(self.needs(scenario, settings) + math.log10(1e-3 / ber) / self.decades, precision)
