import json
import os
import subprocess
import sys
from pathlib import Path

from hil.bench import gate

ROOT = Path(__file__).parents[3]


def test_the_gates_tests_take_every_branch_of_it(tmp_path):
    report = tmp_path / "coverage.json"
    tests = ["-m", "pytest", "tests/hil/bench/test_gate.py", "--noconftest", "-p", "no:cacheprovider"]
    environment = os.environ | {
        "COVERAGE_FILE": str(tmp_path / "data"),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    for arguments in (["run", "--branch", f"--include={gate.__file__}", *tests], ["json", "-o", report]):
        subprocess.run([sys.executable, "-m", "coverage", *arguments], cwd=ROOT, env=environment, check=True)
    (covered,) = json.loads(report.read_text())["files"].values()
    assert covered["summary"]["num_branches"] > 20
    assert covered["missing_lines"] + covered["missing_branches"] + covered["excluded_lines"] == []
