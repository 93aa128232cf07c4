import hashlib
import json

import numpy as np
import pytest
from scipy import sparse

from cochannel.coding.ldpc import seeded_code
from cochannel.nodes.code_settings import CodedModulationSettings, CodeFileSettings
from cochannel.orchestrator import InputError, Scenario, run
from cochannel.orchestrator.scenario import build, identity
from support.ldpc import HAMMING, PRODUCT, TINY_QC, as_alist


def link(**keys):
    return Scenario.load("ldpc-link", {"batch_trials": 8} | {f"scheme.{key}": keys[key] for key in keys})


@pytest.mark.parametrize("key", ["code_file", "alist"])
def test_a_matrix_has_one_identity_in_every_form(key):
    forms = [HAMMING, HAMMING == 1, HAMMING.tolist(), sparse.csc_matrix(HAMMING * 1.0)]
    identities = [identity(link(**{key: form})) for form in forms]
    assert all(other == identities[0] for other in identities)
    assert identity(link(**{key: HAMMING[::-1]})) != identities[0]


@pytest.mark.parametrize("size", [(7, 4), (96, 48)])
def test_a_matrix_survives_toml_json_and_a_run_folder(tmp_path, size):
    matrix = HAMMING if size == (7, 4) else seeded_code(*size).checks
    scenario = link(code_file=sparse.csr_array(matrix)).with_stop(bits=1)
    result = run(scenario, placement="inline", out=tmp_path / "run", progress=False)
    assert (result.figures["code_n"], result.figures["code_k"]) == size
    from_json = json.loads(json.dumps(result.to_dict()))["settings"]["scheme.code_file"]
    (tmp_path / "shown.toml").write_text(scenario.to_toml())
    files = [tmp_path / "shown.toml", tmp_path / "run" / "scenario.toml"]
    for again in (link(code_file=from_json), *map(Scenario.load, files)):
        assert identity(again) == identity(scenario)
        assert np.array_equal(again.scheme.scheme.own_code().checks, matrix)
    longer = run(
        scenario.with_stop(bits=2 * result.bits), placement="inline", out=tmp_path / "run", progress=False
    )
    assert longer.bits == 2 * result.bits


def test_both_readings_of_a_matrix_are_shown_until_one_is_chosen():
    (warning,) = link(code_file=PRODUCT.T).scheme.warnings()
    assert all(part in warning for part in ("(9, 4)", "(6, 1)", "scheme.code_transposed"))
    chosen = link(code_file=PRODUCT.T, code_transposed=False).scheme
    assert not chosen.warnings()
    assert chosen.scheme.own_code().n == 6


def test_counts_that_the_release_made_of_a_misread_file_are_not_continued(tmp_path):
    for matrix, is_continued in ((PRODUCT, True), (PRODUCT.T, False)):
        (path := tmp_path / "code.alist").write_text(as_alist(matrix))
        released = f"sha256:{hashlib.sha256(path.read_bytes()).hexdigest()}"
        assert (identity(link(alist=path))["scheme.alist"] == released) == is_continued


def test_a_punctured_code_is_given_only_to_a_scheme_that_punctures(tmp_path):
    (path := tmp_path / "tiny.qc").write_text(TINY_QC)
    assert CodedModulationSettings(code_file=path).coded_modulation().n == 9
    with pytest.raises(ValueError, match="scheme.code_file: .*tiny.qc is a punctured code"):
        CodeFileSettings(code_file=path).own_code()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"code_file": HAMMING, "alist": HAMMING}, "scheme.code_file and scheme.alist both give the code"),
        ({"code_file": HAMMING, "code": "none"}, "scheme.code_file gives a code, but scheme.code is none"),
        ({"code_file": 2 * HAMMING}, "scheme.code_file: .* from 0 to 1, not 2. Non-binary"),
        ({"code_file": [[1, 1], [1]]}, "scheme.code_file: .* rows of one length"),
        ({"code_file": np.eye(3)}, "scheme.code_file: checks must have a rank from 1 to 2, not 3"),
        ({"code_file": ["48x96 matrix 00000000", "AAAA"]}, "scheme.code_file: the text .* is damaged"),
        ({"code_file": 5}, "scheme.code_file must be a file's path, or a matrix"),
        ({"alist": "missing.alist"}, "scheme.alist must name a file"),
    ],
)
def test_a_bad_code_names_its_key(keys, message):
    with pytest.raises(InputError, match=message):
        build(link(**keys))
