"""Mimis's thesis on majority-logic decoding of composite codes."""

from .claims import PAPER

__all__ = ["PAPER"]
