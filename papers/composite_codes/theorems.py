"""The thesis's algebraic claims, each checked on codes that are built and decoded here."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations, product

import numpy as np

from ...coding import recurrences
from ...coding.components import (
    Component,
    difference_set_code,
    m_sequence_code,
    perfect_difference_set,
    recurrence_polynomial,
)
from ...coding.composite import CompositeCode
from ...coding.fields import is_primitive, primitive_polynomials
from ...coding.pseudonoise import MSequence, autocorrelation, legendre_sequence
from ...nodes.claims import Finding
from ...numerics.arrays import Array, integers_to_bits
from ...numerics.streams import Stream
from ..verdicts import exactly
from .printed import EXAMPLE_3_7_1_GENERATOR, FIGURE_1_1, THEOREM_3_4_DIVISOR
from .tables import named_code, rows, spell

_RANDOM = Stream.from_seed(1981)


def postulates(chips: Array) -> list[str]:
    """Which of Golomb's three postulates one period obeys. Runs are counted round the cycle."""
    edges = np.flatnonzero(chips != np.roll(chips, 1))
    runs = Counter(np.diff(edges, append=edges[0] + len(chips)).tolist())
    expected = {size: len(edges) / 2**size for size in range(1, len(chips)) if 2**size < len(edges)}
    obeyed = {
        "R-1": abs(len(chips) - 2 * int(chips.sum())) <= 1,
        "R-2": all(runs[size] == count for size, count in expected.items()),
        "R-3": len(set(autocorrelation(chips).tolist())) == 2,
    }
    return [name for name, true in obeyed.items() if true]


def exhaustive_failures(code: CompositeCode, radius: int) -> tuple[int, int]:
    """How many words are decoded wrongly, and how many were tried: every pattern on every codeword."""
    places = [at for weight in range(radius + 1) for at in combinations(range(code.n), weight)]
    patterns = integers_to_bits([sum(1 << place for place in at) for at in places], code.n)
    messages = integers_to_bits(np.arange(2**code.k), code.k)[:, None]
    wrong = (code.decode(code.encode(messages) ^ patterns, random=_RANDOM) != messages).any(axis=-1)
    return int(wrong.sum()), wrong.size


def light_word(code: CompositeCode) -> Array:
    """The lightest non-zero codeword whose components are each zero, g(x) or all ones."""

    def choices(part: Component) -> list[Array]:
        generator = np.zeros(part.n, np.uint8)
        generator[recurrences.exponents(part.generator)] = 1
        words = [np.zeros(part.n, np.uint8), generator]
        if part.holds_all_ones:
            words.append(np.ones(part.n, np.uint8))
        return words

    _, *others = product(*map(choices, code.components))
    words = max(others, key=lambda words: math.prod(len(word) - 2 * int(word.sum()) for word in words))
    return code.encode(np.concatenate([word[: p.k] for word, p in zip(words, code.components, strict=True)]))


def corrects(code: CompositeCode, errors: int) -> bool:
    """Whether random codewords survive this many errors that all point to one near neighbour."""
    support = np.flatnonzero(light_word(code))
    words = min(32, math.ceil(100_000 / code.n))
    messages = _RANDOM.bits("messages", (words, code.k))
    received = code.encode(messages)
    received[np.arange(words)[:, None], support[_RANDOM.samples("errors", len(support), errors, words)]] ^= 1
    return bool((code.decode(received, random=_RANDOM) == messages).all())


def sequence_claims() -> Iterator[Finding]:
    polynomials = [f for degree in range(2, 13) for f in primitive_polynomials(degree)]
    good = sum(len(postulates(MSequence(2 ** (f.bit_length() - 1) - 1, f).chips)) == 3 for f in polynomials)
    yield Finding(
        "m-sequences obey the postulates R-1, R-2 and R-3",
        "§1.7",
        f"{good} of the {len(polynomials)} m-sequences of degree 2 to 12 obey all three",
        exactly(good == len(polynomials)),
    )
    counts = len(primitive_polynomials(5)), len(primitive_polynomials(12))
    yield Finding(
        "Primitive polynomials of degree 5 and 12",
        "6 and 144",
        "{} and {}".format(*counts),
        exactly(counts == (6, 144)),
    )
    factors = [f for f in range(2, FIGURE_1_1) if not recurrences.divide(FIGURE_1_1, f)[1]]
    yield Finding(
        "The register of Figure 1.1 makes an m-sequence",
        "1 + x² + x⁴ + x⁵",
        f"its proper factors, as integers, are {factors}",
        exactly(is_primitive(FIGURE_1_1)),
    )
    chips = legendre_sequence(31)
    obeyed = postulates(chips)
    generator = recurrences.common_factor(1 << 31 | 1, _as_polynomial(chips))
    recurrence = recurrence_polynomial(31, generator)
    parts = [f for f in primitive_polynomials(5) if not recurrences.divide(recurrence, f)[1]]
    yield Finding(
        "The Legendre sequence of length 31 obeys R-1 and R-3, and is the XOR of three m-sequences",
        "§1.8",
        f"it obeys {', '.join(obeyed)}; its shortest recurrence has degree {recurrence.bit_length() - 1} "
        f"and the primitive factors {parts}",
        exactly(
            {"R-1", "R-3"} <= set(obeyed) and len(parts) == 3 and recurrences.product(*parts) == recurrence
        ),
    )


