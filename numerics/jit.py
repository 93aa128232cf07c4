"""The ``kernel`` decorator: numba compilation, done once for each version of a kernel.

numba's own cache notices a change only in a kernel's own file, can pair a new index with old code
after a failed write, and lets actors that start together each compile the same kernel. Here a compiled
kernel is one file, named by a digest of everything that it was compiled from, and is built under a lock.
"""

import pickle
import sys
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, TypeVar

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, config, serialize, sigutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime.nrt import rtsys

from .cache import CacheEntry
from .compiling import compiling
from .fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

_COMPILER_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


def _toolchain(dispatcher: Any) -> list[Any]:
    """What decides the machine code besides the kernel: versions, compiler settings and the CPU."""
    versions = [sys.version, numba.__version__, llvmlite.__version__, np.__version__]
    settings = [repr(getattr(config, name)) for name in _COMPILER_SETTINGS]
    return [versions, settings, dispatcher.targetctx.codegen().magic_tuple()]


class _KernelCache(caching.NullCache):
    """Takes the place of a dispatcher's cache, and wraps its ``compile``."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._compile = dispatcher.compile
        self._entries: dict[Any, CacheEntry | None] = {}

    def compile(self, signature: Any) -> Any:
        # numba's lock comes first, or two threads could each hold one lock and wait for the other.
        with global_compiler_lock:
            if signature in self._dispatcher.overloads:
                return self._compile(signature)
            entry = self._entries[signature] = self._entry(signature)
            if entry and entry.read() is not None:
                return self._compile(signature)
            with compiling(), entry.lock() if entry else nullcontext():
                return self._compile(signature)

    def _entry(self, signature: Any) -> CacheEntry | None:
        arguments, result = sigutils.normalize_signature(signature)
        digest = fingerprint(self._dispatcher, tuple(arguments), result, _toolchain(self._dispatcher))
        if digest is None:
            return None
        return CacheEntry("kernels", self._dispatcher.__name__, key=digest, suffix=".nbc")

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        entry = self._entries.get(sig)
        data = entry.read() if entry else None
        if data is None:
            return None
        # A refresh imports all that numba can compile, and SciPy: half a second and 25 MiB. Machine code
        # needs only numba's runtime, unless it hashes text.
        rtsys.initialize(target_context)
        if b"_numba_hashsecret" in data:
            target_context.refresh()
        try:
            return compiler.CompileResult._rebuild(target_context, *pickle.loads(data))
        except (ImportError, AttributeError):  # it names a module or class that this process cannot find
            return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        entry = self._entries.get(sig)
        holds_addresses = cres.library.has_dynamic_globals or cres.lifted
        if entry and not holds_addresses:
            entry.write(serialize.dumps(cres._reduce()))


def kernel(function: Function) -> Function:
    """Compile ``function`` with numba on first use, and keep the machine code for later processes.

    The kernel releases the GIL and divides by zero as NumPy does. There is no fastmath, so results do
    not depend on the vector lane or the CPU. It is compiled again when its own code changes, or any
    helper or constant that it uses, in any module.

    >>> @kernel
    ... def energy(samples):
    ...     return (samples * samples).sum()
    >>> energy(np.array([3.0, 4.0]))
    25.0
    """
    dispatcher: Any = numba.njit(error_model="numpy", nogil=True)(function)
    if dispatcher is not function:  # they are the same if NUMBA_DISABLE_JIT is set
        dispatcher._cache = _KernelCache(dispatcher)
        dispatcher.compile = dispatcher._cache.compile
    return dispatcher


def lean(function: Function) -> Function:
    """As ``inlined``, for a helper that makes no array and returns none.

    numba counts references to array arguments with atomic operations, which can cost more than a small
    helper's own work. This leaves them out.
    """
    options: Any = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", **options)(function)  # pyright: ignore


def inlined(function: Function) -> Function:
    """A small helper that is compiled into the kernels that call it. It may take and return vectors."""
    return numba.njit(error_model="numpy", forceinline=True, no_cpython_wrapper=True)(function)  # pyright: ignore
