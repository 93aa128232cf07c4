"""Stop rules, and whether intervals still mean what they say under them."""

import asyncio
import os
import pty
import subprocess

import numpy as np
import pytest
from scipy import stats

from cochannel.orchestrator import Scenario, run, sweep
from support.coin import BITS, Coin
from support.commands import COCHANNEL, cochannel


def coin(**stop):
    return Scenario.load(Coin(users=4, floor=2e-3, batch_trials=1000)).with_stop(**stop)


@pytest.mark.parametrize(
    ("reason", "limit", "is_met"),
    [
        ("bits", 200_000, lambda result: result.bits >= 200_000),
        ("block_errors", 200, lambda result: result.block_errors >= 200),
        ("air_seconds", 2.5, lambda result: result.air_seconds >= 2.5),
        ("relative_width", 0.5, lambda result: np.ptp(result.ber_interval) <= 0.5 * result.ber),
    ],
)
def test_a_point_ends_at_the_first_batch_that_meets_its_rule(reason, limit, is_met):
    result = run(coin(**{reason: limit}), placement="inline")
    batches = result.counts.batches
    earlier = run(coin(bits=result.bits // batches * (batches - 1)), placement="inline")
    assert (result.stop_reason, is_met(result), is_met(earlier)) == (reason, True, False)


def test_a_time_limit_ends_a_point():
    assert run(coin(seconds=1e-9, bits=1e15), placement="inline").stop_reason == "seconds"


@pytest.mark.slow
@pytest.mark.parametrize("stop", [{"block_errors": 100}, {"relative_width": 0.8}], ids=str)
def test_intervals_cover_bursty_errors_under_the_stop_rule(stop):
    scenario = coin(**stop)
    results, true = sweep(scenario, {"seed": range(1000)}, placement="inline"), scenario.scheme.true_ber
    low, high = np.transpose([result.ber_interval for result in results])
    errors, bits = np.transpose([(result.bit_errors, result.bits) for result in results])
    binomial = stats.beta.ppf([[0.025], [0.975]], [errors, errors + 1], [bits - errors + 1, bits - errors])
    coverage, width = np.mean((low <= true) & (true <= high)), np.mean(high - low) / np.std(errors / bits)
    print(f"coverage {coverage:.3f}, width {width / (2 * 1.96):.2f} times what the spread calls for")
    assert coverage >= 0.92
    assert width <= 1.5 * 2 * 1.96
    assert np.mean((binomial[0] <= true) & (true <= binomial[1])) < 0.5


def test_the_bound_for_no_errors_counts_trials():
    scenario = Scenario.load(Coin(users=4, snr_db=400, batch_trials=1000)).with_stop(bits=1000 * 4 * BITS)
    result = run(scenario, placement="inline")
    assert result.ber_interval == pytest.approx((0, 1 - 0.025 ** (1 / 1000)))
    assert "< 3.68e-03" in str(result)


async def test_a_run_works_inside_a_running_loop_and_beside_another():
    inside = run(coin(bits=1e6), placement="inline")
    beside = [asyncio.to_thread(run, coin(bits=1e6), placement="inline") for _ in range(2)]
    assert [result.counts for result in await asyncio.gather(*beside)] == [inside.counts] * 2


@pytest.mark.slow
def test_progress_shows_on_a_terminal_and_nowhere_else():
    arguments = ["run", "fh-mfsk", "--placement", "inline", "--set", "users=8", "--bits", "1"]
    assert cochannel(*arguments).stderr == ""
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    done = subprocess.run([COCHANNEL, *arguments], stdout=subprocess.PIPE, stderr=terminal, env=environment)
    os.close(terminal)
    with os.fdopen(screen, "rb", buffering=0) as shown:
        assert b"FH-MFSK system (changed: users=8): " in shown.read(4096)
    assert b"bit error rate" in done.stdout and b"\x1b" not in done.stdout
