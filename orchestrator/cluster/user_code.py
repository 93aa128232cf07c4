"""Sending the code of a user's own scheme to actors, which may be on hosts that do not have it."""

import sys
from pathlib import Path
from types import ModuleType

from ...nodes.network import Network

_OURS = __name__.partition(".")[0]


def ship_own_code(network: Network) -> None:
    """Have Ray pickle the classes and functions of the network's own modules, and not just their names.

    Every actor then runs the driver's version of the scheme, whatever is installed beside it.
    """
    if modules := _own_modules(network):
        from ray import cloudpickle

        for module in modules:
            cloudpickle.register_pickle_by_value(module)


def has_own_code(network: Network) -> bool:
    """Whether any part of the network is defined outside Cochannel."""
    return bool(_own_modules(network))


def _own_modules(network: Network) -> list[ModuleType]:
    """The packages that define its parts and, unless those are installed, their imported neighbours."""
    classes = {kind for part in network.parts() for kind in type(part).__mro__}
    owners = {kind.__module__.partition(".")[0] for kind in classes} - {_OURS, *sys.stdlib_module_names}
    if not owners:
        return []
    tops = {
        name: module
        for name, module in list(sys.modules.items())
        if "." not in name and name != _OURS and getattr(module, "__name__", None) == name
    }
    folders = {_folder(tops[name]) for name in owners if name in tops}
    local = {folder for folder in folders if folder and folder.name not in ("site-packages", "dist-packages")}
    # A folder that holds NumPy too is an installation, whatever it is called.
    local -= {_folder(tops["numpy"])}
    return [module for name, module in tops.items() if name in owners or _folder(module) in local]


def _folder(module: ModuleType) -> Path | None:
    """The folder that a top-level module was imported from."""
    if not (file := getattr(module, "__file__", None)) or not file.endswith(".py"):
        return None
    path = Path(file).absolute()
    return path.parent.parent if path.name == "__init__.py" else path.parent
