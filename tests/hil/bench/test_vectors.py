"""Drivers and emulators against bytes that come from outside this project."""

import json
import math
import struct
from pathlib import Path

import pytest

from hil.bench.drivers import driver_named, nsp, odrive, pololu, vesc
from hil.bench.emulators.cable import Cable
from hil.bench.entry import RPM
from hil.bench.protocol import OFF, Demand, DeviceError, Limits, Mode
from tests.hil.bench.benches import settings

VECTORS = {
    vector["id"]: vector
    for path in (Path(__file__).parent / "vectors").glob("*.json")
    for vector in json.loads(path.read_text())["vectors"]
}


def request(name):
    return bytes.fromhex(VECTORS[name]["request_hex"])


def reply(name):
    return bytes.fromhex(VECTORS[name]["reply_hex"])


def driver(*devices):
    entries = settings(*devices).entries
    return driver_named(entries[0].driver)(entries)


def play(talk, *names):
    """The job must send just these vectors' requests, and take their replies. Returns its result."""
    with pytest.raises(StopIteration) as finished:
        ask = next(talk)
        for name in names:
            assert ask.request == request(name)
            found = ask.find and ask.find(reply(name))
            assert (found is None) == (ask.find is None)
            ask = talk.send(found)
    return finished.value.value


def torque(value):
    return Demand(Mode.TORQUE, value)


def dipole(value):
    return Demand(Mode.DIPOLE, value)


VESC = ("vesc", {"torque_constant_nm_a": 0.01})
POLOLU = ("pololu-rod", {"full_duty_am2": 0.32})
CLAW_1 = ("roboclaw-rod", {"full_duty_am2": 0.32767, "channel": 1})


@pytest.mark.parametrize(
    ("name", "device", "demand"),
    [
        ("sinclair-nsp-04", "nsp", OFF),
        ("sinclair-nsp-05", "nsp", torque(0.01)),
        ("sinclair-nsp-06", "nsp", Demand(Mode.SPEED, 1000 * RPM)),
        ("sinclair-nsp-08", "nsp", torque(0.0114)),
        ("vesc-uart-01", VESC, torque(0.015)),
        ("vesc-uart-02", VESC, OFF),
        ("vesc-uart-04", VESC, Demand(Mode.SPEED, -1000.01 * RPM)),
        ("vesc-uart-06", ("vesc", {"torque_constant_nm_a": 0.01, "can_id": 7}), torque(0.01)),
        ("pololu-smc-02", POLOLU, dipole(0.32)),
        ("pololu-smc-03", POLOLU, dipole(-0.1234)),
        ("pololu-smc-04", POLOLU, OFF),
        ("pololu-smc-05", ("pololu-rod", {"device_number": 13, "crc": "commands"}), dipole(-0.15)),
        ("roboclaw-01", CLAW_1, dipole(0.16384)),
        ("roboclaw-02", "roboclaw-rod", dipole(-0.3)),
        ("isis-imtq-02", "imtq", OFF),
    ],
)
def test_a_command_is_the_published_bytes(name, device, demand):
    play(driver(device).command([demand]), name)


def test_checksums_give_their_published_check_values():
    assert nsp.crc(b"123456789") == (0x6F91).to_bytes(2, "little")
    assert vesc.frame(b"123456789")[-3:-1] == (0x31C3).to_bytes(2)
    assert pololu.crc7(b"\x83\x01") == request("pololu-smc-11")[2:]
    assert odrive.line("r vbus_voltage ") == request("odrive-ascii-11")


@pytest.mark.parametrize(
    ("device", "name"), [("nsp", "02"), (("nsp", {"family": "RW3", "address": 0x36}), "16")]
)
def test_nsp_starts_each_family_at_its_own_address(device, name):
    talk = driver(device).identify()
    next(talk)
    ask = talk.send(b"a wheel")
    assert ask.request == request(f"sinclair-nsp-{name}")
    assert isinstance(ask.find(reply(f"sinclair-nsp-{name}")), bytes)


def test_nsp_takes_a_refused_start_for_a_running_wheel():
    talk = driver("nsp").identify()
    ping = next(talk)
    assert ping.request == request("sinclair-nsp-01")
    start = talk.send(ping.find(reply("sinclair-nsp-01")))
    assert talk.send(start.find(reply("sinclair-nsp-03"))).request[3] & 0x1F == 0x07  # It goes on to read.


def test_nsp_frames_and_files():
    assert nsp.frame(bytes.fromhex("20 11 88 00 11") + struct.pack("<f", -2.0)) == request("sinclair-nsp-07")
    (message,) = nsp.messages(b"noise" + reply("sinclair-nsp-12"))
    assert nsp._files(message[3:], [0x15, 0x16, 0x00]) == {0x15: 50.0, 0x16: 0.125, 0x00: 0x12}
    assert nsp._files(message[3:], [0x16, 0x15, 0x00]) is None


