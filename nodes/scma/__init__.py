"""Sparse code multiple access (SCMA), after Nikopour and Baligh.

With a code, each user scrambles its code bits with a sequence of its own, from ``scheme.code_seed``. The
detector runs once, and the decoders are not fed back to it.
"""

from .scheme import Scma

SCHEMES = (Scma,)
