"""Narrowband jammers and impulse sources, for any scheme whose signal is a grid of tones and slots.

They are transmitters like any other. They say where they send, and the channel works out what that does.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ..channel.medium import Signals
from ..numerics.arrays import Array, from_decibels
from .network import Population, Turn, jammers
from .settings import ChannelSettings, Decibels, Probability

if TYPE_CHECKING:
    from ..channel.crisscross import Disturbances


@dataclass(frozen=True)
class Jammer:
    """In each of ``frames`` frames it covers each of its ``lines`` with ``probability``, independently.

    Its signal is Boolean, (nodes, frames, lines). "rows" are tones, and "columns" are time slots.
    """

    kind: Literal["rows", "columns"]
    probability: float
    frames: int
    lines: int

    @property
    def emits(self) -> str:
        """What a medium must accept."""
        return self.kind

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        return {self.kind: turn.random.chance("covers", self.probability, (self.frames, self.lines))}


class JammedChannel(ChannelSettings):
    """A ``[channel]`` table with crisscross disturbances. Each is drawn anew for every frame."""

    p_row: Probability = 0.0
    """Chance that the narrowband jammer covers a tone for the whole frame."""
    p_col: Probability = 0.0
    """Chance that an impulse covers all the tones of a time slot."""
    p_fade: Probability = 0.0
    """Chance that a tone fades for the whole frame. A fade removes the users' signals, not the jammers'."""
    p_flip: Probability = 0.0
    """Chance that a cell is misread, on a channel without noise."""
    jnr_db: Decibels = 20.0
    """Power of the jammer or an impulse in each cell that it covers, over the noise, on a noisy channel."""

    @property
    def disturbed(self) -> bool:
        """Whether anything but noise can happen to a cell."""
        return bool(self.p_row or self.p_col or self.p_fade or self.p_flip)

    def disturbances(self, *, noisy: bool) -> "Disturbances":
        """What the medium needs of these keys. The jammers' power counts only on a ``noisy`` channel.

        >>> JammedChannel(p_row=0.1, jnr_db=10).disturbances(noisy=True)
        Disturbances(jnr=10.0, p_fade=0.0, p_flip=0.0)
        """
        from ..channel.crisscross import Disturbances

        jnr = from_decibels(self.jnr_db) if noisy and (self.p_row or self.p_col) else None
        return Disturbances(jnr, self.p_fade, self.p_flip)

    def idle_jammer_power(self) -> list[str]:
        """A warning if ``jnr_db`` is set although no jammer sends."""
        if self.p_row or self.p_col or self.jnr_db == JammedChannel.model_fields["jnr_db"].default:
            return []
        why = "there is no jammer unless channel.p_row or channel.p_col is above 0"
        return [f"channel.jnr_db is {self.jnr_db}, but has no effect: {why}"]

    def jammers(self, frames: int, tones: int, slots: int) -> list[Population]:
        """The jammer and the impulse source, each only if it ever sends.

        A batch has ``frames`` frames, each of ``tones`` rows and ``slots`` columns.

        >>> [source.name for source in JammedChannel(p_col=0.1).jammers(frames=100, tones=8, slots=8)]
        ['impulse_source']
        """
        sources = {
            "narrowband_jammer": Jammer("rows", self.p_row, frames, tones),
            "impulse_source": Jammer("columns", self.p_col, frames, slots),
        }
        return [jammers(1, source, name) for name, source in sources.items() if source.probability]
