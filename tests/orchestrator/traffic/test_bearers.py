"""The link layer alone, over bit pipes that the tests damage themselves."""

import gc
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel.orchestrator.traffic.bearers import Bearer
from cochannel.orchestrator.traffic.carrier import scrambler
from cochannel.orchestrator.traffic.receiver import Receiver
from cochannel.orchestrator.traffic.rules import WINDOW, Rules
from cochannel.orchestrator.traffic.segments import NUMBERS, Segment
from cochannel.orchestrator.traffic.sender import Sender
from cochannel.orchestrator.traffic.tally import Tally


def bearer_into(arrived, **rules):
    return Bearer(Rules(**rules), Tally(0, "forward"), lambda datagram: not arrived.append(datagram))


def carry(bearer, bits, ber, rng):
    bearer.incoming(bearer.outgoing(bits) ^ (rng.random(bits) < ber))


def test_segment_has_the_documented_layout():
    # The CRC is that of gzip, which `printf` of these 12 bytes into `gzip | tail -c 8` shows reversed.
    wire = bytes.fromhex("00000007 0002 c002 6869 0000 5a97d818")
    assert Segment(7, 2, b"hi", first=True, last=True).pack(16) == wire


def test_a_datagram_that_crossed_is_no_loss_even_if_nobody_takes_it():
    tally = Tally(0, "forward", lost=1)
    for taken in (True, False, False):
        tally.arrive(10, 0.1, taken)
    assert tally.loss == 1 / 4


def test_no_single_wrong_bit_and_no_constant_passes_the_crc():
    wire = Segment(5, data=b"payload", first=True).pack(64)
    for bit in range(512):
        assert Segment.unpack((int.from_bytes(wire) ^ 1 << bit).to_bytes(64)) is None
    assert Segment.unpack(bytes(64)) is Segment.unpack(b"\xff" * 64) is None


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    datagrams=st.lists(st.binary(max_size=200), min_size=1, max_size=12),
    segment_bytes=st.integers(16, 80),
    batch_bits=st.integers(50, 3000),
    retries=st.sampled_from([0, 1, 3, 1000]),
    ber=st.sampled_from([0, 5e-4, 2e-3]),
)
def test_datagrams_arrive_whole_once_and_in_order_or_are_counted(
    datagrams, segment_bytes, batch_bits, retries, ber
):
    arrived, rng = [], np.random.default_rng(batch_bits)
    bearer = bearer_into(arrived, retransmit=True, retries=retries, segment_bytes=segment_bytes)
    for datagram in datagrams:
        bearer.offer(datagram)
    for _ in range(20_000):
        carry(bearer, batch_bits, ber, rng)
        if not bearer.tally.pending:
            break
    carry(bearer, 10_000, 0, rng)  # nothing that was counted as lost may turn up later
    remaining = iter(datagrams)
    assert all(datagram in remaining for datagram in arrived)
    assert (bearer.tally.delivered, bearer.tally.lost) == (len(arrived), len(datagrams) - len(arrived))
    if retries == 1000 or not ber:
        assert arrived == datagrams


@pytest.mark.parametrize("retries", [0, 2])
def test_loss_follows_the_closed_form(retries):
    count, ber, rng = 3000, 1e-3, np.random.default_rng(1)
    bearer = bearer_into([], retransmit=True, retries=retries, queue_bytes=2**24)
    for _ in range(count):
        bearer.offer(bytes(150))  # three segments
    while bearer.tally.pending:
        carry(bearer, 100_000, ber, rng)
    damaged = 1 - (1 - ber) ** 512
    expected = 1 - (1 - damaged ** (retries + 1)) ** 3
    assert bearer.tally.loss == pytest.approx(expected, abs=4 * (expected * (1 - expected) / count) ** 0.5)
    assert bearer.tally.bit_errors == pytest.approx(
        ber * bearer.tally.bits, abs=4 * (ber * bearer.tally.bits) ** 0.5
    )
    assert bearer.tally.segments - bearer.tally.retransmissions == 3 * count


def test_what_is_delivered_is_what_was_decoded():
    arrived = []
    bearer, other = bearer_into(arrived), bearer_into([])
    bearer.offer(b"what was sent")
    other.offer(b"what was heard")
    bearer.outgoing(512)
    bearer.incoming(other.outgoing(512))
    assert arrived == [b"what was heard"]


def test_a_segment_decoded_for_another_user_fails():
    arrived = []
    bearer = bearer_into(arrived)
    bearer.offer(b"mine")
    bearer.incoming(bearer.outgoing(512) ^ scrambler(0, 0, 512) ^ scrambler(1, 0, 512))
    assert (arrived, bearer.tally.lost) == ([], 1)


def test_numbers_wrap_around():
    arrived, first = [], NUMBERS - 5
    sender = Sender(Rules(retransmit=True), first)
    receiver = Receiver(1500, lambda _, datagram: arrived.append(datagram), first)
    datagrams = [bytes([number]) * 120 for number in range(6)]
    for datagram in datagrams:
        sender.enqueue(datagram)
    for turn in range(10):
        wires = [sender.emit() for _ in range(7)]
        for place, wire in enumerate(wires):
            sender.settle((turn + place) % 3 != 0 and receiver.accept(wire))
    assert arrived == datagrams


def test_a_batch_larger_than_the_window_loses_nothing():
    arrived, rng = [], np.random.default_rng(2)
    bearer = bearer_into(arrived, retransmit=True, segment_bytes=16, queue_bytes=2**24)
    datagrams = [rng.bytes(400) for _ in range(WINDOW // 100 + 20)]
    for datagram in datagrams:
        bearer.offer(datagram)
    for _ in range(12):
        carry(bearer, 128 * (WINDOW + 500), 1e-4, rng)
        if not bearer.tally.pending:
            break
    assert arrived == datagrams


def test_receiver_recovers_from_garbage_that_passed_the_crc():
    arrived = []
    receiver = Receiver(100, lambda _, datagram: arrived.append(datagram))
    receiver.accept(Segment(3_000_000_000, 9, b"junk").pack(32))
    receiver.accept(Segment(1, 0, b"good", first=True, last=True).pack(32))
    assert arrived == [b"good"]


@pytest.mark.slow
@pytest.mark.parametrize("size", [0, 1000])
@pytest.mark.parametrize("ber", [1e-3, 0.5])
def test_a_flood_does_not_grow_memory(size, ber):
    rng, rules = np.random.default_rng(3), Rules(retransmit=True, retries=2, queue_bytes=4096)
    bearer = Bearer(rules, Tally(0, "forward"), lambda _: False)

    def flood(batches):
        for _ in range(batches):
            for _ in range(40):
                bearer.offer(bytes(size))
            assert bearer.tally.queued_bytes <= rules.queue_bytes
            carry(bearer, 8000, ber, rng)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        early, late = flood(40), flood(300)
    finally:
        tracemalloc.stop()
    # Even one small object kept for each datagram or segment would be several times this.
    assert late - early < 30_000
    assert bearer.tally.dropped["queue_full"] > 5000
    assert 0 < bearer.tally.pending < 200
