"""Yu, Lin and Yang's paper on finite-field multiple access."""

from .claims import PAPER

__all__ = ["PAPER"]
