"""Who sends what where in a frame, and at which amplitude.

A user's codeword is an affine function of its bits, so one small table for each user stands for both the
element-pair code and the channel code. *Checks* are the parity symbols of either. They are stored as
*levels*, with signal = ``scale`` * level - 1, so that GF(2) and GF(3) share their kernels.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...coding.element_pairs import ElementPairCode, to_signal
from ...numerics.arrays import Array, frozen
from .power import Powers

#: Checks are handled this many at a time, one byte each: a whole vector.
CHUNK = 64
MAX_TABLE_BYTES = 2**28


def chance_of_zero(terms: ArrayLike) -> Array:
    """The chance that a sum of ``terms`` fair signs is 0 mod 3.

    >>> chance_of_zero([0, 1, 2, 3]).tolist()
    [1.0, 0.0, 0.5, 0.25]
    """
    return (1 + 2 * (-0.5) ** np.asarray(terms, np.int64)) / 3


@dataclass(frozen=True, eq=False)
class Checks:
    """Every user's checks: first those of its blocks, then the channel code's, each run padded with zeros."""

    base: Array  #: uint8 (users, width): the levels when all of a user's bits are 0
    steps: Array  #: uint8 (users, bits, width): what setting a bit adds to them, mod p
    chunks: Array  #: (users, width / CHUNK): which chunk of the frame each of a user's chunks is
    starts: Array  #: the first symbol of each chunk of the frame
    sizes: Array  #: how many symbols each has; the rest is padding
    multiuser_chunks: int  #: how many of a user's chunks belong to the multiuser code

    @property
    def columns(self) -> Array:
        """The frame's symbol at each place of each chunk, or -1 for padding: shape (chunks, CHUNK)."""
        return self._symbols_of(np.arange(len(self.starts)))

    def positions(self, user: int) -> Array:
        """The frame's symbol for each of a user's checks, or -1 for padding: shape (width,)."""
        return self._symbols_of(self.chunks[user]).ravel()

    def _symbols_of(self, chunks: Array) -> Array:
        places = np.arange(CHUNK)
        return np.where(places < self.sizes[chunks, None], self.starts[chunks, None] + places, -1)


@dataclass(frozen=True, eq=False)
class CodewordLayout:
    """All that both ends know about the users' codewords, which fill a frame of N real symbols."""

    prime: int
    rows: Array  #: (users, bits): the row of the element-pair code that carries each bit
    starts: Array  #: (users, bits): the first information symbol of each bit
    chips: Array  #: int8 (users, 2, chips): the information signal of bit 0 and of bit 1
    checks: Checks
    amplitudes: Array  #: float32 (N,)
    idle: int  #: what a user sends on symbols that it does not own: 0, or -1 in GF(2) with no allocation

    @property
    def users(self) -> int:
        """J, the number of users."""
        return self.starts.shape[0]

    @property
    def bits(self) -> int:
        """K, each user's bits in a frame."""
        return self.starts.shape[1]

    @property
    def length(self) -> int:
        """N, the real symbols in a frame."""
        return len(self.amplitudes)

    @property
    def scale(self) -> int:
        """The step in the signal from one level of a check to the next."""
        return 2 if self.prime == 2 else 1

    @property
    def information_amplitude(self) -> float:
        """The amplitude of every information symbol."""
        return float(self.amplitudes[self.starts[0, 0]])

    def terms(self, user: int) -> tuple[Array, Array]:
        """The symbols that a user owns, and how many of its bits move each."""
        places = np.flatnonzero(self.chips[user, 1])
        information = (self.starts[user, :, None] + places).ravel()
        positions = self.checks.positions(user)
        in_frame = positions >= 0
        bits_in_check = np.count_nonzero(self.checks.steps[user], axis=0)
        symbols = np.concatenate([information, positions[in_frame]])
        return symbols, np.concatenate([np.ones_like(information), bits_in_check[in_frame]])

    def owners(self) -> Array:
        """How many users own each symbol: shape (N,)."""
        owned = [self.terms(user)[0] for user in range(self.users)]
        return np.bincount(np.concatenate(owned), minlength=self.length)

    def on_whole_samples(self) -> "CodewordLayout":
        """The layout in which no complex sample, a pair of symbols, holds both information and a check.

        A silent symbol is put in wherever a run of checks would start or end in the middle of a pair.
        """
        checks = self.checks
        edges = np.unique(np.concatenate([checks.starts, checks.starts + checks.sizes]))
        ends_odd_run = np.diff(edges, prepend=0) % 2 == 1
        gaps = edges[ends_odd_run & (edges < self.length)]

        def moved(symbols: Array) -> Array:
            return frozen(symbols + np.searchsorted(gaps, symbols, side="right"), np.int64)

        return replace(
            self,
            starts=moved(self.starts),
            checks=replace(checks, starts=moved(checks.starts)),
            amplitudes=frozen(np.insert(self.amplitudes, gaps, 0)),
        )

    def energy_per_bit(self) -> float:
        """Eb: the energy that is really sent, averaged over users and data."""
        power = self.amplitudes.astype(np.float64) ** 2
        if self.idle:
            return float(power.sum()) / self.bits
        total = 0.0
        for user in range(self.users):
            owned, terms = self.terms(user)
            chance_of_signal = 1 if self.prime == 2 else 1 - chance_of_zero(terms)
            total += float((power[owned] * chance_of_signal).sum())
        return total / (self.users * self.bits)


