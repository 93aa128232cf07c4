"""The ``[scheme]`` table of SCMA."""

from typing import Annotated, Literal

from pydantic import Field

from ..kit import AirSettings, ChannelCodeSettings, Count, InputFile


class ScmaSettings(ChannelCodeSettings, AirSettings):
    """The codebooks, their detector, and the channel code if there is one."""

    code: Literal["ldpc", "none"] = "none"
    """The channel code: none or ldpc."""
    codebook: InputFile | None = None
    """A file of codebooks, whose first users are the ones that send. By default they are built by rule."""
    resources: Annotated[Count, Field(ge=2, le=256)] = 4
    """Complex symbols that a word of the built-in codebooks is spread over. Each user takes two of them."""
    iterations: Annotated[Count, Field(le=1000)] = 6
    """Passes of messages between the resources and the users."""
    code_iterations: Annotated[Count, Field(le=10_000)] = 50
    """The most iterations of the LDPC decoder."""
