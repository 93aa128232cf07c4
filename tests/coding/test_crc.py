"""CRCs against their catalogued check values."""

import binascii

import galois
import numpy as np
import pytest

from cochannel.coding.crc import POLYNOMIALS, Crc

DIGITS = np.unpackbits(np.frombuffer(b"123456789", np.uint8))


@pytest.mark.parametrize(
    ("bits", "check"),
    [(16, binascii.crc_hqx(b"123456789", 0)), (24, 0xCDE703), (32, 0x765E7680 ^ 0xFFFFFFFF)],
    ids=["XMODEM", "LTE-A", "cksum, not inverted"],
)
def test_the_check_of_the_nine_digits(bits, check):
    assert int("".join(map(str, Crc(bits).append(DIGITS)[-bits:])), 2) == check


@pytest.mark.parametrize("bits", [6, 11, 16, 24, 32])
def test_a_frame_passes_only_whole_and_under_its_own_mask(bits):
    crc = Crc(bits)
    frame = crc.append(np.random.default_rng(bits).integers(2, size=40), mask=5)
    assert crc.passes(frame, 5) and not crc.passes(frame, 4)
    assert not crc.passes(frame ^ np.eye(len(frame), dtype=np.uint8), 5).any()


@pytest.mark.parametrize("length", [1, 7, 8, 13, 104])
@pytest.mark.parametrize("bits", POLYNOMIALS)
def test_frames_of_any_length_get_the_remainder_of_long_division(bits, length):
    messages = np.random.default_rng(length).integers(2, size=(2, 3, length))
    frames = Crc(bits).append(messages)
    for frame in frames.reshape(6, -1):
        assert galois.Poly(frame) % galois.Poly.Int(POLYNOMIALS[bits]) == 0
    assert (frames[..., :length] == messages).all() and Crc(bits).passes(frames).all()
    assert Crc(bits).passes(frames[:0]).shape == (0, 3)
