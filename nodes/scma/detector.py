"""Sum-product message passing between SCMA's resources and users.

The kernels take one vector of words at a time: a row of their arrays is a vector, with a lane for each
word. An edge joins a user to a resource. A resource's table has a row for each combination of its users'
words, the first user's word changing fastest.
"""

from typing import Any, NamedTuple

import numpy as np

from ..kit import Array, kernel, lean, vector, vector_math

_LANES = vector.lanes(np.float32)
#: No combination is taken to be less likely than this exponent says, and no word than this probability.
#: They keep float32 from underflow, and bound a bit's LLR at about 16 for each resource.
_LEAST_EXPONENT = -30.0
_LEAST_MESSAGE = 1e-7
_LEAST_BELIEF = 1e-30


class _Graph(NamedTuple):
    users: Array  #: of each edge; the edges are in order of their resources
    first_edge: Array  #: of each resource, and then the number of edges
    next_edge: Array  #: of each edge: another of the same user, so that a user's edges form a ring
    first_row: Array  #: of each resource's table, and then the number of rows
    points: Array  #: complex64 (edges, words)
    #: The numbers of the words. A tuple's length is known to the compiler, which unrolls the loops over it.
    words: tuple[int, ...]


def word_llrs(books: Array, samples: Array, gains: Array, noise: Array, iterations: int) -> Array:
    """float32 (users, trials, words sent, bits): ln P(0)/P(1) of each bit, the least significant first.

    Args:
        books: complex64 (users, resources, words).
        samples: complex64 (trials, antennas, words sent, resources).
        gains: complex64 (users, trials, antennas, words sent, resources); the last two may both be 1.
        noise: float32 (trials,), the complex variance.
        iterations: How many times the resources send their messages.
    """
    resources, users = np.nonzero(books.any(axis=2).T)
    sharing = np.bincount(resources, minlength=books.shape[1])
    first_edge = np.concatenate([[0], np.cumsum(sharing)])
    first_row = np.concatenate([[0], np.cumsum(books.shape[2] ** sharing)])
    next_edge = np.empty_like(users)
    for user in range(len(books)):
        own = np.flatnonzero(users == user)
        next_edge[own] = np.roll(own, -1)
    words = tuple(range(books.shape[2]))
    graph = _Graph(users.copy(), first_edge, next_edge, first_row, books[users, resources], words)
    trials, _, sent, _ = samples.shape
    width = books.shape[2].bit_length() - 1
    llrs = np.empty((len(books), trials * sent, width), np.float32)
    # Copies are writable and contiguous, so that one compiled kernel serves every air.
    _detect(llrs, samples.copy(), gains.copy(), noise.copy(), iterations, graph)
    return llrs.reshape(len(books), trials, sent, width)


@lean
def _get(rows: Array, row: int) -> Any:
    return vector.load(rows, row * _LANES)


@lean
def _put(rows: Array, row: int, values: Any) -> None:
    vector.store(rows, row * _LANES, values)


@kernel
def _detect(llrs: Array, samples: Array, gains: Array, noise: Array, iterations: int, graph: _Graph) -> None:
    users, total, _ = llrs.shape
    edges = len(graph.users)
    words = len(graph.words)
    table = np.empty((graph.first_row[-1], _LANES), np.float32)
    work = np.empty((2 * np.diff(graph.first_row).max() + 2, _LANES), np.float32)
    to_resource = np.empty((edges * words, _LANES), np.float32)
    to_user = np.empty((edges * words, _LANES), np.float32)
    beliefs = np.empty((users * words, _LANES), np.float32)
    places = np.empty((2, _LANES), np.int64)
    for first in range(0, total, _LANES):
        for lane in range(_LANES):
            places[0, lane], places[1, lane] = divmod(min(first + lane, total - 1), samples.shape[2])
        for resource in range(samples.shape[3]):
            _weigh(table, work, resource, places, samples, gains, noise, graph)
        to_resource[:] = 1
        for iteration in range(iterations):
            if iteration:
                _to_resources(to_resource, to_user, graph)
            for resource in range(samples.shape[3]):
                _to_users(to_user, work, resource, table, to_resource, graph)
            for edge in range(edges):
                _normalise(to_user, edge * words, words, _LEAST_MESSAGE)
        _believe(beliefs, to_user, graph)
        _bit_llrs(llrs, work, first, beliefs, words)


