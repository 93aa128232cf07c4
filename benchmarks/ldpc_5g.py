"""The whole link with a 5G code and 16-QAM, against the same link in Sionna."""

import tempfile
from collections.abc import Callable, Iterator
from importlib.resources import files
from typing import Any

from cochannel.orchestrator import Scenario, run

from .harness import Row, race
from .ldpc import installed, no_worse

N = 1000
K = 500
EBN0_DB = 4.0
ITERATIONS = 20
PEER_BATCH = 64  #: Sionna's fastest batch size for this code


def rows(quick: bool) -> Iterator[Row]:
    if not installed("sionna", quick):
        yield Row("ldpc-link with a 5G code", "Sionna", float("nan"), detail="not measured: it needs Sionna")
        return
    sionna = _sionna_link()
    peer_frames = PEER_BATCH if quick else 32 * PEER_BATCH
    peer_errors = sionna(peer_frames)
    timing = {"rounds": 1, "seconds": 0} if quick else {"rounds": 3}
    for stop_early, target, manner in ((True, 50, "up to"), (False, None, "always")):
        ours = _our_link(stop_early, bits=1e4 if quick else 1e7)
        result = ours()
        seconds = race({"ours": ours, "Sionna": lambda: sionna(2 * PEER_BATCH)}, **timing)
        speed = result.bits / seconds["ours"] / 1e6
        peer_speed = 2 * PEER_BATCH * K / seconds["Sionna"] / 1e6
        yield Row(
            f"ldpc-link, 5G ({N},{K}) on 16-QAM, {manner} {ITERATIONS} flooding iterations, inline",
            f"Sionna, always {ITERATIONS}",
            speed / peer_speed,
            target,
            detail=f"{speed:.3g} against {peer_speed:.3g} Mbit/s; {result.block_errors} of {result.blocks} "
            f"frames wrong against {peer_errors} of {peer_frames}",
            valid=no_worse(result.block_errors, result.blocks, peer_errors, peer_frames),
        )


def _our_link(stop_early: bool, bits: float) -> Callable[[], Any]:
    keys = {
        "code_file": str(files("sionna.phy.fec.ldpc.codes") / "5G_bg2.csv"),
        "length": N,
        "information_length": K,
        "modulation": "16qam",
        "iterations": ITERATIONS,
        "stop_early": stop_early,
    }
    scenario = Scenario.load("ldpc-link", {"scheme": keys, "ebn0_db": EBN0_DB}).with_stop(bits=bits)

    def link() -> Any:
        with tempfile.TemporaryDirectory() as folder:
            return run(scenario, placement="inline", out=folder, progress=False)

    return link


def _sionna_link() -> Callable[[int], int]:
    """A function from a number of frames to how many of them were wrong."""
    import torch
    from sionna.phy import channel, config, mapping, utils
    from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder

    torch.set_num_threads(1)
    config.seed = 1
    source = mapping.BinarySource()
    encoder = LDPC5GEncoder(K, N, num_bits_per_symbol=4)
    mapper = mapping.Mapper("qam", 4)
    noise = channel.AWGN()
    demapper = mapping.Demapper("app", "qam", 4)
    decoder = LDPC5GDecoder(encoder, cn_update="boxplus", num_iter=ITERATIONS)  # its faster exact rule
    density = utils.ebnodb2no(EBN0_DB, 4, K / N)

    @torch.no_grad()
    def wrong_frames(frames: int) -> int:
        wrong = 0
        for _ in range(frames // PEER_BATCH):
            bits = source([PEER_BATCH, K])
            heard = noise(mapper(encoder(bits)), density)
            wrong += int((decoder(demapper(heard, density)) != bits).any(dim=1).sum())
        return wrong

    return wrong_frames
