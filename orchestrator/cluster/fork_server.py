"""Starts the private Ray's workers as forks of one process that has already imported Ray and numba.

Those imports are nearly all of an actor's start and of its memory, and a fork shares them. This file is run
as a script, twice over. The supervisor runs it once as the server. The raylet runs it in place of Ray's
worker script, as a launcher that hands its arguments to the server and lasts as long as the fork does. If
the server is gone, the launcher becomes the worker in Ray's own way.
"""

import contextlib
import json
import os
import socket
import sys

#: For launchers: the server's socket, and Ray's own worker script.
SOCKET_VARIABLE = "COCHANNEL_FORK_SOCKET"
WORKER_VARIABLE = "COCHANNEL_WORKER_SCRIPT"
_STREAMS = [1, 2]


def _launch(arguments: list[str]) -> None:
    command = [os.environ[WORKER_VARIABLE], *arguments]
    request = {
        "command": command,
        "environment": dict(os.environ),
        "leads_group": os.getpgrp() == os.getpid(),
    }
    with socket.socket(socket.AF_UNIX) as server, contextlib.suppress(OSError):
        server.connect(os.environ[SOCKET_VARIABLE])
        socket.send_fds(server, [b"\n"], _STREAMS)
        server.sendall(json.dumps(request).encode() + b"\n")
        if server.recv(1):
            with contextlib.suppress(OSError):
                server.recv(1)  # it returns when the worker ends
            return
    os.execv(sys.executable, [sys.executable, *command])


def _import_what_every_actor_needs() -> None:
    import importlib.util
    from pathlib import Path

    importlib.import_module("ray._private.workers.default_worker")
    with contextlib.suppress(ImportError):
        importlib.import_module("ray._common.pydantic_compat")  # Ray needs it for a worker's first answer
    # An actor may find Cochannel only on the driver's path, or find another one there.
    with contextlib.suppress(ImportError):
        spec = importlib.util.find_spec("cochannel.orchestrator")
        if spec and spec.origin and Path(spec.origin).parent.samefile(Path(__file__).parents[1]):
            importlib.import_module("cochannel.orchestrator.cluster.actor").prepare_process()


def _serve(listener: socket.socket) -> socket.socket:
    """Fork for each launcher. It returns only in a fork, with the connection to its launcher."""
    import gc
    import signal

    _import_what_every_actor_needs()
    if len(os.listdir("/proc/self/task")) > 1:  # noqa: PTH208
        sys.exit("a library has started a thread, so forks would not be safe")
    gc.freeze()  # or a collection would write to every shared page, and so copy it
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # a worker that ends leaves no zombie
    while True:
        launcher, _ = listener.accept()
        if os.fork() == 0:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            listener.close()
            return launcher
        launcher.close()


def _become_worker(launcher: socket.socket) -> None:
    import runpy

    _, streams, _, _ = socket.recv_fds(launcher, 1, len(_STREAMS))
    for received, own in zip(streams, _STREAMS, strict=True):
        os.dup2(received, own)
        os.close(received)
    with launcher.makefile() as lines:
        request = json.loads(lines.readline())
    os.environ.clear()
    os.environ.update(request["environment"])
    if request["leads_group"]:
        os.setpgid(0, 0)
    if legacy_random := sys.modules.get("numpy.random"):
        legacy_random.seed()  # Python does this for its own generator
    launcher.sendall(b"\n")
    sys.argv = request["command"]
    runpy.run_path(sys.argv[0], run_name="__main__")


if __name__ == "__main__":
    if sys.argv[1] == "serve":
        _become_worker(_serve(socket.socket(fileno=int(sys.argv[2]))))
    else:
        _launch(sys.argv[1:])
