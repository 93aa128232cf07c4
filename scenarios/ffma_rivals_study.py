"""Capacity against users for FFMA and its rivals, with 10 bits a user in 400 real symbols."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from cochannel.orchestrator import Scenario, report, snr_needed, sweep

LENGTH, BITS, EBN0_DB, RANGE_DB = 400, 10, 3, (-2, 12)
SYSTEMS = ["ffma-tdma", "ffma-ccma", "ffma-cdma", "ffma-noma", "noma-cc", "idma", "polar-spreading", "tdma"]
COMMON = {"users": 1, "ebn0_db": 6, "batch_trials": 256, "scheme.length": LENGTH, "scheme.bits": BITS}
KEYS = {"ffma-ccma": {"scheme.block_length": 100, "scheme.block_rows": 70}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/ffma-rivals-study"))
    parser.add_argument("--placement", default="auto")
    parser.add_argument("--quick", action="store_true", help="one small load, roughly")
    flags = parser.parse_args()
    loads, ber, precision = ([9], 3e-2, 1) if flags.quick else ([3, 12, 21, 30, 45], 1e-3, 0.25)

    figure = Figure(figsize=(11, 5), layout="constrained")
    carried, needed = figure.subplots(1, 2, sharex=True)
    for name, marker in zip(SYSTEMS, "osD^vPX*", strict=True):
        system = Scenario.load(name, COMMON | KEYS.get(name, {}))
        limit = system.scheme.user_limit()
        users = sorted({min(load, limit.users if limit else load) for load in loads})
        options = {"over": {"users": users}, "placement": flags.placement}
        fixed = system.with_settings({"ebn0_db": EBN0_DB}).with_stop(bits=round(50 / ber))
        points = sweep(fixed, **options, out=flags.out / name / "sweep")
        found = snr_needed(
            system,
            **options,
            ber=ber,
            precision=precision,
            max_bits=3000 / ber,
            out=flags.out / name / "search",
        )
        print(*found, sep="\n")

        style = {"marker": marker, "markersize": 5, "linestyle": "-" if name.startswith("ffma") else "--"}
        (line,) = carried.plot(users, [point.spectral_efficiency for point in points], label=name, **style)
        needed.plot(users, [crossing.value for crossing in found], **style)
        ends = np.clip([crossing.interval for crossing in found], *RANGE_DB)  # an open end runs to the edge
        needed.vlines(users, ends[:, 0], ends[:, 1], color=line.get_color())

    everyone = np.arange(1, loads[-1] + 1)
    offered = 2 * everyone * BITS / LENGTH  # bit/s/Hz: a real symbol is half a cycle
    carried.plot(everyone, np.log2(1 + offered * 10 ** (EBN0_DB / 10)), "k:", label="Shannon's limit")
    needed.plot(everyone, 10 * np.log10((2**offered - 1) / offered), "k:")
    carried.set(
        xlabel="Users", ylabel="bit/s/Hz", title=f"Carried in correct packets at Eb/N0 = {EBN0_DB} dB"
    )
    needed.set(
        xlabel="Users", ylabel="dB", ylim=RANGE_DB, title=f"Eb/N0 needed for BER {ber:g}, with 95 % intervals"
    )
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    for kind in ("svg", "png"):
        figure.savefig(flags.out / f"capacity.{kind}", dpi=200)
    folders = [flags.out / name / "sweep" for name in SYSTEMS]
    details = report(*folders[: 1 if flags.quick else None], out=flags.out / "report")
    print(flags.out / "capacity.png", details, sep="\n")


if __name__ == "__main__":
    main()
