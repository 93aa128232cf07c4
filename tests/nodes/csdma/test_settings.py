import re

import pytest

from cochannel.orchestrator import InputError, Scenario, run


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"users": 52}, r"at most 51 \(17 slots.*talk-spurt.*but it is 52"),
        ({"scheme.guard_shifts": 8}, "at most 45"),
        ({"scheme.code_length": 500}, r"2\^m - 1.*500.*cyclically orthogonal"),
        ({"scheme.generator": 513}, "primitive polynomial of degree 9.*513.*cyclically orthogonal"),
        ({"scheme.master_code": "chu", "scheme.generator": 7}, "no factor.*7.*cyclically orthogonal"),
        ({"scheme.master_code": "alltop", "scheme.code_length": 512}, "odd.*512.*cyclically orthogonal"),
        ({"scheme.receiver_taps": 9}, "at most 8, an equaliser of 16384 states, but it is 9"),
        ({"scheme.code_length": 31, "scheme.guard_shifts": 6}, "at least the 32 shifts of one slot"),
        ({"scheme.code_length": 31, "scheme.prefix_chips": 32}, "prefix_chips must be at most 31"),
        ({"scheme.turbo_passes": 1, "scheme.coded": False}, "turbo_passes must be 0"),
        ({"scheme.estimator": "wiener", "scheme.pilot_gap_shifts": 4}, "at least the receiver's 5 taps"),
        ({"cells": 8}, "cells must be one of 1, 7, 19.*but it is 8"),
        ({"activity": 0.5, "scheme.voice_activity": 0.4}, "activity is 0.5, but scheme.voice_activity"),
        ({"scheme.pilot_energy": 0.2}, "but scheme.pilot_ratio sets"),
        ({"scheme.pilot_reuse": 3}, "scheme.pilot_reuse is 3, but"),
        ({"scheme.waveform": "ofdm"}, "only symbols go on OFDM"),
        ({"channel.power_control": "inversion"}, "only symbols are pre-equalised"),
        ({"channel.timing_offset_us": 200}, "within 100 chips"),
        ({"scheme.name": "csdma-downlink", "cells": 7}, "cells is 7, but .*one base station"),
        ({"channel.sectors": 2}, "1 or 3"),
        ({"channel.beamwidth_degrees": 70}, "channel.sectors is not 3"),
        ({"batch_trials": 10**5}, "batch_trials is 100000.*limit"),
        (
            {"cells": 127, "channel.sectors": 3},
            "cells is 127 and channel.sectors is 3: .*MiB, over the limit",
        ),
        ({"cells": 37, "scheme.interleaver_depth": 100}, "cells is 37 and scheme.interleaver_depth is 100: "),
        ({"scheme.code_length": 1023, "scheme.generator": 3023}, "write 0o3023"),
    ],
)
def test_systems_that_cannot_work_are_refused_with_the_limit(settings, message):
    with pytest.raises(InputError, match=message):
        run(Scenario.load("csdma-uplink", settings).with_stop(bits=1), placement="inline")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"channel.delay_chips": 7}, "from 7 to 11 chips, outside the prefix"),
        ({"channel.delay_chips": -1}, "outside the prefix"),
        ({"channel.timing_offset_us": [0, 9]}, "past the 8 chips within which a receiver looks"),
        ({"channel.profile": "vehicular-b"}, "from 0 to 19.95 chips, outside the prefix"),
        ({"channel.carrier_offset_hz": 50, "scheme.estimator": "wiener"}, "turns the taps meanwhile"),
        ({"channel.max_lateness_chips": 1}, "reach 5 shifts, past scheme.guard_shifts = 4"),
        ({"channel.paths": 6, "scheme.guard_shifts": 5}, "6 taps and scheme.receiver_taps is 5"),
        ({"scheme.receiver_taps": 6}, "receiver_taps = 6 reads 5 shifts on, past scheme.guard_shifts = 4"),
        (
            {"scheme.receiver_taps": 5, "scheme.pilot_gap_shifts": 3, "channel.paths": 1},
            "pilot_gap_shifts = 3",
        ),
        ({"cells": 7, "scheme.code_length": 31}, "6 master codes for 7 stations"),
        ({"scheme.code_length": 127, "scheme.generator": 211}, "decimal 211, which is 0o323.*write 0o211"),
    ],
)
def test_lost_orthogonality_runs_with_a_warning(settings, message):
    scenario = Scenario.load("csdma-uplink", {"users": 2, "batch_trials": 1, **settings})
    with pytest.warns(UserWarning) as given:
        assert run(scenario.with_stop(bits=1), placement="inline").bits
    assert any(re.search(message, str(warning.message)) for warning in given)


@pytest.mark.parametrize("settings", [{"link_floor_db": -10}, {"sectors": 3, "shadowing_db": 3}])
def test_keys_that_need_several_cells_say_so(settings):
    (warning,) = Scenario.load("csdma-uplink", {"channel": settings}).scheme.warnings()
    assert warning.endswith("has no effect with one cell")


@pytest.mark.parametrize(
    "name", ["csdma-uplink", "csdma-cellular", "csdma-downlink", "ds-cdma-uplink", "ds-cdma-cellular"]
)
def test_the_built_in_scenarios_need_no_warning(name):
    assert not Scenario.load(name).scheme.warnings()
