"""The journal on file systems that lack locks or fail in other ways."""

import errno
import os

import pytest

from cochannel.orchestrator import RunError, Scenario, run
from cochannel.orchestrator.results.journal import Journal
from support.coin import Coin

SCENARIO = Scenario.load(Coin(users=3, floor=0.01, batch_trials=100)).with_stop(bits=3e4)


def failing(number):
    def call(*_):
        raise OSError(number, os.strerror(number))

    return call


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], ids=errno.errorcode.get)
def test_without_locks_a_run_works_and_says_so(number, tmp_path, monkeypatch):
    expected = run(SCENARIO, placement="inline").counts
    monkeypatch.setattr("fcntl.flock", failing(number))
    with pytest.warns(UserWarning, match="has no locks .* a second run cannot be kept out"):
        assert run(SCENARIO, placement="inline", out=tmp_path).counts == expected


def test_where_a_lock_does_not_reach_other_hosts_the_writer_that_is_overtaken_stops(tmp_path, monkeypatch):
    monkeypatch.setattr("fcntl.flock", lambda *_: None)
    first = Journal(tmp_path, write=True)
    first.append({"from": "first"})
    second = Journal(tmp_path, write=True)
    second.append({"from": "second"})
    with pytest.raises(RunError, match="another run has written"):
        first.append({"from": "first"})
    second.append({"from": "second"})
    assert [record["from"] for *_, record in second.records()] == ["first", "second", "second"]
    first.close()
    second.close()


def test_a_file_system_that_cannot_sync_is_used(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", failing(errno.EINVAL))
    assert run(SCENARIO, placement="inline", out=tmp_path).bits == 30_000


def test_a_quota_that_also_refuses_to_take_half_a_line_back_gives_one_clear_error(tmp_path, monkeypatch):
    journal = Journal(tmp_path, write=True)
    with monkeypatch.context() as patch, pytest.raises(RunError, match="quota exceeded. The batches written"):
        patch.setattr("os.write", failing(errno.EDQUOT))
        patch.setattr("os.ftruncate", failing(errno.EDQUOT))
        journal.append({})
    journal.close()


def test_a_full_temporary_folder_gives_one_clear_error_in_place_of_a_private_ray(monkeypatch):
    monkeypatch.setattr("tempfile.mkdtemp", lambda **_: failing(errno.ENOSPC)())
    with pytest.raises(RunError, match="cannot start the private Ray: No space left on device"):
        run(SCENARIO)
