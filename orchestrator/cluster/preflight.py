"""What is checked before joining a cluster. Left to itself, Ray retries most of these for minutes."""

import os
import re
from pathlib import Path
from typing import Any

from ..errors import InputError

ANSWER_SECONDS = 5
_ADDRESS = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+):([0-9]{1,5})")
_TOKEN_ADVICE = (
    "`ray get-auth-token` prints it on the head; put it in RAY_AUTH_TOKEN or in ~/.ray/auth_token. "
    "If the cluster has RAY_AUTH_MODE=disabled, set that here too"
)


def chosen_address(option: str | None) -> str | None:
    """The cluster to join, from ``--address`` or else ``RAY_ADDRESS``. None means the private Ray.

    >>> [chosen_address(text) for text in (" head:6379", "[::1]:6379", "auto", "local")]
    ['head:6379', '[::1]:6379', 'auto', None]
    """
    source, text = ("--address", option) if option else ("RAY_ADDRESS", os.environ.get("RAY_ADDRESS", ""))
    address = str(text).strip()
    if address in ("", "local"):  # Ray's word for a new cluster, which must be the private one
        return None
    if address == "auto" or ((found := _ADDRESS.fullmatch(address)) and 0 < int(found[2]) < 2**16):
        return address
    advice = "; run on a host of the cluster, or through `ray job submit`" if "://" in address else ""
    raise InputError(
        f"{source} must be auto or the head's HOST:PORT (often 6379), but it is {text!r}{advice}"
    )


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
        ("refused", "the connection was refused"),
        ("unreachable|no route", "there is no route to it"),
        ("resolv|dns", "the name is unknown"),
        ("deadline|timed? ?out", f"nothing came back within {ANSWER_SECONDS} s"),
    ):
        if re.search(sign, details, re.IGNORECASE):
            return cause
    return "something else listens on that port; the head's is often 6379"
