"""A command that runs while a test disturbs it, and the counts that it should end with."""

import contextlib
import json
import re
import signal
import sys
import tempfile
import time
from pathlib import Path

from cochannel.orchestrator import Scenario, run
from cochannel.orchestrator.scenario.toml_writer import toml_value
from support.cluster import send_signal
from support.commands import wait_for

#: The command line, with the log that says where each actor is.
_LOGGING_COCHANNEL = """
import logging
from cochannel.orchestrator.cli import main
logging.basicConfig(format="%(message)s")
logging.getLogger("cochannel.cluster").setLevel("INFO")
main()
"""
_COUNTS = ("batches", "trials", "bits", "bit_errors", "ber_interval", "blocks", "block_errors", "counters")


def flags(settings):
    return [word for key, value in settings.items() for word in ("--set", f"{key}={toml_value(value)}")]


def counts(result):
    return {name: result[name] for name in _COUNTS}


def inline_counts(scenario, settings, bits):
    result = run(Scenario.load(scenario, settings).with_stop(bits=bits), placement="inline")
    assert result.bit_errors, "without errors, wrong frames could pass for right ones"
    return counts(result.to_dict())


class Watched:
    """``cochannel ARGUMENTS --json`` on a host."""

    def __init__(self, host, *arguments, env=None, metrics_port=9470):
        self._host = host
        self._port = metrics_port
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        command = [sys.executable, "-c", _LOGGING_COCHANNEL, *arguments, "--json"]
        self._process = host.start(*command, "--metrics-port", metrics_port, env=env, stderr=self._log)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self._process.poll() is None:
            send_signal(self._process, signal.SIGKILL)
            self._process.communicate()
        print(self.log)  # shown if the test fails
        self._log.close()

    @property
    def log(self):
        return Path(self._log.name).read_text()

    def actors(self):
        """The host's name and the process id of the latest actor in each seat."""
        found = re.findall(r"^(\w+) (\d+) on (\S+) \S+ is process (\d+)$", self.log, re.MULTILINE)
        return {(kind, int(number)): (host, int(pid)) for kind, number, host, pid in found}

    def metric(self, name):
        with contextlib.suppress(OSError):
            text = self._host.fetch(f"http://127.0.0.1:{self._port}/metrics")
            return float(re.search(rf"^cochannel_{name}{{.*}} (\S+)$", text, re.MULTILINE)[1])
        return 0

    def until(self, condition):
        def met():
            assert self._process.poll() is None, self.log
            return condition() or time.sleep(0.15)

        wait_for(met)

    def until_more(self, metric, more):
        target = self.metric(metric) + more
        self.until(lambda: self.metric(metric) >= target)

    def result(self, status=0):
        output, _ = self._process.communicate()
        assert self._process.returncode == status, self.log
        assert "Traceback" not in self.log
        return json.loads(output)

    def interrupt(self):
        send_signal(self._process, signal.SIGINT)
        return self.result(128 + signal.SIGINT)
