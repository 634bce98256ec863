import json

import pytest

from tests.commands import status


@pytest.fixture
def command(capsys):
    """`nullspin`, in this process. Returns the status, and the JSON result or else all that it printed."""

    def command(*arguments):
        code = status(*arguments)
        out, err = capsys.readouterr()
        return code, json.loads(out) if "--json" in arguments and out else out + err

    return command
