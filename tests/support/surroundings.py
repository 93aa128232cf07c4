"""An uncoded BPSK link, whose error rate has closed forms, and the files that surround it."""

import json
import math

import numpy as np

from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import Scenario
from cochannel.orchestrator.scenario import build

#: 1e6 real symbols a second take this band, so Eb/N0 is 3 dB under the SNR in the band.
BAND_HZ = 5e5
LINK = {"scheme.code": "none", "scheme.length": 200, "batch_trials": 1500}


def q(x):
    """The Gaussian tail."""
    return 0.5 * np.vectorize(math.erfc)(np.asarray(x) / math.sqrt(2))


def link(settings):
    return Scenario.load("ldpc-link", LINK | settings)


def counted(scenario, batch=0, group_size=None):
    return build(scenario).run(Batch(batch), group_size).counts


def assert_rate(counts, expected):
    """Within four standard errors, which are taken over the trials."""
    bits = counts.bits
    spread = math.sqrt(max(bits.errors_squared - bits.errors**2 / bits.trials, expected * bits.units))
    assert abs(bits.errors - expected * bits.units) <= 4 * spread, (bits.rate, expected)
    assert spread < 0.1 * expected * bits.units  # or the test could not fail


def write_recording(stem, samples, rate, datatype="cf32_le", **fields):
    """A SigMF pair. ``samples`` already have the type that ``datatype`` names."""
    about = {"core:datatype": datatype, "core:version": "1.0.0", **fields}
    if rate is not None:
        about["core:sample_rate"] = rate
    meta = stem.with_suffix(".sigmf-meta")
    meta.write_text(json.dumps({"global": about, "captures": [{"core:sample_start": 0}], "annotations": []}))
    samples.tofile(stem.with_suffix(".sigmf-data"))
    return meta


def write_positions(folder, *rows, header="role,x_m,y_m"):
    path = folder / "places.csv"
    path.write_text("\n".join([header, *rows]) + "\n")
    return str(path)


def busy_drive(folder):
    """A fast ``drive-by``, with shadowing and an interferer of each sort, of which one moves too."""
    rows = ["base_station,,,0,0", "user,0,0,100,0", "user,0,0.2,1500,0", "user,1,,0,500"]
    rows += ["jammer,,0,900,900", "jammer,,0.2,0,400"]
    hiss = np.random.default_rng(1).normal(size=4096).astype(np.float32)
    keys = {
        "users": 2,
        "batch_trials": 40,
        "world.positions": write_positions(folder, *rows, header="role,node,time_s,x_m,y_m"),
        "world.shadowing_db": 4,
        "interferers": [
            {"kind": "sweep"},
            {"recording": str(write_recording(folder / "hiss", hiss, 1e6)), "inr_db": 0},
            {"scenario": "tdma", "settings": {"users": 1}, "inr_db": 0, "offset_hz": 2e5},
        ],
        "events": [{"at_seconds": 0.1, "interferers.1.inr_db": 3}],
    }
    return Scenario.load("drive-by", keys).with_stop(air_seconds=0.2)
