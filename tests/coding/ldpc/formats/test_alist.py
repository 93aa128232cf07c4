import re

import numpy as np
import pytest

from cochannel.coding.ldpc import read_alist
from support.ldpc import HAMMING

PADDED = """7 3
3 4
2 2 2 3 1 1 1
4 4 4
1 2 0
1 3 0
2 3 0
1 2 3
1 0 0
2 0 0
3 0 0
1 2 4 5
1 3 4 6
2 3 4 7
"""


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "code.alist").write_bytes(text.encode(encoding))
        return read_alist(tmp_path / "code.alist")

    return from_text


def with_line(number, line):
    lines = PADDED.splitlines()
    lines[number - 1] = line
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PADDED, "utf-8"),
        (PADDED.replace(" 0", "").rstrip(), "utf-8"),
        (PADDED.replace(" ", "\t").replace("\n", " \r\n"), "utf-8-sig"),
        (PADDED.replace("\n", "\r\n"), "utf-16"),
        ("# Hamming's (7,4) codé\n" + PADDED.replace("\n", " # note\n\n  "), "cp1252"),
        ("# 検査行列、ハミング符号\n" + PADDED, "cp932"),
    ],
)
def test_every_usual_form_gives_the_same_code(load, text, encoding):
    code = load(text, encoding)
    assert (code.n, code.k) == (7, 4)
    assert np.array_equal(code.checks, HAMMING)


def test_the_dimension_comes_from_the_rank(load):
    code = load("3 3\n2 2\n2 2 2\n2 2 2\n1 3\n1 2\n2 3\n1 2\n2 3\n1 3\n")
    assert code.encode([1]).tolist() == [1, 1, 1]


@pytest.mark.parametrize("empty", ["0", ""])
def test_an_unchecked_column_may_be_zeros_or_a_blank_line(load, empty):
    assert load(f"3 1\n1 2\n0 1 1\n2\n{empty}\n1\n1\n2 3\n").checks.tolist() == [[0, 1, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: the file holds no matrix"),
        (with_line(14, ""), "line 13: the file ends before the entries of row 3"),
        (PADDED[:-3], "line 14: row 3 lists 3 entries, but its weight was given as 4"),
        (PADDED + "1 2\n", "line 15: the file goes on after the last row"),
        (with_line(1, "7 3 4"), "line 1: this is a non-binary code, over GF(4)"),
        (with_line(1, "999999999 3"), "line 1: a parity-check matrix must have 1 to 65536 rows"),
        (with_line(2, "2 4"), "line 3: a column has weight 3, but the largest was given as 2"),
        (with_line(4, "4 4 3"), "line 4: the row weights add up to 11, but the column weights to 12"),
        (with_line(5, "1 x"), "line 5: the entries of column 1 must be whole numbers"),
        (with_line(5, "1 4"), "line 5: the entries of column 1 must be from 1 to 3, not 4"),
        (with_line(5, "1 1"), "line 5: column 1 lists an entry twice"),
        (with_line(12, "1 2 4 6"), "line 12: row 1 lists column 6, which does not list that row"),
    ],
)
def test_a_faulty_file_is_refused_with_its_name_and_line(load, text, message):
    with pytest.raises(ValueError, match=re.escape(f"code.alist, {message}")):
        load(text)
