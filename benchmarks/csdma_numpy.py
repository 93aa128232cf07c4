"""The peer of ``csdma-uplink``: its default link, written for speed in NumPy alone.

It does the same work, at chip level and in single precision, and shares no kernel with the product.
Every Python loop is over taps or trellis steps, with all users at once in the innermost axis.
"""

import numpy as np
from scipy.special import j0

from cochannel.coding.master_codes import BinaryCode
from cochannel.numerics.arrays import Array

SLOTS = 17
USERS = 51
DEPTH = 12
ANTENNAS = 2
TAPS = 5
FRAME = 532
BITS = 184
PILOT = 10.0
QPSK = (np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / np.sqrt(2)).astype(np.complex64)
GENERATORS = (0o561, 0o753)


class NumpyUplink:
    def __init__(self, ebn0_db: float) -> None:
        code = BinaryCode(529, 10)
        shifts = 30 * np.arange(SLOTS)[:, None] + np.r_[0, 10:26]
        self.signatures = code.signatures()[shifts].astype(np.complex64)
        self.references = code.references()[:510].T.astype(np.float32)
        self.deviation = np.float32(np.sqrt(532 / 512 / 10 ** (ebn0_db / 10) / 2))
        edges = np.arange(3 * DEPTH + 1) / 1875
        strengths, modes = np.linalg.eigh(j0(2 * np.pi * 55.59 * (edges[:, None] - edges)))
        self.clarke = (modes[:, -8:] * np.sqrt(strengths[-8:] / 2)).T.astype(np.complex64)
        powers = np.exp(-np.arange(TAPS) / 2.9925)
        self.amplitudes = np.sqrt(powers / powers.sum()).astype(np.float32)
        reversals = np.array([int(f"{place:05b}"[::-1], 2) for place in range(32)])
        self.places = (reversals[:, None] + 32 * np.arange(DEPTH)).ravel()
        # A register holds the newest bit lowest, so its taps are the generators read backwards.
        masks = [int(f"{generator:09b}"[::-1], 2) for generator in GENERATORS]
        parities = [np.bitwise_count(np.arange(512) & mask) & 1 for mask in masks]
        self.labels = (2 * parities[0] + parities[1]).astype(np.intp)

    def trial(self, rng: np.random.Generator) -> int:
        """Send one block from each of 51 users, and count the wrong bits."""
        payload = rng.integers(0, 2, (USERS, BITS), np.uint8)
        outputs = self._correlate(self._channel(self._transmit(payload), rng))
        soft = _equalise(outputs[:, 10:], outputs[:, :TAPS] / np.float32(np.sqrt(PILOT)))
        ordered = soft.reshape(32, USERS, DEPTH).transpose(2, 0, 1).reshape(-1, USERS)[self.places]
        return int(np.count_nonzero(self._viterbi(ordered) != payload))

    def _transmit(self, payload: Array) -> Array:
        padded = np.pad(payload, ((0, 0), (8, 8))).astype(np.intp)
        labels = self.labels[sum(padded[:, 8 - age : 200 - age] << age for age in range(9))]
        bits = np.empty((USERS, 32 * DEPTH), np.intp)
        bits[:, self.places] = np.stack([labels >> 1, labels & 1], axis=-1).reshape(USERS, -1)
        symbols = np.full((3, SLOTS, DEPTH, 17), np.sqrt(PILOT), np.complex64)
        symbols[..., 1:] = QPSK[2 * bits[:, ::2] + bits[:, 1::2]].reshape(3, SLOTS, DEPTH, 16)
        return symbols @ self.signatures

    def _channel(self, chips: Array, rng: np.random.Generator) -> Array:
        """A tap is a + b·t over a frame, so the sum over users is two matrix products for each frame."""
        draws = rng.standard_normal((3, ANTENNAS, TAPS, SLOTS, 16), np.float32).view(np.complex64)
        edges = draws @ self.clarke * self.amplitudes[:, None, None]
        frames = (3 * np.arange(DEPTH)[:, None] + np.arange(3)).ravel()
        first, last = (edges[frames % 3, ..., frames + end].reshape(len(frames), -1, SLOTS) for end in (0, 1))
        sent = chips.transpose(2, 0, 1, 3).reshape(len(frames), SLOTS, FRAME)
        echoes = first @ sent + (last - first) @ sent * np.linspace(0, 1, FRAME, dtype=np.float32)
        echoes = echoes.transpose(1, 0, 2).reshape(ANTENNAS, TAPS, -1)
        length = echoes.shape[2]
        heard = rng.standard_normal((ANTENNAS, 2 * length), np.float32).view(np.complex64) * self.deviation
        for tap in range(TAPS):
            heard[:, tap:] += echoes[:, tap, : length - tap]
        return heard

    def _correlate(self, heard: Array) -> Array:
        """(antennas, the 30 shifts of a slot, all bursts)."""
        frames = heard.reshape(-1, FRAME)
        parts = np.stack([np.real(frames), np.imag(frames)]) @ self.references
        slots = (parts[0] + 1j * parts[1]).reshape(ANTENNAS, DEPTH, USERS, 30)
        return slots.transpose(0, 3, 2, 1).reshape(ANTENNAS, 30, -1)

    def _viterbi(self, soft: Array) -> Array:
        a = soft[::2]
        b = soft[1::2]
        branches = np.stack([a + b, a - b, b - a, -a - b], axis=1)
        metrics = np.full((256, USERS), -1e9, np.float32)
        choices = []
        metrics[0] = 0
        for branch in branches:
            paths = (branch[self.labels].reshape(256, 2, USERS) + metrics[:, None]).reshape(2, 256, USERS)
            choices.append(paths[1] > paths[0])
            metrics = np.maximum(paths[0], paths[1])
        state = np.zeros(USERS, np.intp)
        users = np.arange(USERS)
        bits = []
        for choice in reversed(choices):
            bits.append(state & 1)
            state = state >> 1 | choice[state, users] * 128
        return np.array(bits[::-1][:BITS]).T


