"""A released scenario gives the counts that 0.1.0 gave. README.md says what they may depend on."""

import numpy as np
import pytest
from release import runs
from release.commands import sample

#: The samples were made with NumPy's AVX2 loops. Others round float32 functions differently in the last bit.
NUMPY_ROUNDS_AS_THEN = np.lib.introspect.opt_func_info("^tanh$", "float32")["tanh"]["ff"]["current"] in (
    "X86_V3",
    "FMA3__AVX2",
)
#: Its iterations magnify that bit into other decisions, in a few of the blocks that fail anyway.
FEELS_THE_ROUNDING = ["noma-cc"]


@pytest.mark.parametrize("name", runs.RUNS)
def test_a_scenario_keeps_its_counts(name):
    released = sample("counts")[name]
    assert released["bits"]["errors"] > 0
    current = runs.counts_of(name)
    if name in FEELS_THE_ROUNDING and not NUMPY_ROUNDS_AS_THEN:
        assert current["flow_bits"] == released["flow_bits"]
        assert current["bits"]["errors"] == pytest.approx(released["bits"]["errors"], rel=0.1)
        return
    for field in ("batches", "flow_bits", "flow_errors"):
        assert current[field] == released[field], field
    for field in ("bits", "blocks"):
        assert current[field].items() >= released[field].items(), field
    for field in ("good_bits", "air_seconds", "hertz_seconds"):
        assert current[field] == pytest.approx(released[field], rel=1e-12), field
    for counter, value in released["counters"].items():
        # A sum of float32 measurements may round otherwise on another CPU. A number of events may not.
        expected = value if float(value).is_integer() else pytest.approx(value, rel=1e-5)
        assert current["counters"][counter] == expected, counter
