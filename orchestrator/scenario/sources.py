"""Where a scenario comes from: a built-in name, an installed scheme, a TOML or Python file, or a class."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...nodes.scheme import Scheme
from ...numerics.text import read_text
from ..errors import InputError, suggestion
from .catalogue import built_in_scenarios, find_scheme, installed_schemes
from .keys import Table, file_keys, flatten, parse_toml
from .overlay import itemised, names_a_file
from .scheme_file import load_scheme_file, names_scheme_file

#: A file that a run folder keeps may hold a parity-check matrix.
MAX_SCENARIO_BYTES = 8 * 2**20


@dataclass(frozen=True)
class Found:
    """A scenario as its source gives it, before any key is checked."""

    name: str
    kind: type[Scheme]
    given: Table
    #: What a command would call it: a name or a path. None for a scheme that only Python knows.
    reference: str | None = None
    built_in: bool = False


def find(source: Scheme | type[Scheme] | str | Path) -> Found:
    """Read a source. A file's paths become absolute, and nothing that a scenario file names is run."""
    if isinstance(source, Scheme):
        return Found(source.name, type(source), itemised(flatten(source.model_dump(exclude_unset=True))))
    if isinstance(source, type):
        return Found(source.name, source, {})
    if names_scheme_file(source):
        kind, reference = load_scheme_file(source)
        return Found(kind.name, kind, {}, reference)
    if isinstance(source, str) and source not in built_in_scenarios() and source in installed_schemes():
        return Found(source, find_scheme(source), {}, source)
    path = _locate(source)
    given = _read(path)
    if "scheme.name" not in given:
        raise InputError(f"{path} must give scheme.name; `cochannel show NAME` prints an example")
    kind = find_scheme(scheme_name(given.pop("scheme.name")))
    given = _anchor_files(kind, given, path.parent)
    if path == built_in_scenarios().get(path.stem):
        return Found(path.stem, kind, given, path.stem, built_in=True)
    return Found(path.stem, kind, given, str(path.absolute()))


def scheme_name(name: Any) -> str:
    """A name however it was spelt.

    >>> scheme_name(" FH_MFSK")
    'fh-mfsk'
    """
    return re.sub(r"[\s_]+", "-", str(name).strip().casefold())


def _locate(source: str | Path) -> Path:
    built_in = built_in_scenarios()
    if isinstance(source, str) and source in built_in:
        return built_in[source]
    if Path(source).exists() or Path(source).suffix:
        return Path(source)
    if scheme_name(source) in built_in:
        return built_in[scheme_name(source)]
    raise InputError(
        f"{source} is neither a file nor a built-in scenario; "
        f"{suggestion(str(source), [*built_in, *installed_schemes()])}"
    )


def _read(path: Path) -> Table:
    try:
        text = read_text(path, MAX_SCENARIO_BYTES)
    except ValueError as error:
        raise InputError(str(error)) from None
    try:
        return itemised(flatten(parse_toml(text)))
    except RecursionError:
        raise InputError(f"{path} is not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        lines = text.rstrip("\n").split("\n")
        message = str(error).replace("at end of document", f"at line {len(lines)}")
        found = re.search(r"at line (\d+)", message)
        line = lines[min(int(found[1]), len(lines)) - 1] if found else ""
        raise InputError(f"{path} is not valid TOML: {message}: {line[:80]!r}") from None


def _is_a_name(source: str, folder: Path) -> bool:
    """Whether a scenario that a file in ``folder`` names is meant to be a built-in or installed one."""
    return source in built_in_scenarios() or not (Path(source).suffix or (folder / source).is_file())


def _anchor_files(kind: type[Scheme], given: Table, folder: Path) -> Table:
    """Paths in a scenario file are relative to that file; paths given later, to the working folder."""
    anchored = dict(given)
    for key in [*file_keys(kind), *filter(names_a_file, given)]:
        if isinstance(given.get(key), str) and not (
            key.endswith(".scenario") and _is_a_name(given[key], folder)
        ):
            anchored[key] = str(folder.absolute() / Path(given[key]).expanduser())
    return anchored
