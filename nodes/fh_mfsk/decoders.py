"""The conventional decoder and Timor's, on grids of lit cells."""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.jit import kernel, lean
from ...numerics.vector import load, mask_bits, trailing_zeros
from .addresses import XOR, Alphabet, Index, add_tones
from .rows import (
    at_most,
    complete_rows,
    complete_rows_of_each,
    count_misses,
    fewest_misses,
    hops_of,
    is_lit,
    shift_grid,
    workspace,
)

CONVENTIONAL = -1  # in place of Timor's number of allowed misses
_WORDS_AT_ONCE = 1024  # of bits found: they stay in the first cache


@lean
def _list(found: Array, size: int, places: Array) -> int:
    """Write the set bits of ``size`` words to ``places`` in rising order, and return how many there are.

    Most words are 0. They are skipped 64 at a time, since the end of every loop here is mispredicted.
    """
    count = 0
    for start in range(0, size, 64):
        occupied = np.uint64(0)
        for part in range(0, min(64, size - start), 8):
            occupied |= mask_bits(load(found, start + part) != 0) << np.uint64(part)
        while occupied:
            index = start + trailing_zeros(occupied)
            occupied &= occupied - np.uint64(1)
            word = found[np.uint64(index)]
            while word:
                places[np.uint64(count)] = 64 * index + trailing_zeros(word)
                word &= word - np.uint64(1)
                count += 1
    return count


@kernel
def _cover(alphabet: Alphabet, patterns: Array, rows: Array, messages: Array, cover: Array) -> None:
    """Add 1 to each cell that these pairs of a pattern and a message pass through."""
    flat = cover.reshape(-1)
    tones = np.uint64(cover.shape[1])
    for index in range(len(rows)):
        pattern = patterns[np.uint64(rows[index])]
        message = messages[index]
        if alphabet[0] == XOR:  # the compiler does not lift this choice out of the loop
            cell = np.uint64(message)
            for chip in range(len(pattern)):
                flat[cell ^ np.uint64(pattern[chip])] += 1
                cell += tones
        else:
            for chip in range(len(pattern)):
                cover[chip, add_tones(alphabet, np.int64(pattern[chip]), message)] += 1


