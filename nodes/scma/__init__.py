"""Sparse code multiple access (SCMA), after Nikopour and Baligh."""

from .scheme import Scma

SCHEMES = (Scma,)
