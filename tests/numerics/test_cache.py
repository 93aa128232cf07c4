import errno
import os
import tempfile
import time

import pytest

from cochannel.numerics import cache
from cochannel.numerics.cache import CacheEntry, cache_folder


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)


def written(key, *, days_ago=0, size=10):
    entry = CacheEntry("things", "thing", key=key)
    cache._remove_old_entries.cache_clear()  # as in a new process
    entry.write(bytes(size))
    then = time.time() - days_ago * 24 * 3600
    os.utime(entry.path, (then, then))
    return entry


def failing(number):
    def fail(*_, **__):
        raise OSError(number, os.strerror(number))

    return fail


def test_a_file_under_another_entrys_name_is_not_believed():
    first = written("first")
    second = written("second", size=20)
    first.path.replace(second.path)
    assert second.read() is None


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_still_caches_and_never_waits(monkeypatch, number):
    monkeypatch.setattr(cache.fcntl, "flock", failing(number))
    monkeypatch.setattr(cache.time, "sleep", pytest.fail)
    entry = CacheEntry("things", "thing", key="a")
    with entry.lock():
        entry.write(b"built")
    assert entry.read() == b"built"


def test_a_lock_file_left_by_another_host_is_no_obstacle(monkeypatch):
    entry = written("a")
    entry.path.with_suffix(".lock").write_text("4242\nanother-host\n")
    monkeypatch.setattr(cache.time, "sleep", pytest.fail)
    with entry.lock():
        assert entry.read() == bytes(10)


def test_a_held_lock_is_waited_for_but_not_for_ever(monkeypatch):
    entry = written("a")
    waits = []
    monkeypatch.setattr(cache, "LOCK_WAIT_SECONDS", 10)
    monkeypatch.setattr(cache.time, "sleep", waits.append)
    monkeypatch.setattr(cache.time, "monotonic", lambda: len(waits))
    with entry.lock(), entry.lock():
        assert len(waits) == 10
    with entry.lock():
        assert len(waits) == 10


def test_an_error_in_the_work_passes_through_the_lock():
    with pytest.raises(FileNotFoundError), written("a").lock():
        raise FileNotFoundError


def test_entries_unused_for_a_month_go_and_nothing_else_does(tmp_path):
    used = written("used")
    recent = written("recent", days_ago=29)
    unused = written("unused")
    own_file = tmp_path / "things" / "my-code.npz"
    own_file.touch()
    for path in (used.path, unused.path, own_file):
        os.utime(path, (0, 0))
    used.read()
    written("new")
    assert not unused.exists()
    assert used.exists() and recent.exists() and own_file.exists()


def test_a_section_past_its_size_loses_what_was_used_longest_ago(monkeypatch):
    entries = [written(str(days), days_ago=days, size=1000) for days in (2, 3, 1)]
    monkeypatch.setattr(cache, "SECTION_BYTES", 2500)
    written("new")
    assert [entry.exists() for entry in entries] == [True, False, True]


def test_with_no_writable_folder_anywhere_the_chosen_one_is_still_read(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.CACHE_VARIABLE, str(tmp_path))
    monkeypatch.setattr(tempfile, "TemporaryFile", failing(errno.EROFS))
    monkeypatch.setattr(tempfile, "gettempdir", failing(errno.ENOENT))
    assert cache_folder.__wrapped__() == tmp_path
