"""Reading a SigMF recording, to play it as an interferer."""

import hashlib
import json
import math
import re
import tarfile
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..numerics.arrays import Array
from ..numerics.text import decode_text

#: Of a recording, and of what it becomes at the victim's sample rate.
MAX_SAMPLES = 2**24
_MAX_METADATA_BYTES = 2**24
_MAX_DATA_BYTES = 16 * MAX_SAMPLES
_META = ".sigmf-meta"
_DATA = ".sigmf-data"
_ARCHIVE = ".sigmf"


@dataclass(frozen=True, eq=False)
class Recording:
    """One channel of samples, scaled to a mean power of 1."""

    samples: Array  #: complex64
    sample_rate: float | None  #: in hertz, if the metadata gives it
    digest: str  #: of the samples and their rate


def recording_file(path: Path) -> Path:
    """The metadata file or the archive of the recording that ``path`` names, with any ending or none."""
    named = path.expanduser().absolute()
    stem = str(named).removesuffix(_DATA).removesuffix(_META)
    candidates = [named] if named.suffix == _ARCHIVE else [Path(stem + _META), Path(stem + _ARCHIVE)]
    for candidate in candidates:
        if candidate.is_file():
            return candidate
    raise ValueError(f"must name a SigMF recording, and there is no {candidates[0]}")


def read_recording(path: Path) -> Recording:
    """The recording whose ``recording_file`` is ``path``. It is read again only if a file has changed."""
    files = [path] if path.suffix == _ARCHIVE else [path, path.with_suffix(_DATA)]
    try:
        return _read(path, tuple((file.stat().st_mtime_ns, file.stat().st_size) for file in files))
    except OSError as error:
        raise ValueError(f"cannot read {error.filename or path}: {error.strerror}") from None
    except (ValueError, tarfile.TarError) as error:
        raise ValueError(f"{path}: {error}") from None


@lru_cache(maxsize=4)
def _read(path: Path, versions: object) -> Recording:
    if path.suffix == _ARCHIVE:
        text, data = _unpacked(path)
    else:
        _check_sizes(path.stat().st_size, path.with_suffix(_DATA).stat().st_size)
        text = path.read_bytes()
        data = path.with_suffix(_DATA).read_bytes()
    about = _global_fields(text)
    if (stated := about.get("core:sha512")) and str(stated).lower() != hashlib.sha512(data).hexdigest():
        raise ValueError("the data does not match core:sha512, so it was cut short or changed")
    rate = about.get("core:sample_rate")
    if rate is not None and not (type(rate) in (int, float) and 0 < rate < 1e15):
        raise ValueError(f"core:sample_rate must be a positive number, but it is {rate!r:.40}")
    samples = _samples(data, about.get("core:datatype"))
    with np.errstate(over="ignore", invalid="ignore"):
        power = float(np.square(abs(samples), dtype=np.float64).mean())
    if not 0 < power < math.inf:
        raise ValueError("the samples must be finite and not all zero")
    samples = (samples / math.sqrt(power)).astype(np.complex64)
    sample_rate = None if rate is None else float(rate)
    digest = hashlib.sha256(repr([about["core:datatype"], sample_rate]).encode() + data).hexdigest()
    return Recording(samples, sample_rate, digest)


def _unpacked(path: Path) -> tuple[bytes, bytes]:
    with tarfile.open(path, "r:") as archive:
        members = [
            [one for one in archive if one.isfile() and one.name.endswith(end)] for end in (_META, _DATA)
        ]
        if any(len(found) != 1 for found in members):
            raise ValueError(f"the archive must hold one recording, but it holds {len(members[0])}")
        _check_sizes(members[0][0].size, members[1][0].size)
        text, data = (archive.extractfile(found[0]) for found in members)
        assert text is not None
        assert data is not None
        return text.read(), data.read()


def _check_sizes(metadata_bytes: int, data_bytes: int) -> None:
    if metadata_bytes > _MAX_METADATA_BYTES:
        raise ValueError(f"the metadata is larger than the limit of {_MAX_METADATA_BYTES >> 20} MiB")
    if data_bytes > _MAX_DATA_BYTES:
        raise ValueError(f"the data has more than the limit of {MAX_SAMPLES} samples: cut it shorter")


def _global_fields(text: bytes) -> dict[str, Any]:
    try:
        metadata = json.loads(decode_text(text, "the metadata"))
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"the metadata is not JSON ({error})") from None
    about = metadata.get("global") if isinstance(metadata, dict) else None
    if not isinstance(about, dict):
        raise ValueError('the metadata has no "global" object, so it is not SigMF')
    if about.get("core:num_channels", 1) != 1:
        raise ValueError(
            f"it must have one channel, but core:num_channels is {about['core:num_channels']!r:.40}"
        )
    captures = metadata.get("captures")
    captures = [one for one in captures if isinstance(one, dict)] if isinstance(captures, list) else []
    if about.get("core:trailing_bytes") or any(capture.get("core:header_bytes") for capture in captures):
        raise ValueError("the data must hold only samples, but the metadata gives it headers or a trailer")
    if len({str(capture["core:frequency"]) for capture in captures if "core:frequency" in capture}) > 1:
        raise ValueError("it must stay on one frequency, but its captures have several")
    return about


def _samples(data: bytes, datatype: object) -> Array:
    """SigMF's "cf32_le", "ci16_le", "cu8" and the like. Unsigned values have their zero in mid-range."""
    form = re.fullmatch(r"([cr])(f32|f64|[iu]8|[iu]16|[iu]32)(?:_([lb])e)?", str(datatype))
    if form is None:
        raise ValueError(f"core:datatype must be one such as cf32_le or ci16_le, but it is {datatype!r:.40}")
    bits = int(form[2][1:])
    dtype = np.dtype(f"{'>' if form[3] == 'b' else '<'}{form[2][0]}{bits // 8}")
    count, spare = divmod(len(data), dtype.itemsize * (2 if form[1] == "c" else 1))
    if spare or not count:
        raise ValueError(f"the data must be whole samples of {datatype}, but it has {len(data)} bytes")
    if count > MAX_SAMPLES:
        raise ValueError(f"the data has {count} samples, over the limit of {MAX_SAMPLES}: cut it shorter")
    values = np.frombuffer(data, dtype).astype(np.float64 if bits > 16 and form[2] != "f32" else np.float32)
    if dtype.kind == "u":
        values -= (2**bits - 1) / 2
    return values[0::2] + 1j * values[1::2] if form[1] == "c" else values
