"""`runs.csv` and `junit.xml`."""

import csv
import json
import os
import re
import shlex
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TextIO
from xml.etree import ElementTree

from nullspin.campaigns.records import Record
from nullspin.campaigns.scores import Scores

_COLUMNS = (
    *("case", "run", "seed", "verdict", "outcome", "injected", "named", "latency_s", "false_isolations"),
    *("retired_at_end", "max_pointing_error_deg", "max_wheel_speed_rpm", "reason"),
)


def command(folder: Path, case: str, run: int) -> str:
    """What flies this run again."""
    words = ["nullspin", "campaign", str(folder), "--case", case, "--run", str(run)]
    if os.name == "nt":
        return subprocess.list2cmdline(words)
    # zsh expands a word that starts with "=", which shlex leaves bare.
    return " ".join(f"'{word}'" if shlex.quote(word)[0] == "=" else shlex.quote(word) for word in words)


def _cell(value: Any) -> Any:
    """A spreadsheet takes text that starts with one of these signs for a formula."""
    if isinstance(value, bool | list | dict):
        return json.dumps(value, ensure_ascii=False)
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) else value


def write_csv(file: TextIO, records: Iterable[Record], drawn_keys: Iterable[str]) -> None:
    keys = list(drawn_keys)
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow([*_COLUMNS, *keys])
    for record in records:
        row = [getattr(record, name) for name in _COLUMNS]
        row = [" + ".join(value) if isinstance(value, list) else value for value in row]
        writer.writerow(map(_cell, [*row, *map(record.drawn.get, keys)]))


def write_junit(file: TextIO, name: str, scores: Scores, folder: Path) -> None:
    """One test for each case. It fails if any of its runs does, and lists the worst."""
    verdicts = [score.verdict for score in scores.cases.values()]
    failures, errors = verdicts.count("fail"), verdicts.count("error") + verdicts.count("invalid")
    totals = {"name": name, "tests": str(len(verdicts)), "failures": str(failures), "errors": str(errors)}
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals)
    for case, score in scores.cases.items():
        test = ElementTree.SubElement(suite, "testcase", classname=name, name=case, time=f"{score.cpu_s:.3f}")
        if score.verdict != "pass":
            message = f"{score.runs - score.verdicts['pass']} of {score.runs} runs did not pass"
            problem = ElementTree.SubElement(
                test, "failure" if score.verdict == "fail" else "error", message=message
            )
            problem.text = "\n".join(
                f"run {record.run}: {record.reason}\n  {command(folder, case, record.run)}"
                for record in score.worst
                if record.verdict != "pass"
            )
    ElementTree.indent(root)
    text = ElementTree.tostring(root, encoding="unicode")
    # XML cannot hold control characters, which the words of a law's exception may have.
    file.write(
        '<?xml version="1.0" encoding="utf-8"?>\n'
        + re.sub(r"[\0-\x08\x0b-\x1f\ufffe\uffff]", " ", text)
        + "\n"
    )
