"""How large a YARN cluster and its queue are, from the resource manager's REST API."""

from __future__ import annotations

import http.client
import json
import math
import urllib.request
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

_MANAGER = "yarn.resourcemanager"
_PATIENCE_SECONDS = 5


class NoAnswerError(Exception):
    """The resource manager did not say how large the cluster is. Jobs may run all the same."""


@dataclass(frozen=True)
class Capacity:
    """What one user's job can get in a queue. Memory is in MiB."""

    #: Each node's memory and virtual cores.
    nodes: tuple[tuple[int, int], ...]
    #: The share of the nodes that the job may take, from 0 to 1.
    share: float
    largest_container: int
    #: A container's memory is rounded up to a multiple of this.
    increment: int

    def containers(self, memory: int) -> int:
        """How many containers of this size run at once. Each counts as a core, though YARN by
        default heeds only memory."""
        size = math.ceil(memory / self.increment) * self.increment
        return int(self.share * sum(min(total // size, cores) for total, cores in self.nodes))


def ask(site: Mapping[str, Any], queue: str) -> Capacity:
    """The capacity of a queue, from the first of the site's resource managers that answers."""
    causes = []
    for address in addresses(site):
        try:
            nodes = _get(f"{address}/ws/v1/cluster/nodes?states=RUNNING")
            return capacity_in(nodes, _get(f"{address}/ws/v1/cluster/scheduler"), site, queue)
        except (OSError, http.client.HTTPException, ValueError, LookupError, TypeError) as error:
            causes.append(f"{address}: {error}")
    raise NoAnswerError("; ".join(causes))


def addresses(site: Mapping[str, Any]) -> Iterator[str]:
    """The web address of each resource manager.

    >>> list(addresses({"yarn.resourcemanager.hostname": "master"}))
    ['http://master:8088']
    """
    is_secure = site.get("yarn.http.policy") == "HTTPS_ONLY"
    scheme, key, port = ("https", "webapp.https", 8090) if is_secure else ("http", "webapp", 8088)
    is_replicated = site.get(f"{_MANAGER}.ha.enabled") == "true"
    names = site.get(f"{_MANAGER}.ha.rm-ids", "").split(",")
    for suffix in [f".{name.strip()}" for name in names] if is_replicated else [""]:
        host = site.get(f"{_MANAGER}.address{suffix}", "").rpartition(":")[0]
        host = host or site.get(f"{_MANAGER}.hostname{suffix}", "localhost")
        address = site.get(f"{_MANAGER}.{key}.address{suffix}", f"{host}:{port}")
        if address.startswith("0.0.0.0:"):  # which says only where the server listens
            address = host + address.removeprefix("0.0.0.0")
        yield f"{scheme}://{address}"


def capacity_in(nodes: Any, scheduler: Any, site: Mapping[str, Any], queue: str) -> Capacity:
    """The capacity of a queue, given the answers of the API's `nodes` and `scheduler`."""
    sizes = tuple(
        (
            node["usedMemoryMB"] + node["availMemoryMB"],
            # Where YARN heeds only memory, it may have given out more cores than there are.
            node.get("totalResource", {}).get("vCores")
            or node["usedVirtualCores"] + node["availableVirtualCores"],
        )
        for node in (nodes["nodes"] or {}).get("node", [])
    )
    if not sizes:
        raise ValueError("no node manager is running")
    own = next((it for it in _queues(scheduler) if _is_named(it, queue)), {})
    limits = [max(memory for memory, _ in sizes), own.get("maximumAllocation", {}).get("memory")]
    limits.append(int(site.get("yarn.scheduler.maximum-allocation-mb", 0)))
    increment = int(site.get("yarn.scheduler.minimum-allocation-mb", 1024))
    return Capacity(sizes, _share(own), min(filter(None, limits)), max(increment, 1))


def _get(url: str) -> Any:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    request = urllib.request.Request(url, headers={"Accept": "application/json"})
    with direct.open(request, timeout=_PATIENCE_SECONDS) as answer:
        return json.load(answer)


def _queues(answer: Any) -> Iterator[dict[str, Any]]:
    """Every queue in an answer. Each scheduler nests them in its own way."""
    if isinstance(answer, dict):
        if "queueName" in answer:
            yield answer
        answer = list(answer.values())
    for part in answer if isinstance(answer, list) else ():
        yield from _queues(part)


def _is_named(queue: dict[str, Any], name: str) -> bool:
    return not {name, f"root.{name}"}.isdisjoint((queue["queueName"], queue.get("queuePath")))


def _share(queue: dict[str, Any]) -> float:
    if "absoluteMaxCapacity" in queue:  # the capacity scheduler's, in percent
        most, factor = queue["absoluteMaxCapacity"], queue.get("userLimitFactor", -1)
        of_a_user = queue["absoluteCapacity"] * factor
        return (min(most, of_a_user) if of_a_user > 0 else most) / 100
    if "maxResources" in queue:  # the fair scheduler's
        return min(queue["maxResources"]["memory"] / queue["clusterResources"]["memory"], 1)
    return 1
