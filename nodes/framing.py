"""How a scheme's symbols are framed for a given air: the prefix, the subcarriers and the pilots."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..channel.estimator import Estimator, expected_paths
from ..channel.grid import Grid
from ..channel.inversion import Inversion
from ..channel.links import Propagation
from ..channel.waveforms import Symbols
from ..numerics.arrays import Array, from_decibels
from ..numerics.streams import Stream
from .air_settings import AirKeys
from .reception import FrontEnd

MAX_PREFIX_SAMPLES = 4096
MAX_ESTIMATOR_VALUES = 2**23
_USUAL_SUBCARRIERS = 64
_USUAL_PILOT_REUSE = 7
#: Blocks of pilots for each cycle of the largest Doppler shift. The sampling theorem asks for 2.
_BLOCKS_PER_CYCLE = 5
_INVERSION_DRAWS = 2**21


def prefix_samples(keys: AirKeys, propagation: Propagation, sample_rate: float) -> int:
    """The cyclic prefix: ``scheme.prefix_us``, or else the longest echo, rounded up."""
    chosen = keys.scheme.prefix_us
    length = max(propagation.paths.delays) if chosen is None else chosen * 1e-6 * sample_rate
    if length > MAX_PREFIX_SAMPLES:
        reason = f"at this sample rate it takes a prefix of over {MAX_PREFIX_SAMPLES} samples"
        keys.refuse("channel.profile" if chosen is None else "scheme.prefix_us", reason)
    return math.ceil(length - 1e-9)


def uses_ofdm(keys: AirKeys) -> bool:
    """``scheme.waveform``, or its default."""
    settings = keys.scheme
    if settings.waveform:
        return settings.waveform == "ofdm"
    return any(
        value is not None for value in (keys.channel.profile, settings.subcarriers, settings.prefix_us)
    )


def knowledge(keys: AirKeys) -> Literal["pilots", "perfect"] | None:
    """``scheme.estimator``, or its default. None: the links hold still, and their mean gains are enough."""
    channel = keys.channel
    changing = channel.fading_kind != "none" or channel.profile is not None
    turned = uses_ofdm(keys) and channel.timing_offset_us is not None
    return keys.scheme.estimator or ("pilots" if changing or turned else None)


@dataclass(frozen=True, eq=False)
class Framing:
    """A scheme's symbols as they go on the air, and what that costs."""

    grid: Grid
    front_end: FrontEnd
    overhead: float  #: energy with pilots and prefixes, over that of the data
    charge: float  #: the same, with the mean cost of inversion
    pilot_sets: Array | None  #: for each sender of all cells
    inversion: Inversion | None

    @classmethod
    def of(
        cls, keys: AirKeys, symbols: Symbols, propagation: Propagation, noise_density: float, senders: int
    ) -> "Framing":
        """For ``senders`` senders at once in each cell. ``noise_density`` is N0 before any charge."""
        inverts = keys.channel.power_control == "inversion"
        piloted = knowledge(keys) == "pilots"
        # Under inversion the pilots go the other way, and one set serves all of a station's users.
        sets_in_cell = 1 if inverts else senders
        sets = _pilot_sets(keys, sets_in_cell) if piloted else None
        grid = _grid(keys, symbols, propagation, 0 if sets is None else int(sets.max()) + 1)
        tolerance = grid.advance if _allows_for_timing(keys) else 0.0
        estimator = _estimator(keys, grid, propagation, tolerance) if piloted else None
        pilot_ratio = 0.0
        if piloted:
            pilot_ratio = keys.scheme.pilot_energy or _pilot_ratio(
                symbols, propagation, grid, sets_in_cell, tolerance
            )
        overhead = (1 + pilot_ratio) * grid.row_samples / grid.subcarriers
        pilot_cell_energy = pilot_ratio * symbols.mean_energy / max(grid.pilot_cells, 1)
        # The share of a subcarrier's power that Clarke fading spreads over the others.
        leakage = (
            min((math.pi * propagation.fading.doppler * grid.subcarriers) ** 2 / 6, 1) if grid.ofdm else 0
        )
        if not inverts:
            front_end = FrontEnd(symbols, grid, estimator, math.sqrt(pilot_cell_energy), leakage)
            front_end = replace(front_end, noise_density=noise_density * overhead)
            return cls(grid, front_end, overhead, overhead, sets, None)

        # The station's pilots have the energy that its users pay for pilots. It and the noise both grow
        # with the cost of inversion, so their ratio is known before that cost.
        pilot_noise = (
            noise_density * overhead / (pilot_cell_energy * senders * keys.activity) if piloted else 0
        )
        inversion = Inversion(grid, from_decibels(keys.channel.inversion_limit_db), estimator, pilot_noise)
        cost, residue = _inversion_costs(keys, inversion, propagation)
        charge = overhead * cost
        front_end = FrontEnd(symbols, grid, leakage=leakage + residue, noise_density=noise_density * charge)
        return cls(grid, front_end, overhead, charge, None, inversion)


