"""Measurements as the text and curves of a report. Brackets hold 95 % intervals."""

from collections.abc import Sequence

from ..nodes.claims import Crossing, Curve, Measurement, describe_rate


def describe_ber(point: Measurement) -> str:
    return describe_rate(point.ber, point.ber_interval)


def describe_bler(point: Measurement) -> str:
    return describe_rate(point.bler, point.bler_interval)


def describe_decibels(crossing: Crossing) -> str:
    low, high = crossing.interval
    return f"{crossing.value:.2f} dB [{low:.2f}, {high:.2f}]"


def describe_users(crossing: Crossing) -> str:
    low, high = crossing.interval
    return f"{crossing.value:.0f} [{low:.0f}, {high:.0f}]"


def ber_curve(label: str, x: Sequence[float], points: Sequence[Measurement]) -> Curve:
    return Curve(label, x, [point.ber for point in points], [point.ber_interval for point in points])
