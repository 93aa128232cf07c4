"""Receiving CsDMA: correlate, cut out each slot, estimate its taps, equalise and decode."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...numerics.arrays import Array
from ..network import Decoded, Turn
from .blocks import CODE
from .equaliser import equalise
from .estimation import mean_power, refine
from .settings import BURST_SYMBOLS, PHASES
from .slots import Grants, SlotPlan
from .system import runs

#: The decoder overstates what it knows: it is max-log, and a burst's bits share one estimate's error.
#: Error rates hardly change between 0.3 and 0.5.
_EXTRINSIC_SCALE = 0.4
_SURE_LLR = 30.0


def correlator_outputs(plan: SlotPlan, cell: int, chips: Array) -> Array:
    """Correlate what one node heard with every shift of the master code of ``cell``.

    ``chips`` is float32 (trials, antennas, 2, length), with real parts before imaginary. The result is
    complex64 (trials, antennas, bursts, 3 frames, shifts).
    """
    code = plan.code(cell)
    lead = plan.system.lead
    length = plan.system.blocks.depth * PHASES * code.frame_chips
    frames = np.empty((*chips.shape[:2], length), np.complex64)
    frames.real = chips[:, :, 0, lead : lead + length]
    frames.imag = chips[:, :, 1, lead : lead + length]
    return code.correlate(frames.reshape(*chips.shape[:2], -1, PHASES, code.frame_chips))


def decode_slots(plan: SlotPlan, turn: Turn, *, downlink: bool) -> Decoded:
    """Decode ``turn.flows``: all users of some base stations, or on the ``downlink`` each user's own."""
    system = plan.system
    flows_per_node = len(turn.flows) // len(turn.ids)
    pieces = []
    for node, flows in enumerate(turn.flows.reshape(-1, flows_per_node)):
        cell = int(flows[0]) // system.users
        grants = plan.grants(turn.shared, turn.active, cell, flows % system.users)
        windows = _windows(plan, cell, grants, turn.heard[0]["chips"][node])
        if system.perfect_taps:
            taps = _true_taps(plan, turn, node, grants, downlink)
        else:
            taps = windows[..., : system.searched_taps] * (1 / grants.pilots)[:, None, None, None]
        # On the downlink there is one row, and one sender.
        powers = system.mean_powers(turn, node, grants.trials, grants.rows)
        pieces.append((node * flows_per_node + grants.rows, grants.trials, windows, taps, powers))
    rows, trials, windows, taps, powers = map(np.concatenate, zip(*pieces, strict=True))
    bits = np.zeros((len(turn.flows), system.trials, system.blocks.bits), np.uint8)
    if len(rows):
        if system.search:
            firsts = system.strongest_run(taps)
            windows = runs(windows, firsts, windows.shape[3] - 2 * system.search)
            taps = runs(taps, firsts, system.taps)
        bits[rows, trials] = system.blocks.decide(_soft_bits(plan, windows, taps, powers))
    if not plan.talk_spurts:
        return Decoded(bits)
    blocked = np.ones(bits.shape[:2], bool)
    blocked[rows, trials] = False
    return Decoded(bits, failed=blocked)


def _windows(plan: SlotPlan, cell: int, grants: Grants, chips: Array) -> Array:
    """The shifts in which each pilot, its data and their echoes are sought: (blocks, bursts, antennas, n)."""
    system = plan.system
    outputs = correlator_outputs(plan, cell, chips)
    width = plan.offsets[-1] + system.searched_taps
    firsts = (grants.shifts + grants.lateness + system.first_tap - system.search) % outputs.shape[-1]
    end = firsts.max(initial=0) + width
    if end > outputs.shape[-1]:  # shifts are cyclic
        outputs = outputs.take(np.arange(end), axis=-1, mode="wrap")
    windows = sliding_window_view(outputs, width, axis=-1)
    return windows[grants.trials, :, :, grants.phases, firsts].transpose(0, 2, 1, 3)


def _true_taps(plan: SlotPlan, turn: Turn, node: int, grants: Grants, downlink: bool) -> Array:
    taps = plan.system.true_taps(turn, node, grants.trials, grants.rows)
    if not downlink:
        return taps
    # The base station sends every frame, and the user's bursts are in every third.
    frames = PHASES * np.arange(plan.system.blocks.depth) + grants.phases[:, None]
    return taps[np.arange(len(taps))[:, None], frames]


def _soft_bits(plan: SlotPlan, windows: Array, raw_taps: Array, powers: Array) -> Array:
    """Equalise each burst, and with turbo passes again with what the decoder makes of the result."""
    system = plan.system
    blocks = system.blocks
    data = np.ascontiguousarray(windows[..., -(BURST_SYMBOLS + system.taps - 1) :])
    if system.smoother is None and not plan.turbo_passes:
        return equalise(data, raw_taps)
    # The shifts between the pilot's last echo and the data hold only noise and interference.
    quiet = windows[..., system.taps : plan.format.pilot_gap_shifts + 1]
    noise = np.maximum(mean_power(quiet), 1e-6 * mean_power(data)) + np.finfo(np.float32).tiny
    taps = system.estimate(raw_taps, noise / system.pilot_ratio / powers)
    soft = equalise(data, taps)
    scale = noise.astype(np.float32)[:, None, None]
    for _ in range(plan.turbo_passes):
        llrs = soft / scale
        beliefs = blocks.interleave(CODE.soft_decode(blocks.deinterleave(llrs)).coded)
        priors = np.clip(_EXTRINSIC_SCALE * (beliefs - llrs), -_SURE_LLR, _SURE_LLR)
        if not system.perfect_taps:
            # Only extrinsic beliefs: the others would feed an estimate's own error back to it.
            means = (np.tanh(priors / 2) * np.float32(0.5**0.5)).view(np.complex64)
            refined, errors = refine(raw_taps, system.pilot_ratio, data, means, noise)
            taps = system.estimate(refined, errors / powers)
        soft = equalise(data, taps, priors * scale) - priors * scale
    return soft
