"""The `nullspin` command, run in the test's own process."""

import pytest

from nullspin.cli import main


def status(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code
