"""Installed outside the checkout, the package has all that it needs. Its dependencies are this environment's."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index", "--quiet"]


def run(*command, **options):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source") / "nullspin"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "runs", "tests", "__pycache__"))
    run("git", "init", "--quiet", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-qm", "All", cwd=folder)
    return folder


def installed(folder, source):
    """The `bin` folder of a new environment. A path file lends it the libraries, and not the checkout."""
    venv.create(folder)
    site = Path(sysconfig.get_path("purelib", vars={"base": str(folder)}))
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    run(folder / "bin/python", "-m", "pip", "install", "--ignore-installed", *OFFLINE, source)
    where = run(
        folder / "bin/python",
        "-c",
        "import fsw, nullspin; print(fsw.__file__, nullspin.__file__)",
        cwd=folder,
    )
    assert all(Path(path).is_relative_to(site) for path in where.split())
    return folder / "bin"


def test_from_a_wheel_the_readmes_commands_run(repository, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", tmp_path, repository)
    (wheel,) = tmp_path.glob("*.whl")
    packages = {name.split("/")[0] for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name}
    assert packages == {"fsw", "plant", "hil", "nullspin"}
    programs = installed(tmp_path / "env", wheel)
    lines = re.findall(r"^nullspin (.*)", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert any("--link serial" in line for line in lines)
    for line in lines:
        run(programs / "nullspin", *shlex.split(line, comments=True), cwd=tmp_path)
    assert list(tmp_path.glob("runs/*/report.html"))


def test_from_a_git_url_the_main_job_runs(repository, tmp_path):
    programs = installed(tmp_path / "env", f"git+{repository.as_uri()}")
    output = run(programs / "nullspin", "run", "six-wheel-failure", "--no-report", "--json", cwd=tmp_path)
    assert '"verdict": "pass"' in output
