"""Li Ping's paper on code-shift division multiple access."""

from .claims import PAPER

__all__ = ["PAPER"]
