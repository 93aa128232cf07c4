"""The papers' schemes and the standard ones, each loaded to 0.3 bit/s/Hz, on white noise and under fading."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from cochannel.coding.ldpc import seeded_code
from cochannel.orchestrator import Scenario, load, report, sweep

#: Each built-in scenario, with the settings that offer 0.3 bit/s/Hz to one antenna.
SYSTEMS: dict[str, dict[str, Any]] = {
    "ffma-tdma": {"title": "FF-TDMA", "users": 6, "scheme.length": 400, "scheme.bits": 10},
    "idma": {"title": "IDMA", "users": 6, "scheme.length": 400, "scheme.bits": 10},
    "csdma-uplink": {"title": "CsDMA", "users": 31, "scheme.antennas": 1, "channel.paths": 1},
    "fh-mfsk": {"title": "FH-MFSK", "users": 188, "scheme.decoder": "joint"},
    "power-noma": {"title": "Power NOMA", "users": 2},
    "scma": {"title": "SCMA", "scheme.code": "ldpc"},
    "irsa": {"title": "IRSA", "users": 46},
}
#: n, k and repeats. A seeded code of so low a rate would be far worse than a shorter one, repeated.
CODES = {"power-noma": (80, 30, 5), "scma": (25, 10, 4)}
#: On white noise, the Eb/N0 in dB of each scheme's waterfall.
WATERFALLS = {
    "ffma-tdma:ebn0_db": range(7),
    "idma:ebn0_db": range(6),
    "csdma-uplink:ebn0_db": range(4),
    "fh-mfsk:ebn0_db": range(2, 10),
    "power-noma:ebn0_db": range(8),
    "scma:ebn0_db": range(8),
    "irsa:ebn0_db": range(10, 17),
}
#: Each air's title, its fading and its points.
AIRS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "white": ("White noise", "none", WATERFALLS),
    "faded": ("Flat Rayleigh fading", "rayleigh", {"ebn0_db": range(0, 33, 8)}),
}


def repeated_code(n: int, k: int, repeats: int) -> np.ndarray:
    """The parity checks of the seeded (n, k) code, with each codeword sent ``repeats`` times."""
    checks = np.zeros((n * repeats - k, n * repeats), np.uint8)
    checks[: n - k, :n] = seeded_code(n, k).checks
    for copy in range(n, n * repeats):
        checks[copy - k, [copy % n, copy]] = 1
    return checks


def system(name: str, fading: str) -> Scenario:
    code = {"scheme.code_file": repeated_code(*CODES[name])} if name in CODES else {}
    return Scenario.load(name, SYSTEMS[name] | code | {"channel.fading": fading})


def main() -> None:
    from matplotlib.figure import Figure

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/side-by-side"), metavar="FOLDER")
    parser.add_argument("--placement", default="auto")
    parser.add_argument("--quick", action="store_true", help="two systems at two points, roughly")
    flags = parser.parse_args()

    names = ["power-noma", "scma"] if flags.quick else list(SYSTEMS)
    stop = {"bits": 1} if flags.quick else {"relative_width": 0.4, "bits": 1.5e6}
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    for axes, (air, (title, fading, points)) in zip(figure.subplots(1, 2), AIRS.items(), strict=True):
        systems = [system(name, fading).with_stop(**stop) for name in names]
        over = {"ebn0_db": [0, 2]} if flags.quick else points
        print(sweep(systems, over, placement=flags.placement, out=flags.out / air))
        print(report(flags.out / air))
        load(flags.out / air).plot(ax=axes)
        axes.set(title=title, ylim=(1e-5, 1))
    # The first panel's legend serves both, from below them.
    legends = [legend for axes in figure.axes if (legend := axes.get_legend())]
    handles = [handle for handle in legends[0].legend_handles if handle]
    labels = [text.get_text() for text in legends[0].get_texts()]
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    for legend in legends:
        legend.remove()
    figure.savefig(flags.out / "side-by-side.png", dpi=130)


if __name__ == "__main__":
    main()
