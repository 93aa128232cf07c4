"""How much of one user's energy reaches the shifts of the others."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...nodes.csdma.base_station import CsdmaBaseStation
from ...nodes.csdma.scheme import CsdmaUplink
from ...nodes.csdma.slot_decoder import correlator_outputs
from ...nodes.runtime.batch import Batch
from ...nodes.runtime.job import Job


def same_cell_leakage(channel: Mapping[str, Any], trials: int = 100) -> float:
    """Send a lone user through the ``[channel]`` table ``channel``, without noise, and correlate.

    The result is the energy that would spread over all shifts of all frames, over the energy in the
    user's own slot. Spread that falls on that slot cannot be told from the signal, and is made up for.
    """
    settings = {"users": 1, "ebn0_db": np.inf, "batch_trials": trials, "channel": channel}
    trace, _ = Job.of(CsdmaUplink.model_validate(settings), seed=1).trace(Batch(0))
    receiver = trace.network.population("base_stations").receiver
    assert isinstance(receiver, CsdmaBaseStation)
    plan = receiver.plan
    outputs = correlator_outputs(plan, 0, trace.heard[0, "base_stations"]["chips"][0])
    energy = (abs(outputs).astype(np.float64) ** 2).sum(axis=(1, 2))
    grants = plan.grants(trace.shared, None, 0, np.arange(1))
    span = plan.format.slot_shifts
    shifts = energy.shape[-1]
    own = np.zeros(energy.shape, bool)
    firsts = grants.shifts + grants.lateness + plan.system.first_tap
    own[grants.trials[:, None], grants.phases[:, None], (firsts[:, None] + np.arange(span)) % shifts] = True
    return float(energy[~own].sum() / energy[own].sum() * shifts / (shifts - span))