def lay_out(
    code: ElementPairCode,
    blocks: Array,
    rows: Array,
    *,
    information_length: int,
    parity: Array | None,
    powers: Powers,
    silent: bool,
) -> CodewordLayout:
    """Put bit k of user j on row ``rows[j, k]`` of block ``blocks[j, k]``.

    A binary ``code`` must be systematic. A ternary one must keep each user on one row. ``parity`` is F of
    the channel code's generator [I | F], with ``information_length`` rows, or None with no channel code.
    Users are ``silent``, or not, on symbols that they do not own.

    >>> from cochannel.coding.element_pairs import place_bits, ternary_orthogonal
    >>> code = ternary_orthogonal(4)
    >>> blocks, rows = place_bits("serial", rows=4, users=2, bits=3)
    >>> layout = lay_out(code, blocks, rows, information_length=12, parity=None, powers=Powers(), silent=True)
    >>> layout.starts.tolist(), layout.energy_per_bit()
    ([[0, 4, 8], [0, 4, 8]], 4.0)
    """
    if parity is None:
        parity = np.zeros((information_length, 0), np.uint8)
    symbol_powers = np.full(information_length + parity.shape[1], powers.channel_parity)
    symbol_powers[:information_length] = powers.information
    if code.prime == 2:
        place_in_block = np.arange(information_length) % code.length
        symbol_powers[np.flatnonzero(place_in_block >= code.rows)] = powers.multiuser_parity
        starts = blocks * code.length + rows
        chips = np.ones((len(rows), 1))
    else:
        starts = blocks * code.length
        chips = to_signal(code.ones, 3)[rows[:, 0]]
    return CodewordLayout(
        prime=code.prime,
        rows=rows,
        starts=frozen(starts, np.int64),
        chips=frozen(np.stack([-chips, chips], axis=1), np.int8),
        checks=_checks(code, blocks, rows, parity),
        amplitudes=frozen(np.sqrt(symbol_powers), np.float32),
        idle=-1 if code.prime == 2 and not silent else 0,
    )


def _checks(code: ElementPairCode, blocks: Array, rows: Array, parity: Array) -> Checks:
    users, bits = blocks.shape
    information_length, redundancy = parity.shape
    block_parity = code.length - code.rows if code.prime == 2 else 0
    # Where chunks start, within a block's parity and within the channel code's.
    in_block = np.arange(0, block_parity, CHUNK)
    in_channel = np.arange(0, redundancy, CHUNK)
    blocks_per_user = blocks[0, -1] - blocks[0, 0] + 1
    own_blocks = blocks[:, :blocks_per_user]
    multiuser_chunks = own_blocks.shape[1] * len(in_block)
    width = CHUNK * (multiuser_chunks + len(in_channel))
    table_bytes = users * bits * width
    if table_bytes > MAX_TABLE_BYTES:
        raise ValueError(
            f"users is {users} and scheme.bits is {bits}: their parity tables would take "
            f"{table_bytes >> 20} MiB, over the limit of {MAX_TABLE_BYTES >> 20}"
        )

    steps = np.zeros((users, bits, width), np.uint8)
    if block_parity:
        for bit in range(bits):
            first = (blocks[0, bit] - blocks[0, 0]) * len(in_block) * CHUNK
            steps[:, bit, first : first + block_parity] = code.ones[rows[:, bit], code.rows :]
    if redundancy:
        first = multiuser_chunks * CHUNK
        steps[..., first : first + redundancy] = _channel_steps(code, blocks, rows, parity)
    # In GF(3) a step is twice the element of bit 1, so it equals that of bit 0; a level is the symbol + 1.
    base = np.zeros((users, width), np.uint8)
    if code.prime == 3:
        base[:, :redundancy] = (steps[..., :redundancy].sum(axis=1, dtype=np.int32) + 1) % 3

    all_blocks = np.arange(blocks.max() + 1)[:, None]
    block_starts = (all_blocks * code.length + code.rows + in_block).ravel()
    block_sizes = np.tile(np.minimum(block_parity - in_block, CHUNK), len(all_blocks))
    own_chunks = (own_blocks[..., None] * len(in_block) + np.arange(len(in_block))).reshape(users, -1)
    channel_chunks = np.tile(len(block_starts) + np.arange(len(in_channel)), (users, 1))
    return Checks(
        base=frozen(base, np.uint8),
        steps=frozen(steps),
        chunks=frozen(np.hstack([own_chunks, channel_chunks]), np.int64),
        starts=frozen(np.concatenate([block_starts, information_length + in_channel]), np.int64),
        sizes=frozen(np.concatenate([block_sizes, np.minimum(redundancy - in_channel, CHUNK)]), np.int64),
        multiuser_chunks=multiuser_chunks,
    )


def _channel_steps(code: ElementPairCode, blocks: Array, rows: Array, parity: Array) -> Array:
    """What setting each bit adds to the channel code's parity: uint8 (users, bits, parity symbols)."""
    if code.ones.shape == (1, 1):  # a block is one symbol, so a step is just a row of F
        return parity[blocks] * np.uint8(code.steps[0, 0]) % code.prime
    steps = np.empty((*blocks.shape, parity.shape[1]), np.uint8)
    # Small whole numbers are exact in float32, which BLAS multiplies far faster than integers.
    generator = code.steps.astype(np.float32)
    for block in np.unique(blocks):
        rows_of_f = parity[block * code.length : (block + 1) * code.length].astype(np.float32)
        in_block = blocks == block
        steps[in_block] = (generator[rows[in_block]] @ rows_of_f).astype(np.int16) % code.prime
    return steps
