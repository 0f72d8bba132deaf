from contextlib import closing

import pytest

from tests.faults.cluster import Cluster
from tests.support.servers import Postgres, Redis

QUICK = {"lease_seconds": 3, "sweep_seconds": 0.2}


@pytest.fixture(scope="package")
def shared_cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    with (
        closing(Postgres(durable=True)) as postgres,
        closing(Redis(folder)) as redis,
        closing(Cluster(folder, postgres, redis, stall_seconds=4, **QUICK)) as cluster,
    ):
        cluster.open()
        yield cluster


@pytest.fixture
def site(shared_cluster):
    """Shared, so each test also shows that the faults before it left no harm."""
    shared_cluster.revive()
    return shared_cluster
