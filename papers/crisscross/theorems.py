"""The paper's statements about its codes, checked by enumeration or on seeded random cases."""

import itertools
from collections.abc import Iterator
from functools import reduce

import numpy as np

from ...coding import permutation
from ...coding.fields import GaloisField
from ...coding.gabidulin import GabidulinCode
from ...coding.permutation import ToneCode
from ...coding.permutation_trellis import PermutationTrellisCode
from ...coding.rank_metric import RankSpace
from ...nodes.claims import Finding
from ...numerics.arrays import Array
from ...numerics.streams import Stream
from ..verdicts import exactly

#: (q, N, n, k) of the codes that random errors are tried on.
RANK_CODES = ((2, 8, 8, 4), (2, 8, 8, 1), (2, 8, 6, 2), (3, 5, 5, 1), (4, 5, 5, 1), (5, 4, 4, 2))
#: Table I as printed, for old states 0 to 3 and inputs 0 and 1.
PRINTED_BITS = ("00", "11", "01", "00", "11", "00", "10", "01")
PRINTED_WORDS = ("231", "123", "213", "132", "123", "231", "132", "213")

Event = tuple[slice | int, slice | int, bool | None]  # a row, a column, and their value; None inverts


def findings(cases: int) -> Iterator[Finding]:
    """``cases`` is the number of random cases for each code."""
    random = Stream.from_seed(1)
    codes = [GabidulinCode(GaloisField(q**rows), n, k, q=q) for q, rows, n, k in RANK_CODES]
    yield _maximum_rank_distance(codes)
    yield _symbolic_product(random)
    yield _key_equation(codes, random)
    yield _decoding_radius(codes, random, cases)
    yield _rows_and_columns(codes[0], random)
    yield _rank_below_weight(codes[0].space, random, cases)
    yield from _sizes()
    yield from _guarantees()
    trellis = PermutationTrellisCode()
    yield _trellis_table(trellis)
    yield _free_distance(trellis)
    yield _viterbi(trellis, random, cases)


def _every_word(order: int, length: int) -> Array:
    return np.indices((order,) * length).reshape(length, -1).T


def _errors(code: GabidulinCode, terms: int, count: int, random: Stream) -> Array:
    """Errors of rank up to ``terms``, by the paper's equation (2)."""
    values = random.integers("E", code.field.order, (terms, count, 1))
    scalars = code.space.scalars[random.integers("Y", code.space.q, (terms, count, code.n))]
    return reduce(code.field.add, code.field.multiply(values, scalars))


def _corrected(code: GabidulinCode, errors: Array, random: Stream) -> Array:
    messages = random.integers("messages", code.field.order, (len(errors), code.k))
    decoded, failed = code.decode(code.field.add(code.encode(messages), errors))
    return ~failed & (decoded == messages).all(axis=1)


def _maximum_rank_distance(codes: list[GabidulinCode]) -> Finding:
    small = GabidulinCode(GaloisField(16), 4, 2)
    listed = [code for code in [small, *codes] if code.k <= 2]
    ranks = [code.space.rank(code.encode(_every_word(code.field.order, code.k)[1:])) for code in listed]
    met = sum(int(found.min()) == code.n - code.k + 1 for code, found in zip(listed, ranks, strict=True))
    orthogonal = not any(code.syndrome(code.generator).any() for code in [small, *codes])
    return Finding(
        "Theorem 2 gives codes of maximum rank distance",
        "d = n - k + 1; it does not say that h must be solved from g",
        f"G·Hᵀ {'=' if orthogonal else '≠'} 0, and {met} of {len(listed)} enumerated codes have that d; "
        f"(4,2) over GF(16) has {(ranks[0] == 3).sum()} words of rank 3 and {(ranks[0] == 4).sum()} of 4",
        exactly(orthogonal and met == len(listed)),
    )


def _symbolic_product(random: Stream) -> Finding:
    space = RankSpace(GaloisField(81))
    triples = random.integers("polynomials", 81, (200, 3, 4))
    times = space.compose
    plus = space.field.add
    associative = 0
    distributive = 0
    commutative = 0
    for f, g, h in triples:
        left = np.array_equal(times(f, plus(g, h)), plus(times(f, g), times(f, h)))
        right = np.array_equal(times(plus(f, g), h), plus(times(f, h), times(g, h)))
        associative += np.array_equal(times(times(f, g), h), times(f, times(g, h)))
        distributive += left and right
        commutative += np.array_equal(times(f, g), times(g, f))
    return Finding(
        "The symbolic product is associative and distributive, but not commutative",
        "section II.A",
        f"of {len(triples)} triples over GF(81), {associative} associate, {distributive} distribute "
        f"and {commutative} commute",
        exactly(associative == distributive == len(triples) > commutative),
    )


