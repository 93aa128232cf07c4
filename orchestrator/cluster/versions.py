"""The versions of Ray that work, and what to say when a cluster has another than the driver."""

import re

from ..errors import InputError, RunError

#: The oldest and newest minor releases of Ray that are tested. Ray 2.52 cannot be kept on loopback.
OLDEST_RAY = (2, 55)
NEWEST_RAY = (2, 61)


def joining_failure(address: str, error: Exception) -> InputError | RunError:
    """One line for an error of ``ray.init``, with the command that mends a mismatch of versions."""
    text = " ".join(str(error).split())
    versions = re.findall(r"Ray: (\S+) Python: (\S+)", text)
    if not text.startswith("Version mismatch") or len(versions) != 2:
        return RunError(f"cannot join Ray at {address}: {text}")
    (their_ray, their_python), (our_ray, our_python) = versions
    found = (
        f"the cluster at {address} has Ray {their_ray} on Python {their_python}, "
        f"and this is Ray {our_ray} on Python {our_python}"
    )
    minor = tuple(int(number) for number in re.findall(r"\d+", their_ray)[:2])
    if not OLDEST_RAY <= minor <= NEWEST_RAY:
        oldest, newest = (".".join(map(str, end)) for end in (OLDEST_RAY, NEWEST_RAY))
        return InputError(
            f"{found}. Cochannel works with Ray {oldest} to {newest}; "
            f"on every host, run: pip install 'ray[default]=={our_ray}'"
        )
    install = f"pip install 'ray[default]=={their_ray}'"
    if their_python != our_python:
        return InputError(f"{found}; install Cochannel under Python {their_python}, and there run: {install}")
    return InputError(f"{found}; run: {install}")
