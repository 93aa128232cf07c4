import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel.nodes.ffma.own_matrix import digit_rows
from cochannel.orchestrator import InputError, Scenario

T_NO = np.array([[1, 1], [2, 1], [0, 1]])


def saved_by_numpy(matrix):
    file = io.StringIO()
    np.savetxt(file, matrix, header="bit 1")
    return file.getvalue()


@pytest.mark.parametrize(
    "spelling",
    [
        "1 1; 2 1; 0 1",
        "[1 1; 2 1; 0 1]",
        "1,1;2,1;0,1",
        "[1, 1; 2, 1; 0, 1;]",
        "[[1, 1], [2, 1], [0, 1]]",
        "((1, 1), (2, 1), (0, 1))",
        "\ufeff1\t1\r\n2\t1\r\n\r\n0\t1  % the third user\r\n",
        "11;21;01",
        "11 21 01",
        "11, 21; 01",
        "[11,21,01]",
        "['11', '21', '01']",
        ["11", "21", "01"],
        ["1 1", "2 1", "0 1"],
        T_NO.tolist(),
        T_NO,
        T_NO.astype(float),
        list(T_NO),
        str(T_NO),
        str(T_NO.astype(float)),
        saved_by_numpy(T_NO),
    ],
)
def test_every_spelling_gives_the_same_matrix(spelling):
    scenario = Scenario.load("ffma-noma", {"scheme.matrix": spelling})
    assert scenario.scheme.scheme.matrix == ("11", "21", "01")


@pytest.mark.parametrize("spelling", ["1 1 0", "110", 110, [1, 1, 0], [[1, 1, 0]], "[1, 1, 0]"])
def test_one_row_is_not_read_as_a_column(spelling):
    assert digit_rows(spelling) == ("110",)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.integers(1, 6), st.integers(1, 6), st.sampled_from([" ", ",", ", ", ""]), st.sampled_from(";\n"))
def test_any_shape_survives_any_separators(rows, columns, between_digits, between_rows):
    matrix = np.random.default_rng(rows * 7 + columns).integers(3, size=(rows, columns)).astype(str)
    text = between_rows.join(between_digits.join(row) for row in matrix)
    assert digit_rows(text) == tuple("".join(row) for row in matrix)


@pytest.mark.parametrize(
    ("spelling", "message"),
    [
        ("1 1; -1 1; 0 1", "-1 is 2"),
        ("1 1; 3 1", "no '3'"),
        ("1 1; 0.5 1", r"no '\.'"),
        ("1 1; 2 1; 0", "one length, not of 1 and 2"),
        ([11, 21, 1], "starts with 0 needs quotes"),
        ("[]", "from 1 to 1024"),
        ("1" * 1025, "from 1 to 1024"),
    ],
)
def test_what_is_no_matrix_is_refused(spelling, message):
    with pytest.raises(InputError, match=f"scheme.matrix.*{message}"):
        Scenario.load("ffma-noma", {"scheme.matrix": spelling})
