"""The base station of IRSA: decoding and cancelling, slot by slot, until nothing more comes out."""

from dataclasses import dataclass

import numpy as np

from ..kit import Array, Decoded, FrontEnd, Turn, kernel, lean, pair, vector
from .frame import FrameFormat, crc_mask

_LANES = vector.lanes(np.float32)


@dataclass(frozen=True, eq=False)
class BaseStation:
    """It is not told who sent in which slot.

    In a slot it takes the user whose preamble fits best, and decodes as if the rest were noise. Only a
    packet that passes its CRC reveals where its copies are, and those are then subtracted.
    """

    frame: FrameFormat
    front_end: FrontEnd

    def decode(self, turn: Turn) -> Decoded:
        frame = self.frame
        reception = self.front_end.receive(turn)
        users, trials = reception.present.shape
        everyone = np.arange(users)
        preambles = frame.preambles(turn.shared, everyone)
        copies = frame.copies(turn.shared, everyone, trials)
        # Each of these is (..., trials, antennas, slots, samples); a gain that holds still has one of each.
        residue = reception.samples.reshape(*reception.samples.shape[:2], frame.slots, -1).copy()
        flat = reception.gains.shape[-1] == 1
        gains = reception.gains.reshape(*reception.gains.shape[:3], 1 if flat else frame.slots, -1).copy()
        templates, costs = _templates(gains, preambles)
        costs[..., :users] += np.where(reception.present.T[:, None], 0, np.inf)
        noise = reception.noise.copy()

        bits = np.zeros((users, trials, frame.payload_bits), np.uint8)
        lost = np.ones((users, trials), bool)
        changed = np.ones((trials, frame.slots), bool)
        while changed.any():
            user, trial, llrs = _listen(residue, gains, templates, costs, noise, changed)
            messages = frame.link.decode(llrs[:, : frame.link.n]).bits
            right = np.flatnonzero(frame.crc.passes(messages, crc_mask(user)))
            # Two copies of a packet may come out in the same round.
            right = right[np.unique(user[right] * trials + trial[right], return_index=True)[1]]
            user = user[right]
            trial = trial[right]
            bits[user, trial] = messages[right, : frame.payload_bits]
            lost[user, trial] = False
            costs[trial, :, user] = np.inf
            packets = pair(frame.packets(messages[right], preambles[user]))
            changed = _cancel(residue, gains, user, trial, copies[user, trial], packets)
        return Decoded(bits, failed=lost)


