import pytest

from tests import shared


@pytest.mark.parametrize(
    ("has_folder", "no_skips", "outcome"),
    [(True, "1", pytest.fail.Exception), (True, "", pytest.skip.Exception), (False, "1", pytest.skip.Exception)],
)
def test_a_missing_file_fails_only_where_its_folder_is_there_and_skips_are_forbidden(
    monkeypatch, tmp_path, has_folder, no_skips, outcome
):
    monkeypatch.setattr(shared, "SHARED", tmp_path if has_folder else tmp_path / "absent")
    monkeypatch.setenv("HUBMARKET_TEST_NO_SKIPS", no_skips)
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception)) as raised:
        shared.shared_path("cases/none.json")
    assert raised.type is outcome
