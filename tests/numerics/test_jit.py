import os
import shutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import pytest

from cochannel.numerics import cache, jit
from cochannel.numerics.jit import kernel

HELPER = "from cochannel.numerics.jit import inlined\n@inlined\ndef offset():\n    return {}\n"
WORK = """
from cochannel.numerics.jit import kernel
from .helper import offset
@kernel
def work(x):
    return x + offset()
"""


@pytest.fixture(autouse=True)
def kernels(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache" / "kernels"


def times(factor, x=10):
    """The answer of a newly defined kernel, and whether it had to be compiled."""

    @kernel
    def scale(x):
        return factor * x

    return scale(x), bool(scale.stats.cache_misses)


@pytest.mark.slow
def test_processes_share_one_compilation_across_folders_and_notice_a_changed_helper(tmp_path):
    package = tmp_path / "first" / "mine"
    package.mkdir(parents=True)
    (package / "helper.py").write_text(HELPER.format(1))
    (package / "work.py").write_text(WORK)
    shutil.copytree(package, tmp_path / "second" / "mine")
    script = "from mine.work import work; print(work(10), sum(work.stats.cache_misses.values()))"
    environment = os.environ | {cache.CACHE_VARIABLE: str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}

    def answers(*folders):
        options = {"env": environment, "stdout": subprocess.PIPE, "text": True}
        command = [sys.executable, "-c", script]
        processes = [subprocess.Popen(command, cwd=tmp_path / folder, **options) for folder in folders]
        return sorted(process.communicate()[0].strip() for process in processes)

    assert answers("first", "second") == ["11 0", "11 1"]
    (package / "helper.py").write_text(HELPER.format(2))
    assert answers("first") == ["12 1"]
    assert sorted(path.name for path in package.iterdir()) == ["helper.py", "work.py"]


@pytest.mark.slow
def test_a_kernel_loads_without_the_compiler_whatever_part_of_numba_it_uses(tmp_path):
    script = """
import numpy as np
from cochannel.numerics.jit import kernel
@kernel
def mixed(text):
    square = np.ones((2, 2))
    return hash(text) == hash("cochannel"), (square @ square)[0, 0], np.random.random() < 1
print(*mixed("cochannel"), sum(mixed.stats.cache_hits.values()))
"""
    environment = os.environ | {cache.CACHE_VARIABLE: str(tmp_path)}
    answers = [subprocess.check_output([sys.executable, "-c", script], env=environment) for _ in range(2)]
    assert answers == [b"True 2.0 True 0\n", b"True 2.0 True 1\n"]


def test_each_version_and_signature_has_its_own_entry():
    assert [times(2), times(3), times(2, x=0.25)] == [(20, True), (30, True), (0.5, True)]
    assert [times(2), times(3), times(2, x=0.25)] == [(20, False), (30, False), (0.5, False)]


def test_the_order_of_an_arguments_fields_is_part_of_the_signature():
    def first_of(pair):
        return kernel(lambda pair: pair.first)(pair)

    assert first_of(namedtuple("Pair", "first second")(1, 2)) == 1
    assert first_of(namedtuple("Pair", "second first")(1, 2)) == 2


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [(jit.numba, "__version__", "0.1"), (jit.sys, "version", "3.99"), (jit.config, "SLP_VECTORIZE", 7)],
)
def test_another_toolchain_compiles_again(monkeypatch, owner, name, value):
    times(2)
    monkeypatch.setattr(owner, name, value)
    assert times(2) == (20, True)


def test_another_cpu_compiles_again(monkeypatch):
    times(2)
    codegen = type(kernel(lambda: 0).targetctx.codegen())
    monkeypatch.setattr(codegen, "magic_tuple", lambda _: ("x86_64", "older", "-avx2"))
    assert times(2) == (20, True)


def test_a_failed_write_does_not_bring_the_old_kernel_back(monkeypatch, kernels):
    def over_quota(path, data):
        path.touch()
        raise OSError(122, "Disk quota exceeded")

    times(2)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", over_quota)
        assert times(3) == (30, True)
    assert len([path for path in kernels.iterdir() if path.suffix != ".lock"]) == 1
    assert times(3) == (30, True)


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-100], lambda data: data[:999] + b"\xa5" * 8 + data[1007:]],
)
def test_a_damaged_kernel_is_compiled_and_kept_again(kernels, damage):
    times(2)
    (file,) = kernels.glob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [times(2), times(2)] == [(20, True), (20, False)]


def test_a_kernel_runs_where_no_cache_can_be_made(kernels):
    kernels.parent.write_text("a file in the folder's place")
    assert [times(2), times(2)] == [(20, True), (20, True)]
