"""The small runs whose counts are pinned. Each makes errors, or it could not notice a change."""

from dataclasses import asdict

from cochannel.orchestrator import Scenario, run

#: "scenario" or "scenario+mode", and the keys to set. Each is one batch of the default size.
RUNS = {
    "csdma-cellular": {"cells": 7},
    "csdma-downlink": {},
    "csdma-uplink": {"ebn0_db": 2},
    "csdma-uplink+wiener": {"ebn0_db": 1, "users": 12, "scheme.estimator": "wiener"},
    "csdma-uplink+turbo": {"ebn0_db": 1, "users": 12, "scheme.turbo_passes": 1},
    "ds-cdma-cellular": {"cells": 7, "users": 30},
    "ds-cdma-uplink": {"ebn0_db": 5},
    "ffma-butterfly": {},
    "ffma-butterfly+digital": {"scheme.method": "digital"},
    "ffma-butterfly+routing": {"scheme.method": "routing"},
    "ffma-ccma": {"ebn0_db": 2},
    "ffma-cdma": {"ebn0_db": 2},
    "ffma-noma": {"ebn0_db": 5},
    "ffma-tdma": {"ebn0_db": 4},
    "ffma-uncoded": {},
    "fh-mfsk": {},
    "fh-mfsk+conventional": {"scheme.decoder": "conventional", "channel.model": "awgn", "snr_db": 12},
    "fh-mfsk+joint": {"scheme.decoder": "joint", "users": 100, "channel.model": "rayleigh", "snr_db": 6},
    "idma": {"ebn0_db": 3},
    "jammed-link": {},
    "jammed-link+energy": {"channel.mode": "energy", "scheme.code": "permutation_8", "snr_db": 6},
    "jammed-link+reed-solomon": {"channel.mode": "scramble", "scheme.code": "rs_8_4_rows"},
    "joining-user": {},
    "joining-user+ward": {"scheme.method": "ward"},
    "ldpc-link": {"ebn0_db": 2.5},
    "ldpc-link+min-sum": {"ebn0_db": 2.5, "scheme.algorithm": "min-sum-int16", "scheme.schedule": "layered"},
    "live-jamming": {},
    "noisy-butterfly": {},
    "noma-cc": {"ebn0_db": 4},
    "permutation-signatures": {},
    "permutation-signatures+presence": {
        "scheme.mode": "presence",
        "scheme.active_users": 4,
        "channel.p_flip": 0.2,
    },
    "polar-spreading": {"ebn0_db": 2},
    "tdma": {"ebn0_db": 3},
}
SCENARIOS = [name for name in RUNS if "+" not in name]


def counts_of(name):
    """Everything that the run counts, in the types of JSON."""
    scenario = Scenario.load(name.partition("+")[0], RUNS[name])
    scenario = scenario.with_stop(bits=1)
    if scenario.events:
        scenario = scenario.with_stop(air_seconds=62)  # until the jammer has come and gone
    counts = run(scenario, placement="inline", progress=False).counts
    return {
        "batches": counts.batches,
        "bits": asdict(counts.bits),
        "blocks": asdict(counts.blocks),
        "flow_bits": " ".join(map(str, counts.flow_bits)),
        "flow_errors": " ".join(map(str, counts.flow_errors)),
        "good_bits": counts.good_bits,
        "air_seconds": counts.air_seconds,
        "hertz_seconds": counts.hertz_seconds,
        "counters": dict(counts.counters),
    }
