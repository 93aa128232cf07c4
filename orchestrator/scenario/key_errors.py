"""Saying what is wrong with a key, in one line."""

import difflib
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from pydantic import ValidationError

from ...nodes.interferer_settings import InterfererSettings
from ..errors import InputError
from .keys import flatten

#: Gives every scheme's keys, by its name. It is called only when a key is unknown.
KeysByScheme = Callable[[], Mapping[str, Collection[str]]]
#: How alike two names are, from 0 to 1, when one letter in five is wrong.
_MISSPELT = 0.8
_UNITS = ("db", "dbm", "hz", "us", "seconds", "degrees")


def explain(error: ValidationError, known: Collection[str], elsewhere: KeysByScheme = dict) -> InputError:
    """One message with the key, the rule and the value. An unknown key comes first: it may cause the rest."""
    first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    # Members of a union put their type's name in the location.
    key = ".".join(str(part) for part in first["loc"] if re.fullmatch(r"[^\[\]]+", str(part)))
    value = first["input"]
    kind = first["type"]
    if kind == "extra_forbidden":
        key, value = next(iter(flatten({key: value}).items()), (key, value))
        if table := re.match(r"interferers\.\d+\.", key):
            known = [table[0] + name for name in InterfererSettings.model_fields]
        return InputError(f"unknown key {key} (set to {_short(value)}); {advice(key, known, elsewhere)}")
    rule = re.sub(r"^(Value error, |Assertion failed, )", "", first["msg"])
    if kind == "missing":
        return InputError(f"{key} must be given")
    if kind in ("value_error", "assertion_error") and not rule.startswith("must "):
        return InputError(rule if isinstance(value, dict) or key in rule else f"{key}: {rule}")
    if kind.startswith("int_") or (kind == "finite_number" and key in ("users", "seed")):
        rule = "must be a whole number" + (" below 2^63" if kind == "int_parsing_size" else "")
    elif kind == "model_type":
        rule = "must be a table"
    return InputError(f"{key} {re.sub(r'^[A-Z][a-z]+ should', 'must', rule)}, but it is {_short(value)}")


def advice(key: str, known: Collection[str], elsewhere: KeysByScheme = dict) -> str:
    """What to say of an unknown ``key``: the one that it misspells, or else those that exist.

    A key that is merely alike is never offered, since it would be accepted and mean something else.

    >>> known = ["ebn0_db", "scheme.chips", "scheme.user_rate"]
    >>> advice("scheme.chip", known), advice("EbNo", known)
    ('did you mean scheme.chips?', 'did you mean ebn0_db?')
    >>> advice("scheme.rate", known)
    'the keys of [scheme] are chips, user_rate'
    """
    owners = [name for name, keys in elsewhere().items() if key in keys]
    if meant := _respelt(key, known) or (not owners and _misspelt(key, known)):
        return f"did you mean {meant}?"
    table = key.rpartition(".")[0]
    names = sorted(name.rpartition(".")[2] for name in known if name.rpartition(".")[0] == table)
    tables = sorted({name.partition(".")[0] for name in known if "." in name})
    if table and names:
        text = f"the keys of [{table}] are {', '.join(names)}"
    else:
        top = sorted(name for name in known if "." not in name)
        text = f"the keys are {', '.join(top)}"
        if tables:
            text += f", and those of [{'], ['.join(tables)}]"
    if owners:
        text += f". {key} is a key of {', '.join(sorted(owners))}"
    return text


def _respelt(key: str, known: Collection[str]) -> str | None:
    """The same word in another table, case or punctuation, or with its unit left off."""
    word = _letters(key)
    spellings = {word, *(word + unit for unit in _UNITS)}
    same = [name for name in known if _letters(name) in spellings]
    return min(same, key=lambda name: name.partition(".")[0] != key.partition(".")[0], default=None)


def _misspelt(key: str, known: Collection[str]) -> str | None:
    # Ratios in decibels differ by a letter, as Eb/N0 and Es/N0 do, and are different quantities.
    names = {_letters(name): name for name in known if not _is_ratio(name)}
    nearest = difflib.get_close_matches(_letters(key), names, n=1, cutoff=_MISSPELT)
    return names[nearest[0]] if nearest else None


def _is_ratio(key: str) -> bool:
    return re.search(r"(nr|n0)_db$", key) is not None


def _letters(key: str) -> str:
    """The last part of a key, without what people spell in different ways."""
    return re.sub(r"[^a-z0-9]", "", key.rpartition(".")[2].casefold()).replace("0", "o")


def _short(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."
