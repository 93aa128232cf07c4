"""Systematic LDPC codes over GF(2) and GF(3), and their message-passing decoders.

>>> code = seeded_code(400, 300)
>>> word = code.encode([1, 0, 0] * 100)
>>> llr = 4.0 - 8.0 * word
>>> llr[:3] = 0  # three erasures
>>> bool((decode(code, llr).symbols == word).all())
True
"""

from .code import LdpcCode
from .decoding import Algorithm, Decoding, Schedule, decode, decode_ternary
from .rate_matching import RateMatchedCode
from .reading import read_alist, read_code
from .seeded import seeded_code

__all__ = [
    "Algorithm",
    "Decoding",
    "LdpcCode",
    "RateMatchedCode",
    "Schedule",
    "decode",
    "decode_ternary",
    "read_alist",
    "read_code",
    "seeded_code",
]
