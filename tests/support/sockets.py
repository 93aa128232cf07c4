"""Every address that a program uses, seen by strace in a namespace that leads nowhere."""

import ipaddress
import os
import re
import subprocess
import sys

from cochannel.numerics.cache import CACHE_VARIABLE, cache_folder
from support.commands import require

SMALL = {"users": 25, "scheme.bits_per_word": 5, "scheme.chips": 5, "batch_trials": 200}
#: A namespace in which the machine has an outward address, but no route and no neighbour.
NAMESPACE = (
    "ip link set lo up && ip link add near type veth peer name far && ip addr add 192.0.2.1/32 dev near"
)
NAMESPACE += ' && ip link set near up && ip link set far up && exec "$@"'
TWO_RUNS = f"""
import os, ray  # imported before we can set its switches
from cochannel.orchestrator import Scenario, run, sweep
before, scenario = dict(os.environ), Scenario.load("fh-mfsk", {SMALL}).with_stop(bits=1e5)
first, (second,) = run(scenario, placement="packed", workers=1), sweep(scenario, {{}}, workers=1)
assert first.counts == second.counts and (first.actors, second.actors) == (3, 1)
changed = {{name for name in before if os.environ.get(name) != before[name]}}
assert not ray.is_initialized() and not changed and "RAY_AUTH_TOKEN" not in os.environ, changed
"""


def endpoints(code, tmp_path):
    """Every address and port on which Python ``code`` or its children listen, or to which they send."""
    require("unshare", "ip", "strace", root=True)
    log, home = tmp_path / "calls", tmp_path / "home"
    home.mkdir(exist_ok=True)
    trace = ["strace", "-f", "--seccomp-bpf", "-o", log, "-e", "trace=bind,connect,sendto,sendmsg,sendmmsg"]
    command = ["unshare", "--net", "sh", "-c", NAMESPACE, "sh", *trace, "-s", "0", sys.executable, "-c", code]
    environment = os.environ | {"HOME": str(home), CACHE_VARIABLE: str(cache_folder())}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    assert list(home.iterdir()) == []
    found = re.findall(r'(\w+)\(\d+.*?_port=htons\((\d+)\).*?"([^"]+)"', log.read_text())
    return {(call, plain(address), int(port)) for call, port, address in found}


def plain(text):
    address = ipaddress.ip_address(text)
    return getattr(address, "ipv4_mapped", None) or address


def outward(seen):
    return {(call, str(address)) for call, address, port in seen if not address.is_loopback or port == 53}
