import pytest

from cochannel.orchestrator import InputError, Scenario


@pytest.mark.parametrize("written", ["133, 171", "(0o133 0o171)", [133, 171], ["0133", "171"]])
def test_generators_are_octal_however_they_are_written(written):
    assert Scenario.load("idma", {"scheme.generators": written}).scheme.code.generators == (0o133, 0o171)


def test_a_list_size_that_does_nothing_is_warned_of():
    (warning,) = Scenario.load("tdma", {"scheme.list_size": 4}).scheme.warnings()
    assert "scheme.list_size" in warning
    assert not Scenario.load("tdma", {"scheme.list_size": 4, "scheme.bits": 13}).scheme.warnings()


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("noma-cc", {"users": 31}, "at most 30 .places in triples"),
        ("noma-cc", {"scheme.length": 39}, "scheme.length must be at least 40"),
        ("noma-cc", {"scheme.generators": "7, 8"}, "scheme.generators.*octal"),
        ("idma", {"scheme.generators": "133, 171", "scheme.bits": 5}, "scheme.bits must be at least"),
        ("idma", {"scheme.length": 19}, "scheme.length must be at least 20"),
        ("idma", {"scheme.generators": "5, 3"}, r"no common factor with x\^10 \+ 1.* 5, 3"),
        ("noma-cc", {"scheme.generators": "7, 7", "scheme.bits": 12, "users": 1}, "no common factor"),
        ("idma", {"users": 5000}, "at most 4096"),
        ("polar-spreading", {"scheme.spreading": 41}, "scheme.length must be at least 410"),
        ("polar-spreading", {"scheme.crc_bits": 8}, "scheme.crc_bits"),
        ("tdma", {"users": 41}, "at most 40 .time slots"),
        ("tdma", {"users": 26, "scheme.crc_bits": 6}, "at most 25"),
    ],
)
def test_bad_settings_are_refused(name, keys, message):
    with pytest.raises(InputError, match=message):
        Scenario.load(name, keys)
