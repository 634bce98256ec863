import json

import pytest

from nullspin.cli import main


@pytest.fixture
def command(capsys):
    """`nullspin`, in this process. Returns the status, and the JSON result or else all that it printed."""

    def command(*arguments):
        with pytest.raises(SystemExit) as exit:
            main(list(map(str, arguments)))
        out, err = capsys.readouterr()
        return exit.value.code, json.loads(out) if "--json" in arguments and out else out + err

    return command
