"""A digest of everything that a network holds. Equal digests mean equal counts."""

import ast
import hashlib
import inspect
import pickle
import sys
import sysconfig
from types import FunctionType, SimpleNamespace
from typing import Any

from pydantic import BaseModel

from ...nodes.runtime.job import Job

_OURS = __name__.partition(".")[0]
_LIBRARIES = tuple(sysconfig.get_paths()[name] for name in ("stdlib", "purelib", "platlib"))
_NEVER_READERS = frozenset({_OURS, "numpy", "scipy", "pydantic", *sys.stdlib_module_names}) - {"__main__"}
#: Code that uses one of these may read any key without naming it.
_WHOLESALE = frozenset({"model_dump", "model_fields", "getattr", "vars", "__dict__"})


def network_digest(job: Job) -> str | None:
    """The digest of a job's nodes, media, traffic and air time. None if some part cannot be looked into.

    Where a node holds a whole table of settings, only the keys that its code names are counted.
    """
    try:
        first = _Digester(None)
        first.dump(job)
        if not first.holds_settings:
            return first.digest.hexdigest()
        second = _Digester(_names_in_use(first.modules))
        second.dump(job)
        return second.digest.hexdigest()
    except (pickle.PicklingError, TypeError, ValueError, AttributeError, RecursionError):
        return None


class _Digester(pickle.Pickler):
    """Pickles into a hash. Classes and functions go by name, so that local ones can be digested too."""

    def __init__(self, names_in_use: set[str] | None) -> None:
        self.digest = hashlib.sha256()
        self.modules: set[str] = set()  #: where the classes and functions that it met were defined
        self.holds_settings = False
        self._names_in_use = names_in_use
        sink: Any = SimpleNamespace(write=self.digest.update)
        super().__init__(sink, protocol=5)
        self.fast = True  # or the bytes would depend on which equal objects are one object

    def persistent_id(self, obj: Any) -> Any:
        if isinstance(obj, type | FunctionType):
            self.modules.add(obj.__module__)
        if isinstance(obj, type):
            return f"{obj.__module__}.{obj.__qualname__}"
        if isinstance(obj, FunctionType):
            captured = [cell.cell_contents for cell in obj.__closure__ or ()]
            return [obj.__qualname__, obj.__code__.co_firstlineno, obj.__defaults__, captured]
        if isinstance(obj, BaseModel):
            return self._keys_read(obj)
        return None

    def _keys_read(self, table: BaseModel) -> list[Any]:
        self.holds_settings = True
        bases = type(table).__mro__
        self.modules.update(kind.__module__ for kind in bases)
        # Keys that it inherits from one of our tables may be read by our code, which is not searched.
        ours = [
            kind for kind in bases if issubclass(kind, BaseModel) and kind.__module__.startswith(f"{_OURS}.")
        ]
        inherited = {name for kind in ours for name in kind.model_fields}
        used = self._names_in_use
        fields = [item for item in vars(table).items() if used is None or item[0] in used | inherited]
        return [type(table), fields, table.__pydantic_private__]


def _names_in_use(modules: set[str]) -> set[str] | None:
    """Every attribute that the scheme's own code names. None if it may read any."""
    waiting = {name for name in modules if name.partition(".")[0] not in _NEVER_READERS}
    seen: set[str] = set()
    names: set[str] = set()
    while waiting:
        name = waiting.pop()
        seen.add(name)
        try:
            tree = ast.parse(inspect.getsource(sys.modules[name]))
        except (KeyError, OSError, TypeError, SyntaxError):
            return None  # it was typed at a prompt, or is compiled
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute):
                names.add(node.attr)
            elif isinstance(node, ast.Name) and node.id in _WHOLESALE:
                return None
        waiting |= _helpers(name) - seen
    return None if names & _WHOLESALE or not seen else names


def _helpers(name: str) -> set[str]:
    """The modules that one imports from, among the user's own and those of its package."""
    found = set()
    for value in list(vars(sys.modules[name]).values()):
        module = inspect.getmodule(value)
        file = getattr(module, "__file__", None)
        if module is None or not file:
            continue
        package = module.__name__.partition(".")[0]
        is_users = package == name.partition(".")[0] or not file.startswith(_LIBRARIES)
        if is_users and package != _OURS:
            found.add(module.__name__)
    return found
