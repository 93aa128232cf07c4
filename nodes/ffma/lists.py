"""BMD's first phase: a unit's L cheapest bit patterns, exactly.

The lists are short and their costs random, so a mispredicted jump costs more than many comparisons.
That is why sorting counts, and why the heap is not ``heapq``.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import inlined, kernel
from .layout import CHUNK, MAX_TABLE_BYTES, CodewordLayout

#: The columns of a list. An entry is its ``PARENT`` entry with the bit number ``BIT`` changed to ``OPTION``.
PARENT, BIT, OPTION = range(3)
_NOTHING = 2**63 - 1


@dataclass(frozen=True)
class ListSearch:
    """How far BMD's lists reach."""

    size: int  #: L, the most patterns in a unit's list
    margin: float | None = None  #: leave out patterns whose log-likelihood is this far below the best one's

    def fitted(self, layout: CodewordLayout, unit_size: int, chunks: int) -> "ListSearch":
        """No longer than a unit has patterns. Lists of ``chunks`` chunks that are too large are refused."""
        size = min(self.size, 2 ** min(unit_size * layout.bits, 62))
        units = -(-layout.users // unit_size)
        list_bytes = size * ((unit_size + 1) * chunks * CHUNK + 16 * units)
        if list_bytes > MAX_TABLE_BYTES:
            raise ValueError(
                f"scheme.list_size is {self.size}: the lists would take {list_bytes >> 20} MiB, "
                f"over the limit of {MAX_TABLE_BYTES >> 20}"
            )
        return replace(self, size=size)

    def cost_limits(self, noise_density: float | Array, frames: int) -> Array:
        """The margin as a squared distance, for each frame. ``noise_density`` is N0, for all or for each."""
        limits = np.inf if self.margin is None else self.margin * noise_density
        return frozen(np.full(frames, limits, np.float32))


@inlined
def _key(cost: float, index: int) -> int:
    """One integer that sorts by a cost of at least 0, and then by ``index``, which is its lower half."""
    return int(np.int64(np.float32(cost).view(np.int32))) << 32 | index


@inlined
def _rank(keys: Array, count: int, index: int) -> int:
    """How many of the first ``count`` keys are below the one at ``index``."""
    smaller = 0
    for other in range(count):
        smaller += keys[other] < keys[index]
    return smaller


@inlined
def _push(heap: Array, size: int, key: int) -> None:
    """Add ``key`` to a heap of ``size`` keys, whose root is at 1."""
    place = np.uint64(size + 1)
    while heap[place >> np.uint64(1)] > key:  # heap[0] is below every key
        heap[place] = heap[place >> np.uint64(1)]
        place >>= np.uint64(1)
    heap[place] = key


@inlined
def _remove_least(heap: Array, size: int) -> None:
    """Move the hole at the root down to a leaf, and fill it from the end."""
    last = heap[size]
    place = 1
    heap[size] = _NOTHING
    while 2 * place < size:
        child = 2 * place + (heap[np.uint64(2 * place + 1)] < heap[np.uint64(2 * place)])
        heap[np.uint64(place)] = heap[np.uint64(child)]
        place = child
    _push(heap, place - 1, last)


@kernel
def list_patterns(costs: Array, best: Array, entries: Array, counts: Array, limit: float) -> None:
    """For each unit, fill ``entries`` (units, L, 3) in order of total cost, and ``counts`` with how many.

    ``costs`` has shape (units, bits, options); an infinite cost rules an option out. Entry 0 is the
    cheapest pattern, which is written to ``best`` (units, bits). Every other entry comes after its parent.
    Patterns that cost ``limit`` more than the cheapest, or still more, are left out.
    """
    units, bits, options = costs.shape
    most = entries.shape[1]
    ranked = np.empty((bits, options), np.int64)
    excess = np.empty((bits, options), np.float32)
    keys = np.empty(max(bits, options), np.int64)
    order = np.empty(bits, np.int64)
    totals = np.zeros(most, np.float32)
    heap = np.full(2 * most + 2, -1, np.int64)
    found = np.empty((3 * most, 3), np.int64)
    for unit in range(units):
        for bit in range(bits):
            least = costs[unit, bit, 0]
            for option in range(1, options):
                least = min(least, costs[unit, bit, option])
            for option in range(options):
                keys[option] = _key(abs(costs[unit, bit, option] - least), option)
            for option in range(options):
                rank = _rank(keys, options, option)
                ranked[bit, rank] = option
                excess[bit, rank] = abs(costs[unit, bit, option] - least)
            best[unit, bit] = ranked[bit, 0]
        for bit in range(bits):
            keys[bit] = _key(excess[bit, 1], bit)
        for bit in range(bits):
            order[_rank(keys, bits, bit)] = bit

        # A pattern is reached in just one way: from the one whose last change is a rank cheaper, a place
        # earlier in ``order``, or missing. So a best-first search lists each once.
        # A row of ``found`` is a waiting pattern: its parent, and the place and rank of its last change.
        found[0, 0] = 0
        found[0, 1] = 0
        found[0, 2] = 1
        heap[1] = _key(excess[order[0], 1], 0)
        count = waiting = seen = 1
        while waiting and count < most:
            node = heap[1] & 0xFFFFFFFF
            parent = found[node, 0]
            place = found[node, 1]
            rank = found[node, 2]
            bit = order[place]
            totals[count] = totals[parent] + excess[bit, rank]
            if not totals[count] < limit:
                break
            entries[unit, count, PARENT] = parent
            entries[unit, count, BIT] = bit
            entries[unit, count, OPTION] = ranked[bit, rank]
            _remove_least(heap, waiting)
            waiting -= 1
            for wanted, next_parent, next_place, next_rank in (
                (rank + 1 < options, parent, place, rank + 1),
                (place + 1 < bits, count, place + 1, 1),
                (place + 1 < bits and rank == 1, parent, place + 1, 1),
            ):
                if wanted:
                    found[seen, 0] = next_parent
                    found[seen, 1] = next_place
                    found[seen, 2] = next_rank
                    _push(
                        heap, waiting, _key(totals[next_parent] + excess[order[next_place], next_rank], seen)
                    )
                    waiting += 1
                    seen += 1
            count += 1
        counts[unit] = count


@inlined
def empty_lists(units: int, size: int) -> tuple[Array, Array, Array]:
    """Room for the ``entries`` and ``counts`` of ``list_patterns``, and for each unit's chosen entry."""
    return np.empty((units, size, 3), np.int32), np.empty(units, np.int64), np.empty(units, np.int64)


@inlined
def write_chosen(best: Array, entries: Array, chosen: Array) -> None:
    """Turn the patterns ``best`` (units, bits) of ``list_patterns`` into those of the ``chosen`` entries."""
    for unit in range(len(best)):
        entry = chosen[unit]
        while entry:
            best[unit, entries[unit, entry, BIT]] = entries[unit, entry, OPTION]
            entry = entries[unit, entry, PARENT]
