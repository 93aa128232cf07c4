import itertools

import numpy as np
import pytest
from scipy import sparse

from cochannel.coding.ldpc import read_alist, read_code
from support.ldpc import HAMMING, PRODUCT, TINY_QC, as_alist


@pytest.fixture
def alist(tmp_path):
    def write(matrix):
        (tmp_path / "code.alist").write_text(as_alist(matrix))
        return tmp_path / "code.alist"

    return write


def test_a_rows_first_file_with_redundant_checks_is_the_code_that_was_meant(alist):
    with pytest.warns(UserWarning, match=r"read transposed .* \(9, 4\) .* as written, a \(6, 1\) code"):
        code = read_alist(alist(PRODUCT.T))
    assert np.array_equal(code.checks, read_alist(alist(PRODUCT)).checks)
    assert (code.n, code.k) == (9, 4)


def test_a_matrix_with_more_checks_than_bits_keeps_its_meaning(alist):
    extended = np.vstack([np.hstack([HAMMING, np.zeros((3, 1), int)]), np.ones(8, int)])
    every_check = np.array(list(itertools.product([0, 1], repeat=4)))[1:] @ extended % 2
    with pytest.warns(UserWarning, match=r"read as written, a \(8, 4\) .* \(15, 11\)"):
        assert read_alist(alist(every_check)).checks.shape == (15, 8)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("transposed", "size"), [(True, (9, 4)), (False, (6, 1))])
def test_a_stated_orientation_is_obeyed_in_silence(alist, transposed, size):
    code = read_code(alist(PRODUCT.T), transposed=transposed)
    assert (code.n, code.k) == size


@pytest.mark.parametrize("kind", [np.ndarray.tolist, sparse.csr_matrix, sparse.dok_array, sparse.lil_array])
def test_a_matrix_from_python_is_a_source_too(kind):
    assert np.array_equal(read_code(kind(HAMMING)).mother.checks, HAMMING)


def test_stored_zeros_of_a_sparse_matrix_are_no_edges_and_it_is_left_as_it_was():
    matrix = sparse.csr_array(HAMMING + 2)
    matrix.data %= 2
    assert np.array_equal(read_code(matrix).mother.checks, HAMMING)
    assert matrix.nnz == 21


def test_a_caller_that_cannot_puncture_is_not_given_a_punctured_code(tmp_path):
    (tmp_path / "tiny.qc").write_text(TINY_QC)
    with pytest.raises(ValueError, match="holds a punctured code"):
        read_alist(tmp_path / "tiny.qc")
