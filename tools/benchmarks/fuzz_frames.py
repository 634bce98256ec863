"""Fuzz the frame parser and both protocol cores: python tools/benchmarks/fuzz_frames.py [SECONDS] [--seed N]

Sound messages are mutated as values, as msgpack bytes under a right CRC, and as bytes on the line. Nothing
may raise, nothing damaged or non-finite may act, and the sound frame that follows must get through. With a C
compiler, the same bytes then go through the C client, built with the address and undefined-behaviour checks.
"""

import argparse
import json
import math
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from fsw.interface import Commands, Event, Order, Sensors
from hil.errors import RunError
from hil.wire.frames import Deframer, Message, Rejected, encode, frame, pack
from hil.wire.fsw_protocol import FswProtocol
from hil.wire.handshake import hello
from hil.wire.messages import Shape
from hil.wire.plant_protocol import PlantProtocol

FIRMWARE = Path(__file__).parents[1] / "firmware"
MAX_C_BYTES = 30_000_000
SHAPE, RUN = Shape(6, 3, 10.0), 7
PLANT_HELLO = hello(SHAPE) | {"run": RUN, "lockstep": True, "timeout_s": 0.3}
COMMANDS = {"type": "commands", "run": RUN, "seq": 0, "boot": 1, "torque": [0.01] * 6, "dipole": [1.0] * 3}
SENSORS = {"type": "sensors", "run": RUN, "seq": 0, "t": 0.0, "q": [1.0, 0, 0, 0], "speed": [9.0] * 6}
EVENT = {"id": 1, "t_s": 0.0, "kind": "isolated", "target": "wheel 1", "candidates": ["wheel 1"]}
SOUND = [
    COMMANDS,
    COMMANDS | {"power": [True] * 6, "events": [EVENT], "order_ack": 1, "telemetry": {"a": [1.0], "b": 2}},
    SENSORS | dict.fromkeys(("rate", "pos", "vel", "mag", "sun"), (1.0, 2.0, 3.0)),
    SENSORS | {"powered": [True] * 6, "applied": -1, "event_ack": 1, "orders": [{"id": 1, "kind": "mode"}]},
    hello(SHAPE) | {"boot": 1, "needs": ["events"]},
    PLANT_HELLO,
    {"type": "refuse", "reason": "no", "to": 1},
    {"type": "end", "run": RUN, "reason": "over"},
]
ODD = [None, True, -1, 2**64 - 1, -(2**63), 0.5, math.nan, math.inf, 1e308, "", "\x1b" * 999, b"\0", [], {}]
C_DRIVER = """
#include <stdio.h>
#include "client/law.h"
static void discard(void *user, const uint8_t *bytes, size_t length) {}
int main(void) {
    static ns_client client = {.wheels = 6, .rods = 3, .rate_hz = 10, .write = discard, .step = law_step};
    for (int byte; (byte = getchar()) != EOF;) ns_client_feed(&client, byte, 0);
}
"""


class Witness:
    """Stands in for both the world and the flight software, and checks whatever reaches either."""

    seq, done, powered = 0, False, (True,) * 6

    def __init__(self) -> None:
        self.sensors, self.commands = Sensors(), Commands()
        self.sense = self.adopt = self.note_telemetry = lambda *_: None
        self.take_orders = self.take_events = list
        self.telemetry = dict

    def advance(self) -> None:
        require(math.isfinite(sum(self.commands.torque_nm) + sum(self.commands.dipole_am2)), "NaN acted")

    def step(self) -> None:
        got = self.sensors
        numbers = [got.t_s, *got.q_BN, *got.omega_BN_B_rad_s, *got.r_N_m, *got.v_N_m_s, *got.mag_B_t]
        require(all(map(math.isfinite, numbers)), "the flight software stepped on NaN")

    def note(self, item: Event | Order) -> None:
        json.dumps(item.as_map(), allow_nan=False)

    order = note


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise AssertionError(otherwise)


