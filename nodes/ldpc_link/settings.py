"""The ``[scheme]`` table of the LDPC link."""

from ..air_settings import AirSettings
from ..code_settings import CodedModulationSettings


class LdpcLinkSettings(AirSettings, CodedModulationSettings):
    """The code, its decoder, the modulation and the receiver."""