def _allows_for_timing(keys: AirKeys) -> bool:
    """Whether the pilots cover all of a chosen prefix. They are never sized by the offsets themselves."""
    return keys.scheme.prefix_us is not None and keys.channel.timing_offset_us is not None


def _estimator(keys: AirKeys, grid: Grid, propagation: Propagation, tolerance: float) -> Estimator:
    sets, blocks = grid.pilot_rows.shape
    paths = len(expected_paths(propagation, tolerance)[0])
    waves = propagation.fading.wave_count(grid.samples, 1)
    size = sets * (grid.pilot_columns.shape[1] * paths + blocks * waves) + paths * (paths + grid.subcarriers)
    if size > MAX_ESTIMATOR_VALUES:
        raise ValueError(
            f"scheme.estimator is pilots, but their filter would hold {size:.1e} values, over the limit of "
            f'{MAX_ESTIMATOR_VALUES:.1e}: set it to "perfect", or lower the users, the prefix or the Doppler'
        )
    return Estimator.of(grid, propagation, tolerance)


def _pilot_sets(keys: AirKeys, sets_in_cell: int) -> Array:
    layout = keys.channel.layout(keys.cells)
    groups = np.zeros(1, np.int64)
    if layout is not None:
        groups = layout.reuse(min(keys.scheme.pilot_reuse or _USUAL_PILOT_REUSE, layout.stations))
    return (groups[:, None] * sets_in_cell + np.arange(sets_in_cell)).ravel()


def _grid(keys: AirKeys, symbols: Symbols, propagation: Propagation, sets: int) -> Grid:
    shape = {}
    last_echo = max(propagation.paths.delays)
    if symbols.unequalised:
        for key in keys.air_keys():
            if key in ("scheme.waveform", "scheme.subcarriers", "scheme.prefix_us"):
                keys.refuse(key, "this scheme's symbols must stay on a single carrier")
        if last_echo and keys.channel.power_control == "inversion":
            keys.refuse("channel.power_control", "a single carrier cannot undo the echoes of channel.profile")
    elif uses_ofdm(keys):
        prefix = prefix_samples(keys, propagation, symbols.sample_rate)
        rows = math.ceil(symbols.samples / max(_USUAL_SUBCARRIERS, 4 * prefix))
        span = max(last_echo, prefix) if _allows_for_timing(keys) else last_echo
        shape = {
            "subcarriers": keys.scheme.subcarriers or math.ceil(symbols.samples / rows),
            "prefix": prefix,
            "advance": max(prefix - last_echo, 0) / 2,
            # A response n samples long has about n + 1 unknowns; spare pilots serve the band's edges.
            "comb": math.ceil(1.25 * span) + 3 if span else 1,
        }
    elif last_echo:
        keys.refuse("scheme.waveform", "only OFDM equalises the echoes of channel.profile")
    inverts = keys.channel.power_control == "inversion"
    grid = Grid.of(symbols.samples, sets=sets, blocks=min(sets, 1), leading=inverts, **shape)
    if not sets or inverts:
        return grid
    blocks = _pilot_blocks(keys, grid, propagation.fading.doppler)
    return Grid.of(symbols.samples, sets=sets, blocks=blocks, **shape)


