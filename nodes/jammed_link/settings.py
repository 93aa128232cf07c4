"""The tables of the ``jammed-link`` scheme."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, field_validator, model_validator

from ..air_settings import AirChannel, AirSettings
from ..jamming import JammedChannel
from ..settings import Count, Real, SymbolRate, Whole

MAX_SYMBOLS = 16
_FORMS = (
    "gabidulin_N_K, rs_N_K_columns, rs_N_K_rows, permutation_8, rs_fsk_8, rs_fsk_coset_8 or trellis_TONES"
)
_Table = Annotated[
    tuple[Annotated[tuple[Whole, ...], Field(min_length=1, max_length=64)], ...],
    Field(min_length=1, max_length=64),
]


@dataclass(frozen=True)
class FrameShape:
    """What a code's name says about its frames.

    Attributes:
        family: The name without its sizes, such as "gabidulin" or "rs_rows".
        bits: The payload of one frame.
        tones: The rows of its grid.
        slots: The columns of its grid.
        on_off: Whether every cell is a bit of its own. Otherwise each slot has one lit cell.

    >>> JammedLinkSettings(code="rs_6_2_rows").frame
    FrameShape(family='rs_rows', bits=16, tones=6, slots=8, on_off=True)
    """

    family: str
    bits: int
    tones: int
    slots: int
    on_off: bool = False

    @property
    def mean_lit_cells(self) -> float:
        """The cells that a frame lights, on average over the messages."""
        return self.tones * self.slots / 2 if self.on_off else self.slots


def _block_shape(name: str) -> FrameShape:
    if name in ("permutation_8", "rs_fsk_8", "rs_fsk_coset_8"):
        return FrameShape(name.removesuffix("_8"), bits=8, tones=8, slots=8)
    found = re.fullmatch(r"(gabidulin|rs)_(\d{1,4})_(\d{1,4})(_rows|_columns|)", name)
    if not found or (found[1] == "rs") != bool(found[4]):
        raise ValueError(f"must be {_FORMS}, such as gabidulin_8_4")
    family = found[1] + found[4]
    n = int(found[2])
    k = int(found[3])
    if not 1 <= k <= n <= MAX_SYMBOLS:
        raise ValueError(f"must have a length N and a dimension K with 1 <= K <= N <= {MAX_SYMBOLS}")
    width = 8 if n <= 8 else 16
    if family == "rs_rows":
        return FrameShape(family, k * width, tones=n, slots=width, on_off=True)
    return FrameShape(family, k * width, tones=width, slots=n, on_off=True)


class JammedLinkSettings(AirSettings):
    """The ``[scheme]`` table: the code, and how cells are read."""

    code: str = "gabidulin_8_4"
    """gabidulin_N_K, rs_N_K_columns, rs_N_K_rows, permutation_8, rs_fsk_8, rs_fsk_coset_8 or trellis_3."""
    threshold: Annotated[Real, Field(gt=0, le=1e30)] = 7.0
    """In energy mode a cell reads 1 if its energy over N0, as a mean over the antennas, is above this."""
    symbol_rate: SymbolRate = 10_000.0
    """Time slots a second, and so the spacing of the tones in Hz."""
    trellis_bits: Annotated[Count, Field(le=4096)] = 8
    """Bits in a frame of the trellis code, before its tail."""
    trellis_taps: _Table = ((1, 0, 1), (1, 1, 1))
    """The trellis code's encoder: a row for each output, with the newest input first."""
    trellis_mapping: _Table = ((1, 2, 0), (1, 0, 2), (0, 2, 1), (0, 1, 2))
    """The tones that the trellis code sends for outputs 00, 01, 10 and so on. It must preserve distance."""

    @field_validator("code")
    @classmethod
    def _is_known(cls, text: str) -> str:
        name = re.sub(r"[\s_-]+", "_", text.strip().casefold())
        if not re.fullmatch(r"trellis_\d{1,4}", name):
            _block_shape(name)
        return name

    @model_validator(mode="after")
    def _trellis_fits_its_map(self) -> "JammedLinkSettings":
        tones = len(self.trellis_mapping[0])
        if self.code.startswith("trellis") and self.code != f"trellis_{tones}":
            raise ValueError(
                f"scheme.code must be trellis_{tones} to fit scheme.trellis_mapping, not {self.code}"
            )
        return self

    @property
    def frame(self) -> FrameShape:
        """The size of the chosen code's frames."""
        if not self.code.startswith("trellis"):
            return _block_shape(self.code)
        tones = len(self.trellis_mapping[0])
        tail = len(self.trellis_taps[0]) - 1
        return FrameShape("trellis", self.trellis_bits, tones, tones * (self.trellis_bits + tail))


class JammedLinkChannel(JammedChannel, AirChannel):
    """The ``[channel]`` table."""

    mode: Literal["stuck", "scramble", "energy"] = "stuck"
    """Covered cells read 1 (stuck) or a fair bit (scramble), or jammers are Gaussian noise (energy)."""

    @model_validator(mode="after")
    def _flips_need_hard_cells(self) -> "JammedLinkChannel":
        if self.mode == "energy" and self.p_flip:
            raise ValueError(
                f"channel.p_flip must be 0 in energy mode, where noise does its job, not {self.p_flip}"
            )
        return self
