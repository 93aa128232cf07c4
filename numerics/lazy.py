"""A package's names, imported when they are first used.

Importing any module imports the packages above it. Were they to import all that they offer, an actor that
only transmits would load every receiver and the checks of every scenario key.
"""

import importlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any


def lazy_names(package: str, modules: Mapping[str, Iterable[str]]) -> Callable[[str], Any]:
    """A ``__getattr__`` for ``package``. ``modules`` has the names that each relative module defines.

    >>> lazy_names("email", {".utils": ["quote"]})("quote").__module__
    'email._parseaddr'
    """
    homes = {name: module for module, names in modules.items() for name in names}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(homes[name], package), name)

    return find


def lazy_schemes(package: str, *classes: str) -> Callable[[str], Any]:
    """The same for a scheme's package: the ``classes`` of its scheme.py, and their tuple ``SCHEMES``."""
    find_class = lazy_names(package, {".scheme": classes})

    def find(name: str) -> Any:
        return tuple(map(find_class, classes)) if name == "SCHEMES" else find_class(name)

    return find
