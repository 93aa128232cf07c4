"""A digest of everything that a kernel is compiled from.

numba compiles bytecode, and freezes into it the value of every global that it names. The digest
follows the same path through the loaded objects: a function's instructions, the constants that it
names, and the functions that it calls, in whichever module they were defined and however they were
imported. No source file is read, so paths, dates, comments and docstrings do not count, and a file
that is edited after its import cannot lend its name to the old code.
"""

import dis
import hashlib
import sys
import sysconfig
from collections.abc import Iterator
from enum import Enum
from functools import cache, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.typing.templates import builtin_registry

_LIBRARIES = ("numba", "llvmlite", "numpy")
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range, slice)

#: The digest that each function or class had when this process first met it.
_first_digests: dict[Any, str] = {}


class _UnknownContentError(Exception):
    """A kernel depends on something whose content cannot be told."""


def fingerprint(*values: Any) -> str | None:
    """A hexadecimal digest of ``values`` and of all that they refer to, or None if there is no safe one.

    Python, NumPy and numba count by name only: add their versions to ``values``. There is no digest if
    an object of an unknown kind is reached, or a global that has changed since an earlier call, as
    numba may still hold code that it compiled with the earlier value.

    >>> def scaled_by(factor):
    ...     return lambda x: factor * x
    >>> fingerprint(scaled_by(2)) == fingerprint(scaled_by(2)) != fingerprint(scaled_by(3))
    True
    """
    try:
        return _Walk().digest(values)
    except (_UnknownContentError, RecursionError):
        return None


def _digest(description: Any) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()


@cache
def _is_library(module_name: str | None) -> bool:
    package = (module_name or "").partition(".")[0]
    if package not in sys.stdlib_module_names:
        return package in _LIBRARIES
    file = getattr(sys.modules.get(package), "__file__", None)  # a user's code.py is not Python's
    return file is None or file.startswith(sysconfig.get_path("stdlib"))


class _Bytecode(NamedTuple):
    digest: str
    global_names: list[str]
    attribute_names: list[str]


@cache
def _bytecode(code: CodeType) -> _Bytecode:
    """What ``code`` and the functions inside it do, without line numbers or docstrings."""
    steps: list[Any] = [code.co_argcount, code.co_kwonlyargcount, code.co_flags, code.co_varnames]
    steps.append(code.co_exceptiontable)
    global_names = set()
    attribute_names = set(code.co_names)
    for instruction in dis.get_instructions(code):
        argument = instruction.argval
        if instruction.opname == "IMPORT_NAME" and not _is_library(argument):
            raise _UnknownContentError
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            global_names.add(argument)
        if isinstance(argument, CodeType):
            inner = _bytecode(argument)
            global_names.update(inner.global_names)
            attribute_names.update(inner.attribute_names)
            argument = inner.digest
        elif isinstance(argument, frozenset):
            argument = sorted(map(repr, argument))
        elif instruction.opname == "KW_NAMES":  # dis does not look this constant up
            argument = code.co_consts[instruction.arg or 0]
        steps.append((instruction.opcode, argument))
    return _Bytecode(_digest(steps), sorted(global_names), sorted(attribute_names))


def _overloads() -> Iterator[tuple[Any, FunctionType]]:
    """Each target of an ``@overload`` made outside the libraries, with the function that implements it."""
    for template in builtin_registry.functions:
        implementation = getattr(template, "_overload_func", None)
        if implementation is not None and not _is_library(implementation.__module__):
            yield template.key, implementation


def _extends_numba(namespace: dict[str, Any]) -> bool:
    """Whether a module registers types or operators, which act on a kernel without being named in it."""
    return any(
        name in namespace
        for name in ("extending", "overload_method", "overload_attribute", "register_model", "lower_builtin")
    )


