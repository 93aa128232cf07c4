"""The process that owns a private Ray. It is run as a script, by ``private_ray``.

It starts Ray, prints the address and the daemons' process ids, and waits for its standard input to close,
which also happens when the driver is killed. It then ends every process that Ray started and removes Ray's
files.
"""

import contextlib
import ctypes
import importlib.metadata
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

import psutil

PR_SET_CHILD_SUBREAPER = 36
#: Older ones may read a worker's job from the environment when they are imported, which is before the fork.
#: The libraries of macOS do not survive a fork at all.
_FORKING_RAY = "2.61."
_FORK_SERVER = str(Path(__file__).with_name("fork_server.py"))


def _clean_up(folder: str, status: int) -> None:
    while family := psutil.Process().children(recursive=True):
        for process in family:
            with contextlib.suppress(psutil.Error):
                process.kill()
        with contextlib.suppress(ChildProcessError):
            os.wait()
    if status == 0:
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(status)


def _daemons() -> dict[str, int]:
    """The processes that Ray cannot work without. An agent takes the raylet with it, so it comes first."""
    signs = {
        "agent": "DashboardAgent|dashboard/agent.py",
        "environment agent": "RuntimeEnvAgent|agent/main.py",
    }
    agents = {}
    servers = {}
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if process.name() in ("raylet", "gcs_server"):
                servers[process.name()] = process.pid
                continue
            for name, sign in signs.items():
                if re.search(sign, " ".join(process.cmdline()[:3])):
                    agents[name] = process.pid
    return agents | servers


def _start_fork_server(folder: str) -> None:
    """Launchers can connect at once, and wait while the server imports."""
    path = str(Path(folder, "forks"))
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(path)
        listener.listen(socket.SOMAXCONN)
        command = [sys.executable, "-P", _FORK_SERVER, "serve", str(listener.fileno())]
        subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[listener.fileno()])
    os.environ["COCHANNEL_FORK_SOCKET"] = path


def _launch_workers_by_fork(node_class: Any) -> None:
    start_raylet = node_class.start_raylet

    def start_with_launcher(node: Any, *arguments: Any, **options: Any) -> None:
        os.environ["COCHANNEL_WORKER_SCRIPT"] = node._ray_params.worker_path
        node._ray_params.worker_path = _FORK_SERVER
        start_raylet(node, *arguments, **options)

    node_class.start_raylet = start_with_launcher


def _main(folder: str, cores: int, store_bytes: int) -> None:
    # Orphaned workers become children of this process, so that none is missed.
    with contextlib.suppress(AttributeError):
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    answer = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)

    def wait_for_driver() -> None:
        os.read(0, 1)
        _clean_up(folder, 0)

    watcher = threading.Thread(target=wait_for_driver)
    watcher.start()
    try:
        can_fork = sys.platform == "linux" and importlib.metadata.version("ray").startswith(_FORKING_RAY)
        if can_fork:
            _start_fork_server(folder)
        import ray
        from ray._private.node import Node

        if can_fork:
            _launch_workers_by_fork(Node)
        # The autoscaler, the log forwarder and the usage reporter have no work here, and each costs a Python.
        for service in ("start_monitor", "start_log_monitor", "start_api_server"):
            setattr(Node, service, lambda *_, **__: None)
        ray.init(
            address="local",
            num_cpus=cores,
            num_gpus=0,
            resources={"TPU": 0},  # or Ray may ask Google's metadata server about them
            object_store_memory=store_bytes,
            include_dashboard=False,
            log_to_driver=False,
            _temp_dir=folder,
        )
        started = {"address": ray.get_runtime_context().gcs_address, "daemons": _daemons()}
        print(json.dumps(started), file=answer, flush=True)
    except Exception as error:
        print(f"{type(error).__name__}: {error}", file=sys.stderr, flush=True)
        _clean_up(folder, 1)
    watcher.join()


if __name__ == "__main__":
    _main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