def mutated_value(value: Any, dice: random.Random) -> Any:
    if isinstance(value, dict) and value and dice.random() < 0.9:
        key = dice.choice(list(value))
        return value | {key: mutated_value(value[key], dice)}
    if isinstance(value, list | tuple) and value and dice.random() < 0.7:
        index = dice.randrange(len(value))
        return [*value[:index], mutated_value(value[index], dice), *value[index + 1 :]]
    return dice.choice([*ODD, [value], {1: value}])


def mutated_bytes(data: bytes, dice: random.Random) -> bytes:
    for _ in range(dice.randint(1, 3)):
        start = dice.randrange(len(data) + 1)
        run = bytes([dice.randrange(0x80, 0xE0)]) * dice.choice([1, 1, 9, 5000])  # msgpack's headers
        data = data[:start] + dice.choice([b"", dice.randbytes(1), run]) + data[start + dice.randrange(3) :]
    return data


def one_case(dice: random.Random, fates: Counter[str]) -> bytes:
    sound, level = dice.choice(SOUND), dice.randrange(3)
    if level == 0:
        wire = frame(pack(mutated_value(sound, dice)))
    else:
        wire = frame(mutated_bytes(pack(sound), dice)) if level == 1 else mutated_bytes(encode(sound), dice)
    wire += b"\0" + encode(COMMANDS)
    deframer, cut = Deframer(), dice.randrange(len(wire))
    *items, following = deframer.feed(wire[:cut]) + deframer.feed(wire[cut:])
    require(following == COMMANDS, "the next sound frame was lost")
    for item in items:
        require(level < 2 or isinstance(item, Rejected) or pack(item) == pack(sound), "damage was accepted")
        fates[item.value if isinstance(item, Rejected) else "decoded"] += 1
        if not isinstance(item, Rejected):
            offer_to_both_sides(item)
    return wire


def offer_to_both_sides(message: Message) -> None:
    witness: Any = Witness()
    plant, fsw = PlantProtocol(witness, SHAPE, RUN, True, 0.3), FswProtocol(lambda: witness, SHAPE, 1)
    plant.receive(hello(SHAPE) | {"boot": 1}, 0.0)
    plant.sense(0.0)
    fsw.receive(PLANT_HELLO, 0.0)
    with suppress(RunError):  # `end` and `refuse` do end a run.
        plant.receive(message, 0.0)
    plant.advance(0.0)
    for reply in [*plant.replies, fsw.receive(message, 0.0) or {}]:
        encode(reply)


def through_c_client(wire: bytes) -> str:
    if not (compiler := shutil.which("cc")):
        return "not tried: there is no C compiler"
    sources = [FIRMWARE / name for name in ("nullspin_wire.c", "client/client.c", "client/law.c")]
    checks = ["-O1", "-g", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    with tempfile.TemporaryDirectory() as folder:
        build = [compiler, *checks, "-I", FIRMWARE, *sources, "-xc", "-", "-lm", "-o", f"{folder}/client"]
        subprocess.run(build, input=C_DRIVER.encode(), check=True)
        subprocess.run([f"{folder}/client"], input=wire, check=True)
    return f"{len(wire) / 1e6:.1f} MB with no error"


def main() -> None:
    parser = argparse.ArgumentParser(description="Fuzz the frame parser and both protocol cores.")
    parser.add_argument("seconds", nargs="?", type=float, default=60)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    options = parser.parse_args()
    dice, fates, cases, for_c = random.Random(options.seed), Counter[str](), 0, bytearray()
    until_s = time.monotonic() + options.seconds
    while time.monotonic() < until_s:
        cases += 1
        try:
            wire = one_case(dice, fates)
        except Exception:
            print(f"Case {cases} of --seed {options.seed} failed:", file=sys.stderr)
            raise
        if len(for_c) < MAX_C_BYTES:
            for_c += encode(PLANT_HELLO | {"run": RUN + 1}) + encode(PLANT_HELLO) + wire
    print(f"Python: {cases} cases from seed {options.seed} with no failure; frames were {dict(fates)}")
    print(f"C client: {through_c_client(bytes(for_c))}")


if __name__ == "__main__":
    main()
