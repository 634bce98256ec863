import os
import shutil
import subprocess
import sys
from pathlib import Path

import fsw

SCRIPT = """
from fsw.laws.pseudo_inverse import Stateless, share
from fsw.math.kernels import bind
from fsw.state import Flight
from hil import cache
cache.use()
flight = Flight(wheel_count=1, demand_B_nm=(1.0, 2.0, 3.0))
flight.wheels[0].pinv_row = (1.0, 1.0, 1.0)
bind(share, Stateless(), flight)()
print(flight.wheels[0].share_nm)
"""


def test_a_change_to_a_kernel_in_another_file_is_compiled_anew(tmp_path):
    for room in ("fsw", "hil"):
        shutil.copytree(Path(fsw.__file__).parents[1] / room, tmp_path / room)

    def run(cache="cache"):
        environment = os.environ | {"NULLSPIN_CACHE": str(tmp_path / cache), "PYTHONDONTWRITEBYTECODE": "1"}
        done = subprocess.run(
            [sys.executable, "-c", SCRIPT],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
            check=True,
        )
        return float(done.stdout), "Compiling the flight software" in done.stderr

    assert run() == (6.0, True)
    assert run() == (6.0, False)
    with (tmp_path / "fsw/math/vectors.py").open("a") as file:
        file.write("\n\n@kernel\ndef dot(a, b):\n    return -1.0\n")
    assert run() == (-1.0, True)
    assert run(cache="fsw/state.py/not-a-folder") == (-1.0, True)
