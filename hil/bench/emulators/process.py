"""A rig in a process of its own, for `emulate = true`: like real devices, it outlives a killed plant."""

import contextlib
import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator

from hil.bench.emulators.rig import Rig
from hil.bench.settings import BenchSettings
from hil.errors import RunError

LINGER_S = 2.0  # after the last drive has gone, for the guardian to finish its stop
MAX_LINGER_S = 120.0


@contextlib.contextmanager
def emulated(bench: BenchSettings) -> Iterator[tuple[BenchSettings, Callable[[str], None]]]:
    """Gives the bench on its emulators' ports, and a way to set faults in them."""
    Rig(bench)  # A driver without an emulator is refused here, in words.
    command = [sys.executable, "-P", "-m", "hil.bench.emulators.process"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, start_new_session=True) as process:

        def tell(text: str) -> None:
            print(text, file=process.stdin, flush=True)

        try:
            tell(bench.model_dump_json())
            if not (ports := process.stdout and process.stdout.readline()):
                raise RunError("the emulators did not start")
            yield bench.moved(json.loads(ports)), tell
        finally:
            process.terminate()


def _serve() -> None:
    with Rig(BenchSettings.model_validate_json(sys.stdin.readline())) as rig:
        print(json.dumps(rig.ports), flush=True)
        for text in sys.stdin:
            rig.fail(text)
        deadline_s = time.monotonic() + MAX_LINGER_S
        while any(part.ordered for part in rig.parts.values()) and time.monotonic() < deadline_s:
            time.sleep(0.1)
        time.sleep(LINGER_S)


if __name__ == "__main__":
    _serve()