def _pilot_blocks(keys: AirKeys, grid: Grid, doppler: float) -> int:
    """How many blocks of pilots follow the fading, where ``grid`` has one."""
    cycles = doppler * grid.samples
    if cycles < 0.002:  # the gain then moves by less than -50 dB
        return 1
    data_samples = len(grid.data_rows) * grid.row_samples
    pilot_share = _BLOCKS_PER_CYCLE * doppler * (grid.samples - data_samples)
    if pilot_share > 0.8:
        reason = 'the fading outruns the pilots of all users: lower it, or set scheme.estimator = "perfect"'
        keys.refuse("channel.doppler_hz", reason)
    if cycles < 0.02:
        return 2
    blocks = math.ceil((_BLOCKS_PER_CYCLE * doppler * data_samples + 2) / (1 - pilot_share))
    return min(blocks, len(grid.data_rows) + 1)


def _pilot_ratio(
    symbols: Symbols, propagation: Propagation, grid: Grid, senders: int, tolerance: float
) -> float:
    """The pilots' energy, over the data's, that loses the least.

    With the ratio r, the energy grows by 1 + r, and the estimates' errors raise the noise by 1 + c / r. The
    product is least at r = √c. Here c is a link's unknowns, times the larger of the senders for each sample
    and the share of one bit in a sender's data.
    """
    delays, _ = expected_paths(propagation, tolerance)
    over_frequency = min(1 + max(delays) - min(delays), len(delays))
    over_time = 1 + 2 * propagation.fading.doppler * grid.samples
    load = max(senders / symbols.samples, 1 / symbols.bits if symbols.bits else 0)
    return min(math.sqrt(over_frequency * over_time * load), 1.0)


def _inversion_costs(keys: AirKeys, inversion: Inversion, propagation: Propagation) -> tuple[float, float]:
    """The mean energy that inversion takes, and the mean power of what it leaves wrong in a gain.

    Few fadings have a closed form, so both are averaged over fixed draws, to 0.02 dB on a flat link
    and about 0.1 dB on OFDM.
    """
    grid = inversion.grid
    random = Stream.from_seed(0).child("cost of inversion")
    gains_db = np.atleast_1d(keys.channel.user_gain_db or 0.0)
    waves = propagation.fading.wave_count(grid.samples, 1)
    values = max(grid.subcarriers * (grid.rows if waves > 1 else 1), len(propagation.paths.delays) * waves)
    # A few thousand draws at least, as far as a second's work allows.
    draws = max(_INVERSION_DRAWS // values, min(2**12, 16 * _INVERSION_DRAWS // values))
    trials = draws // len(gains_db) + 1
    means = np.tile(10 ** (gains_db[:, None] / 20), min(trials, 2**20 // values + 1)).astype(np.float32)
    energies = []
    residues = []
    for part in range(math.ceil(trials / means.shape[1])):
        each = random.child(part).each(np.arange(len(means)))
        near_far = 10 ** (each.normal("near-far", means.shape[1]) * (keys.channel.gain_error_db / 20))
        links = replace(propagation, antennas=1).faded(means * near_far, each, grid.samples)
        precoders = inversion.precoders(links, means)
        arriving = links.response(grid.frequencies, grid.times(grid.data_rows))[:, :, 0] * precoders
        energies.append(inversion.energies(precoders).mean())
        residues.append((abs(arriving - (precoders != 0)) ** 2).mean(dtype=np.float64))
    # Where nobody ever sends, any charge gives the same result.
    return float(np.mean(energies)) or 1.0, float(np.mean(residues))
