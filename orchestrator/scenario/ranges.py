"""Ranges of numbers, as ``--over`` takes them.

Ours is ``first:last:step``. MATLAB, Octave and AFF3CT write ``first:step:last``, so every range is read
both ways, and one that makes more sense their way is never taken silently.
"""

import math
import re
import warnings
from dataclasses import dataclass
from decimal import Decimal, DecimalException

from ..errors import InputError

MAX_POINTS = 10_000
_IN_WORDS = re.compile(r"(.+?)to(.+?)by(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class _Range:
    first: Decimal
    last: Decimal
    step: Decimal

    @property
    def count(self) -> int:
        """How many values it has: 0 if its step does not lead to ``last``."""
        if not self.step or (self.last - self.first) / self.step < 0:
            return 0
        return math.floor(min((self.last - self.first) / self.step, 10**9)) + 1

    @property
    def reaches_last(self) -> bool:
        return self.first + (self.count - 1) * self.step == self.last

    def values(self) -> list[int] | list[float]:
        numbers = [self.first + index * self.step for index in range(self.count)]
        if self.first == self.first.to_integral() and self.step == self.step.to_integral():
            return [int(number) for number in numbers]
        return [float(number) for number in numbers]

    def describe(self) -> str:
        if self.count > 3:
            final = self.first + (self.count - 1) * self.step
            return f"the {self.count} points {self.first}, {self.first + self.step}, ... {final}"
        return "only " + ", ".join(f"{value:g}" for value in self.values())

    def __str__(self) -> str:
        return f"{self.first}to{self.last}by{self.step}"


def is_range(text: str) -> bool:
    """Whether ``text`` starts as a number and is set out as a range."""
    return bool(re.match(r"\s*[-+.\d]+(e[-+]?\d+)?\s*(:|to\s*[-+.\d])", text, re.IGNORECASE))


def parse_range(key: str, text: str) -> list[int] | list[float]:
    """The values of ``first:last:step`` or ``FIRSTtoLASTbySTEP``, for the axis ``key``. Last is included.

    >>> parse_range("users", "10:30:10"), parse_range("ebn0_db", "-1 to 0 by 0.5")
    ([10, 20, 30], [-1.0, -0.5, 0.0])
    """
    text = text.strip()
    in_words = _IN_WORDS.fullmatch(text)
    ours = _read(in_words.groups() if in_words else text.split(":"))
    if ours is not None and not in_words:
        _weigh_other_order(f"--over {key}={text}", ours)
    if ours is None or not ours.count:
        raise InputError(
            f"--over {key} must be first:last:step or FIRSTtoLASTbySTEP, with a step that leads to last, "
            f"but it is {text}"
        )
    if ours.count > MAX_POINTS:
        raise InputError(f"--over {key}={text} has more than the limit of {MAX_POINTS} points")
    return ours.values()


def _read(parts: tuple[str, ...] | list[str]) -> _Range | None:
    try:
        numbers = [Decimal(part.strip()) for part in parts]
    except DecimalException:
        return None
    if len(numbers) != 3 or not all(
        number.is_finite() and abs(number.adjusted()) < 300 for number in numbers
    ):
        return None
    return _Range(*numbers)


def _weigh_other_order(typed: str, ours: _Range) -> None:
    """Refuse a range that makes sense only as ``first:step:last``, and warn if that is the likelier."""
    theirs = _Range(ours.first, ours.step, ours.last)
    if theirs.count < 2 or theirs == ours:
        return
    read = f"{typed} is read as first:last:step, which gives {ours.describe() if ours.count else 'no point'}"
    other = f"For {theirs.describe()}, write {theirs.first}:{theirs.last}:{theirs.step} or {theirs}"
    if ours.count < 2:
        raise InputError(f"{read}. {other}")
    ends_better = theirs.reaches_last and not ours.reaches_last and theirs.count > 2
    ends_worse = ours.reaches_last and not theirs.reaches_last and ours.count > 2
    if ends_better or (theirs.count > ours.count and not ends_worse):
        warnings.warn(f"{read}. {other}; to keep this reading, write {ours}", stacklevel=1)
