"""pytest's --doctest-modules cannot import this layout, so the installed package is walked instead."""

import doctest
import importlib
import pkgutil

import pytest


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["numerics", "coding", "channel", "nodes", "papers", "orchestrator"])
def test_examples_in_docstrings(folder):
    package = importlib.import_module(f"cochannel.{folder}")
    names = [module.name for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 0
    assert not any(result.failed for result in results)