def test_vesc_fields_lie_where_the_firmware_puts_them():
    ((full, _),) = vesc.packets(b"\x02\x03\x02" + reply("vesc-uart-08"))
    offsets = {0: 1, 1: 3, 3: 9, 4: 13, 5: 17, 6: 21, 7: 23, 8: 27, 15: 53, 17: 58, 18: 59}
    ends = {**dict(zip(offsets, list(offsets.values())[1:], strict=False)), 1: 5, 8: 29, 15: 54}
    wheel = driver("vesc")
    for _ in vesc.MASKS:
        ask = next(talk := wheel.read())
        ((asked, _),) = vesc.packets(ask.request)
        chosen = b"".join(full[offsets[b] : ends[b]] for b in range(32) if int.from_bytes(asked[1:]) >> b & 1)
        with pytest.raises(StopIteration) as finished:
            talk.send(ask.find(vesc.frame(asked + chosen)))
        assert finished.value.value == [(pytest.approx(2000 * RPM), 31.2, None)]  # 14000 over 7 pole pairs


def test_odrive_lines():
    wheel = driver("odrive")
    assert next(wheel.command([torque(0.004)])).request.startswith(request("odrive-ascii-02"))
    assert next(wheel.command([Demand(Mode.SPEED, 20 * math.pi)])).request.startswith(b"v 0 10 0*")
    ask = odrive._ask(["f 0"], [odrive.PAIR])
    assert (ask.request, ask.find(reply("odrive-ascii-05"))) == (request("odrive-ascii-05"), ["-33.250000"])
    assert ask.find(reply("odrive-ascii-04")) is None  # It has no checksum.
    rows = b"".join(odrive.line(r)[:-1] + b"\r\n" for r in reply("odrive-ascii-08").decode().splitlines())
    assert next(wheel.identify()).find(rows) == ["3.6-24V", "0.5.6", "0123456789AB"]


def test_pololu_identifies_itself_and_names_its_errors():
    rod = driver("pololu-rod")
    ask = next(talk := rod.identify())
    assert ask.request == request("pololu-smc-08") * 2
    with pytest.raises(StopIteration, match=r"0x0098, firmware 1\.00"):
        talk.send(ask.find(reply("pololu-smc-08") * 2))
    assert pololu._errors(int.from_bytes(reply("pololu-smc-06"), "little")) == "safe start, command timeout"


def test_roboclaw_replies_are_checked_with_their_question():
    rod = driver("roboclaw-rod")
    assert play(rod.identify(), "roboclaw-05").startswith("TEST v0.0")
    assert next(rod.prepare(Limits(0, 0.5))).request == request("roboclaw-04")
    assert rod._read(90).find(reply("roboclaw-08")) == (65537,)
    assert rod._read(48).find(reply("roboclaw-08")) is None


def test_imtq_dipoles_and_refusal():
    board = driver(("imtq", {"axis": None, "port": "bus"}), ("imtq", {"axis": None, "port": "bus"}))
    play(board.command([dipole(0.1), dipole(-0.05)]), "isis-imtq-04")
    play(board.identify(), "isis-imtq-10")
    assert play(board._twice(0x46), "isis-imtq-08", "isis-imtq-08") == (1000, -500, 0)
    with pytest.raises(DeviceError, match="wrong mode"):
        play(board._ask(request("isis-imtq-06")), "isis-imtq-06")


@pytest.mark.parametrize(
    ("device", "source", "numbers"),
    [
        ("nsp", "sinclair-nsp", [2, 3, 4, 5, 6, 8, 10, 15, 17, 14]),
        (("nsp", {"family": "RW3", "address": 0x36}), "sinclair-nsp", [16]),
        ("vesc", "vesc-uart", [1, 2, 4, 5, 12]),
        ("odrive", "odrive-ascii", [1, 2, 3, 6, 7, 9, 10, 12, 13]),
        ("pololu-rod", "pololu-smc", [1, 2, 3, 4, 7, 8, 9, 10]),
        ("roboclaw-rod", "roboclaw", [1, 2, 3, 4, 6, 9, 10]),
    ],
)
def test_emulators_answer_as_the_vectors_do(device, source, numbers):
    (emulator,) = Cable([settings(device).entries]).devices
    for name in (f"{source}-{number:02d}" for number in numbers):
        assert b"".join(emulator.receive(bytes([byte]), 0.0) for byte in request(name)) == reply(name), name


def test_the_emulated_imtq_answers_as_the_vectors_do():
    (board,) = Cable([settings("imtq").entries]).devices
    for name in (f"isis-imtq-{number:02d}" for number in (1, 2, 3, 4, 8)):
        board.bus_write(request(name))
        assert board.bus_read(len(reply(name))) == reply(name), name