def _key_equation(codes: list[GabidulinCode], random: Stream) -> Finding:
    solved = []
    for code in codes:
        for error in _errors(code, code.t, 100, random.child("key")):
            syndrome = code.syndrome(error)
            rank = int(code.space.rank(error))
            taps = code.row_error_polynomial(syndrome)
            leftover = code.space.compose(taps, syndrome)[rank : code.distance - 1]
            solved.append(
                len(taps) == rank + 1 and not (leftover.any() or code.space.evaluate(taps, error).any())
            )
    return Finding(
        "The modified Berlekamp-Massey algorithm solves the key equation (6)",
        "Theorems 3 and 4",
        f"Λ had norm v, the error's symbols as roots, and N(F) < v for {sum(solved)} of {len(solved)} errors",
        exactly(all(solved)),
    )


def _decoding_radius(codes: list[GabidulinCode], random: Stream, cases: int) -> Finding:
    trials = [(GabidulinCode(GaloisField(16), 4, 2), _every_word(16, 4))]
    trials += [
        (c, _errors(c, terms, cases // 2, random.child(terms))) for c in codes for terms in (c.t, c.t + 1)
    ]
    inside = np.concatenate([code.space.rank(errors) <= code.t for code, errors in trials])
    corrected = np.concatenate([_corrected(code, errors, random) for code, errors in trials])
    return Finding(
        "The decoder finds the codeword when the error's rank v has 2v < d",
        "section II.B",
        f"corrected {corrected[inside].sum():,} of {inside.sum():,} such errors and "
        f"{corrected[~inside].sum()} of {(~inside).sum():,} others, for q = 2, 3, 4 and 5",
        exactly(np.array_equal(inside, corrected)),
    )


def _rows_and_columns(code: GabidulinCode, random: Stream) -> Finding:
    choices = list(itertools.combinations(range(code.space.rows + code.n), code.t))
    lines = np.array([np.isin(np.arange(code.space.rows + code.n), chosen) for chosen in choices])
    covered = lines[:, : code.space.rows, None] | lines[:, None, code.space.rows :]
    arrays = covered & random.bits("contents", (200, *covered.shape))
    corrected = _corrected(code, code.space.from_array(arrays).reshape(-1, code.n), random)
    return Finding(
        "A rank code corrects any t rows and columns",
        "section I",
        f"(8,4) over GF(256) corrected {corrected.sum():,} of {corrected.size:,}: all {len(choices)} "
        f"choices of {code.t} lines, with random contents",
        exactly(bool(corrected.all())),
    )


def _rank_below_weight(space: RankSpace, random: Stream, cases: int) -> Finding:
    arrays = random.chance("cells", 0.06, (cases, space.rows, space.rows))
    weights = np.minimum(arrays.any(axis=1).sum(axis=1), arrays.any(axis=2).sum(axis=1))
    ranks = space.rank(space.from_array(arrays))
    return Finding(
        "Rank is at most Hamming weight, so a rank code corrects what either Reed-Solomon layout does",
        "Theorem 1",
        f"of {cases:,} sparse arrays, {(ranks > weights).sum()} had a rank above the weight by rows or by "
        f"columns, and {(ranks < weights).sum():,} a rank below both",
        exactly(bool((ranks <= weights).all())),
    )


def _sizes() -> Iterator[Finding]:
    affine = [
        ToneCode(permutation.affine_permutations(GaloisField(n)), n) for n in (3, 4, 5, 7, 8, 9, 11, 16)
    ]
    others = [permutation.projective_permutations(5), permutation.projective_permutations(7)]
    others += [
        permutation.all_permutations(5),
        permutation.even_permutations(5),
        permutation.cyclic_shifts(5),
    ]
    codes = affine + [ToneCode(words, words.shape[1]) for words in others]
    met = sum(code.size == permutation.size_bound(code.tones, code.minimum_distance()) for code in codes)
    words = [_spell(word) for word in affine[0].words]
    yield Finding(
        "Some permutation codes meet the bound (11)",
        "for d = N - 1 and prime N; N = 3 gives 123, 231, 312, 213, 321, 132",
        f"{met} of {len(codes)} codes from five families do, prime powers too; "
        f"N = 3 gives {', '.join(words)}",
        exactly(met == len(codes) and set(words) == {"123", "231", "312", "213", "321", "132"}),
    )
    shared = max(code.slots - code.minimum_distance() for code in affine)
    yield Finding(
        "Signatures from the code of distance N - 1 agree in at most one position",
        "section III.A.3",
        f"at most {shared}, over all pairs for {len(affine)} values of N up to 16",
        exactly(shared <= 1),
    )


def _least_lead(code: ToneCode, patterns: list[tuple[Event, ...]]) -> int:
    """The sent word's smallest lead in agreements over any other, for every word under every pattern."""
    sent = code.encode(np.arange(code.size))
    least = code.slots
    for pattern in patterns:
        cells = sent.copy()
        for row, column, value in pattern:
            cells[:, row, column] = ~sent[:, row, column] if value is None else value
        scores = code.agreements(cells)
        rivals = np.where(np.eye(code.size, dtype=bool), 0, scores).max(axis=1)
        least = min(least, int((scores.diagonal() - rivals).min()))
    return least


def _guarantees() -> Iterator[Finding]:
    code = ToneCode(permutation.affine_permutations(GaloisField(5)), 5)
    lines = range(5)
    whole = slice(None)
    d = code.minimum_distance()
    flips: list[Event] = [(row, column, None) for row in lines for column in lines]
    # No content of a line is worse than its inverse: the sent cell is dark and every rival's is lit.
    inverted: list[Event] = [(row, whole, None) for row in lines]
    inverted += [(whole, column, None) for column in lines]
    fsk: list[Event] = [(row, whole, lit) for row in lines for lit in (False, True)]
    fsk += [(whole, column, True) for column in lines]

    def costing(cost: int) -> list[tuple[Event, ...]]:
        return [
            hit + flipped
            for count in range(cost // 2 + 1)
            for hit in itertools.combinations(inverted, count)
            for flipped in itertools.combinations(flips, cost - 2 * count)
        ]

    def guarantee(
        claim: str, paper: str, patterns: list[tuple[Event, ...]], one_more: list[tuple[Event, ...]]
    ) -> Finding:
        lead = _least_lead(code, patterns)
        measured = (
            f"N = 5, d = {d}: the sent word led by at least {lead} under all {len(patterns):,} patterns "
            f"of cost d - 1; at cost d the lead falls to {_least_lead(code, one_more)}"
        )
        return Finding(claim, paper, measured, exactly(lead > 0))

    yield guarantee(
        "Permutation codes correct rows, columns and random errors",
        "(12): d > 2(t_row + t_column) + t_random",
        patterns=costing(d - 1),
        one_more=costing(d),
    )
    yield guarantee(
        "With M-FSK they correct d - 1 jammed tones, impulses, fades and wrong cells",
        "section III.A.2",
        patterns=list(itertools.combinations(flips + fsk, d - 1)),
        one_more=list(itertools.combinations(fsk, d)),
    )


def _spell(word: Array) -> str:
    """As the paper writes a word, with tones counted from 1."""
    return "".join(str(tone + 1) for tone in word)


def _trellis_table(code: PermutationTrellisCode) -> Finding:
    branches = [f"{bits:02b} {_spell(code.mapping[bits])}" for bits in code.outputs.ravel()]
    differing = []
    for index, ours in enumerate(branches):
        printed = f"{PRINTED_BITS[index]} {PRINTED_WORDS[index]}"
        if printed != ours:
            differing.append(f"state {index // 2}, input {index % 2} is printed {printed} and must be {ours}")
    return Finding(
        "Table I, as printed, lists the branches of its code",
        "Table I",
        f"{len(branches) - len(differing)} of {len(branches)} branches agree"
        + "".join(f"; {text}" for text in differing),
        exactly(not differing),
    )


def _free_distance(code: PermutationTrellisCode) -> Finding:
    distances = code.binary_free_distance(), code.free_distance()
    jammed = [
        min(code.free_distance(jammed=tones) for tones in itertools.combinations(range(3), n)) for n in (1, 2)
    ]
    return Finding(
        "The mapping raises the trellis code's free distance",
        "from 5 to 8",
        f"from {distances[0]} to {distances[1]}; "
        f"one tone jammed throughout leaves {jammed[0]}, and two leave {jammed[1]}",
        exactly(distances == (5, 8)),
    )


def _viterbi(code: PermutationTrellisCode, random: Stream, cases: int) -> Finding:
    paths = code.encode(_every_word(2, 8))
    sent = paths[random.integers("paths", len(paths), cases)]
    cells = sent ^ random.chance("flips", 0.3, sent.shape)
    best = paths[ToneCode(paths.argmax(axis=1), code.tones).decode(cells)[0]]
    found = code.encode(code.decode(cells)[0])
    equal = int(((found & cells).sum(axis=(1, 2)) == (best & cells).sum(axis=(1, 2))).sum())
    return Finding(
        "Viterbi's algorithm finds the path with the most agreements",
        "section III.B",
        f"it equalled a search of all {len(paths)} paths in {equal:,} of {cases:,} noisy frames",
        exactly(equal == cases),
    )
