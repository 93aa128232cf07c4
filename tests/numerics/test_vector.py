import numpy as np

from cochannel.numerics.jit import kernel
from cochannel.numerics.vector import load, load_swapped, store
from cochannel.numerics.vector_math import exponential, logarithm


@kernel
def _apply(x, out, words, swapped):
    for at in range(0, len(x), 16):
        store(out, at, logarithm(load(x, at)))
        store(out, len(x) + at, exponential(load(out, at)))
    for flip in range(128):
        store(swapped, 64 * flip, load_swapped(words, flip))


def test_vector_functions_agree_with_numpy():
    x = np.geomspace(1e-30, 1e30, 4096).astype(np.float32)
    out, swapped = np.empty((2, len(x)), np.float32), np.empty((128, 64), np.uint8)
    _apply(x, out, np.arange(128, dtype=np.uint8), swapped)
    assert np.allclose(out[0], np.log(x.astype(float)), rtol=1e-6, atol=1e-7)
    assert np.allclose(out[1], np.exp(out[0].astype(float)), rtol=1e-6, atol=0)
    assert np.array_equal(swapped, np.arange(64) ^ np.arange(128)[:, None])
