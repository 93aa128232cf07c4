"""The FFMA base station, and the choice of its detector."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array
from ..network import Decoded, Turn
from .bmd import Bmd
from .detectors import (
    Detector,
    FieldCorrelator,
    MinimumDistance,
    Nearest,
    NearestWithFieldSum,
    Systematic,
    TwoStage,
)
from .plan import FramePlan
from .posteriors import Posteriors
from .sum_decoder import MessagePassing, SumDecoder
from .units import Units


@dataclass(frozen=True, eq=False)
class BaseStation:
    """Hears the real sum of all users' codewords, at equal gains, and decides every user's bits."""

    detector: Detector
    idle_sum: Array  #: (N,): what users are known to send on symbols that they do not own

    @classmethod
    def of(cls, plan: FramePlan, noise_density: float) -> "BaseStation":
        """The base station with the detector that ``plan`` names, in noise of density N0."""
        layout = plan.layout
        idle_sum = layout.idle * layout.amplitudes * (layout.users - layout.owners())
        return cls(_detector(plan, noise_density), idle_sum.astype(np.float32))

    def decode(self, turn: Turn) -> Decoded:
        """All users' bits, from the frames heard in slot 0."""
        return Decoded(self.detector(turn.heard[0]["symbols"][0] - self.idle_sum))


def _detector(plan: FramePlan, noise_density: float) -> Detector:
    settings = plan.settings
    layout = plan.layout
    name = settings.chosen_detector
    units = Units.of(layout, 1 if name == "complex" else plan.unit_size)
    if name in ("complex", "map"):
        return Nearest(units)
    if name in ("bmd", "bmd-bmd"):
        return MinimumDistance(Bmd.of(layout, units, settings.chosen_list_size))
    sum_decoder = _sum_decoder(plan, noise_density)
    if name in ("mpa-bmd", "bmd-mpa"):
        bmd = Bmd.of(layout, units, settings.chosen_list_size, channel_parity=name == "mpa-bmd")
        return TwoStage(sum_decoder, bmd)
    if settings.prime == 2:
        return Systematic(sum_decoder, layout.starts)
    if settings.mode == "cdma":
        return FieldCorrelator(sum_decoder, plan.pairs, *plan.places)
    return NearestWithFieldSum(sum_decoder, units)


def _sum_decoder(plan: FramePlan, noise_density: float) -> SumDecoder:
    """A two-stage detector's name gives the multiuser code's decoder first and the channel code's second."""
    settings = plan.settings
    name = settings.chosen_detector
    posteriors = Posteriors.of(plan.layout)
    if "mpa" not in name:
        return SumDecoder(posteriors, noise_density)
    blocks, _ = plan.places
    return SumDecoder(
        posteriors,
        noise_density,
        MessagePassing.of(settings),
        channel_code=plan.channel_code if name.endswith("mpa") else None,
        multiuser_code=plan.multiuser_code if name.startswith("mpa") and settings.mode == "ccma" else None,
        blocks=int(blocks.max()) + 1,
    )
