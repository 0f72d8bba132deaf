"""Runs a command in this process, which saves starting Python for each."""

from types import SimpleNamespace

import pytest

from hubmarket.cli import main


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    for setting in ("DATABASE_URL", "BROKER_URL", "URL", "API_KEY"):
        monkeypatch.delenv(f"HUBMARKET_{setting}", raising=False)

    def run_command(*words):
        monkeypatch.setattr("sys.argv", ["hubmarket", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ended.value.code, out=out, err=err)

    return run_command
