"""Plass, Richter and Vinck's paper on codes for crisscross errors."""

from .claims import PAPER

__all__ = ["PAPER"]
