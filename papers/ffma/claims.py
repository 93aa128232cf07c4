"""The paper's claims. Each is a comparison of the Eb/N0 that systems need at one bit error rate."""

from collections.abc import Iterator

from ...nodes.claims import Chart, Finding, Lab, Paper, Table
from ..display import describe_decibels
from . import butterfly, contests, examples
from .experiments import MARKED_DB, PAPER_BER, SAME_DB, Bench, System, ffma

Item = Finding | Chart | Table

_MIN_SUM = {"detector": "mpa", "algorithm": "min-sum"}
_MANY_SHORT = (10, 100, 10_000)
_FEWER_LONG = (100, 63, 10_000)


def claims(lab: Lab) -> Iterator[Item]:
    yield examples.finding()
    yield from air_claims(lab)
    yield from contests.claims(lab)
    yield from butterfly.claims(lab)


def air_claims(lab: Lab) -> Iterator[Item]:
    bench = Bench(lab)
    yield from _detectors(bench)
    yield from _noma(bench)
    yield from _encoders(bench)
    yield from _many_short(bench)
    yield from _fewer_long(bench)
    yield bench.table()


def _tdma_bmd(bits: int, users: int) -> System:
    return ffma("FF-TDMA, BMD", "tdma", (bits, users, 400))


def _tdma_mpa(bits: int, users: int) -> System:
    system = ffma("FF-TDMA, min-sum", "tdma", (bits, users, 400), **_MIN_SUM)
    return system.to_within(0.1) if users == 1 else system


def _detectors(bench: Bench) -> Iterator[Item]:
    plain = ffma("plain (400, 300) code", "tdma", (300, 1, 400), **_MIN_SUM).to_within(0.1)
    for users, paper, margin in ((1, "significantly", MARKED_DB), (3, "outperforms", 0)):
        bmd = {bits: _tdma_bmd(bits, users) for bits in (1, 10, 100)}
        mpa = _tdma_mpa(100, users)
        claim = f"FF-TDMA, J = {users}: BMD is better at K = 10 than at K = 1 and at K = 100"
        yield bench.better(claim, "first improves, then deteriorates", 1e-3, [bmd[10]], [bmd[1], bmd[100]])
        claim = f"FF-TDMA, K = 100, J = {users}: min-sum beats BMD"
        if margin:
            claim += f" by over {margin} dB"
        yield bench.better(claim, paper, 1e-4, [mpa], [bmd[100]], by=margin)
        yield bench.chart(f"FF-TDMA's detectors, N = 400, J = {users}", [*bmd.values(), mpa, plain])
    claim = "FF-TDMA, K = 100, J = 1, with min-sum matches the plain code"
    yield bench.alike(claim, "comparable", 1e-4, plain, [_tdma_mpa(100, 1)], MARKED_DB)
    bmd = _tdma_bmd(10, 30)
    mpa = _tdma_mpa(10, 30)
    yield bench.better("FF-TDMA, K = 10, J = 30: BMD beats min-sum", "suits small K", 1e-4, [bmd], [mpa])
    yield bench.chart("FF-TDMA's detectors, N = 400, K = 10, J = 30", [bmd, mpa], bounded=bmd)


def _noma_systems(size: tuple[int, int, int]) -> list[System]:
    """The paper names neither its convolutional code nor its receiver, so there are two readings."""
    plain = System.of("NOMA, (7, 5) code, one pass", "noma-cc", size, generators="7, 5", iterations=1)
    return [
        ffma("FF-NOMA, BMD", "noma", size).to_within(0.2),
        ffma("FF-NOMA, QSPA", "noma", size, detector="mpa").to_within(0.2),
        plain.to_within(0.2),
        System.of("NOMA, best code, iterative", "noma-cc", size),
    ]


def _noma(bench: Bench) -> Iterator[Item]:
    systems = _noma_systems((10, 30, 400))
    bmd, qspa, *_ = systems
    yield bench.better("FF-NOMA, K = 10, J = 30: BMD beats QSPA", "BMD must be used", 1e-4, [bmd], [qspa])
    yield bench.chart("FF-NOMA and NOMA, N = 400, K = 10, J = 30", systems, bounded=bmd)

    systems = _noma_systems((100, 3, 400))
    bmd, qspa, plain, strong = systems
    yield bench.better(
        f"FF-NOMA, K = 100, J = 3: QSPA beats BMD by over {MARKED_DB} dB",
        "significantly",
        1e-4,
        [qspa],
        [bmd],
        by=MARKED_DB,
    )
    yield bench.better(
        "FF-NOMA, K = 100, J = 3, with BMD is worse than NOMA", "worse", 1e-4, [plain, strong], [bmd]
    )
    yield bench.chart("FF-NOMA and NOMA, N = 400, K = 100, J = 3", systems)


def _ccma(encoder: str, power: str) -> System:
    system = ffma(f"FF-CCMA, {encoder}, {power.upper()}", "ccma", _MANY_SHORT, encoder=encoder, power=power)
    return system.to_within(0.1)


