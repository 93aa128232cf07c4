"""One user with BPSK or QAM, and a binary LDPC code or none: the reference link."""

from .scheme import LdpcLink

SCHEMES = (LdpcLink,)

__all__ = ["LdpcLink"]
