"""A Ray cluster on one machine. Each host has its own network, processes, mounts and name.

The hosts hang on a bridge, which is in a namespace of its own, and none has a default route. The
namespaces have no names to clash or to leave behind: each lives as long as its first process, which
leaves when the pipe from the tests closes, and the kernel then ends everything inside.

    with Cluster.started() as cluster:
        cluster.head.cochannel("run", "fh-mfsk", "--address", cluster.address)
"""

import contextlib
import ctypes
import os
import secrets
import subprocess
import sys
import tempfile
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from cochannel.numerics.cache import CACHE_VARIABLE, cache_folder
from support.commands import COCHANNEL, Command, require, wait_for

RAY = str(Path(sys.executable).with_name("ray"))
_NAMESPACES = ["--net", "--pid", "--mount", "--uts"]
_FIRST_PROCESS = (
    "import os, signal; signal.signal(signal.SIGCHLD, signal.SIG_IGN); os.write(1, b'.'); os.read(0, 1)"
)
_CLONE_NEWNET = 0x40000000


class Namespace:
    def __init__(self, folder, environment):
        self.folder, self.environment = folder, environment
        unshare = ["unshare", *_NAMESPACES, "--fork", "--kill-child", "--mount-proc"]
        self._holder = subprocess.Popen(
            [*unshare, sys.executable, "-IS", "-c", _FIRST_PROCESS],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        assert self._holder.stdout.read(1), "unshare could not make the namespaces"
        (self._first,) = psutil.Process(self._holder.pid).children()
        self.pid = self._first.pid

    def start(self, *command, env=None, cwd=None, **options):
        """A ``Popen`` of the command, with its output piped. In ``env``, None removes a variable."""
        variables = {key: str(v) for key, v in (self.environment | (env or {})).items() if v is not None}
        enter = ["nsenter", f"--target={self.pid}", *_NAMESPACES, "env", f"--chdir={cwd or self.folder}"]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return Command([*enter, *map(str, command)], env=variables, text=True, **pipes | options)

    def run(self, *command, status=0, **options):
        process = self.start(*command, **options)
        output, errors = process.communicate()
        assert process.returncode == status, f"{output}\n{errors}"
        return subprocess.CompletedProcess(command, status, output, errors)

    def close(self):
        self._holder.communicate()


def send_signal(process, number):
    """Signal the command behind what ``start`` returned, which is only its parent."""
    for child in psutil.Process(process.pid).children():
        child.send_signal(number)


class Host(Namespace):
    def __init__(self, cluster, name, ip):
        super().__init__(cluster.folder, cluster.environment)
        self.name, self.ip, self._cluster = name, ip, cluster
        self._disturbed = False

    def cochannel(self, *arguments, **options):
        return self.run(COCHANNEL, *arguments, **options)

    def start_ray(self, *arguments, cpus=1):
        """Join the cluster, or do what ``arguments`` say."""
        sizes = [f"--num-cpus={cpus}", "--num-gpus=0", f"--object-store-memory={2**29}", f"--memory={2**32}"]
        arguments = arguments or [f"--address={self._cluster.address}"]
        common = [f"--node-ip-address={self.ip}", '--resources={"TPU": 0}', "--disable-usage-stats"]
        common += ["--include-log-monitor=false", f"--labels=name={self.name}"]
        command = [RAY, "start", *arguments, *sizes, *common]
        with tempfile.TemporaryFile("w+") as log:  # Ray's daemons would hold a pipe open
            # A raylet gives its agent a fixed time to start, which a loaded machine can miss. Linux shares
            # the cores among sessions, so with one each, the hosts do not also starve one another.
            for _ in range(3):
                if not self.start(*command, stdout=log, stderr=log, start_new_session=True).wait():
                    self._disturbed = False
                    return
                self.kill()
            log.seek(0)
            raise AssertionError(f"Ray did not start on {self.name}:\n{log.read()}")

    def processes(self):
        """Everything that runs on it."""
        own = Path(f"/proc/{self.pid}/ns/pid").readlink()
        found = []
        for process in psutil.process_iter():
            with contextlib.suppress(OSError):
                if Path(f"/proc/{process.pid}/ns/pid").readlink() == own and process.pid != self.pid:
                    found.append(process)
        return found

    def kill(self):
        """End every daemon at once, as a crash would. ``start_ray`` then brings the host back."""

        def none_left():
            family = self._first.children(recursive=True)
            for process in family:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
            return not family

        self._disturbed = True
        wait_for(none_left)

    def cut_off(self):
        """Drop its packets without a word to either side."""
        rules = "".join(
            f'chain {hook} {{ type filter hook {hook} priority 0; {way} "eth0" drop; }}; '
            for hook, way in (("input", "iifname"), ("output", "oifname"))
        )
        self._disturbed = True
        self.run("nft", f"table inet cut {{ {rules} }}")

    def reconnect(self):
        self.run("nft", "flush ruleset")

    def mend(self):
        """Restart a worker that was killed or cut off."""
        if self._disturbed:
            self.kill()
            self.reconnect()
            self.start_ray()

    def traffic(self):
        """The bytes that it has received and sent."""
        lines = Path(f"/proc/{self.pid}/net/dev").read_text().splitlines()
        fields = next(line for line in lines if "eth0:" in line).partition(":")[2].split()
        return int(fields[0]), int(fields[8])

    def fetch(self, url):
        """The text at ``url``, as this host sees it."""

        def inside():
            with Path(f"/proc/{self.pid}/ns/net").open() as network:
                assert ctypes.CDLL(None).setns(network.fileno(), _CLONE_NEWNET) == 0
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60) as reply:
                return reply.read().decode()

        with ThreadPoolExecutor(1) as thread:  # only that thread moves
            return thread.submit(inside).result()


