"""Finite-field multiple access, after Yu, Lin and Yang. docs/ffma.md describes it."""

from .scheme import Ffma

SCHEMES = (Ffma,)

__all__ = ["Ffma"]
