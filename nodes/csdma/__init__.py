"""Code-shift division multiple access, and the random-waveform DS-CDMA that it is compared with."""

from .schemes import CsdmaDownlink, CsdmaUplink, DsCdmaUplink

SCHEMES = (CsdmaUplink, CsdmaDownlink, DsCdmaUplink)
