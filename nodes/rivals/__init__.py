"""The schemes that FFMA is compared with: NOMA, IDMA, polar codes with spreading, and TDMA."""

from .scheme import Idma, NomaCc, PolarSpreading, Tdma

SCHEMES = (NomaCc, Idma, PolarSpreading, Tdma)
