"""The ``[scheme]`` table of FFMA, and the rules between its keys."""

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SerializationInfo, field_serializer, model_validator

from ...coding.element_pairs import Encoder
from ..air_settings import AirSettings
from ..code_settings import CodeFileSettings, DecoderSettings
from ..code_source import CodeSource, reading_of
from ..settings import Count, Real, Whole
from .own_matrix import MAX_BLOCK_LENGTH, digit_rows
from .power import Allocation

Mode = Literal["tdma", "ccma", "cdma", "noma"]
DetectorName = Literal[
    "complex", "finite-field", "map", "bmd", "mpa", "bmd-bmd", "mpa-bmd", "mpa-mpa", "bmd-mpa"
]

MAX_LENGTH = 2**20

_UNCODED: dict[Mode, tuple[DetectorName, ...]] = {
    "tdma": ("map", "complex"),
    "ccma": ("bmd", "mpa"),
    "cdma": ("map", "complex", "finite-field"),
    "noma": ("map", "complex"),
}
_MODES_OF_KEY = {
    "block_length": ("ccma", "cdma"),
    "block_rows": ("ccma",),
    "multiuser_alist": ("ccma",),
    "matrix": ("ccma", "cdma", "noma"),
}
#: A key that gives a whole code, and the sizes that follow from it.
_IMPLIED = {
    "code_file": ("length", "information_length"),
    "alist": ("length", "information_length"),
    "multiuser_alist": ("block_length", "block_rows", "matrix"),
    "matrix": ("block_length", "block_rows"),
}


