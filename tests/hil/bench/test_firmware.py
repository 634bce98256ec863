"""The C example, compiled, on a pseudo-terminal, driven by the guardian."""

import os
import shutil
import subprocess
import tty
from pathlib import Path

import pytest

from hil.bench.client import Bench
from hil.wire.frames import Deframer, encode
from tests.hil.bench.benches import INERTIA, arm, layout, settings

FIRMWARE = Path(__file__).parents[3] / "tools" / "firmware"


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    if not (compiler := shutil.which("cc")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("there is no C compiler")
    program = tmp_path_factory.mktemp("firmware") / "board"
    sources = ["device/device.c", "device/board_posix.c", "nullspin_wire.c"]
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-I."]
    subprocess.run([compiler, *flags, *sources, "-o", program], cwd=FIRMWARE, check=True)
    return program


def test_the_guardian_drives_it(board):
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    where = {"port": os.ttyname(theirs), "reply_timeout_s": 0.5}
    devices = settings(("wire", where | {"channel": 2}), ("wire-rod", where), timeout_s=3)
    with subprocess.Popen([board], stdin=ours, stdout=ours, stderr=subprocess.PIPE, text=True) as process:
        try:
            with Bench(layout(devices, period_s=0.2)) as bench:
                assert arm(bench) == {"wheel 1": 3.1, "rod 1": 3.1}
                while not bench.speed_rad_s("wheel 1") < -10:
                    bench.cycle({"wheel 1": -1.0, "rod 1": 0.1})
        finally:
            process.kill()
            os.close(ours), os.close(theirs)
        assert process.stderr.read().splitlines() == ["wheel 2 on", "rod 1 0.1", "wheel 2 off", "rod 1 0"]
    first, *_, last = (sample for sample in bench.samples["wheel 1"] if sample.value < 0)
    assert (last.value - first.value) / (last.t - first.t) == pytest.approx(-0.02 / INERTIA, rel=0.3)


def test_it_ignores_stale_commands_and_stops_by_itself(board):
    pipe = subprocess.PIPE
    with subprocess.Popen([board], stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0) as process:
        process.stdin.write(b"noise\0" + encode({"type": "hello", "version": 1, "timeout_s": 0.1}))
        (hello,) = Deframer().feed(process.stdout.read(4096))
        commands = {"type": "commands", "torque": [0.01, 0], "power": [True, False]}
        sent = [(hello["run"], 5, 9), (hello["run"], 5, 0.2), (hello["run"] ^ 1, 6, 0.3)]
        process.stdin.write(
            b"".join(encode(commands | {"run": r, "seq": s, "dipole": [d]}) for r, s, d in sent)
        )
        said = [process.stderr.readline().decode().strip() for _ in range(4)]
    assert said == ["wheel 1 on", "rod 1 0.5", "wheel 1 off", "rod 1 0"]
