"""The checks that a scheme counts alike wherever its nodes are placed."""

import pickle

from ...nodes.runtime.batch import Batch
from ..scenario import Scenario, build
from .comparing import require_same


def check_grouping(scenario: Scenario) -> None:
    job = build(scenario)
    whole = job.trace(Batch(0))
    for size in (1, 3):
        require_same(whole, job.trace(Batch(0), size), f"when nodes act in groups of {size}")


def check_purity(scenario: Scenario) -> None:
    job = build(scenario)
    first = job.trace(Batch(0))
    second = job.trace(Batch(1))
    require_same(first, job.trace(Batch(0)), "when a batch is run again")
    require_same(second, build(scenario).trace(Batch(1)), "when the network is built again")


def check_pickling(scenario: Scenario) -> None:
    from ray.cloudpickle.cloudpickle import dumps

    job = build(scenario)
    buffers = []
    try:
        data = dumps(job, protocol=5, buffer_callback=buffers.append)
    except TypeError as error:
        raise AssertionError(f"the network cannot be sent to an actor: {error}") from error
    # Ray hands an actor its arrays read-only.
    copy = pickle.loads(data, buffers=[bytes(buffer.raw()) for buffer in buffers])
    require_same(job.trace(Batch(0)), copy.trace(Batch(0)), "in a pickled copy of the network")
