"""How many tasks a cluster gets, and what YARN and Spark are taken to have room for."""

import itertools
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrgraph.runtime import task_sizes
from mrgraph.runtime.runners import yarn
from mrgraph.runtime.task.mrgraph_spark import executor_sizes


@given(st.lists(st.integers(0, 50), min_size=1, max_size=8), st.integers(1, 5))
def test_no_other_packing_has_a_cheaper_longest_split(costs, tasks):
    def longest(cuts):
        return max(sum(costs[a:b]) for a, b in itertools.pairwise([0, *cuts, len(costs)]))

    splits = task_sizes.packed(costs, tasks)
    assert [call for split in splits for call in split] == list(range(len(costs)))
    assert all(splits) and len(splits) <= tasks
    others = itertools.combinations_with_replacement(range(len(costs)), tasks - 1)
    assert longest([split.start for split in splits]) == min(map(longest, others))


@given(st.integers(1, 5000), st.integers(1, 500), st.none() | st.floats(0, 1000))
def test_tasks_fill_whole_waves_and_are_worth_their_start(keys, wave, worth):
    tasks = task_sizes.count(keys, wave, worth)
    assert 1 <= tasks <= keys and (worth is None or tasks <= max(worth, 1))
    if worth is None:  # no slot gets many more keys than an even share
        waves, each = -(-tasks // wave), -(-keys // tasks)
        assert each <= 64 and waves * each < keys / wave + waves


def node(used, free, cores):
    memory = {"usedMemoryMB": used, "availMemoryMB": free}
    return memory | {"usedVirtualCores": 1, "availableVirtualCores": cores - 1}


NODES = {"nodes": {"node": [node(1024, 15360, 4), node(0, 7168, 8)]}}
# The shapes are those in Hadoop's "ResourceManager REST APIs".
ETL = {"queueName": "etl", "absoluteCapacity": 30, "absoluteMaxCapacity": 80, "userLimitFactor": 2}
ADHOC = ETL | {"queueName": "adhoc", "userLimitFactor": -1, "maximumAllocation": {"memory": 4096}}
CAPACITY = {"queueName": "root", "queues": {"queue": [ETL, ADHOC]}}
POOL = {"queueName": "root.etl", "maxResources": {"memory": 1}, "clusterResources": {"memory": 2}}
FAIR = {"rootQueue": {"queueName": "root", "childQueues": {"queue": [POOL]}}}


@pytest.mark.parametrize(
    ("scheduler", "queue", "containers", "largest"),
    [
        (CAPACITY, "etl", 4, 16384),
        (CAPACITY, "adhoc", 5, 4096),
        (CAPACITY, "made-on-demand", 7, 16384),
        (FAIR, "etl", 3, 16384),
    ],
)
def test_a_queue_has_its_share_of_what_fits_on_each_node(scheduler, queue, containers, largest):
    capacity = yarn.capacity_in(NODES, {"scheduler": {"schedulerInfo": scheduler}}, {}, queue)
    assert (capacity.containers(1500), capacity.largest_container) == (containers, largest)


def test_each_resource_manager_has_its_own_address():
    site = {"ha.enabled": "true", "ha.rm-ids": "a, b,c", "hostname.a": "one", "address.b": "two:1"}
    site |= {"hostname.c": "three", "webapp.https.address.c": "0.0.0.0:9"}
    site = {f"yarn.resourcemanager.{name}": value for name, value in site.items()}
    found = yarn.addresses(site | {"yarn.http.policy": "HTTPS_ONLY"})
    assert list(found) == ["https://one:8090", "https://two:8090", "https://three:9"]


@pytest.mark.parametrize(("status", "body"), [(401, ""), (200, "<html>"), (200, {"nodes": None})])
def test_a_resource_manager_that_does_not_tell_is_named(status, body):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status)
            self.end_headers()
            self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        address = f"127.0.0.1:{server.server_port}"
        try:
            with pytest.raises(yarn.NoAnswerError, match=address):
                yarn.ask({"yarn.resourcemanager.webapp.address": address}, "default")
        finally:
            server.shutdown()


#: Amazon EMR's published defaults for an m5.xlarge, whose largest container has 12,288 MiB.
EMR = {"spark.executor.memory": "9486M", "spark.executor.cores": "4"}


@pytest.mark.parametrize(
    ("largest", "task", "chosen", "expected"),
    [
        (None, 1045, [], ["4", "9486m", "4692m"]),
        (12288, 1045, [], ["4", "7596m", "4692m"]),
        (12288, 4096, [], ["2", "3584m", "8704m"]),
        (12288, 1045, ["spark.executor.memory"], ["2", "9486m", "2602m"]),
        (12288, 1045, list(EMR), ["4", "9486m", "4692m"]),
    ],
)
def test_a_sites_executors_shrink_to_fit_and_the_users_do_not(largest, task, chosen, expected):
    settings = {"largest_mib": largest, "task_mib": task, "jvm_mib": 512, "given": chosen}
    assert list(executor_sizes(EMR, settings).values()) == expected
