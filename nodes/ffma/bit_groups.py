"""What the information symbols say of each bit, when every user arrives with a complex gain of its own.

Two real symbols share a complex sample, and users' phases differ. So signals that are orthogonal at equal
gains leak into each other. A *group* is a set of bits whose signals can do so, and it is decided jointly.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...numerics.arrays import Array, integers_to_bits
from .layout import CodewordLayout

#: A group of up to this many bits is searched whole. A larger one is left to expectation propagation.
MAX_SEARCHED_BITS = 8
_PROPAGATION_ROUNDS = 10
_PROPAGATION_STEP = 0.3
#: Groups are taken a few at a time, so that no array has many more values than this.
_VALUES_AT_ONCE = 2**18


@dataclass(frozen=True, eq=False)
class BitGroups:
    """Groups of one size: a smaller one is filled up with members that have no signal.

    Bit k of user j has the number j K + k.
    """

    layout: CodewordLayout
    users: Array  #: (groups, members): whose bit each member is
    samples: Array  #: (groups, span): the complex samples that a group's signals lie in
    signals: (
        Array  #: complex64 (groups, members, span): what each member sends for bit 1; bit 0 is minus that
    )
    group_of_bit: Array  #: (users, bits)
    member_of_bit: Array  #: (users, bits)

    @classmethod
    def of(cls, layout: CodewordLayout) -> "BitGroups":
        """The groups of the bits of ``layout`` that share complex samples."""
        return cls._with_labels(layout, _label_by_overlap(layout))

    @classmethod
    def _with_labels(cls, layout: CodewordLayout, labels: Array) -> "BitGroups":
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
        return self._with_labels(self.layout, labels)

    def cost_of_one(self, samples: Array, gains: Array, noise: Array) -> Array:
        """For each bit, the squared distance to the nearest sum in which it is 1, less that for 0.

        ``samples`` is complex (frames, antennas, n), ``gains`` complex (users, frames, antennas, 1 or n),
        and ``noise`` (frames,) is the variance of a sample. The result is float32 (users, bits, frames).
        Over ``noise``, it is the max-log value of ln P(0)/P(1).
        """
        groups = self._when_flat if gains.shape[-1] == 1 else self
        return groups._cost_of_one(samples, gains, noise)

    def _cost_of_one(self, samples: Array, gains: Array, noise: Array) -> Array:
        groups, members, span = self.signals.shape
        frames, antennas, _ = samples.shape
        searched = members <= MAX_SEARCHED_BITS
        values = frames * max(members * max(members, antennas * span), 2**members if searched else 0)
        step = max(1, _VALUES_AT_ONCE // values)
        project = self._project_flat if gains.shape[-1] == 1 else self._project
        by_sample = np.ascontiguousarray(samples.transpose(2, 1, 0))
        costs = np.empty((groups, members, frames), np.float32)
        for first in range(0, groups, step):
            some = slice(first, first + step)
            matched, gram = project(some, by_sample, gains)
            costs[some] = _search(matched, gram) if searched else _propagate(matched, gram, noise)
        return costs[self.group_of_bit, self.member_of_bit]

    # With r the signals as they arrive, signs s lie at a squared distance of s G s - 2 s z from the samples,
    # but for a constant. Both methods give z = Re(r* y), of shape (groups, members, frames), and the Gram
    # matrix G = Re(r* r), (groups, members, members, frames). y is ``by_sample``: (n, antennas, frames).

    def _project(self, some: slice, by_sample: Array, gains: Array) -> tuple[Array, Array]:
        places = self.samples[some]
        member_gains = gains[self.users[some, :, None], :, :, places[:, None, :]]
        arriving = member_gains * self.signals[some, :, :, None, None]
        # As real vectors, with the axes (groups, frames, members, values).
        arriving = np.ascontiguousarray(arriving.transpose(0, 3, 1, 2, 4)).view(np.float32)
        arriving = arriving.reshape(*arriving.shape[:3], -1)
        heard = np.ascontiguousarray(by_sample[places].transpose(0, 3, 1, 2)).view(np.float32)
        matched = (arriving @ heard.reshape(*arriving.shape[:2], -1, 1))[..., 0]
        return np.moveaxis(matched, 1, -1), np.moveaxis(arriving @ arriving.swapaxes(2, 3), 1, -1)

    def _project_flat(self, some: slice, by_sample: Array, gains: Array) -> tuple[Array, Array]:
        signals = self.signals[some]
        correlations = _correlations(signals)[..., None]
        matched = np.zeros((*signals.shape[:2], by_sample.shape[2]), np.float32)
        gram = np.zeros((*correlations.shape[:3], by_sample.shape[2]), np.float32)
        for antenna in range(by_sample.shape[1]):
            member_gains = gains[self.users[some], :, antenna, 0]
            conjugates = member_gains.conj()
            matched += np.real(conjugates * (signals.conj() @ by_sample[self.samples[some], antenna]))
            gram += np.real(conjugates[:, :, None] * correlations * member_gains[:, None])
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


def _search(matched: Array, gram: Array) -> Array:
    """The cost of a 1 for each member, from the distance of every choice of signs."""
    groups, members, frames = matched.shape
    signs = 2 * integers_to_bits(np.arange(2**members), members).astype(np.float32) - 1
    first, second = np.triu_indices(members, 1)  # the diagonal adds the same to every distance
    distances = (2 * signs[:, first] * signs[:, second]) @ gram[:, first, second] - (2 * signs) @ matched
    costs = np.empty(matched.shape, np.float32)
    for member in range(members):
        nearest = distances.reshape(groups, -1, 2, 2**member, frames).min(axis=(1, 3))
        costs[:, member] = nearest[:, 1] - nearest[:, 0]
    return costs


def _propagate(matched: Array, gram: Array, noise: Array) -> Array:
    """As ``_search``, by expectation propagation.

    Each sign's prior is replaced by a Gaussian, which is fitted again after every linear estimate. See
    Céspedes et al., "Expectation Propagation Detection for High-Order High-Dimensional MIMO Systems".
    """
    gram = np.moveaxis(gram, -1, 1).astype(np.float64)
    # The Gram matrix was rounded to float32, and counts as no more exact than that.
    variance = np.maximum(noise / 2, 1e-5 * gram.max(axis=(2, 3)))[..., None]
    evidence = np.moveaxis(matched, -1, 1) / variance
    identity = np.eye(evidence.shape[-1])
    prior_precision = np.ones_like(evidence)
    prior_pull = np.zeros_like(evidence)  # the mean times the precision
    pull = prior_pull
    for _ in range(_PROPAGATION_ROUNDS):
        covariance = np.linalg.inv(gram / variance[..., None] + identity * prior_precision[..., None])
        means = (covariance @ (evidence + prior_pull)[..., None])[..., 0]
        variances = covariance.diagonal(axis1=2, axis2=3)
        # What the samples and the other members say of a sign, without its own prior.
        precision = 1 / variances - prior_precision
        pull = means / variances - prior_pull
        sign_means = np.tanh(pull)
        sign_variances = np.maximum(1 - sign_means**2, 1e-4)
        fitted_precision = 1 / sign_variances - precision
        fitted_pull = sign_means / sign_variances - pull
        step = np.where(fitted_precision > 0, _PROPAGATION_STEP, 0)
        prior_precision = prior_precision + step * (fitted_precision - prior_precision)
        prior_pull = prior_pull + step * (fitted_pull - prior_pull)
    return np.moveaxis(-4 * variance * pull, 1, -1)
