"""The ``[scheme]`` table of the LDPC link."""

from ..code_settings import CodedModulationSettings


class LdpcLinkSettings(CodedModulationSettings):
    """The code, its decoder and the modulation."""
