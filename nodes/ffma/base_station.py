"""The FFMA base station: the paper's, for equal gains, and one that weighs each user by its own gains."""

from dataclasses import dataclass

import numpy as np

from ...channel.waveforms import pair
from ...numerics.arrays import Array
from ..network import Decoded, Turn
from ..reception import FrontEnd
from .absentees import Absentees
from .bit_groups import BitGroups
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
from .layout import CodewordLayout
from .lists import ListSearch
from .plan import FramePlan
from .posteriors import Posteriors
from .sum_decoder import MessagePassing, RealSum, SumDecoder
from .unit_distances import UnitDistances
from .units import Units
from .weighted_bmd import WeightedBmd


@dataclass(frozen=True, eq=False)
class BaseStation:
    """Hears the real sum of all users' codewords in white noise, and decides every user's bits."""

    detector: Detector
    noise_density: float  #: N0

    def decode(self, turn: Turn) -> Decoded:
        """All users' bits, from the frames heard in slot 0."""
        return Decoded(self.detector(RealSum(turn.heard[0]["symbols"][0], self.noise_density)))


@dataclass(frozen=True, eq=False)
class EqualGainBaseStation:
    """Runs the same detectors on complex baseband, where the users who are present arrive with one gain."""

    detector: Detector
    front_end: FrontEnd

    def decode(self, turn: Turn) -> Decoded:
        """All users' bits, from the frames heard in slot 0."""
        reception = self.front_end.receive(turn)
        samples, variances = reception.common()
        present = None if reception.present.all() else reception.present
        return Decoded(self.detector(RealSum(samples, 2 * variances, present)))


@dataclass(frozen=True, eq=False)
class WeightingBaseStation:
    """Block MAP, or BMD if there is one, with a complex gain for each user, antenna and sample."""

    front_end: FrontEnd
    idle_signals: Array | None  #: complex (users, n): what each user sends on symbols that it does not own
    groups: BitGroups
    distances: UnitDistances | None = None
    bmd: WeightedBmd | None = None

    @classmethod
    def of(cls, plan: FramePlan, front_end: FrontEnd) -> "WeightingBaseStation":
        """The base station for ``plan.layout_on_whole_samples``."""
        layout = plan.layout_on_whole_samples
        groups = BitGroups.of(layout)
        idle_signals = _idle_signals(layout) if layout.idle else None
        if "bmd" not in plan.settings.chosen_detector:
            return cls(front_end, idle_signals, groups)
        units = Units.of(layout, plan.unit_size)
        lists = _lists(plan).fitted(layout, units.size, layout.checks.chunks.shape[1])
        return cls(
            front_end,
            idle_signals,
            groups,
            UnitDistances.of(groups, units),
            WeightedBmd(layout, units, lists),
        )

    def decode(self, turn: Turn) -> Decoded:
        """All users' bits, from the frames heard in slot 0."""
        reception = self.front_end.receive(turn)
        return Decoded(self.detect(reception.samples, reception.gains, reception.noise))

    def detect(self, samples: Array, gains: Array, noise: Array) -> Array:
        """The bits, uint8 (users, frames, K). The arguments are as in ``BitGroups.cost_of_one``."""
        if self.idle_signals is not None:
            samples = samples - np.einsum("jfan,jn->fan", gains, self.idle_signals, optimize=True)
        if self.bmd and self.distances:
            return self.bmd.detect(samples, gains, noise, self.distances(samples, gains, noise))
        return (self.groups.cost_of_one(samples, gains, noise) < 0).swapaxes(1, 2).astype(np.uint8)


def equal_gain_detector(plan: FramePlan, *, with_absentees: bool = False) -> Detector:
    """The detector that ``plan`` names. Those that decode the field sum can be made ``with_absentees``."""
    settings = plan.settings
    layout = plan.layout
    name = settings.chosen_detector
    units = Units.of(layout, 1 if name == "complex" else plan.unit_size)
    lists = _lists(plan)
    idle_sum = (layout.idle * layout.amplitudes * (layout.users - layout.owners())).astype(np.float32)
    if name in ("complex", "map"):
        return Nearest(units, idle_sum)
    if name in ("bmd", "bmd-bmd"):
        return MinimumDistance(Bmd.of(layout, units, lists), idle_sum)
    sum_decoder = _sum_decoder(plan, idle_sum, Absentees.of(layout) if with_absentees else None)
    if name in ("mpa-bmd", "bmd-mpa"):
        return TwoStage(sum_decoder, Bmd.of(layout, units, lists, channel_parity=name == "mpa-bmd"))
    if settings.prime == 2:
        return Systematic(sum_decoder, layout.starts)
    if settings.mode == "cdma":
        return FieldCorrelator(sum_decoder, plan.pairs, *plan.places)
    return NearestWithFieldSum(sum_decoder, units)


def _lists(plan: FramePlan) -> ListSearch:
    return ListSearch(plan.settings.chosen_list_size, plan.settings.list_margin)


def _sum_decoder(plan: FramePlan, idle_sum: Array, absentees: Absentees | None) -> SumDecoder:
    """A two-stage detector's name gives the multiuser code's decoder first and the channel code's second."""
    settings = plan.settings
    name = settings.chosen_detector
    posteriors = Posteriors.of(plan.layout)
    if "mpa" not in name:
        return SumDecoder(posteriors, idle_sum, absentees)
    blocks, _ = plan.places
    return SumDecoder(
        posteriors,
        idle_sum,
        absentees,
        MessagePassing.of(settings),
        channel_code=plan.channel_code if name.endswith("mpa") else None,
        multiuser_code=plan.multiuser_code if name.startswith("mpa") and settings.mode == "ccma" else None,
        blocks=int(blocks.max()) + 1,
    )


def _idle_signals(layout: CodewordLayout) -> Array:
    signals = np.tile(layout.idle * layout.amplitudes, (layout.users, 1))
    for user in range(layout.users):
        owned, _ = layout.terms(user)
        signals[user, owned] = 0
    return pair(signals)
