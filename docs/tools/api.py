"""The reference of the Python interface, from its signatures, docstrings and ``#:`` comments."""

import functools
import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator, Sequence
from types import ModuleType
from typing import Any

from pydantic import BaseModel

from .text import Page, code, inline, prose, table

#: The public names of ``cochannel.coding``, by module. None stands for the module's ``__all__``.
CODING = {
    "acquisition": ["CompositePreamble", "phase_by_correlation"],
    "components": ["m_sequence_code", "difference_set_code", "perfect_difference_set"],
    "composite": ["CompositeCode"],
    "convolutional": ["ConvolutionalCode", "SoftOutput"],
    "element_pairs": ["ElementPairCode"],
    "fields": ["GaloisField"],
    "gabidulin": ["GabidulinCode"],
    "geometry_codes": ["geometry_code"],
    "ldpc": None,
    "limits": None,
    "permutation": [
        "ToneCode",
        "affine_permutations",
        "all_permutations",
        "cyclic_shifts",
        "even_permutations",
        "projective_permutations",
        "size_bound",
    ],
    "permutation_trellis": ["PermutationTrellisCode"],
    "polar": ["PolarCode"],
    "pseudonoise": ["MSequence", "legendre_sequence", "autocorrelation"],
    "rank_metric": ["RankSpace"],
    "recurrences": ["run_recurrence"],
    "reed_solomon": ["ReedSolomonCode"],
    "short_code": ["ShortCode"],
}
_COMMENT_ABOVE = r"^(?P<comment>(?:{indent}#: .*\n)+){indent}(?P<name>[A-Za-z]\w*)\b"
_COMMENT_BESIDE = r"^{indent}(?P<name>[A-Za-z]\w*)\b.*  (?P<comment>#: .*)"


def pages() -> dict[str, Page]:
    """Each page, by its file's name."""
    orchestrator = importlib.import_module("cochannel.orchestrator")
    nodes = importlib.import_module("cochannel.nodes")
    kit = importlib.import_module("cochannel.nodes.kit")
    only_in_kit = [name for name in kit.__all__ if name not in nodes.__all__]
    shared = ", ".join(f"`{name}`" for name in kit.__all__ if name in nodes.__all__)
    authors = [*_module(nodes), *_module(kit, only_in_kit, f"It also has these of the above: {shared}.")]
    codes = []
    for name, names in CODING.items():
        codes += _module(importlib.import_module(f"cochannel.coding.{name}"), names)
    return {
        "python.md": ("Python: running", _module(orchestrator)),
        "python-schemes.md": ("Python: writing schemes", authors),
        "python-codes.md": ("Python: codes and limits", codes),
    }


def _module(module: ModuleType, names: Sequence[str] | None = None, note: str = "") -> Iterator[str]:
    yield f"## `{module.__name__}`"
    yield prose(module.__doc__, heading_level=3)
    yield note
    aliases = []
    for name in names or module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield f"### `{name}`"
            yield prose(value.__doc__)
        elif getattr(value, "__module__", "").startswith("cochannel") and callable(value):
            yield f"### `{name}`"
            yield from _class(value) if inspect.isclass(value) else _function(name, value)
        else:
            aliases.append(f"`{name}`")
    if aliases:
        yield f"Types for annotations: {', '.join(aliases)}."


def _function(name: str, function: Any) -> Iterator[str]:
    yield code(_signature(name, function), "python")
    yield prose(inspect.getdoc(function))


def _class(kind: type) -> Iterator[str]:
    if issubclass(kind, BaseModel):
        yield f"A subclass of `{kind.__base__.__name__}`. Its fields are [scenario keys](keys.md)."
    elif "__init__" in vars(kind) and not issubclass(kind, Exception):
        yield code(_signature(kind.__name__, kind), "python")
    yield prose(kind.__doc__)
    attributes = _commented(inspect.getsource(kind))
    methods = {}
    for name, member in vars(kind).items():
        if name.startswith(("_", "model_")):
            continue
        if isinstance(member, property | functools.cached_property):
            attributes[name] = (inspect.getdoc(member) or "").partition("\n\n")[0]
        elif inspect.isroutine(member):
            methods[name] = getattr(kind, name)
    yield table(("Attribute", "Meaning"), [(f"`{name}`", inline(text)) for name, text in attributes.items()])
    for name, method in methods.items():
        yield f"#### `{kind.__name__}.{name}`"
        yield from _function(name, method)


def _commented(source: str) -> dict[str, str]:
    """The attributes of a class that have a ``#:`` comment, above them or beside them."""
    found = {}
    for pattern in (_COMMENT_ABOVE, _COMMENT_BESIDE):
        for match in re.finditer(pattern.format(indent=" " * 4), source, re.MULTILINE):
            found[match["name"]] = match["comment"].replace("#: ", "")
    return found


def _signature(name: str, function: Any) -> str:
    """The call with its defaults. Annotations are left out: how they print depends on NumPy's version."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name == "self" or parameter.name.startswith("_"):
            continue
        is_plain = isinstance(parameter.default, str | int | float | tuple | None)
        default = parameter.default if is_plain or parameter.default is parameter.empty else ...
        parameters.append(parameter.replace(annotation=parameter.empty, default=default))
    line = f"{name}{inspect.Signature(parameters)}".replace("=Ellipsis", "=...")
    return textwrap.fill(line, 80, subsequent_indent="    ", break_on_hyphens=False, break_long_words=False)
