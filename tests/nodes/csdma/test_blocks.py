import numpy as np
from numpy.testing import assert_array_equal

from cochannel.nodes.csdma.blocks import CODE, BlockFormat
from support.csdma import VECTORS


def test_the_code_and_the_interleaver():
    given = VECTORS["convolutional_code"]
    sent = CODE.encode(list(map(int, given["information_bits"])))
    assert "".join(map(str, sent)) == given["coded_bits_with_tail"]
    assert "".join(map(str, CODE.decode(given["soft_input_positive_means_0"]))) == given["viterbi_output"]
    (destinations,) = VECTORS["interleaver_depth12"].values()
    assert_array_equal(BlockFormat(12).interleave(np.arange(384)[None]).ravel()[destinations], range(40))
