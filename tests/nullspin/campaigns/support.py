import csv
import time

import pytest

from nullspin.cli import main

DEADLINE_S = 240  # It allows for a first compile on a loaded machine.


def rows(folder):
    with (folder / "runs.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def status(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


def until(condition):
    end_s = time.monotonic() + DEADLINE_S
    while not (value := condition()):
        assert time.monotonic() < end_s
        time.sleep(0.02)
    return value
