"""Running the product as a user does, and what tests need of the machine."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from cochannel.orchestrator.running.compilation import NOTICE

COCHANNEL = str(Path(sys.executable).with_name("cochannel"))
ROOT = Path(__file__).parents[2]


def without_notice(errors):
    """Whether a command says that it compiles depends on which tests have run before it."""
    return errors.replace(NOTICE + "\n", "") if isinstance(errors, str) else errors


class Command(subprocess.Popen):
    def communicate(self, *arguments, **options):
        output, errors = super().communicate(*arguments, **options)
        return output, without_notice(errors)


def cochannel(*arguments, status=0, **options):
    done = subprocess.run([COCHANNEL, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    done.stderr = without_notice(done.stderr)
    return done


def cochannel_json(*arguments, **options):
    return json.loads(cochannel(*arguments, "--json", **options).stdout)


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return Command([COCHANNEL, *map(str, arguments)], **pipes, **options)


def require(*programs, root=False):
    """Skip without them, except in CI, where that would hide a test."""
    missing = [program for program in programs if not shutil.which(program)]
    missing += ["root"] * (root and os.geteuid() != 0)
    if missing:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {', '.join(missing)}")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=240):
    """The first true value of ``condition``. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value
