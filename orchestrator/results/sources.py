"""Digests of what a user's own scheme is made from: its modules, their helpers, and the data that they name.

Built-in schemes have none. They declare a ``numerics_version`` instead.
"""

import ast
import contextlib
import glob
import hashlib
import importlib.util
import inspect
import os
import re
import sys
import sysconfig
from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ...nodes.scheme import Scheme
from ..scenario import Scenario
from ..scenario.keys import file_keys

#: What stands for code that has no file.
INTERACTIVE = "the scheme's code in this notebook or console"
_OURS = __name__.partition(".")[0]
#: A file that is named inside a call of one of these is an output.
_WRITERS = re.compile(r"save.*|to_.*|write.*|dump|print|FileHandler|basicConfig")
_NEVER_DATA = (".py", ".pyc", ".png", ".pdf", ".svg", ".html", ".log", ".md", ".toml", ".jsonl")

#: For each source file, the import that first loaded it, and its digest at the time.
_first_seen: dict[Path, tuple[object, str]] = {}


class Sources:
    """The files behind one scheme class, as they are now.

    ``code`` holds the digest of each module by its name, such as ``helpers/codes.py``. Data files are those
    that the code names in a string, or that a text setting names. A file that is found in any other way
    should be a setting of the type ``InputFile``.
    """

    def __init__(self, kind: type[Scheme]) -> None:
        self.code: dict[str, str] = {}
        self._kind = kind
        self._data: dict[str, Path] = {}
        self._digests: dict[Path, str] = {}
        self._walked: set[Any] = set()
        classes = [
            base for base in kind.__mro__ if issubclass(base, Scheme) and not _is_ours(base.__module__)
        ]
        self._packages = {base.__module__.partition(".")[0] for base in classes}
        interactive = []
        for base in classes:
            namespace = _namespace(base)
            file = namespace.get("__file__")
            if file and Path(file).is_file():
                self._add_module(base.__module__, Path(file))
            else:
                interactive += self._describe(base, namespace)
        if interactive:
            self.code[INTERACTIVE] = _digest(repr(interactive).encode())

    def data(self, scenario: Scenario, but: Container[str] = ()) -> dict[str, str]:
        """The digest of each data file that ``scenario`` may read, by name, ``but`` for some full paths."""
        if not self.code:
            return {}
        declared = {"title", *file_keys(self._kind)}
        named = {
            value: Path(value).absolute()
            for key, value in scenario.settings.items()
            if key not in declared and isinstance(value, str) and _is_file(Path(value))
        }
        paths = self._data | named
        return {name: self._file_digest(path) for name, path in paths.items() if str(path) not in but}

    def _add_module(self, name: str, path: Path) -> None:
        path = path.absolute()
        if path in self._walked or not self._is_own(name, path):
            return
        self._walked.add(path)
        depth = name.count(".") + (2 if path.name == "__init__.py" else 1)
        content = path.read_bytes().replace(b"\r\n", b"\n")
        self.code["/".join(path.parts[-depth:])] = self._loaded_digest(name, path, _digest(content))
        try:
            tree = ast.parse(content)
        except (SyntaxError, ValueError):  # a compiled extension, or a file in the middle of an edit
            return
        package = name if path.name == "__init__.py" else name.rpartition(".")[0]
        for imported in _imports(tree, package):
            if found := _module_file(imported):
                self._add_module(imported, found)
        self._add_data(list(_file_patterns(tree)), path.parent)

    def _loaded_digest(self, name: str, path: Path, digest: str) -> str:
        """If a file was edited and not imported again, its digest must be neither the old nor the new one."""
        load = getattr(sys.modules.get(name), "__spec__", None) or self._kind
        if path not in _first_seen or _first_seen[path][0] is not load:
            _first_seen[path] = (load, digest)
        first = _first_seen[path][1]
        return digest if first == digest else f"{first}+{digest}"

    def _add_data(self, patterns: list[str], folder: Path) -> None:
        roots = list(dict.fromkeys([folder, Path.cwd()]))
        # A path may be put together from several strings, as in HERE / "tables" / "gains.csv".
        parts = [pattern for pattern in patterns if re.fullmatch(r"[\w][\w/-]*", pattern)]
        for root in roots:
            for within in [root, *(root / part for part in parts if _is_folder(root / part))]:
                for pattern in patterns:
                    for path in _matches(within, pattern):
                        self._data.setdefault(os.path.relpath(path, root), path)

    def _file_digest(self, path: Path) -> str:
        if path not in self._digests:
            try:
                with path.open("rb") as file:
                    self._digests[path] = hashlib.file_digest(file, "sha256").hexdigest()[:16]
            except OSError:
                self._digests[path] = "unreadable"
        return self._digests[path]

    def _is_own(self, name: str, path: Path) -> bool:
        """Installed libraries are not the user's, unless the scheme itself is in one."""
        if _is_ours(name) or not path.is_file():
            return False
        installed = {"site-packages", "dist-packages"} & set(path.parts)
        standard = path.is_relative_to(sysconfig.get_path("stdlib"))
        return name.partition(".")[0] in self._packages or not (installed or standard)

    def _describe(self, value: Any, namespace: Mapping[str, Any]) -> list[Any]:
        """What a value defined in a notebook does, from its bytecode and from the globals that it names."""
        value = _underlying(value)
        if isinstance(value, ModuleType | type | FunctionType | CodeType):
            if value in self._walked:
                return []
            self._walked.add(value)
            return self._describe_definition(value, namespace)
        if isinstance(value, np.ndarray):
            return [value.shape, _digest(value.tobytes())]
        if isinstance(value, set | frozenset):
            return sorted(map(repr, value))
        if isinstance(value, list | tuple | dict):
            items = value.items() if isinstance(value, dict) else value
            return [self._describe(item, namespace) for item in items]
        if isinstance(value, str) and _is_file(Path(value)):
            self._add_data([glob.escape(value)], Path.cwd())
        if isinstance(value, int | float | complex | str | bytes | np.generic | Path | None):
            return [repr(value)]
        if type(value).__module__ == namespace.get("__name__"):
            return self._describe([type(value), getattr(value, "__dict__", None)], namespace)
        return []

    def _describe_definition(self, value: Any, namespace: Mapping[str, Any]) -> list[Any]:
        if isinstance(value, CodeType):
            named = [namespace[name] for name in value.co_names if name in namespace]
            return [value.co_code, value.co_names, self._describe([value.co_consts, named], namespace)]
        module = value.__name__ if isinstance(value, ModuleType) else value.__module__
        if module != namespace.get("__name__"):
            if file := _module_file(module or ""):
                self._add_module(module, file)
            return []
        if isinstance(value, FunctionType):
            closure = inspect.getclosurevars(value).nonlocals
            return self._describe([value.__code__, value.__defaults__, dict(closure)], namespace)
        members = [
            member
            for name, member in vars(value).items()
            if isinstance(member, FunctionType) or not name.startswith("__")
        ]
        tables = [field.default for field in getattr(value, "model_fields", {}).values()]
        tables = [type(table) for table in tables]
        return self._describe([getattr(value, "__bases__", ()), members, tables], namespace)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == _OURS


