"""How runs share a cluster. Ray never takes a core back, so a study hands some over to a run that has fewer.

Each run keeps a claim in the head's key-value store, and reads those of the others.
"""

import json
import secrets
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ray.experimental import internal_kv

from .labels import has_labels

_NAMESPACE = b"cochannel"
_PREFIX = "claim/"
#: A claim that has not been renewed for this long was left by a run that was killed.
_STALE_SECONDS = 20.0


class Claim(NamedTuple):
    """What one run has and wants."""

    run: str
    held: int
    wanted: int
    elastic: bool  #: whether it can hand cores over
    labels: Mapping[str, str]  #: those that it asks of a host


def cores_to_hand_over(own: Claim, others: Sequence[Claim], own_hosts: Sequence[Mapping[str, str]]) -> int:
    """How many cores ``own`` should give up. ``own_hosts`` are the labels of the hosts that it is on.

    The largest holder gives to the neediest run that could use its hosts, until the two are level.

    >>> cores_to_hand_over(Claim("a", 10, 50, True, {}), [Claim("b", 0, 50, True, {})], [{}])
    5
    """
    rivals = [other for other in others if any(has_labels(host, other.labels) for host in own_hosts)]
    larger = [rival for rival in rivals if rival.elastic and (rival.held, rival.run) > (own.held, own.run)]
    if larger or not own.elastic:
        return 0
    amounts = [min(rival.wanted - rival.held, (own.held - rival.held) // 2) for rival in rivals]
    return max([0, *amounts])


class ClaimBoard:
    """One run's access to the claims. Its methods block on the head."""

    def __init__(self) -> None:
        self.run = secrets.token_hex(8)
        self._key = f"{_PREFIX}{self.run}".encode()
        self._renewals = 0
        # Hosts' clocks differ, so a claim's age is the time since this process saw it change.
        self._seen: dict[bytes, tuple[bytes, float]] = {}

    def exchange(self, own: Claim) -> list[Claim]:
        """Renew this run's claim, and return those that others have renewed since the last call."""
        self._renewals += 1
        text = json.dumps({"renewals": self._renewals, "claim": own._asdict()})
        internal_kv._internal_kv_put(self._key, text, namespace=_NAMESPACE)
        now = time.monotonic()
        seen = {}
        claims = []
        for key in internal_kv._internal_kv_list(_PREFIX, namespace=_NAMESPACE):
            if key == self._key or not (stored := internal_kv._internal_kv_get(key, namespace=_NAMESPACE)):
                continue
            earlier, since = self._seen.get(key, (stored, now))
            if stored != earlier:
                since = now
            seen[key] = (stored, since)
            if now - since > _STALE_SECONDS:
                internal_kv._internal_kv_del(key, namespace=_NAMESPACE)
            elif stored != earlier:  # only a run that is seen to be alive is given anything
                claims.append(Claim(**json.loads(stored)["claim"]))
        self._seen = seen
        return claims

    def withdraw(self) -> None:
        """Remove this run's claim."""
        internal_kv._internal_kv_del(self._key, namespace=_NAMESPACE)