class FfmaSettings(AirSettings, DecoderSettings, CodeFileSettings):
    """The mode, the codes, the power allocation and the detector."""

    mode: Mode = "tdma"
    """What separates users: position (tdma), a binary code (ccma), orthogonal (cdma) or overloaded (noma)
    ternary sequences."""
    bits: Annotated[Count, Field(le=2**14)] = 10
    """K, each user's bits in a frame."""
    code: Literal["ldpc", "none"] = "ldpc"
    """The channel code that all users share: ldpc or none."""
    length: Annotated[Count, Field(le=MAX_LENGTH)] | None = None
    """N, real symbols in a frame. By default 400, in ccma 10000, with no code what the users need."""
    information_length: Count | None = None
    """The channel code's dimension. By default 8400 for a length of 10000, else 3/4 of the length."""
    block_length: Annotated[Whole, Field(ge=2, le=MAX_BLOCK_LENGTH)] | None = None
    """m, symbols in an element. By default 400 in ccma and 4 in cdma, but with no code and no length
    cdma's has a row for every user."""
    block_rows: Count | None = None
    """M, the dimension of ccma's multiuser code. By default 3/4 of the block length."""
    multiuser_alist: CodeSource | None = None
    """The parity-check matrix of your own multiuser code for ccma, in any form that code_file takes."""
    matrix: Annotated[tuple[str, ...], BeforeValidator(digit_rows)] | None = None
    """Your own elements for bit 1, a row each: "1 1; 2 1; 0 1". Binary in ccma, else ternary."""
    encoder: Encoder | None = None
    """serial gives each bit a block; parallel sums a user's bits in one. By default parallel in GF(2)."""
    power: Allocation = "mip"
    """Power allocation: none, mip (spare power goes to information symbols) or, in ccma, mbip (to blocks)."""
    detector: DetectorName | None = None
    """complex, finite-field, map, bmd or mpa; in ccma with a channel code bmd-bmd, mpa-bmd, mpa-mpa or
    bmd-mpa. By default BMD where there is parity, else map."""
    list_size: Annotated[Count, Field(le=2**16)] | None = None
    """L, the patterns that BMD tries for each unit. By default 32, in noma 64."""
    list_margin: Annotated[Real, Field(gt=0, le=1e6)] | None = None
    """BMD drops patterns whose log-likelihood is this far below the best. 16 saves time at high SNR."""

    @property
    def prime(self) -> int:
        """The order of the mode's field."""
        return 2 if self.mode in ("tdma", "ccma") else 3

    @property
    def chosen_encoder(self) -> Encoder:
        """``encoder``, or the default for the field."""
        return self.encoder or ("parallel" if self.prime == 2 else "serial")

    @property
    def detectors(self) -> tuple[DetectorName, ...]:
        """Those that are defined for this mode and code, the default first."""
        if self.code == "none":
            return _UNCODED[self.mode]
        if self.mode == "ccma":
            return "bmd-bmd", "mpa-bmd", "mpa-mpa", "bmd-mpa"
        return "bmd", "mpa", *_UNCODED[self.mode]

    @property
    def chosen_detector(self) -> DetectorName:
        """``detector``, or the default for the mode and code."""
        return self.detector or self.detectors[0]

    @property
    def takes_gains(self) -> bool:
        """Whether the detector can work with a gain for each user. In tdma, complex correlation is MAP."""
        if self.chosen_detector == "complex":
            return self.mode == "tdma"
        return self.chosen_detector in ("map", "bmd", "bmd-bmd")

    @property
    def chosen_list_size(self) -> int:
        """``list_size``, or the default for the mode."""
        return self.list_size or (64 if self.mode == "noma" else 32)

    def code_warnings(self) -> list[str]:
        warnings = super().code_warnings()
        if self.multiuser_alist:
            doubt = reading_of("scheme.multiuser_alist", self.multiuser_alist).doubt
            if doubt:
                warnings.append(f"scheme.multiuser_alist: {doubt}")
        return warnings

    @field_serializer("multiuser_alist", mode="wrap")
    def _with_multiuser_orientation(
        self, source: Any, serialise: Callable[[Any], Any], info: SerializationInfo
    ) -> Any:
        """Release 0.1.0 never transposed a file, so its counts for such a file are of another code."""
        value = serialise(source)
        if (info.context or {}).get("identity") and isinstance(value, str):
            with suppress(ValueError):
                if reading_of("scheme.multiuser_alist", source).transposed:
                    return f"{value} transposed"
        return value

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        for key, modes in _MODES_OF_KEY.items():
            if getattr(self, key) is not None and self.mode not in modes:
                raise ValueError(
                    f"scheme.{key} is only for {' and '.join(modes)}, but scheme.mode is {self.mode}"
                )
        for key, implied in _IMPLIED.items():
            for other in implied:
                if getattr(self, key) is not None and getattr(self, other) is not None:
                    raise ValueError(
                        f"scheme.{key} gives the whole code, so scheme.{other} must not be set too; "
                        f"clear it with --set scheme.{other}="
                    )
        for key in ("code_file", "alist", "information_length"):
            if getattr(self, key) is not None and self.code == "none":
                raise ValueError(f"scheme.{key} describes a channel code, but scheme.code is none")
        if self.power == "mbip" and self.mode != "ccma":
            raise ValueError(
                f"scheme.power is mbip, which needs ccma's multiuser parity, but the mode is {self.mode}"
            )
        if self.prime == 3 and self.encoder == "parallel":
            raise ValueError(
                f"scheme.encoder is parallel, but {self.mode} needs serial: a sum of ternary sequences "
                "mod 3 cannot be separated as a real signal"
            )
        if self.prime == 3 and self.algorithm != "sum-product":
            raise ValueError(
                f"scheme.algorithm is {self.algorithm}, but {self.mode}'s GF(3) has only sum-product"
            )
        if self.chosen_detector not in self.detectors:
            raise ValueError(
                f"scheme.detector is {self.detector}, but {self._objection()}: {self.mode} with "
                f"scheme.code = {self.code} takes {', '.join(self.detectors)}"
            )
        return self

    def _objection(self) -> str:
        if self.detector == "finite-field":
            return "finite-field correlation needs rows that are orthogonal in GF(3)"
        if self.detector in ("map", "complex"):
            return "ccma's users are separated by decoding their code"
        if self.detector in ("bmd", "mpa"):
            return "there are two codes to decode" if self.mode == "ccma" else "there is no parity to decode"
        return "a two-stage detector needs both a multiuser code and a channel code"
