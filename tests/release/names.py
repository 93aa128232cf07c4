"""What a dotted Python name is, and how it is called."""

import importlib
import inspect
import re

FIELD = object()  # an attribute that only instances have


def resolve(name):
    """The object that a user gets by typing the name. An attribute of a package hides a module."""
    root, *parts = name.split(".")
    found = importlib.import_module(root)
    for part in parts:
        if hasattr(found, part):
            found = getattr(found, part)
        elif inspect.ismodule(found):
            found = importlib.import_module(f"{found.__name__}.{part}")
        elif _instances_have(found, part):
            found = FIELD
        else:
            raise AttributeError(f"{name} is gone")
    return found


def _instances_have(kind, attribute):
    for base in kind.__mro__:
        assigned = getattr(getattr(base.__init__, "__code__", None), "co_names", ())
        if attribute in inspect.get_annotations(base) or attribute in assigned:
            return True
    return False


def describe(name):
    """Its kind and, if it is called, each parameter as "name kind" or "name kind default"."""
    found = resolve(name)
    found = getattr(found, "py_func", found)  # a numba kernel
    if inspect.ismodule(found):
        return {"kind": "module"}
    if inspect.isclass(found):
        return {"kind": "class", "parameters": _parameters(found)}
    if inspect.isfunction(inspect.unwrap(found)) or inspect.ismethod(found):
        return {"kind": "function", "parameters": _parameters(found)}
    return {"kind": "value"}


def _parameters(function):
    try:
        signature = inspect.signature(function)
    except ValueError:  # an exception that keeps the built-in constructor
        return []
    described = []
    for parameter in signature.parameters.values():
        if parameter.name.startswith("_"):
            continue
        text = f"{parameter.name} {parameter.kind.name.lower()}"
        if parameter.default is not parameter.empty:
            text += f" {_default(parameter.default)}"
        described.append(text)
    return described


def _default(value):
    """An object is known by its class, since it may gain fields and has an address."""
    text = repr(value)
    if re.match(r"[A-Z]\w+\(|<.* at 0x", text):
        return f"<{type(value).__name__}>"
    return text


def broken_calls(released, current):
    """How a call that fitted the ``released`` parameters could fail, or mean something else, today."""
    faults = []
    released = [text.split(" ", 2) for text in released]
    current = [text.split(" ", 2) for text in current]
    by_name = {parameter[0]: parameter for parameter in current}
    for position, (name, kind, *default) in enumerate(released):
        if kind.startswith("var_"):
            if kind not in [parameter[1] for parameter in current]:
                faults.append(f"*{name} is gone")
        elif name not in by_name:
            faults.append(f"{name} is gone")
        else:
            _, kind_now, *default_now = by_name[name]
            if kind_now not in (kind, "positional_or_keyword"):
                faults.append(f"{name} was {kind}, and is {kind_now}")
            if kind != "keyword_only" and current.index(by_name[name]) != position:
                faults.append(f"{name} has moved")
            if default and default != default_now:
                faults.append(f"the default of {name} was {default}, and is {default_now}")
    known = [parameter[0] for parameter in released]
    for name, kind, *default in current:
        if name not in known and not default and not kind.startswith("var_"):
            faults.append(f"{name} is new, and has no default")
    return faults
