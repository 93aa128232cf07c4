"""Finding schemes, papers and built-in scenarios by name. Nothing here names one."""

import importlib
import pkgutil
from collections.abc import Iterator, Sequence
from importlib import metadata
from pathlib import Path
from types import ModuleType

from ... import nodes
from ...nodes.claims import Paper
from ...nodes.scheme import Scheme
from ..errors import InputError, suggestion
from .keys import known_keys

ENTRY_POINT_GROUP = "cochannel.schemes"


def _packages(hint: str = "") -> Iterator[ModuleType]:
    """The scheme packages. Those named most like ``hint`` come first, so that few are imported."""
    names = [module.name for module in pkgutil.iter_modules(nodes.__path__) if module.ispkg]
    for name in sorted(names, key=lambda name: (-len(set(name.split("_")) & set(hint.split("-"))), name)):
        yield importlib.import_module(f"{nodes.__name__}.{name}")


def find_scheme(name: str) -> type[Scheme]:
    """A built-in scheme, else an installed one, else one that this process has defined.

    The name is only ever compared with theirs, so a scenario file cannot choose what is imported.
    """
    known = []
    for package in _packages(name):
        for scheme in getattr(package, "SCHEMES", ()):
            if scheme.name == name:
                return scheme
            known.append(scheme.name)
    installed = installed_schemes()
    defined = {scheme.name: scheme for scheme in _defined(Scheme)}
    if name in installed:
        return _load(name, installed[name])
    if name in defined:
        return defined[name]
    known = {*known, *installed, *defined}
    raise InputError(f"scheme.name is {name!r}, which is not an installed scheme; {suggestion(name, known)}")


def keys_by_scheme() -> dict[str, list[str]]:
    """The dotted keys of every built-in scheme."""
    schemes = [scheme for package in _packages() for scheme in getattr(package, "SCHEMES", ())]
    return {scheme.name: list(known_keys(scheme)) for scheme in schemes}


def installed_schemes() -> dict[str, list[metadata.EntryPoint]]:
    """What other packages publish, by name. Nothing is imported."""
    found: dict[str, list[metadata.EntryPoint]] = {}
    for entry in sorted(metadata.entry_points(group=ENTRY_POINT_GROUP), key=lambda entry: entry.name):
        found.setdefault(entry.name, []).append(entry)
    return found


def _load(name: str, entries: Sequence[metadata.EntryPoint]) -> type[Scheme]:
    if len(targets := sorted({entry.value for entry in entries})) > 1:
        raise InputError(f"the scheme {name} is installed twice, as {' and '.join(targets)}; remove one")
    try:
        scheme = entries[0].load()
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the scheme {name} cannot be loaded from {targets[0]}: {cause}") from error
    if not (isinstance(scheme, type) and issubclass(scheme, Scheme) and getattr(scheme, "name", "") == name):
        raise InputError(
            f"the entry point {name} must be a Scheme whose name is {name!r}, but {targets[0]} is not"
        )
    return scheme


def _defined(base: type[Scheme]) -> Iterator[type[Scheme]]:
    """Subclasses with a name of their own. A class that was defined again comes after its old self."""
    for scheme in base.__subclasses__():
        if "name" in vars(scheme):
            yield scheme
        yield from _defined(scheme)


def papers() -> dict[str, Paper]:
    """The papers, by the name that ``cochannel reproduce`` takes."""
    # They lie beside this layer, so they are discovered and never imported by name.
    root = importlib.import_module("cochannel.papers")
    names = [module.name for module in pkgutil.iter_modules(root.__path__) if module.ispkg]
    found = [importlib.import_module(f"{root.__name__}.{name}").PAPER for name in names]
    return {paper.name: paper for paper in found}


def built_in_scenarios() -> dict[str, Path]:
    # The scenarios lie above this layer, so they are found as files and not imported.
    folder = Path(nodes.__file__).parent.with_name("scenarios")
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}
