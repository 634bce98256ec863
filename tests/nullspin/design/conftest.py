import json

import pytest

from tests import commands


@pytest.fixture
def answer(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, and return what it printed: its errors, if it is to fail."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        code = commands.status(*line.split())
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed.err if status else json.loads(printed.out) if "--json" in line else printed.out

    return run