def _equalise(samples: Array, taps: Array) -> Array:
    """Max-log BCJR on the matched filter's output: (32, bursts). A state ends in its newest symbol."""
    matched = sum((taps[:, tap, None].conj() * samples[:, tap : tap + 16]).sum(axis=0) for tap in range(TAPS))
    own = (QPSK.conj()[:, None] * np.asarray(matched)[:, None]).real.copy()
    echoes = [np.zeros((1, 4, samples.shape[2]), np.float32)]  # [past symbols, newest symbol, burst]
    for lag in range(1, TAPS):
        correlation = (taps[:, :-lag].conj() * taps[:, lag:]).sum(axis=(0, 1))
        term = ((QPSK[:, None] * QPSK.conj())[..., None] * correlation).real
        echoes.append((echoes[-1] - term[:, None]).reshape(-1, *term.shape[1:]))
    forward = [np.zeros_like(own[0, :1])]
    for step in range(16):
        paths = forward[-1][:, None] + echoes[min(step, 4)]
        best = paths.reshape(4, 64, 4, -1).max(axis=0) if step >= 4 else paths
        forward.append((best + own[step]).reshape(-1, own.shape[2]))
    backward = np.zeros_like(forward[-1])
    soft = np.empty((16, 2, own.shape[2]), np.float32)
    for step in range(15, -1, -1):
        s = (forward[step + 1] + backward).reshape(-1, *own.shape[1:]).max(axis=0)
        soft[step] = np.maximum(s[0], s[[1, 2]]) - np.maximum(s[3], s[[2, 1]])
        ahead = backward.reshape(-1, *own.shape[1:]) + own[step]
        paths = echoes[min(step, 4)].reshape(-1, *ahead.shape) + ahead
        backward = paths.max(axis=2).reshape(-1, own.shape[2])
    return soft.reshape(32, -1)
