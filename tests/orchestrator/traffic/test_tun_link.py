"""Real programs between two network namespaces that only the emulated link joins.

The link itself runs in a third. Each namespace is held by a process, and none has a default route.
"""

import contextlib
import json
import re
import subprocess
from pathlib import Path

import pytest

from support.commands import require
from support.links import running_link

NEAR, FAR = "10.77.0.1", "10.77.0.2"


class Namespace:
    def __init__(self, stack):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holder = stack.enter_context(subprocess.Popen(["unshare", "--net", "sh", "-c", "echo; cat"], **pipes))
        if not holder.stdout.readline():
            require("permission to make network namespaces")
        self.pid, self.prefix = holder.pid, ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]

    def run(self, command, check=True):
        done = subprocess.run([*self.prefix, *command.split()], capture_output=True, text=True, timeout=200)
        assert not (check and done.returncode), done.stdout + done.stderr
        return done.stdout


@contextlib.contextmanager
def joined(*arguments):
    require("unshare", "nsenter", "ip", "ping", "iperf3", root=True)
    if not Path("/dev/net/tun").exists():
        require("/dev/net/tun")
    with contextlib.ExitStack() as stack:
        middle, near, far = (Namespace(stack) for _ in range(3))
        link = stack.enter_context(running_link(*arguments, "--tun", "air0:air1", prefix=middle.prefix))
        for side, device, own, peer in ((near, "air0", NEAR, FAR), (far, "air1", FAR, NEAR)):
            middle.run(f"ip link set {device} netns {side.pid}")
            side.run(f"ip address add {own} peer {peer} dev {device}")
            side.run(f"ip link set {device} up")
            assert "default" not in side.run("ip route")
        yield link, near, far


def pings_answered(side, count, size=56):
    output = side.run(f"ping -n -c {count} -i 0.05 -w 60 -s {size} {FAR}", check=False)
    return int(re.search(r"(\d+) received", output)[1])


def test_ping_and_iperf3_cross_the_noisy_butterfly():
    with joined("noisy-butterfly", "--retransmit", "--queue-bytes", 8000) as (link, near, far):
        assert pings_answered(near, 5) >= 5
        assert pings_answered(near, 1, size=3000) >= 1  # in three IP fragments
        serve = [*far.prefix, "iperf3", "--server", "--one-off", "--forceflush", "--bind", FAR]
        with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert any("listening" in line for line in server.stdout)
                report = json.loads(
                    near.run(f"iperf3 --client {FAR} --time 3 --length 1000 --window 8K --json")
                )
            finally:
                server.kill()
        received = report["end"]["sum_received"]
        # A message takes 6 symbols, at a million a second.
        assert received["bytes"] > 0 and received["bits_per_second"] < 1e6 / 6

        far.run("ip link delete air1")
        assert " 0 received" in near.run(f"ping -n -c 1 -W 0.1 {FAR}", check=False)
        assert any("air1 is gone" in line for line in link.process.stderr)
        bearer = link.stop()[0, "forward"]
    assert bearer["retransmissions"] > 0 and bearer["lost"] == 0
    assert bearer["delivered_bytes"] > received["bytes"]


@pytest.mark.parametrize(("users", "least", "most"), [(250, 0, 0.1), (450, 0.8, 1)])
def test_loss_rises_when_background_users_pass_capacity(users, least, most):
    """Timor gives 345 users at a bit error rate of 1e-3. A ping is 114 words."""
    with joined("fh-mfsk", "--set", f"users={users}") as (link, near, _):
        assert least or pings_answered(near, 20) >= 20
        output = near.run(f"ping -n -c 40 -i 0.05 -W 1 {FAR}", check=False)
        bearer = link.stop()[0, "forward"]
    # On a busy machine ping gives up on late answers too, so only the link can tell loss from delay.
    assert int(re.search(r"(\d+) received", output)[1]) <= bearer["delivered"]
    assert least <= bearer["loss"] <= most
