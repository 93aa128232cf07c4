"""What is checked before joining a cluster. Left to itself, Ray retries most of these for minutes."""

import contextlib
import os
import re
import warnings
from pathlib import Path
from typing import Any

import psutil

from ..errors import InputError
from .private_ray import PRIVATE_VARIABLE

ANSWER_SECONDS = 5
_ADDRESS = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+):([0-9]{1,5})")
_TOKEN_ADVICE = (
    "`ray get-auth-token` prints it on the head; put it in RAY_AUTH_TOKEN or in ~/.ray/auth_token. "
    "If the cluster has RAY_AUTH_MODE=disabled, set that here too"
)


def chosen_address(option: str | None) -> str | None:
    """The cluster to join: ``--address``, ``RAY_ADDRESS``, or that of `ray symmetric-run` above us.

    None means the private Ray.

    >>> [chosen_address(text) for text in (" head:6379", "[::1]:6379", "auto", "local")]
    ['head:6379', '[::1]:6379', 'auto', None]
    """
    source = "--address" if option else "RAY_ADDRESS"
    text = option or os.environ.get("RAY_ADDRESS", "")
    address = str(text).strip()
    if not address:
        return _address_of_symmetric_run()
    if address == "local":  # Ray's word for a new cluster, which must be the private one
        return None
    if address == "auto" or ((found := _ADDRESS.fullmatch(address)) and 0 < int(found[2]) < 2**16):
        return address
    if not option and address.startswith(("http://", "https://")):
        warnings.warn(
            f"RAY_ADDRESS is {address}, which is for `ray job submit`, so this runs on this machine alone; "
            "--address local says so without a warning",
            stacklevel=1,
        )
        return None
    advice = "; run on a host of the cluster, or through `ray job submit`" if "://" in address else ""
    raise InputError(
        f"{source} must be auto or the head's HOST:PORT (often 6379), but it is {text!r}{advice}. "
        "--address local runs on this machine alone"
    )


def _address_of_symmetric_run() -> str | None:
    """That command starts a cluster for the one that it runs, and does not tell it where."""
    with contextlib.suppress(psutil.Error):
        for ancestor in psutil.Process().parents():
            words = ancestor.cmdline()
            if "symmetric-run" in words[:3] and "--" in words:
                found = re.search(r" --address[ =](\S+)", " ".join(words[: words.index("--")]))
                return found[1] if found else None
    return None


def warn_of_idle_cluster() -> None:
    """Say so if a private Ray is about to start on a host of one of this user's clusters."""
    if os.environ.get("RAY_ADDRESS", "").strip():
        return
    for process in psutil.process_iter(["name"]):
        with contextlib.suppress(psutil.Error, OSError):
            if process.info["name"] == "raylet" and _is_of_a_cluster_here(process):
                warnings.warn(
                    "this machine is a host of a Ray cluster, which this run does not use; "
                    "--address auto uses it, and --address local says that it should not",
                    stacklevel=1,
                )
                return


def _is_of_a_cluster_here(raylet: psutil.Process) -> bool:
    """Not another user's, a container's, or the private Ray of another run."""
    same_network = Path(f"/proc/{raylet.pid}/ns/net").readlink() == Path("/proc/self/ns/net").readlink()
    is_private = PRIVATE_VARIABLE in raylet.environ()
    return raylet.uids().real == os.getuid() and same_network and not is_private


def check_durable(out: str | Path) -> None:
    """Refuse a run folder in a job's copy of its working directory."""
    folder = Path(os.path.realpath(out))
    if {"runtime_resources", "working_dir_files"} <= set(folder.parts):
        raise InputError(
            f"--out is {out}, in the job's copy of its working directory, which Ray deletes; "
            "give an absolute path on the head, such as a shared volume"
        )


def reachable_address(address: str) -> str:
    """The head's HOST:PORT, once it has accepted our token and shown a node on this machine."""
    from ray._private import services

    try:
        # Ray would let RAY_ADDRESS override an explicit "auto".
        head = _running_here() if address == "auto" else services.canonicalize_bootstrap_address(address)
    except ValueError as error:
        raise InputError(f"the address {address} cannot be used: {error}") from None
    assert head
    if not _nodes(head) & set(services.find_node_ids()):
        raise InputError(
            f"this machine is not a host of the cluster at {head}. Join it with "
            f"`ray start --address {head} --num-cpus 0`, or use `ray job submit`"
        )
    return head


def _running_here() -> str:
    from ray._private import services

    if found := services.find_bootstrap_address(None) or next(iter(services.find_gcs_addresses()), None):
        return found
    raise InputError("the address is auto, but no Ray cluster is running on this machine")


def _nodes(head: str) -> set[str]:
    import grpc
    from ray._private.grpc_utils import init_grpc_channel
    from ray.core.generated import gcs_service_pb2, gcs_service_pb2_grpc
    from ray.exceptions import AuthenticationError

    wrong_token = InputError(f"the cluster at {head} needs its own token: {_TOKEN_ADVICE}")
    messages: Any = gcs_service_pb2
    options = [("grpc.enable_http_proxy", 0), ("grpc.max_receive_message_length", -1)]
    channel: Any = init_grpc_channel(head, options)
    try:
        service = gcs_service_pb2_grpc.NodeInfoGcsServiceStub(channel)
        reply = service.GetAllNodeInfo(messages.GetAllNodeInfoRequest(), timeout=ANSWER_SECONDS)
    except AuthenticationError:  # there is none to send
        raise wrong_token from None
    except grpc.RpcError as error:
        failure: Any = error
        if failure.code() in (grpc.StatusCode.UNAUTHENTICATED, grpc.StatusCode.PERMISSION_DENIED):
            raise wrong_token from None
        raise InputError(f"no Ray head answers at {head}: {_cause(failure.details() or '')}") from None
    finally:
        channel.close()
    return {node.node_id.hex() for node in reply.node_info_list if node.state == node.ALIVE}


def _cause(details: str) -> str:
    for sign, cause in (
        ("refused", "the connection was refused; check the port, and the head's --node-ip-address"),
        ("unreachable|no route", "there is no route to it"),
        ("resolv|dns", "the name is unknown"),
        ("deadline|timed? ?out", f"nothing came back within {ANSWER_SECONDS} s"),
    ):
        if re.search(sign, details, re.IGNORECASE):
            return cause
    return "something else listens on that port; the head's is often 6379"
