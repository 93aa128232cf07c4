"""What Timor proves about his addresses and his test, checked on the transmitter and decoder in use."""

from collections.abc import Iterator

import numpy as np

from ...channel.tones import pack_cells
from ...coding.fields import GaloisField
from ...nodes.claims import Finding
from ...nodes.fh_mfsk.addresses import Addresses, modulate
from ...nodes.fh_mfsk.decoders import CONVENTIONAL, decode_rows
from ...numerics.arrays import bits_to_integers, frozen
from ...numerics.streams import Stream
from ..verdicts import exactly

TONES = 512
CHIPS = 11
USERS = 345
WORDS = 20


def findings() -> Iterator[Finding]:
    addresses = Addresses.algebraic(USERS, CHIPS, TONES)
    yield shared_cells(addresses)
    yield interference_test(addresses)


def shared_cells(addresses: Addresses) -> Finding:
    """Two words share the cells where the difference of their addresses takes one and the same value."""
    patterns = addresses.patterns
    assert patterns is not None
    field = GaloisField(addresses.tones)
    shared = 0
    for index in range(1, len(patterns)):
        differences = field.subtract(patterns[:index], patterns[index])
        repeats = (differences[:, :, None] == differences[:, None, :]).sum(axis=2)
        shared = max(shared, int(repeats.max()))
    return Finding(
        "Two users' words share at most one cell",
        "1",
        f"{shared}, over all pairs of addresses and messages",
        exactly(shared == 1),
    )


def interference_test(addresses: Addresses) -> Finding:
    """Timor's decoder takes a row that fails his test for the message, so it errs if another row can fail."""
    random = Stream.from_seed(1)
    patterns, rows = addresses.draw(random, np.arange(addresses.users), WORDS)
    payload = frozen(random.bits("payload", (addresses.users, WORDS, addresses.bits)))
    tones = modulate(addresses.alphabet, patterns, rows, payload)
    lit = np.zeros((WORDS, addresses.chips, addresses.tones), bool)
    lit[np.arange(WORDS)[:, None], np.arange(addresses.chips), tones] = True
    grids = frozen(pack_cells(lit))
    coins = frozen(np.zeros(rows.shape, np.uint32))

    _, has_several_rows = decode_rows(addresses.alphabet, grids, patterns, rows, CONVENTIONAL, coins)
    decided, guessed = decode_rows(addresses.alphabet, grids, patterns, rows, 0, coins)
    settled = has_several_rows & ~guessed
    wrong = settled & (decided != bits_to_integers(payload))
    return Finding(
        "An interference row always passes the test (clean channel)",
        "always",
        f"of {has_several_rows.sum():,} words with several complete rows, the test settled "
        f"{settled.sum():,}, and {wrong.sum()} of those for an interference row",
        exactly(bool(settled.any() and not wrong.any())),
    )