def _templates(gains: Array, preambles: Array) -> tuple[Array, Array]:
    """Each user's preamble as it would arrive, and half its energy, for users padded to whole vectors.

    They are float32 (trials, 1 or slots, antennas, real symbols, users) and (trials, 1 or slots, users).
    """
    samples = pair(preambles)
    arriving = (gains[..., : samples.shape[1]] * samples[:, None, None, None]).view(np.float32)
    users, trials, antennas, places, head = arriving.shape
    templates = np.zeros((trials, places, antennas, head, -(-users // _LANES) * _LANES), np.float32)
    templates[..., :users] = arriving.transpose(1, 3, 2, 4, 0)
    return templates, (templates**2).sum(axis=(2, 3)) / 2


@kernel
def _listen(
    residue: Array, gains: Array, templates: Array, costs: Array, noise: Array, changed: Array
) -> tuple[Array, Array, Array]:
    """For each changed slot in which some preamble fits better than silence: its user, trial and LLRs."""
    _, antennas, slots, samples = residue.shape
    heard = residue.view(np.float32)
    head = templates.shape[3]
    most = np.count_nonzero(changed)
    users = np.empty(most, np.int64)
    trials = np.empty(most, np.int64)
    llrs = np.zeros((most, 2 * samples - head), np.float32)
    matched = llrs.view(np.complex64)
    fits = np.empty(costs.shape[2] + _LANES, np.float32)
    moving = int(gains.shape[4] > 1)
    found = 0
    for index in np.flatnonzero(changed):
        trial, slot = divmod(int(index), slots)
        place = slot * moving
        best = _best_fit(fits, heard, templates, costs, trial, slot, place)
        if best < 0:
            continue
        # What the preamble leaves unexplained is the noise and the other packets of this slot.
        rest = np.float32(0)
        for antenna in range(antennas):
            for symbol in range(head):
                miss = heard[trial, antenna, slot, symbol] - templates[trial, place, antenna, symbol, best]
                rest += miss * miss
        scale = np.float32(4 / max(noise[trial], 2 * rest / (antennas * head)))
        for antenna in range(antennas):
            _add_matched(matched, found, residue, gains, best, trial, antenna, slot, scale)  # pyright: ignore
        users[found] = best
        trials[found] = trial
        found += 1
    return users[:found], trials[:found], llrs[:found]


@lean
def _add_matched(
    matched: Array,
    row: int,
    residue: Array,
    gains: Array,
    user: int,
    trial: int,
    antenna: int,
    slot: int,
    scale: float,
) -> None:
    """Add to a ``row`` what one antenna heard after the preamble, matched to the gain of ``user``."""
    into = matched[row]
    heard = residue[trial, antenna, slot, -len(into) :]
    if gains.shape[4] > 1:
        moving = gains[user, trial, antenna, slot, -len(into) :]
        for sample in range(len(into)):
            into[sample] += scale * moving[sample].conjugate() * heard[sample]
    else:
        weight = scale * gains[user, trial, antenna, 0, 0].conjugate()
        for sample in range(len(into)):
            into[sample] += weight * heard[sample]


@lean
def _best_fit(
    fits: Array, heard: Array, templates: Array, costs: Array, trial: int, slot: int, place: int
) -> int:
    """The user whose preamble would take the most energy out of a slot, or -1 if none would take any.

    ``fits`` is room for a value for each user, and then for one more vector.
    """
    _, places, antennas, head, users = templates.shape
    table = trial * places + place
    highest = vector.splat(np.float32(0))
    for first in range(0, users, _LANES):
        even = -vector.load(costs, table * users + first)
        odd = vector.splat(np.float32(0))  # two sums, as each addition waits for the one before
        start = table * antennas * head * users + first
        for antenna in range(antennas):
            symbols = heard[trial, antenna, slot]
            for two in range(head // 2):
                even = vector.multiply_add(vector.load(templates, start), symbols[2 * two], even)
                odd = vector.multiply_add(vector.load(templates, start + users), symbols[2 * two + 1], odd)
                start += 2 * users
        vector.store(fits, first, even + odd)
        highest = vector.maximum(highest, even + odd)
    vector.store(fits, users, highest)
    best_fit = np.float32(0)
    for lane in range(_LANES):
        best_fit = max(best_fit, fits[users + lane])
    if best_fit > 0:
        for first in range(0, users, _LANES):
            is_best = vector.mask_bits(vector.load(fits, first) == best_fit)
            if is_best:
                return first + vector.trailing_zeros(is_best)
    return -1


@kernel
def _cancel(
    residue: Array, gains: Array, users: Array, trials: Array, copies: Array, packets: Array
) -> Array:
    """Subtract every copy of each packet. It returns which slots changed, bool (trials, slots)."""
    trial_count, antennas, slots, _ = residue.shape
    changed = np.zeros((trial_count, slots), np.bool_)
    for packet in range(len(packets)):
        for copy in range(copies.shape[1]):
            slot = copies[packet, copy]
            if slot < 0:
                break
            changed[trials[packet], slot] = True
            for antenna in range(antennas):
                _subtract(residue, gains, users[packet], trials[packet], antenna, slot, packets, packet)
    return changed


@lean
def _subtract(
    residue: Array, gains: Array, user: int, trial: int, antenna: int, slot: int, packets: Array, packet: int
) -> None:
    heard = residue[trial, antenna, slot]
    sent = packets[packet]
    if gains.shape[4] > 1:
        moving = gains[user, trial, antenna, slot]
        for sample in range(len(heard)):
            heard[sample] -= moving[sample] * sent[sample]
    else:
        gain = gains[user, trial, antenna, 0, 0]
        for sample in range(len(heard)):
            heard[sample] -= gain * sent[sample]