def _is_file(path: Path) -> bool:
    with contextlib.suppress(OSError):  # any text may be tried, however long
        return path.is_file()
    return False


def _is_folder(path: Path) -> bool:
    with contextlib.suppress(OSError):
        return path.is_dir()
    return False


def _namespace(kind: type) -> Mapping[str, Any]:
    """The globals that a class was defined in. ``sys.modules`` may not have them, as after ``runpy``."""
    for member in map(_underlying, vars(kind).values()):
        if isinstance(member, FunctionType) and member.__globals__.get("__name__") == kind.__module__:
            return member.__globals__
    return getattr(sys.modules.get(kind.__module__), "__dict__", {"__name__": kind.__module__})


def _underlying(value: Any) -> Any:
    """The function inside a property, a kernel, a cache or the like."""
    if isinstance(value, ModuleType | type):
        return value
    for attribute in ("fget", "func", "py_func", "__wrapped__"):
        if isinstance(inner := getattr(value, attribute, None), FunctionType):
            return inner
    return value


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    """The names of the modules that the code may import, also inside functions, with their packages."""
    for node in ast.walk(tree):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            with contextlib.suppress(ImportError):
                module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                names = [f"{module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Call) and _called(node) in ("import_module", "__import__"):
            names = [str(first.value) for first in node.args[:1] if isinstance(first, ast.Constant)]
        for name in names:
            parts = name.split(".")
            yield from (".".join(parts[:length]) for length in range(1, len(parts) + 1))


def _module_file(name: str) -> Path | None:
    """Where a module is, found without importing it."""
    if file := getattr(sys.modules.get(name), "__file__", None):
        return Path(file)
    top, *inner = name.split(".")
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None
    if spec is None or not inner:
        return Path(spec.origin) if spec and spec.has_location and spec.origin else None
    for folder in spec.submodule_search_locations or ():
        stem = Path(folder, *inner)
        for path in (stem / "__init__.py", stem.with_name(f"{stem.name}.py")):
            if path.is_file():
                return path
    return None


def _called(call: ast.Call) -> str:
    return getattr(call.func, "attr", None) or getattr(call.func, "id", "")


def _file_patterns(node: ast.AST) -> Iterator[str]:
    """Each string in the code as a glob pattern, but for those that name what it writes."""
    if isinstance(node, ast.Call) and _writes(node):
        return
    if isinstance(node, ast.JoinedStr):
        parts = [part.value if isinstance(part, ast.Constant) else None for part in node.values]
        yield "".join("*" if part is None else glob.escape(str(part)) for part in parts)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield glob.escape(node.value)
    else:
        for child in ast.iter_child_nodes(node):
            yield from _file_patterns(child)


def _writes(call: ast.Call) -> bool:
    if _called(call) != "open":
        return bool(_WRITERS.fullmatch(_called(call)))
    arguments = [*call.args, *(keyword.value for keyword in call.keywords)]
    texts = [str(argument.value) for argument in arguments if isinstance(argument, ast.Constant)]
    return any(re.fullmatch(r"[wax][bt+]*", text) for text in texts)


def _matches(folder: Path, pattern: str) -> list[Path]:
    """The data files that a pattern names. It needs a name and an extension, or it would match too much."""
    if not re.fullmatch(r"[^\0\n]{0,500}\w[*]?\.\w{1,8}", pattern) or pattern.lower().endswith(_NEVER_DATA):
        return []
    found = glob.glob(os.path.expanduser(pattern), root_dir=folder)  # noqa: PTH111, PTH207
    paths = [folder / name for name in sorted(found)]
    # A run folder's own files change with every run.
    return [path for path in paths if path.is_file() and not path.with_name("journal.jsonl").exists()]
