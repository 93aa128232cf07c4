"""The value of a key that gives a code: a file, or the parity-check matrix itself.

A matrix is written out as plain lists, so that it can go wherever a scenario's values go: TOML, JSON and
run folders. A small one is its rows. A large one is a label, and the gaps between its ones in base 64.
"""

import base64
import hashlib
import re
import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, SerializationInfo, TypeAdapter, ValidationError

from .settings import InputFile

# The codes are imported where they are used: they load numba, which `cochannel show` does without.
if TYPE_CHECKING:
    from ..coding.ldpc.matrix import SparseMatrix
    from ..coding.ldpc.reading import Reading

_MOST_ENTRIES_IN_ROWS = 100
_LABEL = re.compile(r"(\d{1,9})x(\d{1,9}) matrix [0-9a-f]{8}")
_FILE: TypeAdapter[Path] = TypeAdapter(InputFile)


@dataclass(frozen=True)
class GivenMatrix:
    """A binary matrix that a scenario holds itself. It compares and hashes by its content."""

    shape: tuple[int, int]
    gaps: bytes = field(repr=False)  #: uint32: from each one to the next, reading row by row

    @classmethod
    def of(cls, value: Any) -> "GivenMatrix":
        """From an array, a SciPy sparse matrix, or what ``plain`` gives."""
        from ..coding.ldpc.matrix import SparseMatrix

        if isinstance(value, list | tuple) and len(value) == 2 and isinstance(value[0], str):
            return cls._unpacked(*value)
        matrix = SparseMatrix.of(value)
        places = matrix.rows * matrix.shape[1] + matrix.columns
        return cls(matrix.shape, np.diff(places, prepend=0).astype("<u4").tobytes())

    @classmethod
    def _unpacked(cls, label: str, packed: Any) -> "GivenMatrix":
        from ..coding.ldpc.matrix import MAX_EDGES

        if (found := _LABEL.fullmatch(label)) is None:
            raise ValueError("must be a file's path, or a matrix of numbers")
        try:
            gaps = zlib.decompressobj().decompress(base64.b64decode(packed), 4 * MAX_EDGES)
        except (zlib.error, ValueError, TypeError):
            gaps = b""
        matrix = cls((int(found[1]), int(found[2])), gaps)
        if str(matrix) != label:
            raise ValueError(f"the text of the {label} is damaged")
        matrix.sparse()
        return matrix

    def sparse(self) -> "SparseMatrix":
        """The matrix, as the codes take it."""
        from ..coding.ldpc.matrix import SparseMatrix, check_size

        check_size(*self.shape)
        places = np.unique(np.cumsum(np.frombuffer(self.gaps, "<u4"), dtype=np.int64))
        if places.max(initial=0) >= self.shape[0] * self.shape[1]:
            raise ValueError(f"the text of the {self} is damaged")
        return SparseMatrix.from_ones(self.shape, *np.divmod(places, self.shape[1]))

    def plain(self) -> list[Any]:
        """The matrix as a scenario's value."""
        if self.shape[0] * self.shape[1] <= _MOST_ENTRIES_IN_ROWS:
            return self.sparse().dense().tolist()
        return [str(self), base64.b64encode(zlib.compress(self.gaps)).decode()]

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr(self.shape).encode() + self.gaps).hexdigest()

    def __str__(self) -> str:
        return f"{self.shape[0]}x{self.shape[1]} matrix {self.digest[:8]}"


def _validated(value: Any) -> Path | GivenMatrix:
    if isinstance(value, GivenMatrix):
        return value
    if isinstance(value, list | tuple) or hasattr(value, "shape"):
        return GivenMatrix.of(value)
    try:
        return _FILE.validate_python(value)
    except ValidationError as error:
        cause = error.errors()[0].get("ctx", {}).get("error")
        raise cause or ValueError("must be a file's path, or a matrix of numbers") from None


def _serialised(value: Path | GivenMatrix, info: SerializationInfo) -> Any:
    is_identity = (info.context or {}).get("identity")
    if isinstance(value, GivenMatrix):
        return f"sha256:{value.digest}" if is_identity else value.plain()
    text = _FILE.dump_python(value, context=info.context)
    # Release 0.1.0 never transposed a file, so its counts for such a file are those of another code.
    with suppress(ValueError):
        if is_identity and reading_of("", value).transposed:
            return f"{text} transposed"
    return text


#: A path, as ``InputFile``; or an array, a SciPy sparse matrix or a list of rows.
CodeSource = Annotated[Path | GivenMatrix, PlainValidator(_validated), PlainSerializer(_serialised)]


def reading_of(key: str, source: Path | GivenMatrix, transposed: bool | None = None) -> "Reading":
    """What the value ``source`` of the dotted ``key`` means. Errors name the key."""
    try:
        content = hashlib.sha256(source.read_bytes()).digest() if isinstance(source, Path) else b""
        return _reading(source, content, transposed)
    except OSError as error:
        raise ValueError(f"{key}: cannot read {source}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


@lru_cache(maxsize=8)
def _reading(source: Path | GivenMatrix, _content: bytes, transposed: bool | None) -> "Reading":
    """The content is an argument so that an edited file is read again."""
    from ..coding.ldpc.reading import interpret

    return interpret(source if isinstance(source, Path) else source.sparse(), transposed)
