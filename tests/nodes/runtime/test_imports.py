"""An actor imports only what its role needs."""

import pickle
import subprocess
import sys

from cochannel.nodes.runtime.batch import Batch, Group, Step
from cochannel.orchestrator import Scenario
from cochannel.orchestrator.scenario import build

ACTOR = """
import pickle, sys
from cochannel.orchestrator.cluster.actor import NetworkActor
actor = NetworkActor()
part, step, batch = pickle.load(sys.stdin.buffer)
actor.load(0, part)
frames, report = actor.perform(0, step, batch)
pickle.dump((report.frames, list(sys.modules)), sys.stdout.buffer)
"""


def test_a_user_that_has_sent_a_batch_has_loaded_no_receiver_no_scenario_keys_and_no_compiler():
    part = build(Scenario.load("fh-mfsk", {"users": 3, "batch_trials": 5})).runner.for_nodes(["users"])
    work = pickle.dumps((part, Step("transmit", 0, (Group("users", 1, 1),)), Batch(0)))
    part, step, batch = pickle.loads(work)
    part.perform(step, batch, [])  # so that its kernels are in the cache
    frames, modules = pickle.loads(subprocess.check_output([sys.executable, "-c", ACTOR], input=work))
    assert frames == 1 and "cochannel.nodes.fh_mfsk.user" in modules
    unwanted = {f"cochannel.nodes.fh_mfsk.{name}" for name in ("scheme", "base_station", "decoders")}
    unwanted |= {"pydantic", "scipy.linalg", "scipy.special", "numba.np.linalg", "cochannel.nodes.settings"}
    assert unwanted & set(modules) == set()
