"""K = 9 soft Viterbi against komm, from the same float32 LLRs to bits."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import binom

from cochannel.coding.convolutional import ConvolutionalCode
from cochannel.numerics.streams import Stream

from .harness import Row, race

CODE = ConvolutionalCode((0o561, 0o753))
BITS = 256
EBN0_DB = 2.0
#: Frames in a call of komm. It is timed at each size, and its best speed counts.
PEER_BATCHES = (64, 256, 1024)


def rows(quick: bool) -> Iterator[Row]:
    import komm

    frames, batches = (32, (32,)) if quick else (1024, PEER_BATCHES)
    random = Stream.from_seed(1)
    variance = CODE.length(BITS) / BITS / 2 / 10 ** (EBN0_DB / 10)
    messages = random.bits("messages", (frames, BITS))
    signal = 1 - 2 * CODE.encode(messages).astype(np.float32)
    llrs = (signal + random.normal("noise", signal.shape, variance)) * (2 / variance)

    taps = [int(f"{generator:09b}"[::-1], 2) for generator in CODE.generators]  # komm's newest bit is lowest
    peer = komm.ViterbiDecoder(
        komm.TerminatedConvolutionalCode(komm.ConvolutionalCode([taps]), BITS, "zero-termination"), "soft"
    )
    ours = CODE.decode(llrs) != messages
    theirs = peer.decode(llrs) != messages

    calls = {f"komm {size}": lambda size=size: peer.decode(llrs[:size]) for size in batches}
    timing = {"rounds": 1, "seconds": 0} if quick else {}
    seconds = race({"ours": lambda: CODE.decode(llrs), **calls}, **timing)
    speed = frames * BITS / seconds["ours"] / 1e6
    peer_speed = max(size * BITS / seconds[f"komm {size}"] / 1e6 for size in batches)

    # Both seek the same path, so they differ only where rounding turns a near tie, and that has no favourite.
    excess = ours.sum(axis=1) - theirs.sum(axis=1)
    no_worse = binom.sf((excess > 0).sum() - 1, np.count_nonzero(excess), 0.5) > 0.01
    detail = (
        f"{speed:.3g} against {peer_speed:.3g} Mbit/s; "
        f"{ours.sum()} against {theirs.sum()} wrong of the same {messages.size} bits"
    )
    yield Row("K = 9 soft Viterbi", "komm", speed / peer_speed, 250, detail=detail, valid=bool(no_worse))
