import pytest

from cochannel.numerics.text import OctalLiteral
from cochannel.orchestrator import InputError, Scenario
from cochannel.orchestrator.scenario.effects import is_idle


@pytest.mark.parametrize("written", ["133, 171", "(0o133 0o171)", [133, 171], ["0133", "171"]])
def test_generators_are_octal_however_they_are_written(written):
    assert Scenario.load("idma", {"scheme.generators": written}).scheme.code.generators == (0o133, 0o171)


def idma_file(folder, generators):
    path = folder / "idma.toml"
    path.write_text(f'[scheme]\nname = "idma"\nbits = 101\nlength = 202\ngenerators = {generators}\n')
    return path


@pytest.mark.parametrize("written", ["[0o53, 0o75]", "[53, 75]", '"53, 75"', '["0o53", 0o75]'])
def test_a_file_gives_the_code_that_was_meant_and_stores_it_so(tmp_path, written):
    scenario = Scenario.load(idma_file(tmp_path, written))
    (tmp_path / "stored.toml").write_text(scenario.to_toml())
    stored = Scenario.load(tmp_path / "stored.toml")
    assert scenario.scheme.code.generators == stored.scheme.code.generators == (0o53, 0o75)
    assert not scenario.scheme.warnings()
    assert not stored.scheme.warnings()


@pytest.mark.parametrize("name", ["idma", "noma-cc"])
def test_integers_from_python_are_warned_of_with_the_code_in_use(name):
    def warnings_of(generators):
        keys = {"users": 1, "scheme.bits": 11, "scheme.generators": generators}
        return Scenario.load(name, keys).scheme.warnings()

    (warning,) = warnings_of((0o53, 0o75))
    assert "octal digits 43, 61" in warning
    assert 'give the text "53, 75"' in warning
    assert not warnings_of((7, 5))
    assert not warnings_of([OctalLiteral(0o53), OctalLiteral(0o75)])


@pytest.mark.parametrize(
    ("name", "keys", "key", "idle"),
    [
        ("idma", {"users": 1}, "scheme.iterations", True),
        ("idma", {"users": 2}, "scheme.iterations", False),
        ("polar-spreading", {}, "scheme.list_size", True),
        ("polar-spreading", {"users": 3, "scheme.bits": 13}, "scheme.list_size", False),
    ],
)
def test_a_network_holds_only_what_acts(name, keys, key, idle):
    assert is_idle(Scenario.load(name, keys | {key: 4}), key) == idle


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
        ("idma", {"scheme.generators": (0o133, 0o171)}, 'give the text "133, 171"'),
        ("idma", {"scheme.generators": 7}, "2 to 8 octal numbers"),
        ("noma-cc", {"scheme.generators": "1, 1"}, "scheme.generators must not all be 1"),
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