@kernel
def _survey(
    alphabet: Alphabet, patterns: Array, wanted: Array, allowed_misses: int, room: tuple, answers: tuple
) -> None:
    """For each pattern in ``wanted``, count the messages that fit and keep the last. Timor's covers them."""
    (shifted, hops, valid, planes, found, places, owners) = room
    (counts, messages, cover) = answers
    width = len(valid)
    counts[:] = 0
    for first in range(0, len(wanted), len(found) // width):
        group = min(len(found) // width, len(wanted) - first)
        if allowed_misses > 0:
            for turn in range(group):
                count_misses(alphabet[0], shifted, hops, np.int64(wanted[first + turn]), planes)
                at_most(planes, allowed_misses, valid, found[turn * width :])
        else:
            complete_rows_of_each(alphabet[0], shifted, hops, wanted[first : first + group], valid, found)
        count = _list(found, group * width, places)
        for index in range(count):
            turn = np.int64(np.uint32(places[index]) // np.uint32(64 * width))
            message = places[index] - 64 * width * turn
            at = np.uint64(first + turn)
            counts[at] += 1
            messages[at] = message
            owners[index] = wanted[at]
            places[index] = message
        if allowed_misses != CONVENTIONAL:
            _cover(alphabet, patterns, owners[:count], places, cover)


@lean
def _owns_a_cell(
    alphabet: Alphabet, grid: Array, pattern: Array, message: int, cover: Array, own: Index
) -> bool:
    for chip in range(len(pattern)):
        tone = add_tones(alphabet, np.int64(pattern[chip]), message)
        if cover[chip, tone] == own and is_lit(grid, chip, tone):
            return True
    return False


@kernel
def decode_rows(
    alphabet: Alphabet, grids: Array, patterns: Array, rows: Array, allowed_misses: int, coins: Array
) -> tuple[Array, Array]:
    """Each user's message in each word, and whether a coin chose it: both (users, words).

    ``grids`` is packed, (words, chips, ...). ``rows`` (words, users) picks from ``patterns``, and
    ``coins`` has a uint32 for each of its entries. Among the rows with the most lit cells, Timor's
    decoder takes the first with a lit cell that no pattern of another address passes through, where
    such a pattern may have ``allowed_misses`` dark cells. ``patterns`` must then list every address.
    """
    (words, users) = rows.shape
    chips = patterns.shape[1]
    rule = alphabet[0]
    timor = allowed_misses != CONVENTIONAL
    decided = np.empty((users, words), np.uint16)
    guessed = np.zeros((users, words), np.bool_)
    shifted, valid = workspace(alphabet, chips)
    width = len(valid)
    hops = hops_of(rule, patterns, len(valid))
    found = np.empty(max(_WORDS_AT_ONCE // width, 1) * width, np.uint64)
    places = np.empty(64 * len(found), np.int32)
    owners = np.empty(64 * len(found), np.int32)
    planes = np.empty((int(np.log2(chips + 0.5)) + 1, width), np.uint64)
    cover = np.zeros((chips, alphabet[1]), np.uint16)
    addresses = len(patterns) if timor else 0
    counts = np.empty(max(users, addresses), np.int32)
    messages = np.empty(max(users, addresses), np.int32)
    room = (shifted, hops, valid, planes, found, places, owners)
    answers = (counts, messages, cover)
    seen_in_word = np.full(addresses, -1)
    others = np.empty(addresses, np.int32)
    unsure = np.empty(users, np.int64)

    for word in range(words):
        grid = grids[word]
        waiting = 0
        shift_grid(alphabet, grid, shifted)
        if timor:
            cover.fill(0)
        _survey(alphabet, patterns, rows[word], allowed_misses, room, answers)
        for user in range(users):
            decided[user, word] = messages[user]
            unsure[np.uint64(waiting)] = user
            waiting += counts[user] != 1
        if timor and waiting:  # only then does Timor's test need the other addresses
            for user in range(users):
                seen_in_word[np.uint64(rows[word, user])] = word
            unseen = 0
            for row in range(addresses):
                others[np.uint64(unseen)] = row
                unseen += seen_in_word[row] != word
            _survey(alphabet, patterns, others[:unseen], allowed_misses, room, answers)

        for user in unsure[:waiting]:
            row = np.int64(rows[word, user])
            misses = 0
            complete_rows(rule, shifted, hops, row, valid, found)
            count = _list(found, width, places)
            if not count:
                count_misses(rule, shifted, hops, row, planes)
                misses = fewest_misses(planes, valid, found)
                count = _list(found, width, places)
            choice = -1
            own = np.int64(misses <= allowed_misses)  # whether the row is itself in the cover
            for index in range(count if timor else 0):
                if _owns_a_cell(alphabet, grid, patterns[row], places[index], cover, own):
                    choice = index
                    break
            if choice < 0:
                choice = (np.int64(coins[word, user]) * count) >> 32
                guessed[user, word] = count > 1
            decided[user, word] = places[choice]
    return decided, guessed


@kernel
def complete_candidates(alphabet: Alphabet, grids: Array, patterns: Array, rows: Array, most: int) -> Array:
    """Up to ``most`` complete rows of each user, int16 (words, users, most), padded with -1."""
    candidates = np.full((rows.shape[0], rows.shape[1], most), -1, np.int16)
    shifted, valid = workspace(alphabet, patterns.shape[1])
    found = np.empty_like(valid)
    messages = np.empty(alphabet[2], np.int64)
    hops = hops_of(alphabet[0], patterns, len(valid))
    for word in range(rows.shape[0]):
        shift_grid(alphabet, grids[word], shifted)
        for user in range(rows.shape[1]):
            complete_rows(alphabet[0], shifted, hops, np.int64(rows[word, user]), valid, found)
            for index in range(min(_list(found, len(found), messages), most)):
                candidates[word, user, index] = messages[index]
    return candidates


@kernel
def count_dark_cells(grids: Array, patterns: Array, rows: Array) -> Array:
    """How many cells of each user's pattern are dark, as uint8 (users, words).

    ``grids`` is packed, (words, chips, ...), and ``rows`` (words, users) picks from ``patterns``.
    """
    words, users = rows.shape
    dark = np.zeros((users, words), np.uint8)
    for word in range(words):
        for user in range(users):
            row = rows[word, user]
            for chip in range(patterns.shape[1]):
                dark[user, word] += not is_lit(grids[word], chip, np.uint64(patterns[row, chip]))
    return dark
