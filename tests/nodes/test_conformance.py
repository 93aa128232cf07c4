"""Every built-in scenario, made small, passes the checks that are exported for other people's schemes."""

import pytest

from cochannel.orchestrator.conformance import CHECKS, check_scheme
from cochannel.orchestrator.scenario import build
from cochannel.orchestrator.scenario.catalogue import built_in_scenarios
from support.small import shrunk

#: Settings that take another path through a scheme than its scenario does.
VARIANTS = [
    ("fh-mfsk", {"scheme.link": "downlink", "channel.model": "rayleigh", "scheme.bits_per_word": 5}),
    ("fh-mfsk", {"scheme.decoder": "joint", "channel.model": "awgn", "scheme.bits_per_word": 5}),
    ("ffma-butterfly", {"scheme.code": "ldpc"}),
    ("ffma-butterfly", {"scheme.method": "routing"}),
    ("csdma-uplink", {"scheme.voice_activity": 0.5}),
]


CASES = [*((name, {}) for name in built_in_scenarios()), *VARIANTS]


@pytest.fixture(
    scope="module", params=CASES, ids=lambda case: "-".join(map(str, [case[0], *case[1].values()]))
)
def scenario(request):
    return shrunk(*request.param)


# test_air_table.py takes every built-in scenario through the air.
@pytest.mark.parametrize("check", [check for check in CHECKS if check != "air"])
def test_built_in_scenario_conforms(scenario, check):
    check_scheme(scenario, [check])


def test_a_network_lists_the_parts_that_must_reach_the_actors(scenario):
    network = build(scenario).network
    parts = network.parts()
    assert parts[0] is network.traffic
    assert all(any(part is slot.medium for part in parts) for slot in network.slots)
    assert any(hasattr(part, "transmit") for part in parts)
    assert any(hasattr(part, "decode") for part in parts)
