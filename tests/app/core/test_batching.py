import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.core.batching import Batches
from tests.support.servers import wait_for


@pytest.mark.parametrize("breaks", [False, True])
def test_those_who_arrive_during_a_batch_share_the_next_and_its_fate(breaks):
    batches, seen, go_on = Batches(), [], threading.Event()

    def work(items):
        seen.append(sorted(items))
        go_on.wait(10)
        if breaks and len(items) > 1:
            raise OSError
        return [10 * item for item in items]

    with ThreadPoolExecutor(4) as threads:
        first = threads.submit(batches.run, "key", 0, work)
        wait_for(lambda: seen)
        later = [threads.submit(batches.run, "key", n, work) for n in (1, 2, 3)]
        wait_for(lambda: len(batches._gathering["key"]) == 3)
        assert batches.run("another key", 7, lambda items: items) == 7
        go_on.set()
    assert (first.result(), seen) == (0, [[0], [1, 2, 3]])
    if breaks:
        assert all(isinstance(one.exception(), OSError) for one in later)
    else:
        assert [one.result() for one in later] == [10, 20, 30]
    assert batches.run("key", 4, work) == 40 and not batches._gathering
