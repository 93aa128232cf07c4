"""A running ``cochannel link``, for tests."""

import contextlib
import json
import signal
import subprocess
import urllib.request

from prometheus_client.parser import text_string_to_metric_families

from .commands import COCHANNEL


class RunningLink:
    def __init__(self, process):
        self.process, self.said = process, ""
        while "link is up" not in self.said:
            line = process.stderr.readline()
            assert line, self.said
            self.said += line

    def stop(self):
        """The bearers of its summary, by user and direction."""
        assert self.process.poll() is None
        self.process.send_signal(signal.SIGINT)
        output, errors = self.process.communicate(timeout=120)
        self.said += errors
        assert self.process.returncode == 130 and "Traceback" not in self.said, self.said
        self.summary = json.loads(output)
        return {(bearer["user"], bearer["direction"]): bearer for bearer in self.summary["lanes"]}


@contextlib.contextmanager
def running_link(*arguments, prefix=()):
    command = [*prefix, COCHANNEL, "link", *map(str, arguments), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield RunningLink(process)
        finally:
            process.kill()


def scrape(port):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://127.0.0.1:{port}/metrics", timeout=60) as answer:
        return answer.read().decode()


def link_metric(text, name, **labels):
    """The sum of a series over the labels that are not given."""
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
    found = [
        s.value for s in samples if s.name == f"cochannel_link_{name}" and labels.items() <= s.labels.items()
    ]
    assert found, name
    return sum(found)
