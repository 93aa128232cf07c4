"""SCMA and IRSA links in vectorised NumPy. These peers are our own: we know of no library that has them.

Each does a whole link, from random bits to counted errors, in float32 on white noise.
"""

import string

import numpy as np

from cochannel.coding.crc import Crc
from cochannel.nodes.irsa.frame import FrameFormat
from cochannel.numerics.arrays import Array

#: Words that are detected at once. Larger and smaller pieces were both slower.
_WORDS_AT_ONCE = 2048


def scma_bit_errors(rng: np.random.Generator, books: Array, words: int, noise: float, passes: int) -> int:
    """The wrong bits of ``words`` uncoded words from every user."""
    users, resources, size = books.shape
    sharing = [np.flatnonzero(books[:, resource].any(axis=1)) for resource in range(resources)]
    errors = 0
    for first in range(0, words, _WORDS_AT_ONCE):
        count = min(_WORDS_AT_ONCE, words - first)
        sent = rng.integers(size, size=(users, count))
        heard = sum(books[user][:, sent[user]] for user in range(users))
        heard = (
            heard
            + rng.standard_normal((resources, 2 * count), np.float32).view(np.complex64) * (noise / 2) ** 0.5
        )
        tables = []
        for resource, members in enumerate(sharing):
            sums = sum(np.ix_(*books[members, resource]))
            distances = abs(heard[resource] - sums[..., None]) ** 2
            nearest = distances.reshape(-1, count).min(axis=0)
            tables.append(np.exp(np.maximum((nearest - distances) / np.float32(noise), -30)))
        beliefs = _pass_messages(tables, sharing, (users, resources, size, count), passes)
        for place in range(size.bit_length() - 1):
            is_one = np.arange(size) >> place & 1 == 1
            decided = beliefs[:, is_one].sum(axis=1) > beliefs[:, ~is_one].sum(axis=1)
            errors += np.count_nonzero(decided != is_one[sent])
    return errors


def _pass_messages(tables: list[Array], sharing: list[Array], shape: tuple[int, ...], passes: int) -> Array:
    to_user = np.ones(shape, np.float32)
    for _ in range(passes):
        to_resource = to_user.prod(axis=1, keepdims=True) / to_user
        to_resource /= to_resource.sum(axis=2, keepdims=True)
        for resource, (table, members) in enumerate(zip(tables, sharing, strict=True)):
            letters = string.ascii_lowercase[: len(members)]
            for place, user in enumerate(members):
                others = [other for other in range(len(members)) if other != place]
                inputs = ",".join([f"{letters}w", *(f"{letters[other]}w" for other in others)])
                incoming = [to_resource[members[other], resource] for other in others]
                message = np.einsum(f"{inputs}->{letters[place]}w", table, *incoming)
                to_user[user, resource] = message / message.sum(axis=0) + np.float32(1e-7)
    return to_user.prod(axis=1)


def irsa_lost_packets(
    rng: np.random.Generator, frame: FrameFormat, users: int, trials: int, noise: float
) -> int:
    """The packets lost in ``trials`` frames of uncoded users."""
    crc: Crc = frame.crc
    masks = np.arange(users) + 1
    preambles = 1 - 2 * rng.integers(2, size=(users, frame.preamble)).astype(np.float32)
    messages = crc.append(rng.integers(2, size=(trials, users, frame.payload_bits), dtype=np.uint8), masks)
    heads = np.broadcast_to(preambles, (trials, *preambles.shape))
    packets = np.concatenate([heads, 1 - 2 * messages.astype(np.float32)], axis=2)
    degrees = rng.choice(list(frame.degrees), (trials, users, 1), p=list(frame.degrees.values()))
    ranks = rng.permuted(np.broadcast_to(np.arange(frame.slots), (trials, users, frame.slots)), axis=2)
    copies = (ranks < degrees).astype(np.float32)
    residue = copies.transpose(0, 2, 1) @ packets
    residue += rng.standard_normal(residue.shape, np.float32) * np.float32((noise / 2) ** 0.5)
    waiting = np.ones((trials, users), bool)
    changed = np.ones((trials, frame.slots), bool)
    while changed.any():
        trial, slot = np.nonzero(changed)
        heard = residue[trial, slot]
        user = np.where(waiting[trial], heard[:, : frame.preamble] @ preambles.T, -np.inf).argmax(axis=1)
        bits = heard[:, frame.preamble :] < 0
        right = np.flatnonzero(crc.passes(bits, masks[user]) & waiting[trial, user])
        right = right[np.unique(user[right] * trials + trial[right], return_index=True)[1]]
        trial = trial[right]
        user = user[right]
        waiting[trial, user] = False
        decoded = np.concatenate([preambles[user], 1 - 2 * bits[right].astype(np.float32)], axis=1)
        packet, slot = np.nonzero(copies[trial, user])
        np.subtract.at(residue, (trial[packet], slot), decoded[packet])
        changed[:] = False
        changed[trial[packet], slot] = True
    return np.count_nonzero(waiting)
