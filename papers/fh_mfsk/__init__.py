"""Timor's paper on decoding frequency-hopped multilevel FSK."""

from .claims import PAPER

__all__ = ["PAPER"]