def _as_polynomial(chips: Array) -> int:
    return sum(1 << place for place in np.flatnonzero(chips).tolist())


def component_claims() -> Iterator[Finding]:
    examples = {
        "Example 2.1: the (15,7) code corrects 2 errors in one step": (
            (15, 7, 5), 2, 1, {(14,): [[0, 2, 6], [1, 5, 13], [3, 11, 12], [7, 8, 10], [14]]},
        ),
        "Example 2.2: the (7,4) code corrects 1 error in two steps": (
            (7, 4, 3), 1, 2, {(5, 6): [[0, 3], [2, 4], [5, 6]], (4, 6): [[0, 1], [2, 5], [4, 6]]},
        ),
    }  # fmt: skip
    for claim, (name, radius, steps, printed) in examples.items():
        code = named_code(name)
        same = all(code.estimates(0, digits) == sums for digits, sums in printed.items())
        wrong, tried = exhaustive_failures(code, radius)
        yield Finding(
            claim,
            "with the printed check sums",
            f"{wrong} of all {tried} cases fail; the sums {'agree' if same else 'differ'}",
            exactly(same and not wrong and len(code.components[0].steps) == steps),
        )
    codes = {s: difference_set_code(perfect_difference_set(s)) for s in range(1, 6)}
    yield Finding(
        "Difference-set codes have n - k = 3^s + 1, and 2^s + 1 orthogonal checks",
        "(2.20)",
        "(n, k, checks) = " + ", ".join(spell((code.n, code.k, code.checks)) for code in codes.values()),
        exactly(all((code.n - code.k, code.checks) == (3**s + 1, 2**s + 1) for s, code in codes.items())),
    )


def structure_claims() -> Iterator[Finding]:
    small = [code for row in rows(1, 2, 3, 4, 5) if (code := row.code()).n * 2**code.k <= 2**25]
    agree = sum(Counter(_all_weights(code)) == code.weights for code in small)
    yield Finding(
        "Theorem 3.1, with its misprints corrected: a word's weight follows from its components'",
        "n - 2W = Π (n_j - 2w_j)",
        f"it matches a count over all codewords for {agree} of the tables' {len(small)} smallest codes",
        exactly(agree == len(small)),
    )
    pairs = [row.code() for row in rows(1, 2, 3, 4)] + [
        CompositeCode(named_code((7, 4, 3), 3).components[::-1])
    ]
    for wording, as_printed in (("as printed, with n1·d2 in D", True), ("with n1·D2 in its place", False)):
        agree = sum(_extreme_weights(code, as_printed) == (code.d, max(code.weights)) for code in pairs)
        yield Finding(
            f"Theorem 3.2 {wording}: the least and largest weights of two components",
            "d and D",
            f"right for {agree} of {len(pairs)} codes: those of Tables 1 to 4, and (3,2) with (7,4) second",
            exactly(agree == len(pairs)),
        )
    agree = sum(_generator_by_theorem(code) == code.generator for code in small)
    yield Finding(
        "Theorem 3.3: the generator is the gcd of the components' repeated generators",
        "g(x)",
        f"right for {agree} of {len(small)} codes",
        exactly(agree == len(small)),
    )
    candidates = {f: CompositeCode([m_sequence_code(3), m_sequence_code(7, f)]) for f in (11, 13)}
    generator = EXAMPLE_3_7_1_GENERATOR
    by_generator = [f for f, code in candidates.items() if recurrences.exponents(code.generator) == generator]
    # b0 = b2 + b3 is the first of the example's check sums on the (7,3) component.
    by_sums = [f for f in candidates if [2, 3] in MSequence(7, f).check_pairs().tolist()]
    yield Finding(
        "Example 3.7.1's generator and check sums describe one (21,5) code",
        "g(x) and the sums on b0",
        f"the generator needs the (7,3) recurrence {by_generator}, and the sums {by_sums}",
        exactly(by_generator == by_sums),
    )


def _all_weights(code: CompositeCode) -> list[int]:
    return code.encode(integers_to_bits(np.arange(2**code.k), code.k)).sum(axis=1).tolist()


def _length_and_weights(part: Component) -> tuple[int, int, int]:
    """The thesis's n, d and D: the length, and the least and largest weights of a non-zero word."""
    weights = [weight for weight in part.weights if weight]
    return part.n, min(weights), max(weights)


def _extreme_weights(code: CompositeCode, as_printed: bool) -> tuple[int, int]:
    n1, d1, most1 = _length_and_weights(code.components[0])
    n2, d2, most2 = _length_and_weights(code.components[1])
    both = n2 * most1 + n1 * most2 - 2 * most1 * most2
    return min(n2 * d1, n1 * d2, both), max(n2 * most1, n1 * (d2 if as_printed else most2), both)