def _encoders(bench: Bench) -> Iterator[Item]:
    encoders = ("parallel", "serial")
    powers = ("mip", "mbip")
    for power in powers:
        claim = f"FF-CCMA, K = 10, J = 100, {power.upper()}: parallel beats serial"
        yield bench.better(claim, "consistently", 1e-3, [_ccma("parallel", power)], [_ccma("serial", power)])
    for encoder in encoders:
        claim = f"FF-CCMA, K = 10, J = 100, {encoder}: MIP beats MBIP"
        yield bench.better(
            claim, "better, not always conclusively", 1e-3, [_ccma(encoder, "mip")], [_ccma(encoder, "mbip")]
        )
    systems = [_ccma(encoder, power) for encoder in encoders for power in powers]
    yield bench.chart("FF-CCMA's encoders and power, N = 10000, K = 10, J = 100", systems)


def _orthogonal_modes(size: tuple[int, int, int], precision: float) -> list[System]:
    cdma = [ffma(f"FF-CDMA, m = {m}", "cdma", size, block_length=m) for m in (4, 16, 64)]
    return [system.to_within(precision) for system in (ffma("FF-TDMA", "tdma", size), *cdma)]


def _against_rivals(bench: Bench, modes: list[System], extra: list[System]) -> Iterator[Item]:
    size = modes[0].bits, modes[0].users, modes[0].length
    where = f"K = {size[0]}, J = {size[1]}"
    rivals = {
        System.of("IDMA", "idma", size): "outperforms",
        System.of("polar codes with spreading", "polar-spreading", size): "outperforms",
        System.of("plain TDMA", "tdma", size): "not compared: our control",
    }
    for rival, paper in rivals.items():
        claim = (
            f"{where}: FF-TDMA, FF-CDMA and FF-CCMA beat {rival.name} "
            "(FFMA at the paper's code rate with our default list; the rival with a code for this load)"
        )
        yield bench.better(claim, paper, 1e-3, modes, [rival])
    noma = ffma("FF-NOMA", "noma", size)
    yield bench.better(f"{where}: FF-NOMA is the worst mode", "consistently worse", 1e-3, modes, [noma])
    systems = [*modes, *extra, noma, *rivals]
    yield bench.chart(
        f"FFMA and its rivals, N = 10000, {where}", systems, modes[0] if size[0] == 10 else None
    )


def _many_short(bench: Bench) -> Iterator[Item]:
    (tdma, *cdma) = _orthogonal_modes(_MANY_SHORT, 0.1)
    ccma = _ccma("parallel", "mip")
    yield bench.alike(
        "K = 10, J = 100: FF-CDMA equals FF-TDMA for every m", "identical", 1e-3, tdma, cdma, SAME_DB
    )
    yield bench.better(
        "K = 10, J = 100: FF-CCMA beats FF-TDMA and FF-CDMA", "slightly", 1e-3, [ccma], [tdma, *cdma]
    )
    yield from _against_rivals(bench, [tdma, *cdma, ccma], [])


def _improves_at_papers_rate(bench: Bench, claim: str, long: System, short: System) -> Finding:
    """Short packets are slow to simulate this deep, so they are only if their bound does not settle it."""
    needed = bench.needs(long, PAPER_BER)
    least_db = short.least_ebn0_db(PAPER_BER)
    if needed.interval[1] > least_db:
        return bench.better(claim, "improves", PAPER_BER, [long], [short])
    measured = (
        f"{long.label}: {describe_decibels(needed)}; {short.label}: at least {least_db:.2f} dB, by its bound"
    )
    return Finding(f"{claim}, at BER {PAPER_BER:.0e}", "improves", measured, "holds")


def _fewer_long(bench: Bench) -> Iterator[Item]:
    tdma, *cdma = _orthogonal_modes(_FEWER_LONG, 0.2)
    ccma = ffma("FF-CCMA, BMD-BMD", "ccma", _FEWER_LONG).to_within(0.1)
    staged = ffma("FF-CCMA, MSA-BMD", "ccma", _FEWER_LONG, detector="mpa-bmd", algorithm="min-sum")
    staged = staged.to_within(0.1)
    yield bench.alike(
        "K = 100, J = 63: MSA-BMD equals BMD-BMD", "nearly identical", 1e-3, ccma, [staged], SAME_DB
    )

    short = _orthogonal_modes(_MANY_SHORT, 0.1)[0]
    claim = "FF-TDMA improves from K = 10, J = 100 to K = 100, J = 63"
    yield bench.better(claim, "improves", 1e-3, [tdma], [short])
    if not bench.lab.full:
        yield _improves_at_papers_rate(bench, claim, tdma, short)

    # The list sets BMD's error rate at this K, and the paper does not give one.
    longer_list = ffma("FF-TDMA, list of 256", "tdma", _FEWER_LONG, list_size=256)
    bench.needs(longer_list, bench.rate(1e-3))
    yield from _against_rivals(bench, [tdma, *cdma, ccma], [staged, longer_list])


PAPER = Paper(
    "ffma",
    "Q.-Y. Yu, S.-W. Lin and T.-W. Yang, "
    '"Finite Field Multiple Access II: from symbol-wise to codeword-wise" (2025)',
    claims,
)
