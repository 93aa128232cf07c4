"""The LDPC decoders against Sionna and the ``ldpc`` package, and the whole link against Sionna's."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.stats import binom

from cochannel.coding.ldpc import LdpcCode, decode, seeded_code
from cochannel.numerics.arrays import Array
from cochannel.numerics.streams import Stream
from cochannel.orchestrator import Scenario, run

from .harness import Row, race

Decoder = Callable[[Array], Array]

#: At the timed Eb/N0 the long code hardly fails, so error rates are also compared this much lower.
HARDER_DB = 0.25


@dataclass(frozen=True)
class Case:
    n: int
    k: int
    ebn0_db: float
    frames: int  #: in one of our timed calls
    compared: int  #: how many of them a peer also decodes, for the error rates
    harder: int  #: further frames for the error rates, at the lower Eb/N0
    peer_batch: int  #: Sionna's fastest batch size; also the frames in any peer's timed call
    link_target: int


CASES = (Case(400, 300, 3.5, 4096, 2048, 1024, 128, 100), Case(10000, 8400, 3.3, 256, 64, 64, 8, 60))
QUICK = Case(400, 300, 3.5, 32, 32, 32, 32, 100)


def rows(quick: bool) -> Iterator[Row]:
    has_ldpc = installed("ldpc", quick)
    has_sionna = installed("sionna", quick)
    for case in [QUICK] if quick else CASES:
        bench = _Bench(case, quick)
        if has_ldpc:
            yield from bench.early_stopping()
        if has_sionna:
            yield bench.fixed_iterations()
            yield bench.whole_link()


def installed(peer: str, quick: bool) -> bool:
    if find_spec(peer):
        return True
    if not quick:
        raise SystemExit(f"the LDPC benchmarks need the package {peer}: `make bench` installs it")
    print(f"skipped the LDPC rows against {peer}, which is not installed", file=sys.stderr)
    return False


def no_worse(errors: int, frames: int, peer_errors: int, peer_frames: int) -> bool:
    """False if our share of all frame errors is higher than chance gives once in a hundred times."""
    return bool(binom.sf(errors - 1, errors + peer_errors, frames / (frames + peer_frames)) > 0.01)


def _sionna_decoder(code: LdpcCode) -> Any:
    import torch
    from sionna.phy.fec.ldpc import LDPCBPDecoder

    torch.set_num_threads(1)
    return LDPCBPDecoder(csr_matrix(code.checks), cn_update="boxplus", num_iter=20)  # its faster exact rule


class _Bench:
    def __init__(self, case: Case, quick: bool) -> None:
        self.case = case
        self.code = seeded_code(case.n, case.k)
        self.name = f"({case.n},{case.k})"
        self.timing = {"rounds": 1, "seconds": 0} if quick else {"rounds": 4}
        self.link_bits = 1e5 if quick else 2e7
        messages, self.llr = self._frames(case.frames, case.ebn0_db, seed=1)
        more_messages, more_llr = self._frames(case.harder, case.ebn0_db - HARDER_DB, seed=2)
        self.compared_messages = np.concatenate([messages[: case.compared], more_messages])
        self.compared_llr = np.concatenate([self.llr[: case.compared], more_llr])

    def _frames(self, count: int, ebn0_db: float, seed: int) -> tuple[Array, Array]:
        """Random messages, and their codewords' LLRs after BPSK and noise."""
        random = Stream.from_seed(seed)
        variance = self.code.n / self.code.k / 2 / 10 ** (ebn0_db / 10)
        messages = random.bits("messages", (count, self.code.k))
        signal = 1 - 2 * self.code.encode(messages).astype(np.float32)
        return messages, (signal + random.normal("noise", signal.shape, variance)) * (2 / variance)

    def fixed_iterations(self) -> Row:
        import torch

        decoder = _sionna_decoder(self.code)
        batch = self.case.peer_batch

        def sionna(llr: Array) -> Array:
            with torch.no_grad():  # its logits are ln P(1)/P(0)
                return torch.cat([decoder(part) for part in torch.from_numpy(-llr).split(batch)]).numpy()

        ours = {"sum-product, 20 flooding iterations": (60, {"iterations": 20, "stop_early": False})}
        return next(self._against("Sionna", sionna, ours))

    def early_stopping(self) -> Iterator[Row]:
        layered = {"schedule": "layered"}
        sum_product = {
            "layered sum-product, early stopping": (100, layered),
            "flooding sum-product, early stopping": (None, {}),
        }
        yield from self._against("ldpc (flooding)", self._package(bp_method="product_sum"), sum_product)
        min_sum = {"int16 layered min-sum, early stopping": (None, {"algorithm": "min-sum-int16", **layered})}
        peer = self._package(bp_method="minimum_sum", ms_scaling_factor=0.75)
        yield from self._against("ldpc (flooding min-sum)", peer, min_sum)

    def _package(self, **options: Any) -> Decoder:
        from ldpc import BpDecoder

        checks = csr_matrix(self.code.checks)
        decoder = BpDecoder(
            checks, error_rate=0.1, max_iter=50, input_vector_type="received_vector", **options
        )

        def one_frame(llr: Array) -> Array:
            decoder.update_channel_probs(1 / (1 + np.exp(np.abs(llr), dtype=float)))
            return decoder.decode((llr < 0).astype(np.uint8)).copy()

        return lambda frames: np.array([one_frame(llr) for llr in frames])

    def _against(self, against: str, peer: Decoder, ours: dict[str, tuple[Any, Any]]) -> Iterator[Row]:
        """``ours`` gives the target and the decoder's options for each row."""
        case = self.case
        llr = self.llr

        def wrong_frames(words: Array) -> Array:
            return (words[:, : case.k] != self.compared_messages).any(axis=1)

        calls = {work: partial(decode, self.code, llr, **options) for work, (_, options) in ours.items()}
        wrong = {
            work: wrong_frames(decode(self.code, self.compared_llr, **options).symbols)
            for work, (_, options) in ours.items()
        }
        peer_wrong = wrong_frames(peer(self.compared_llr))
        # A peer that stops early is timed on enough frames to meet its share of slow ones.
        timed = case.peer_batch if against == "Sionna" else case.compared // 2
        seconds = race({**calls, against: lambda: peer(llr[:timed])}, **self.timing)
        peer_speed = timed * case.k / seconds[against] / 1e6
        for work, (target, _) in ours.items():
            speed = case.frames * case.k / seconds[work] / 1e6
            detail = (
                f"{speed:.3g} against {peer_speed:.3g} Mbit/s; "
                f"{wrong[work].sum()} against {peer_wrong.sum()} wrong of the same {len(peer_wrong)} frames"
            )
            # Only the frames that one decoder alone gets wrong tell the two apart (McNemar's test).
            valid = no_worse((wrong[work] & ~peer_wrong).sum(), 1, (peer_wrong & ~wrong[work]).sum(), 1)
            yield Row(
                f"LDPC {self.name} {work}", against, speed / peer_speed, target, detail=detail, valid=valid
            )

    def whole_link(self) -> Row:
        case = self.case
        sionna = self._sionna_link()
        settings = {"scheme.length": case.n, "scheme.information_length": case.k, "ebn0_db": case.ebn0_db}
        scenario = Scenario.load("ldpc-link", settings).with_stop(bits=self.link_bits)

        def ours() -> Any:
            with tempfile.TemporaryDirectory() as folder:
                return run(scenario, placement="inline", out=folder, progress=False)

        result = ours()
        peer_errors = round(sionna(case.compared) * case.compared)
        timed = 2 * case.peer_batch
        seconds = race({"ours": ours, "Sionna": lambda: sionna(timed)}, **self.timing)
        speed = result.bits / seconds["ours"] / 1e6
        peer_speed = timed * case.k / seconds["Sionna"] / 1e6
        detail = (
            f"{speed:.3g} against {peer_speed:.3g} Mbit/s; {result.block_errors} of {result.blocks} frames "
            f"wrong (up to 50 iterations) against {peer_errors} of {case.compared} (always 20)"
        )
        valid = no_worse(result.block_errors, result.blocks, peer_errors, case.compared)
        work = f"ldpc-link {self.name}, inline"
        return Row(work, "Sionna sim_ber", speed / peer_speed, case.link_target, detail=detail, valid=valid)

    def _sionna_link(self) -> Callable[[int], float]:
        """A function from a number of frames to their error rate."""
        import torch
        from sionna.phy import channel, config, mapping, utils
        from sionna.phy.fec.linear import LinearEncoder

        case = self.case
        code = self.code
        config.seed = 1
        source = mapping.BinarySource()
        noise = channel.AWGN()
        decoder = _sionna_decoder(code)
        encoder = LinearEncoder(np.hstack([np.eye(code.k, dtype=np.uint8), code.parity]))
        mapper = mapping.Mapper("pam", 1)
        demapper = mapping.Demapper("app", "pam", 1)

        def link(batch_size: int, ebno_db: Any) -> tuple[Any, Any]:
            density = utils.ebnodb2no(ebno_db, 1, code.k / code.n)
            bits = source([batch_size, code.k])
            heard = noise(mapper(encoder(bits)), density)
            return bits, decoder(demapper(heard, density))[:, : code.k]

        def frame_error_rate(frames: int) -> float:
            points = torch.tensor([case.ebn0_db])
            batches = frames // case.peer_batch
            return float(utils.sim_ber(link, points, case.peer_batch, batches, verbose=False)[1])

        return frame_error_rate
