"""SCMA codebooks: complex64 (users, resources, words), with zeros where a user is silent.

A file of them is text, in AFF3CT's layout. The first row gives users, resources and words, as ``6 4 4``. A
row follows for each user and resource, with the real and imaginary part of each word. A word's first bit is
the least significant. Spaces, tabs, commas or semicolons part the numbers, and ``#`` starts a comment. The
first ``users`` codebooks are used, scaled together to unit energy. A resource may carry 16,384 combinations
of words.

Without a file, each user takes the pair of resources with the lightest load. Its four words have the
amplitudes (-3.5, -1, 1, 3.5) on one and (1, -3.5, 3.5, -1) on the other, and the users of a resource are
turned apart by equal parts of half a turn. That holds 3.5 users for each resource.
"""

import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..kit import Array, read_text

#: The detector weighs every combination of the words that meet on a resource.
MAX_COMBINATIONS = 2**14
MAX_FILE_BYTES = 2**22
#: The amplitude of each word on a user's two resources. Neighbours on one are far apart on the other.
_MOTHER = np.array([[-3.5, -1, 1, 3.5], [1, -3.5, 3.5, -1]])


def most_users(resources: int) -> int:
    """How many users the built-in rule can place before a resource has too many combinations.

    >>> most_users(4)
    14
    """
    return resources * int(math.log(MAX_COMBINATIONS + 0.5, _MOTHER.shape[1])) // 2


def built_in(users: int, resources: int) -> Array:
    """Codebooks of four words and unit energy, for any number of users.

    Users take the pairs of resources in turn, in an order that keeps the loads level. Those that share a
    resource are turned apart by equal angles.

    >>> np.count_nonzero(built_in(6, 4)[:, :, 0], axis=0)
    array([3, 3, 3, 3])
    """
    pairs = np.array(list(itertools.islice(_level_pairs(resources), users)))
    sharing = np.bincount(pairs.ravel(), minlength=resources)
    placed = np.zeros(resources, np.int64)
    books = np.zeros((users, resources, _MOTHER.shape[1]), np.complex64)
    for user, pair in enumerate(pairs):
        for amplitudes, resource in zip(_MOTHER, pair, strict=True):
            # A word's negative is a word too, so half a turn is all that there is to share.
            angle = np.pi * placed[resource] / sharing[resource]
            books[user, resource] = amplitudes * np.exp(1j * angle)
            placed[resource] += 1
    return normalised(books)


def normalised(books: Array) -> Array:
    """The same codebooks, scaled together so that a word has a mean energy of 1."""
    energy = (abs(books.astype(np.complex128)) ** 2).sum(axis=1).mean()
    return (books / np.sqrt(energy)).astype(np.complex64)


def _level_pairs(resources: int) -> Iterator[tuple[int, int]]:
    """Pairs without end: always one of the least used, on the resources with the fewest users."""
    first, second = np.triu_indices(resources, 1)
    uses = np.zeros(len(first), np.int64)
    loads = np.zeros(resources, np.int64)
    while True:
        best = np.lexsort((uses, loads[first] + loads[second]))[0]
        uses[best] += 1
        loads[[first[best], second[best]]] += 1
        yield int(first[best]), int(second[best])


def read_codebooks(path: Path) -> Array:
    """A file as AFF3CT keeps them. A ValueError names the line at fault.

    Its first row gives the users, resources and words. Then comes a row for each user and resource, with
    the real and imaginary part of each word.
    """
    rows = list(_rows(path))
    if not rows:
        raise ValueError(f"{path} holds no numbers")
    line, sizes = rows[0]
    if len(sizes) != 3 or not all(size >= 1 and size.is_integer() for size in sizes):
        raise ValueError(f"{path}, line {line}: the first row must give users, resources and words, as 6 4 4")
    users, resources, words = map(int, sizes)
    if not 2 <= words <= 256 or words & (words - 1):
        raise ValueError(f"{path}, line {line}: the words must be a power of 2 up to 256, not {words}")
    for line, numbers in rows[1:]:
        if len(numbers) != 2 * words:
            raise ValueError(
                f"{path}, line {line}: a row must hold {2 * words} numbers, the real and imaginary parts of "
                f"{words} words, but it holds {len(numbers)}"
            )
    wanted = f"{users} users on {resources} resources need {users * resources} rows"
    if len(rows) - 1 < users * resources:
        raise ValueError(f"{path} is cut short after line {line}: {wanted}, but it has {len(rows) - 1}")
    if len(rows) - 1 > users * resources:
        raise ValueError(f"{path}, line {rows[users * resources + 1][0]}: {wanted}, and this is one more")
    parts = np.array([numbers for _, numbers in rows[1:]]).reshape(users, resources, words, 2)
    books = parts[..., 0] + 1j * parts[..., 1]
    for user, book in enumerate(books):
        if len(np.unique(book, axis=1).T) < words:
            line = rows[1 + user * resources][0]
            raise ValueError(f"{path}, line {line}: two words of user {user}, who starts here, are the same")
    return normalised(books)


def _rows(path: Path) -> Iterator[tuple[int, list[float]]]:
    """Each line's number and numbers, but for comments, empty rows and a title."""
    text = read_text(path, MAX_FILE_BYTES).replace("\N{MINUS SIGN}", "-")
    lines = [re.split(r"#|%|//", line)[0].replace('"', " ") for line in text.split("\n")]
    # Commas between digits are decimal where something else parts the numbers, and there is no point.
    body = "\n".join(line for line in lines if not re.search(r"[^\W\deE]", line))
    decimal_commas = "." not in body and re.search(r"\d(;| |\t)+[-+]?\d+,\d", body)
    started = False
    for number, line in enumerate(lines, 1):
        cells = re.findall(r"[^\s,;]+", line.replace(",", ".") if decimal_commas else line)
        try:
            numbers = [float(cell) for cell in cells]
        except ValueError:
            if not started:
                continue
            numbers = [math.nan]
        if not all(map(math.isfinite, numbers)):
            raise ValueError(
                f"{path}, line {number}: a row must hold only numbers, but it is {line.strip()!r:.60}"
            )
        if numbers:
            started = True
            yield number, numbers