def _generator_by_theorem(code: CompositeCode) -> int:
    repeated = (sum(p.generator << start for start in range(0, code.n, p.n)) for p in code.components)
    return reduce(recurrences.common_factor, repeated)


def _promised_radius(code: CompositeCode, *, as_printed: bool = False) -> int:
    """The errors that the matching one of Theorems 3.4, 3.5, 3.7, 3.8 and 3.9 corrects."""
    first = code.components[0]
    n = code.n
    n1 = first.n
    n2 = code.components[1].n
    n3 = n // (n1 * n2)
    # The m-sequence of length n2 has these pairs, and n3 sums of its own chips if they may be used.
    may_use_own = len(code.components) == 3 and (first.even_weight or as_printed)
    own = n3 if may_use_own else 0
    votes = n1 * n3 * (n2 - 1) // 2 + own
    return (min(votes, n // n1 * (first.checks + 1)) - 1) // 2


def _misprinted_radius(code: CompositeCode) -> int:
    """Theorem 3.4's second radius, with the printed divisor."""
    first, second = code.components
    return (first.n * (second.n - 1) - 2) // THEOREM_3_4_DIVISOR


def _radius_finding(claim: str, paper: str, codes: Sequence[CompositeCode]) -> Finding:
    proven = sum(code.t >= _promised_radius(code) for code in codes)
    decoded = sum(corrects(code, code.t) for code in codes)
    return Finding(
        claim,
        paper,
        f"of {len(codes)} codes up to length {max(code.n for code in codes):,}, {proven} have the votes for "
        f"it, and {decoded} decode t errors placed inside a light codeword",
        exactly(proven == decoded == len(codes)),
    )


def decoding_claims() -> Iterator[Finding]:
    for code, radius in ((named_code((3, 2, 2), 7), 4), (named_code((7, 4, 3), 3), 3)):
        wrong, tried = exhaustive_failures(code, radius)
        yield Finding(
            f"The ({code.n},{code.k}) code corrects every pattern of up to {radius} errors",
            "worked example",
            f"{wrong} of all {tried:,} cases fail",
            exactly(not wrong),
        )

    def of(*tables: int) -> list[CompositeCode]:
        return [row.code() for row in rows(*tables)]

    radius = "the lesser of (n2·d1 - 1)/2 and (n1(n2 - 1) - 2)/4"
    code = named_code((31, 6, 15), 3)
    claim = "Theorem 3.4 as printed, with the second radius (n1(n2 - 1) - 2)/2"
    yield _beyond_distance(claim, code, _misprinted_radius(code))
    yield _radius_finding(
        "Theorem 3.4, divided by 4 where the print has 2: an L-step code and an m-sequence", radius, of(1, 2)
    )
    yield _radius_finding("Theorem 3.5: a one-step code and an m-sequence", radius, of(3))
    two = named_code((7, 3, 4), 31)
    yield _radius_finding("Theorem 3.7: two m-sequences", "(n1·n2 - n1 - 2)/4", [*of(4), two])
    three = [*of(5), named_code((7, 3, 4), 15, 31)]
    yield _radius_finding("Theorem 3.8: three m-sequences", "(n - n3(n1 - 2) - 2)/4", three)
    code = named_code((15, 1, 15), 7, 31)
    claim = "Theorem 3.9 as printed: a one-step code and two m-sequences"
    yield _beyond_distance(claim, code, _promised_radius(code, as_printed=True))
    yield _radius_finding(
        "Theorem 3.9, with its n3 extra sums only for a first component of even weight",
        "the lesser of (n2·n3·d1 - 1)/2 and (n - n1·n3 + 2·n3 - 2)/4, or without the 2·n3",
        [
            code,
            named_code((15, 7, 5), 7, 31),
            named_code((21, 11, 6), 31, 127),
            named_code((31, 1, 31), 3, 7),
        ],
    )
    codes = of(4, 5)
    full = sum(code.t == (code.d - 1) // 2 for code in codes)
    yield Finding(
        "Corollaries 3.7.1 and 3.8.1: with n1 = 3, m-sequence composites decode to half their distance",
        "t = (d - 1)/2",
        f"{full} of the {len(codes)} codes of Tables 4 and 5 do; 7·31 has d = {two.d} but t = {two.t}",
        exactly(full == len(codes)),
    )


def _beyond_distance(claim: str, code: CompositeCode, radius: int) -> Finding:
    decoded = corrects(code, radius)
    return Finding(
        claim,
        f"{radius} errors in the ({code.n},{code.k}) code",
        f"d = {code.d}, so no decoder can promise over {(code.d - 1) // 2}; "
        f"{radius} errors inside a light codeword are decoded {'rightly' if decoded else 'wrongly'}",
        exactly(decoded and 2 * radius < code.d),
    )
