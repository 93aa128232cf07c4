"""Rank and permutation codes on a link with narrowband jammers and impulse noise."""

from .scheme import JammedLink

SCHEMES = (JammedLink,)
