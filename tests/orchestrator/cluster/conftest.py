from concurrent.futures import ThreadPoolExecutor

import pytest

from support.cluster import Cluster, Host


@pytest.fixture(scope="package")
def used_cluster():
    """The one cluster, as the last test left it."""
    with Cluster.started() as cluster:
        yield cluster


@pytest.fixture
def cluster(used_cluster):
    with ThreadPoolExecutor() as threads:
        list(threads.map(Host.mend, used_cluster.workers))
    return used_cluster
