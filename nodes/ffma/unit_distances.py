"""BMD's first input, for users with complex gains of their own: the distance of each unit's options."""

from dataclasses import dataclass

import numpy as np

from ...channel.waveforms import pair
from ...numerics.arrays import Array, integers_to_bits
from .bit_groups import BitGroups
from .encoder import encode
from .units import Units


@dataclass(frozen=True, eq=False)
class UnitDistances:
    """What ``Units.distances`` is for equal gains."""

    units: Units
    groups: BitGroups  #: the bits that leak into each other
    unit_groups: BitGroups | None  #: for units of several users, a group for each unit and bit number

    @classmethod
    def of(cls, groups: BitGroups, units: Units) -> "UnitDistances":
        """The distances of ``units``, in the layout of ``groups``."""
        if units.size == 1:
            return cls(units, groups, None)
        user, bit = np.indices(groups.layout.starts.shape)
        labels = user // units.size * groups.layout.bits + bit
        return cls(units, groups, BitGroups.with_labels(groups.layout, labels.ravel()))

    def __call__(self, samples: Array, gains: Array, noise: Array) -> Array:
        """Squared distances but for a constant, float32 (frames, units, bits, options).

        The arguments are as in ``BitGroups.cost_of_one``. Users who are not there have only their bit 0.
        """
        if self.unit_groups is None:
            cost_of_one = self.groups.cost_of_one(samples, gains, noise).transpose(2, 0, 1)
            distances = np.stack([np.zeros_like(cost_of_one), cost_of_one], axis=-1)
        else:
            distances = self._of_several_users(self.unit_groups, samples, gains, noise)
        self.units.rule_out_absent(distances, np.asarray(gains.any(axis=(2, 3))))
        return distances

    def _of_several_users(self, unit_groups: BitGroups, samples: Array, gains: Array, noise: Array) -> Array:
        if len(unit_groups.users) == len(self.groups.users):
            matched, gram = _project(unit_groups, samples, gains)
        else:
            matched, gram = self._without_neighbours(unit_groups, samples, gains, noise)
        signs = 2 * integers_to_bits(np.arange(2**self.units.size), self.units.size).astype(np.float32) - 1
        first, second = np.triu_indices(self.units.size, 1)
        distances = (2 * signs[:, first] * signs[:, second]) @ gram[:, first, second] - (2 * signs) @ matched
        distances = np.moveaxis(distances.reshape(*self.units.starts.shape, len(signs), -1), -1, 0)
        return np.where(self.units.absent[:, None], np.float32(np.inf), distances)

    def _without_neighbours(
        self, unit_groups: BitGroups, samples: Array, gains: Array, noise: Array
    ) -> tuple[Array, Array]:
        """Blocks of an odd length share a sample. Each is taken with its neighbours decided and cancelled."""
        layout = self.groups.layout
        is_one = self.groups.cost_of_one(samples, gains, noise) < 0
        decided = encode(layout, np.arange(layout.users), is_one.swapaxes(1, 2)) * layout.amplitudes
        residuals = samples - (gains * pair(decided)[:, :, None]).sum(axis=0)
        matched, gram = _project(unit_groups, residuals, gains)
        signs = np.zeros(matched.shape, np.float32)
        signs[unit_groups.group_of_bit, unit_groups.member_of_bit] = np.where(is_one, 1, -1)
        return matched + (gram * signs[:, None]).sum(axis=2), gram


def _project(groups: BitGroups, samples: Array, gains: Array) -> tuple[Array, Array]:
    matched, gram = zip(*groups.projections(samples, gains), strict=True)
    return np.concatenate(matched), np.concatenate(gram)
