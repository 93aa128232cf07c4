"""What the information symbols say of each bit, when every user arrives with a complex gain of its own.

Two real symbols share a complex sample, and users' phases differ. So signals that are orthogonal at equal
gains leak into each other. A *group* is a set of bits whose signals can do so, and it is decided jointly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel
from ...numerics.transposing import transpose
from .layout import CodewordLayout
from .signs import costs_of_signs

#: Groups are taken a few at a time, so that no array has many more values than this.
_VALUES_AT_ONCE = 2**16


@dataclass(frozen=True, eq=False)
class BitGroups:
    """Groups of one size: a smaller one is filled up with members that have no signal.

    Bit k of user j has the number j K + k.
    """

    layout: CodewordLayout
    users: Array  #: (groups, members): whose bit each member is
    samples: Array  #: (groups, span): the complex samples that a group's signals lie in
    signals: Array  #: complex64 (groups, members, span): each member's for bit 1, and minus that for 0
    group_of_bit: Array  #: (users, bits)
    member_of_bit: Array  #: (users, bits)

    @classmethod
    def of(cls, layout: CodewordLayout) -> "BitGroups":
        """The groups of the bits of ``layout`` that share complex samples."""
        return cls.with_labels(layout, _label_by_overlap(layout))

    @classmethod
    def with_labels(cls, layout: CodewordLayout, labels: Array) -> "BitGroups":
        """``labels`` has the group of each bit, by the bit's number."""
        sizes = np.bincount(labels)
        by_group = np.argsort(labels, kind="stable")
        bits_before_group = sizes.cumsum() - sizes
        members = np.empty_like(labels)
        members[by_group] = np.arange(len(labels)) - bits_before_group[labels[by_group]]
        owners = np.repeat(np.arange(layout.users), layout.bits)
        users = np.zeros((len(sizes), sizes.max()), np.int64)
        users[labels, members] = owners

        starts = layout.starts.ravel()
        first_samples = np.full(len(sizes), layout.length)
        np.minimum.at(first_samples, labels, starts // 2)
        places = (starts - 2 * first_samples[labels])[:, None] + np.arange(layout.chips.shape[2])
        span = places.max() // 2 + 1
        symbols = np.zeros((*users.shape, 2 * span), np.float32)
        symbols[labels[:, None], members[:, None], places] = layout.chips[owners, 1]
        symbols *= layout.information_amplitude
        samples = np.minimum(first_samples[:, None] + np.arange(span), (layout.length - 1) // 2)
        shape = layout.starts.shape
        return cls(
            layout, users, samples, symbols.view(np.complex64), labels.reshape(shape), members.reshape(shape)
        )

    @cached_property
    def _when_flat(self) -> "BitGroups":
        """Smaller groups. If gains are flat over a frame, signals with no complex correlation stay apart."""
        signs = self.signals / self.layout.information_amplitude
        group, first, second = np.nonzero(np.abs(_correlations(signs)) > 0.5)
        numbers = np.zeros(self.users.shape, np.int64)
        count = self.group_of_bit.size
        numbers[self.group_of_bit.ravel(), self.member_of_bit.ravel()] = np.arange(count)
        edges = (numbers[group, first], numbers[group, second])
        graph = coo_array((np.ones(len(group), bool), edges), shape=(count, count))
        _, labels = connected_components(graph, directed=False)
        return self.with_labels(self.layout, labels)

    def cost_of_one(self, samples: Array, gains: Array, noise: Array) -> Array:
        """For each bit, the squared distance to the nearest sum in which it is 1, less that for 0.

        ``samples`` is complex (frames, antennas, n), ``gains`` complex (users, frames, antennas, 1 or n),
        and ``noise`` (frames,) is the variance of a sample. The result is float32 (users, bits, frames).
        Over ``noise``, it is the max-log value of ln P(0)/P(1).
        """
        groups = self._when_flat if gains.shape[-1] == 1 else self
        costs = [costs_of_signs(matched, gram, noise) for matched, gram in groups.projections(samples, gains)]
        return np.concatenate(costs, dtype=np.float32)[groups.group_of_bit, groups.member_of_bit]

    def projections(self, samples: Array, gains: Array) -> Iterator[tuple[Array, Array]]:
        """The matched samples and the Gram matrices of ``costs_of_signs``, for a few groups at a time."""
        groups, members, span = self.signals.shape
        frames, antennas, _ = samples.shape
        flat = gains.shape[-1] == 1
        if flat:
            samples = _frames_last(samples)
            gains = _frames_last(gains[..., 0].transpose(1, 2, 0))
        project = self._project_flat if flat else self._project
        values_in_group = frames * members * max(members, 1 if flat else antennas * span)
        step = max(1, _VALUES_AT_ONCE // values_in_group)
        for first in range(0, groups, step):
            yield project(slice(first, first + step), samples, gains)

    def _project(self, some: slice, samples: Array, gains: Array) -> tuple[Array, Array]:
        places = self.samples[some]
        member_gains = gains[self.users[some, :, None], :, :, places[:, None, :]]
        arriving = member_gains * self.signals[some, :, :, None, None]
        # As real vectors, with the axes (groups, frames, members, values).
        arriving = np.ascontiguousarray(arriving.transpose(0, 3, 1, 2, 4)).view(np.float32)
        arriving = arriving.reshape(*arriving.shape[:3], -1)
        heard = np.ascontiguousarray(samples[..., places].transpose(2, 0, 3, 1)).view(np.float32)
        matched = (arriving @ heard.reshape(*arriving.shape[:2], -1, 1))[..., 0]
        return np.moveaxis(matched, 1, -1), np.moveaxis(arriving @ arriving.swapaxes(2, 3), 1, -1)

    def _project_flat(self, some: slice, samples: Array, gains: Array) -> tuple[Array, Array]:
        """``samples`` and ``gains`` are as ``_frames_last`` gives them."""
        signals = frozen(self.signals[some])
        users = frozen(self.users[some])
        matched = np.zeros((*users.shape, samples.shape[-1]), np.float32)
        gram = np.zeros((*users.shape, *matched.shape[1:]), np.float32)
        _match(matched, samples, gains, users, frozen(self.samples[some]), signals)
        _fill_gram(gram, gains, users, frozen(_correlations(signals)))
        return matched, gram


def _label_by_overlap(layout: CodewordLayout) -> Array:
    """Labels that join the bits whose signals share a complex sample."""
    starts = layout.starts.ravel()
    order = np.argsort(starts, kind="stable")
    first_samples = starts[order] // 2
    last_samples = (starts[order] + layout.chips.shape[2] - 1) // 2
    labels = np.zeros(len(starts), np.int64)
    labels[order[1:]] = np.cumsum(first_samples[1:] > last_samples[:-1])
    return labels


def _correlations(signals: Array) -> Array:
    """The inner products of each group's signals: (groups, members, members)."""
    return signals.conj() @ signals.swapaxes(1, 2)


def _frames_last(values: Array) -> Array:
    """Complex (frames, antennas, n) as float32 (antennas, n, 2, frames), with the real parts first."""
    frames, antennas, length = values.shape
    parts = np.empty((antennas, length, 2, frames), np.float32)
    transpose(parts.reshape(-1, frames), frozen(values, np.complex64).view(np.float32).reshape(frames, -1))
    return parts


@kernel
def _match(matched: Array, samples: Array, gains: Array, users: Array, places: Array, signals: Array) -> None:
    groups, members, frames = matched.shape
    for group in range(groups):
        for member in range(members):
            user = users[group, member]
            for antenna in range(len(samples)):
                for index in range(places.shape[1]):
                    signal = signals[group, member, index]
                    place = places[group, index]
                    for frame in range(frames):
                        gain_real = gains[antenna, user, 0, frame]
                        gain_imaginary = gains[antenna, user, 1, frame]
                        real = gain_real * signal.real - gain_imaginary * signal.imag
                        imaginary = gain_real * signal.imag + gain_imaginary * signal.real
                        matched[group, member, frame] += (
                            real * samples[antenna, place, 0, frame]
                            + imaginary * samples[antenna, place, 1, frame]
                        )


@kernel
def _fill_gram(gram: Array, gains: Array, users: Array, correlations: Array) -> None:
    for group in range(len(gram)):
        for row, first in enumerate(users[group]):
            for column, second in enumerate(users[group]):
                correlation = correlations[group, row, column]
                for parts in gains:
                    for frame in range(gram.shape[3]):
                        # The conjugate of the first user's gain, times the second user's.
                        real = parts[first, 0, frame] * parts[second, 0, frame]
                        real += parts[first, 1, frame] * parts[second, 1, frame]
                        imaginary = parts[first, 0, frame] * parts[second, 1, frame]
                        imaginary -= parts[first, 1, frame] * parts[second, 0, frame]
                        gram[group, row, column, frame] += (
                            correlation.real * real - correlation.imag * imaginary
                        )
