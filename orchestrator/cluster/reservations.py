"""Reserving a cluster's cores, one Ray placement group each.

A group costs no process. While it waits, the autoscaler sees the demand; once it is granted, Ray gives that
core to nobody else. It ends with the driver, however that ends. Everything here blocks on the head.
"""

import inspect
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import ray.util

# Ray's wrappers would start a new Ray, with Ray's defaults, if they came just after the shutdown.
_create = inspect.unwrap(ray.util.placement_group)
_remove = inspect.unwrap(ray.util.remove_placement_group)
_describe_all = inspect.unwrap(ray.util.placement_group_table)


class Reservation(NamedTuple):
    """One core of one host."""

    node_id: str
    group: Any

    def cancel(self) -> None:
        """Give the core back."""
        _remove(self.group)


class CoreRequests:
    """The cores that have been asked for and not yet granted, on hosts that have ``labels``."""

    def __init__(self, labels: Mapping[str, str]) -> None:
        self._labels = dict(labels)
        self._waiting: list[Any] = []
        self._avoided: frozenset[str] = frozenset()

    def update(self, missing: int, avoided: Collection[str]) -> list[Reservation]:
        """Return what has been granted, and keep asking for the rest of ``missing``.

        No request is for a host whose node id is in ``avoided``.
        """
        granted = self._take_granted(missing)
        if self._avoided != frozenset(avoided):
            self._avoided = frozenset(avoided)
            self.withdraw()
        self.withdraw(keep=missing - len(granted))
        selector = dict(self._labels)
        if self._avoided:
            selector.setdefault("ray.io/node-id", f"!in({','.join(sorted(self._avoided))})")
        while len(self._waiting) < missing - len(granted):
            self._waiting.append(
                _create([{"CPU": 1}], bundle_label_selector=[selector] if selector else None)
            )
        return granted

    def withdraw(self, keep: int = 0) -> None:
        """Take back all but the ``keep`` oldest requests."""
        while len(self._waiting) > keep:
            _remove(self._waiting.pop())

    def _take_granted(self, most: int) -> list[Reservation]:
        if not self._waiting:
            return []
        descriptions = _describe_all()
        granted = []
        still_waiting = []
        for group in self._waiting:
            description = descriptions.get(group.id.hex(), {})
            if description.get("state") == "CREATED" and len(granted) < most:
                granted.append(Reservation(description["bundles_to_node_id"][0], group))
            else:
                still_waiting.append(group)
        self._waiting = still_waiting
        return granted