@lean
def _weigh(
    table: Array,
    work: Array,
    resource: int,
    places: Array,
    samples: Array,
    gains: Array,
    noise: Array,
    graph: _Graph,
) -> None:
    """Fill a resource's table with likelihoods, of which the best is 1. ``places`` are trials and words."""
    words = len(graph.words)
    start = graph.first_row[resource]
    rows = graph.first_row[resource + 1] - start
    spare = 2 * rows
    moving = int(gains.shape[4] > 1)
    for antenna in range(samples.shape[1]):
        # What each combination leaves of the sample, as pairs of rows. It grows by one user at a time.
        for lane in range(_LANES):
            sample = samples[places[0, lane], antenna, places[1, lane], resource]
            work[0, lane] = sample.real
            work[1, lane] = sample.imag
        count = 1
        for edge in range(graph.first_edge[resource], graph.first_edge[resource + 1]):
            user = graph.users[edge]
            for lane in range(_LANES):
                gain = gains[user, places[0, lane], antenna, places[1, lane] * moving, resource * moving]
                work[spare, lane] = gain.real
                work[spare + 1, lane] = gain.imag
            gain_real = _get(work, spare)
            gain_imag = _get(work, spare + 1)
            for word in range(words - 1, -1, -1):
                point = graph.points[edge, word]
                real = gain_real * point.real - gain_imag * point.imag
                imag = gain_real * point.imag + gain_imag * point.real
                for row in range(count):
                    into = 2 * (word * count + row)
                    _put(work, into, _get(work, 2 * row) - real)
                    _put(work, into + 1, _get(work, 2 * row + 1) - imag)
            count *= words
        for row in range(rows):
            real = _get(work, 2 * row)
            imag = _get(work, 2 * row + 1)
            distance = real * real + imag * imag
            _put(table, start + row, distance + _get(table, start + row) if antenna else distance)
    for lane in range(_LANES):
        work[spare, lane] = noise[places[0, lane]]
    scale = 1 / _get(work, spare)
    nearest = _get(table, start)
    for row in range(start, start + rows):
        nearest = vector.minimum(nearest, _get(table, row))
    for row in range(start, start + rows):
        exponent = vector.maximum((nearest - _get(table, row)) * scale, _LEAST_EXPONENT)
        _put(table, row, vector_math.exponential(exponent))


@lean
def _to_users(
    to_user: Array, work: Array, resource: int, table: Array, to_resource: Array, graph: _Graph
) -> None:
    """For each user of a resource, its table summed over the others' words, weighed by their messages."""
    words = len(graph.words)
    first_edge = graph.first_edge[resource]
    last_edge = graph.first_edge[resource + 1] - 1
    zero = vector.splat(np.float32(0))
    # The joint messages of the first 0, 1, 2... users, one table after another.
    _put(work, 0, zero + 1)
    joint = 0
    count = 1
    for edge in range(first_edge, last_edge):
        for word in range(words):
            message = _get(to_resource, edge * words + word)
            for row in range(count):
                _put(work, joint + (word + 1) * count + row, _get(work, joint + row) * message)
        joint += count
        count *= words
    # Sum out the last user, and then the one before it.
    source = table
    start = graph.first_row[resource]
    summed = joint + count
    for edge in range(last_edge, first_edge - 1, -1):
        for word in range(0, words, 2):  # two at a time, as each addition waits for the one before
            even_message = _get(to_resource, edge * words + word)
            odd_message = _get(to_resource, edge * words + word + 1)
            even_marginal = odd_marginal = zero
            for row in range(count):
                even = _get(source, start + word * count + row)
                odd = _get(source, start + (word + 1) * count + row)
                others = _get(work, joint + row)
                even_marginal = vector.multiply_add(even, others, even_marginal)
                odd_marginal = vector.multiply_add(odd, others, odd_marginal)
                total = vector.multiply_add(even, even_message, odd * odd_message)
                _put(work, summed + row, total + _get(work, summed + row) if word else total)
            _put(to_user, edge * words + word, even_marginal)
            _put(to_user, edge * words + word + 1, odd_marginal)
        source = work
        start = summed
        summed += count
        count //= words
        joint -= count


@lean
def _to_resources(to_resource: Array, to_user: Array, graph: _Graph) -> None:
    """For each resource of a user, what its other resources make of its words."""
    words = len(graph.words)
    for edge in range(len(graph.users)):
        other = graph.next_edge[edge]
        if other == edge:
            continue
        for word in range(words):
            _put(to_resource, edge * words + word, _get(to_user, other * words + word))
        other = graph.next_edge[other]
        while other != edge:
            _multiply(to_resource, edge * words, to_user, other * words, words)
            _normalise(to_resource, edge * words, words, _LEAST_MESSAGE)
            other = graph.next_edge[other]


@lean
def _believe(beliefs: Array, to_user: Array, graph: _Graph) -> None:
    """Each user's belief in its words."""
    words = len(graph.words)
    for row in range(len(beliefs)):
        _put(beliefs, row, vector.splat(np.float32(1)))
    for edge in range(len(graph.users)):
        _multiply(beliefs, graph.users[edge] * words, to_user, edge * words, words)
        _normalise(beliefs, graph.users[edge] * words, words, _LEAST_BELIEF)


@lean
def _multiply(into: Array, start: int, factors: Array, first: Any, words: int) -> None:
    for word in range(words):
        _put(into, start + word, _get(into, start + word) * _get(factors, first + word))


@lean
def _normalise(message: Array, start: int, words: int, least: float) -> None:
    """Scale some rows to a sum of 1, and leave no word impossible."""
    total = vector.splat(np.float32(1e-37))
    for row in range(start, start + words):
        total = total + _get(message, row)
    scale = 1 / total
    for row in range(start, start + words):
        _put(message, row, vector.multiply_add(_get(message, row), scale, least))


@lean
def _bit_llrs(llrs: Array, work: Array, first: int, beliefs: Array, words: int) -> None:
    users, total, width = llrs.shape
    for user in range(users):
        for place in range(width):
            zero = one = vector.splat(np.float32(0))
            for word in range(words):
                if word >> place & 1:
                    one = one + _get(beliefs, user * words + word)
                else:
                    zero = zero + _get(beliefs, user * words + word)
            _put(work, 0, vector_math.logarithm(zero / one))
            for lane in range(min(_LANES, total - first)):
                llrs[user, first + lane, place] = work[0, lane]
