from dataclasses import replace

import numpy as np

from cochannel.nodes.fh_mfsk.addresses import Addresses
from cochannel.papers.fh_mfsk import theorems
from support.labs import FAILS, HOLDS, verdicts

ADDRESSES = Addresses.algebraic(users=36, chips=6, tones=64)


def test_the_papers_system_has_both_properties():
    assert verdicts(theorems.findings()) == [HOLDS, HOLDS]


def test_addresses_from_a_random_table_share_more_cells():
    table = np.random.default_rng(1).integers(64, size=(64, 6))
    assert theorems.shared_cells(ADDRESSES).verdict == HOLDS
    assert theorems.shared_cells(replace(ADDRESSES, patterns=table)).verdict == FAILS


def test_a_cell_that_no_user_sent_lets_an_interference_row_fail_the_test(monkeypatch):
    assert theorems.interference_test(ADDRESSES).verdict == HOLDS
    pack = theorems.pack_cells
    noise = np.random.default_rng(1).random((theorems.WORDS, 6, 64)) < 0.03
    monkeypatch.setattr(theorems, "pack_cells", lambda lit: pack(lit | noise))
    assert theorems.interference_test(ADDRESSES).verdict == FAILS


def test_a_decoder_that_overlooks_some_interferers_fails(monkeypatch):
    decode = theorems.decode_rows

    def forgetful(alphabet, grids, patterns, rows, misses, coins):
        wrong = patterns.copy()
        wrong[:16] = wrong[:16, ::-1]
        wrong.flags.writeable = False
        decided, guessed = decode(alphabet, grids, wrong, rows, misses, coins)
        return decided, guessed | (rows.T < 16)  # only the users whose own address is right are judged

    monkeypatch.setattr(theorems, "decode_rows", forgetful)
    assert theorems.interference_test(ADDRESSES).verdict == FAILS


def test_a_decoder_that_never_applies_the_test_shows_nothing(monkeypatch):
    decode = theorems.decode_rows

    def conventional(alphabet, grids, patterns, rows, _, coins):
        return decode(alphabet, grids, patterns, rows, theorems.CONVENTIONAL, coins)

    monkeypatch.setattr(theorems, "decode_rows", conventional)
    assert theorems.interference_test(ADDRESSES).verdict == FAILS
