import pytest

from tests.support.world import build_world


@pytest.fixture
def world(town, db, quick_hashes):
    return build_world(town, db)
