"""The ``[scheme]`` table of power-domain NOMA."""

from typing import Annotated

from pydantic import Field

from ..kit import AirSettings, CodedModulationSettings, Count, Real


class PowerNomaSettings(CodedModulationSettings, AirSettings):
    """Every user has the same code and modulation."""

    information_length: Count = 200
    """Message bits k in a codeword of the seeded code, or of the code from a 5G base graph."""
    power_step_db: Annotated[Real, Field(ge=0, le=40)] | None = None
    """How much weaker each user sends than the one before it. By default 0 if channel.user_gain_db is set,
    and else about what lets each user be decoded under all the weaker ones."""
