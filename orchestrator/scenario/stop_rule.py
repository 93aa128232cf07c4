"""The stop rule of a point."""

from typing import Annotated

from pydantic import Field, model_validator

from ...nodes.counts import Counts
from ...nodes.settings import Count, Real, Settings

#: The width of an interval is not trusted before this many trials have had errors.
FEWEST_FAILED_TRIALS = 20
#: Air time is a sum of rounded numbers, so a moment counts as reached this fraction early.
AIR_TIME_SLACK = 1e-9


class StopRule(Settings):
    """A point ends after the first batch at which any of these is met."""

    bits: Annotated[Count, Field(le=10**18)] | None = None
    """Stop after this many bits."""
    block_errors: Count | None = None
    """Stop after this many block errors."""
    relative_width: Annotated[Real, Field(gt=0)] | None = None
    """Stop when the 95 % interval of the bit error rate is no wider than this fraction of the rate."""
    air_seconds: Annotated[Real, Field(gt=0)] | None = None
    """Stop after this much air time."""
    seconds: Annotated[Real, Field(gt=0)] | None = None
    """Stop after this much wall time. Counts then depend on the machine."""

    @model_validator(mode="after")
    def _has_a_condition(self) -> "StopRule":
        if not (self.bits or self.block_errors or self.relative_width or self.air_seconds or self.seconds):
            raise ValueError(
                "stop must set at least one of bits, block_errors, relative_width, air_seconds and seconds"
            )
        return self

    def reason(self, counts: Counts, seconds: float) -> str | None:
        """The name of the condition that is met, if any."""
        if self.block_errors and counts.blocks.errors >= self.block_errors:
            return "block_errors"
        if self.relative_width and counts.bits.failed_trials >= FEWEST_FAILED_TRIALS:
            low, high = counts.bits.interval()
            if high - low <= self.relative_width * counts.bits.rate:
                return "relative_width"
        if self.bits and counts.bits.units >= self.bits:
            return "bits"
        if self.air_seconds and counts.air_seconds >= self.air_seconds * (1 - AIR_TIME_SLACK):
            return "air_seconds"
        return "seconds" if self.seconds and seconds >= self.seconds else None


DEFAULT_STOP = StopRule(relative_width=0.2, bits=10**7)
