import importlib
import pkgutil
import sys

import pytest
from numba.core.typing.templates import builtin_registry

from cochannel import channel, coding, nodes, numerics
from cochannel.numerics import vector
from cochannel.numerics.fingerprint import fingerprint
from cochannel.numerics.jit import _KernelCache

SOURCES = {
    "mine/__init__.py": "from .constants import EXPORTED",
    "mine/constants.py": "EXPORTED = 101\nDEEP = 102\nDOTTED = 103\nDEFAULT = 104\nUNUSED = 900",
    "mine/gain.txt": "105",
    "elsewhere.py": """
import operator
import numpy as np
from numba.extending import intrinsic, overload
from cochannel.numerics.jit import inlined
from mine.constants import DEEP
TABLE = np.array([0] * 5000 + [106] + [0] * 5000)
@inlined
def helper(x):
    return x + DEEP + 107
@intrinsic
def primitive(context, x):
    return x(x), lambda context, builder, signature, arguments: arguments[0].type(108)
def stub(x): ...
@overload(stub)
def _stub(x):
    return lambda x: 109
overload(operator.matmul)(lambda a, b: None)
""",
    "mine/work.py": """
from pathlib import Path
import mine.constants
from cochannel.numerics.jit import kernel
from elsewhere import TABLE, helper, primitive, stub
from . import EXPORTED
from .constants import DEFAULT
GAIN = int(Path(__file__).with_name("gain.txt").read_text())
@kernel
def work(x, y=DEFAULT):
    # start
    return helper(x=x) + primitive(x) + stub(x) + TABLE[x] + EXPORTED + mine.constants.DOTTED + GAIN + 110
""",
}


@pytest.fixture
def load(tmp_path_factory, monkeypatch):
    """Import a new copy of the sources, with one piece of text replaced, and give its kernel."""

    overloads = {name: getattr(builtin_registry, name) for name in ("functions", "globals")}

    def load(old="", new=""):
        folder = tmp_path_factory.mktemp("sources")
        (folder / "mine").mkdir()
        for name, text in SOURCES.items():
            (folder / name).write_text(text.replace(old, new))
        forget()
        for name, entries in overloads.items():
            monkeypatch.setattr(builtin_registry, name, list(entries))
        monkeypatch.syspath_prepend(folder)
        return importlib.import_module("mine.work").work

    def forget():
        for name in ("mine", "mine.constants", "mine.work", "elsewhere"):
            sys.modules.pop(name, None)

    yield load
    forget()


@pytest.mark.parametrize(
    ("old", "new"),
    [(str(number), "7") for number in range(101, 111)]
    + [
        ("110", "110.0"),
        ("matmul", "concat"),
        ("+ GAIN", "- GAIN"),
        ("(x=x)", "(y=x)"),
        ("import inlined", "import lean as inlined"),
    ],
)
def test_whatever_reaches_the_machine_code_changes_the_digest(load, old, new):
    digests = {fingerprint(load()), fingerprint(load(old, new))}
    assert len(digests) == 2 and None not in digests


def test_paths_comments_docstrings_and_unused_constants_do_not_count(load):
    edits = [("", ""), ("# start", '"""Words."""'), ("# start", "# a\n\n    # b"), ("900", "901")]
    (digest,) = {fingerprint(load(*edit)) for edit in edits}
    assert digest is not None


def test_a_constant_that_changes_within_a_process_ends_caching_for_its_kernel(load):
    kernel = load()
    assert fingerprint(kernel) is not None
    for value in (5, 102):
        sys.modules["elsewhere"].DEEP = value
        assert fingerprint(kernel) is None


def test_an_object_of_unknown_content_has_no_digest(load):
    assert fingerprint(load("EXPORTED = 101", "EXPORTED = object()")) is None


def test_operators_on_vectors_count_though_no_kernel_names_them(monkeypatch):
    assert fingerprint(vector.load) is not None
    monkeypatch.setattr("cochannel.numerics.fingerprint._first_digests", {})
    before = fingerprint(vector.load)
    monkeypatch.setattr("cochannel.numerics.fingerprint._first_digests", {})
    monkeypatch.setattr(vector, "_common", lambda *given: None)
    assert fingerprint(vector.load) not in (before, None)


def test_every_built_in_kernel_can_be_cached():
    kernels = [
        value
        for package in (numerics, coding, channel, nodes)
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        for value in vars(importlib.import_module(module.name)).values()
        if isinstance(getattr(value, "_cache", None), _KernelCache)
    ]
    assert len(kernels) > 50
    assert [kernel for kernel in kernels if fingerprint(kernel) is None] == []
