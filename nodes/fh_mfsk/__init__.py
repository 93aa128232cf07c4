"""Frequency-hopped multilevel FSK, after Timor."""

from .scheme import FhMfsk

SCHEMES = (FhMfsk,)
