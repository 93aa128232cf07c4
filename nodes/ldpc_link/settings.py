"""The ``[scheme]`` table of the LDPC link."""

from ..code_settings import CodeFileSettings, DecoderSettings, SeededCodeSettings


class LdpcLinkSettings(DecoderSettings, CodeFileSettings, SeededCodeSettings):
    """The code and its decoder."""

    stop_early: bool = True
    """Stop decoding a frame as soon as it is a codeword."""
