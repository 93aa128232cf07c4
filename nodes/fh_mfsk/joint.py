"""The joint decoder: belief propagation between the active users and the cells of the grid.

It is this project's addition to Timor's paper. A cell's evidence is its "emptiness": the likelihood of
its energy if nobody sent in it, over the likelihood if somebody did.
"""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.jit import kernel
from .addresses import Alphabet, add_tones

DAMPING = 0.3
#: Emptiness is kept between this and its inverse, so that a product over 32 chips fits a float64.
CERTAIN = 1e-9
_NEVER_ABSENT = 1e-12


def as_emptiness(occupied: Array) -> Array:
    """Emptiness, from the log-likelihood ratio of an occupied cell to an empty one."""
    return np.exp(-np.clip(occupied, np.log(CERTAIN), -np.log(CERTAIN))).astype(np.float32)


@kernel
def likely_candidates(alphabet: Alphabet, scores: Array, patterns: Array, rows: Array, most: int) -> Array:
    """Each user's ``most`` messages with the highest sum of cell ``scores``, best first.

    ``scores`` is (words, chips, tones), and ``rows`` (words, users) picks from ``patterns``. The answer is
    int16 (words, users, most), padded with -1.
    """
    candidates = np.full((rows.shape[0], rows.shape[1], most), -1, np.int16)
    total = np.empty(alphabet[2], np.float32)
    best = np.empty(most, np.float32)
    for word in range(rows.shape[0]):
        for user in range(rows.shape[1]):
            total.fill(0)
            best.fill(-np.inf)
            kept = candidates[word, user]
            for chip in range(patterns.shape[1]):
                hop = np.int64(patterns[rows[word, user], chip])
                cells = scores[word, chip]
                for message in range(len(total)):
                    total[message] += cells[add_tones(alphabet, hop, message)]
            for message in range(len(total)):
                place = most - 1
                if total[message] > best[place]:
                    while place and total[message] > best[place - 1]:
                        best[place] = best[place - 1]
                        kept[place] = kept[place - 1]
                        place -= 1
                    best[place] = total[message]
                    kept[place] = message
    return candidates


@kernel
def propagate_beliefs(
    alphabet: Alphabet, evidence: Array, patterns: Array, rows: Array, candidates: Array, rounds: int
) -> tuple[Array, Array]:
    """Each user's most probable candidate, and whether another was as probable: both (users, words).

    ``evidence`` is the emptiness of each cell, (words, chips, tones).
    """
    (words, users, most) = candidates.shape
    chips = patterns.shape[1]
    tones = alphabet[1]
    decided = np.zeros((users, words), np.uint16)
    guessed = np.zeros((users, words), np.bool_)
    cells = np.empty((users * most, chips), np.uint32)  # one line for each candidate of each user
    absent = np.empty(cells.shape)
    first = np.zeros(users + 1, np.int64)
    nobody = np.empty(chips * tones)
    answers = np.empty((most, chips))
    weights = np.empty(most)

    for word in range(words):
        empty = evidence[word].reshape(chips * tones)
        for user in range(users):
            count = 0
            while count < most and candidates[word, user, count] >= 0:
                count += 1
            first[user + 1] = first[user] + count
            for index in range(count):
                for chip in range(chips):
                    hop = np.int64(patterns[rows[word, user], chip])
                    message = np.int64(candidates[word, user, index])
                    tone = np.int64(add_tones(alphabet, hop, message))
                    cells[first[user] + index, chip] = chip * tones + tone
                    absent[first[user] + index, chip] = max(1 - 1 / count, _NEVER_ABSENT)
            decided[user, word] = max(candidates[word, user, 0], 0)

        for _ in range(rounds):
            nobody.fill(1)
            for line in range(first[users]):
                for chip in range(chips):
                    nobody[cells[line, chip]] *= absent[line, chip]
            for user in range(users):
                start = first[user]
                count = first[user + 1] - first[user]
                best = 0
                if count < 2:
                    continue
                for index in range(count):
                    weight = 1.0
                    for chip in range(chips):
                        cell = cells[start + index, chip]
                        no_other = min(nobody[cell] / absent[start + index, chip], 1.0)
                        answers[index, chip] = 1 - no_other + no_other * empty[cell]  # the answer's inverse
                        weight *= answers[index, chip]
                    weights[index] = 1 / weight
                    if weights[index] > weights[best]:
                        best = index
                # Summing the others apart from the best avoids subtracting two nearly equal numbers.
                rest = 0.0
                top = weights[best]
                level = False
                for index in range(count):
                    weights[index] /= top
                    if index != best:
                        rest += weights[index]
                        level |= weights[index] > 1 - 1e-9
                for index in range(count):
                    others = rest if index == best else 1 + rest - weights[index]
                    for chip in range(chips):
                        fresh = others / (others + weights[index] * answers[index, chip])
                        mixed = DAMPING * absent[start + index, chip] + (1 - DAMPING) * fresh
                        absent[start + index, chip] = max(mixed, _NEVER_ABSENT)
                decided[user, word] = candidates[word, user, best]
                guessed[user, word] = level
    return decided, guessed
