import re

import numpy as np
import pytest

from cochannel.coding.ldpc import read_code
from cochannel.coding.ldpc.quasi_cyclic import BaseGraph, lift
from support.ldpc import TINY_QC, as_base_graph_table, base_graph

TINY_ROWS = [(1, 5, 10), (2, 6, 11), (3, 4, 12), (3, 7, 10), (1, 8, 11), (2, 9, 12)]
TABLE = as_base_graph_table(base_graph(2))


@pytest.fixture
def load(tmp_path):
    def from_text(text, name="code.qc", **size):
        (tmp_path / name).write_text(text, "utf-8")
        return read_code(tmp_path / name, **size)

    return from_text


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (TINY_QC, "code.qc"),
        (TINY_QC.replace("4 2", "2 4"), "rows-first.qc"),
        ("\ufeff# tiny\n" + TINY_QC.replace(" ", ";").replace("-", "\N{MINUS SIGN}"), "code.csv"),
    ],
)
def test_a_qc_file_is_its_expansion_without_the_punctured_bits(load, text, name):
    code = load(text, name)
    checks = code.mother.checks[:, np.argsort(code.mother.columns)]
    assert [tuple(np.flatnonzero(row) + 1) for row in checks] == TINY_ROWS
    assert (code.n, code.k, code.mother.n) == (9, 6, 12)
    assert code.mother.columns[code.sent].tolist() == list(range(9))


def test_the_puncturing_follows_columns_that_had_to_move(load):
    code = load("4 2 3\n0 1 -1 -1\n2 -1 0 0\n0 1 1 1\n")
    assert code.mother.columns.tolist() != list(range(12))
    assert code.mother.columns[code.sent].tolist() == list(range(3, 12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4 2 3\n0 1 -1 0\n", "line 2: the file ends before the shifts of row 2"),
        ("4 2 3\n0 1 -1 0\n2 -1 0\n", "line 3: the shifts of row 2 must be 4 numbers, not 3"),
        ("4 2 3\n0 1 -2 0\n", "line 2: the shifts of row 1 must be whole numbers from -1"),
        ("4 1 3\n0 1 -1 0\n2 -1 0 0\n", "line 3: after the 1 rows of shifts, only a line of 1s and 0s"),
        (TINY_QC + "1 1 1 1\n", "line 7: the file goes on"),
        (TINY_QC.replace("1 1 1 0", "0 0 0 1"), "leaves 3 bits to send for 6 message bits"),
    ],
)
def test_a_faulty_qc_file_is_refused(load, text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        load(text)


@pytest.mark.parametrize(
    ("number", "n", "k", "size", "shift_set"),
    [
        (2, 128, 64, 11, 5),
        (2, 400, 192, 32, 0),
        (2, 400, 193, 26, 6),
        (2, 1000, 560, 72, 4),
        (2, 1000, 561, 64, 0),
        (2, 700, 641, 72, 4),
        (2, 900, 20, 4, 0),  # more than the whole buffer
        (1, 25344, 8448, 384, 1),
    ],
)
def test_5g_sends_a_codeword_of_the_lifted_graph_less_its_start_and_padding(number, n, k, size, shift_set):
    """The sizes are worked out from 3GPP TS 38.212, section 5.2.2."""
    from scipy import sparse

    graph = BaseGraph(number, base_graph(number))
    matrix = lift(graph.shifts[shift_set], size)
    checks = sparse.csr_array((matrix.values, (matrix.rows, matrix.columns)))
    padded_k = matrix.shape[1] - matrix.shape[0]
    message = np.random.default_rng(0).integers(0, 2, k)
    buffer = graph.code(k - 2 * size + matrix.shape[0], k).encode(message)
    word = np.concatenate([message, np.zeros(padded_k - k, int), buffer[k - 2 * size :]])
    assert not (checks @ word % 2).any()
    assert np.array_equal(buffer[: k - 2 * size], message[2 * size :])
    assert np.array_equal(graph.code(n, k).encode(message), np.resize(buffer, n))


def test_repeated_bits_add_their_llrs_and_punctured_ones_have_none():
    code = BaseGraph(2, base_graph(2)).code(900, 20, bits_per_symbol=4)
    llrs = np.random.default_rng(0).normal(size=900)
    assert code.mother_llrs(llrs) == pytest.approx(np.bincount(code.sent, llrs), abs=1e-5)
    assert not code.mother_llrs(llrs)[:8].any()


@pytest.mark.parametrize("text", [TABLE, TABLE.replace(";", "\t"), TABLE.split("\n", 2)[2].replace(";", " ")])
def test_a_base_graph_is_read_however_it_was_saved(load, text):
    expected = BaseGraph(2, base_graph(2)).code(600, 100)
    assert np.array_equal(load(text, "graph.csv", n=600, k=100).mother.checks, expected.mother.checks)


def with_line(number, *replacement):
    lines = TABLE.splitlines()
    return "\n".join([*lines[: number - 1], *replacement, *lines[number:]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n".join(TABLE.splitlines()[:20]), "line 20: the file ends before row 2's number"),
        (TABLE[:-5], "line 199: a column of row 41 and its shifts must be 9 numbers, not 7"),
        (with_line(199), "line 198: row 41 ends here with 3 entries, but in 5G's base graph 2 it has 4"),
        (with_line(13), "line 19: row 1 ends here with 9 entries"),
        (with_line(11, "2;0;1;1;1;1;1;1;1;1"), "line 11: row 1 must come next, not row 2"),
        (with_line(4, ";0;1;1;1;1;1;1;1;1"), "line 4: the columns of row 0 must rise"),
        (with_line(4, ";1;1;1;1;999;1;1;1;1"), "line 4: a shift must be from 0 to 383, not 999"),
        (with_line(199, ";50;0;0;0;0;0;0;0;0"), "line 199: row 41 must end in its own column, 51"),
        (TABLE + "42;0;1;1;1;1;1;1;1;1", "line 200: the file goes on after row 41"),
    ],
    ids=lambda value: value[:8],
)
def test_a_faulty_base_graph_is_refused_with_the_line(load, text, message):
    with pytest.raises(ValueError, match=re.escape(f"graph.csv, {message}")):
        load(text, "graph.csv", n=128, k=64)