class _Walk:
    """Describes values as nested lists of plain ones. Each function and class is described once."""

    def __init__(self) -> None:
        self._reached: list[Any] = []
        self._references: list[Any] = []  # which definition each name stood for, as lambdas share one
        self._modules: set[str] = set()
        self._overloads = list(_overloads())

    def digest(self, values: Any) -> str:
        parts = [_digest(self._describe(values))]
        for definition in self._reached:  # the list grows as it is read
            is_class = isinstance(definition, type)
            part = _digest(self._class(definition) if is_class else self._function(definition))
            if _first_digests.setdefault(definition, part) != part:
                _first_digests[definition] = "changed"
                raise _UnknownContentError
            parts.append(part)
            self._reach_extensions(definition)
        return _digest([parts, self._references])

    def _reach(self, definition: Any) -> None:
        if definition not in self._reached:
            self._reached.append(definition)
        self._references.append(self._reached.index(definition))

    def _reach_extensions(self, definition: Any) -> None:
        """Take in what the module of ``definition`` teaches numba, such as operators on its own types."""
        module_name = definition.__module__
        if module_name in self._modules:
            return
        self._modules.add(module_name)
        for target, implementation in self._overloads:
            if implementation.__module__ == module_name:
                self._references.append(getattr(target, "__qualname__", None))
                self._reach(implementation)
        namespace = getattr(sys.modules.get(module_name), "__dict__", {})
        if _extends_numba(namespace):
            for value in list(namespace.values()):
                if isinstance(value, FunctionType | type) and value.__module__ == module_name:
                    self._reach(value)

    def _function(self, function: FunctionType) -> Any:
        bytecode = _bytecode(function.__code__)
        namespace = function.__globals__
        named = [(name, namespace[name]) for name in bytecode.global_names if name in namespace]
        named += zip(function.__code__.co_freevars, _closure(function), strict=True)
        return [
            bytecode.digest,
            self._describe([function.__defaults__, function.__kwdefaults__]),
            [(name, self._named(value, bytecode.attribute_names)) for name, value in named],
        ]

    def _named(self, value: Any, attributes: list[str], within: tuple[ModuleType, ...] = ()) -> Any:
        """A global. Of a module, only the ``attributes`` that the function mentions count."""
        if not isinstance(value, ModuleType) or _is_library(value.__name__):
            return self._describe(value)
        if value in within:
            return value.__name__
        return [
            (name, self._named(getattr(value, name), attributes, (*within, value)))
            for name in attributes
            if hasattr(value, name)
        ]

    def _class(self, kind: Any) -> Any:
        if issubclass(kind, Enum):
            return self._describe({name: member.value for name, member in kind.__members__.items()})
        if issubclass(kind, tuple) and hasattr(kind, "_fields"):
            return self._describe([getattr(kind, name) for name in ("_fields", "_field_defaults")])
        members = {
            name: member
            for name, member in vars(kind).items()
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
        }
        return self._describe([kind.__bases__, members])

    def _describe(self, value: Any) -> Any:
        if type(value) in _PLAIN:
            return value
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            content = hashlib.sha256(value.tobytes()).hexdigest()
            return [type(value).__name__, str(value.dtype), value.shape, value.strides, content]
        if isinstance(value, Enum):
            return [self._describe(type(value)), value.name]
        if isinstance(value, tuple | list):
            return [self._describe(type(value)), *map(self._describe, value)]
        if isinstance(value, dict):
            return ["dict", *map(self._describe, value.items())]
        if isinstance(value, set | frozenset):
            return ["set", *map(self._describe, sorted(value, key=repr))]
        if isinstance(value, types.Type):
            return self._numba_type(value)
        if isinstance(value, ir.Type | np.dtype | np.ufunc) or type(value).__module__ in ("typing", "types"):
            return str(value)
        if isinstance(value, ModuleType) and _is_library(value.__name__):
            return value.__name__
        return self._callable(value)

    def _callable(self, value: Any) -> Any:
        if isinstance(value, Dispatcher):
            fixed_signatures = [] if value._can_compile else value.nopython_signatures  # pyright: ignore
            options = [dict(sorted(value.targetoptions.items())), value.locals, str(fixed_signatures)]
            return self._describe([value.py_func, options])
        if isinstance(value, _Intrinsic):
            return self._describe(["intrinsic", value._defn])
        if isinstance(value, partial):
            return self._describe([value.func, value.args, value.keywords])
        if isinstance(value, property):
            return self._describe(value.fget)
        if isinstance(value, staticmethod | classmethod) or hasattr(value, "cache_info"):
            return self._describe(value.__wrapped__)
        if not hasattr(value, "__qualname__"):
            raise _UnknownContentError
        for target, implementation in self._overloads:
            if target is value:
                self._reach(implementation)
        module_name = getattr(value, "__module__", None)
        if not _is_library(module_name):
            if not isinstance(value, FunctionType | type):
                raise _UnknownContentError
            self._reach(value)
        return f"{module_name}:{value.__qualname__}"

    def _numba_type(self, kind: Any) -> Any:
        """A type's name leaves out a named tuple's fields, and the body of a function that is passed."""
        if isinstance(kind, types.Dispatcher):
            return self._describe(kind.dispatcher)
        if isinstance(kind, types.Omitted):
            return ["omitted", self._describe(kind.value)]
        members = list(kind) if isinstance(kind, types.BaseTuple) else []  # pyright: ignore
        return [str(kind), self._describe([type(kind), getattr(kind, "instance_class", None), members])]


def _closure(function: FunctionType) -> list[Any]:
    try:
        return [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:  # a variable that has no value yet
        raise _UnknownContentError from None
