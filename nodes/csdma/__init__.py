"""Code-shift division multiple access, and the random-waveform DS-CDMA that it is compared with."""

from .scheme import CsdmaDownlink, CsdmaUplink, DsCdmaUplink

SCHEMES = (CsdmaUplink, CsdmaDownlink, DsCdmaUplink)