class Cluster:
    """``folder`` is every host's home and is shared, but for Ray's own files in ``folder / "ray"``."""

    jobs_address = "http://127.0.0.1:8265"  #: on the head

    def __init__(self, stack):
        self._stack, self.hosts, self.token = stack, [], secrets.token_hex(32)
        # Ray's sockets need a short path.
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cc", dir="/tmp")))
        (self.folder / "ray").mkdir()
        (self.folder / "ray_bootstrap_config.yaml").write_text("{}\n")  # or Ray asks cloud-metadata addresses
        (self.folder / "hosts").write_text("127.0.0.1 localhost\n")
        self.environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("RAY_") and not name.lower().endswith("_proxy")
        } | {
            "HOME": self.folder,
            "RAY_TMPDIR": self.folder,
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": self.token,
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
            "RAY_health_check_period_ms": "1000",  # so that a test need not wait long for a host's burial
            "OPENBLAS_NUM_THREADS": "1",
            CACHE_VARIABLE: cache_folder(),
        }
        self._switch = stack.enter_context(contextlib.closing(Namespace(self.folder, self.environment)))
        self._switch.run("sh", "-ec", "ip link add switch type bridge; ip link set switch up")
        self.head = self.add_host("head")
        self.address = f"{self.head.ip}:6379"

    @classmethod
    @contextlib.contextmanager
    def started(cls, workers=2, dashboard=True):
        """A head and some workers, with one core each. ``ray job submit`` needs the dashboard."""
        require("ip", "nft", "unshare", "nsenter", "mount", root=True)
        with contextlib.ExitStack() as stack:
            cluster = cls(stack)
            cluster.head.start_ray("--head", f"--include-dashboard={dashboard}")
            cluster.workers = [cluster.add_host(f"worker-{number + 1}") for number in range(workers)]
            with ThreadPoolExecutor() as threads:
                list(threads.map(Host.start_ray, cluster.workers))
            yield cluster

    def add_host(self, name):
        """A host on the bridge, with no Ray yet."""
        number = len(self.hosts) + 1
        host = self._stack.enter_context(contextlib.closing(Host(self, name, f"10.77.0.{number}")))
        self.hosts.append(host)
        with (self.folder / "hosts").open("a") as names:
            names.write(f"{host.ip} {name}\n")
        # The switch cannot name the host's first process, so the cable is made from outside both.
        port = f"port{number}"
        cable = [port, "netns", self._switch.pid, "type", "veth", "peer", "eth0", "netns", host.pid]
        subprocess.run(["ip", "link", "add", *map(str, cable)], check=True)
        self._switch.run("ip", "link", "set", port, "master", "switch", "up")
        steps = [
            f"echo {name} > /proc/sys/kernel/hostname",
            "mount --bind hosts /etc/hosts",
            "mount -t tmpfs tmpfs ray",
            f"ip address add {host.ip}/24 dev eth0",
            "ip link set lo up",
            "ip link set eth0 up",
        ]
        host.run("sh", "-ec", "; ".join(steps))
        return host
