import pytest

from tests.support.world import build_world


@pytest.fixture
def world(town, db, quick_hashes, mailbox):
    return build_world(town, db)
