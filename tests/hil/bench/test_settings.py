import ctypes
import importlib
import sys
from pathlib import Path

import pytest
from pydantic import ValidationError

from hil.bench.emulators.cable import Cable
from hil.bench.emulators.rig import read_fault
from hil.bench.gate import Gate
from hil.bench.line import Line
from hil.bench.protocol import Demand, Mode
from hil.bench.settings import BenchSettings
from hil.errors import InputError
from tests.hil.bench.benches import LIMITS, settings


@pytest.mark.parametrize(
    ("devices", "keys", "words"),
    [
        ([("vesc", {"pole_pair": 7})], {}, "did you mean 'pole_pairs'"),
        ([("vesc", {"driver": "VESC6"})], {}, "did you mean 'vesc'"),
        ([("vesc", {"emulator": {"delay": 1}})], {}, "did you mean 'delay_s'"),
        ([("nsp", {"family": "legacy"})], {}, "'RW4' or 'RW3'"),
        ([("nsp", {"address": 0x11})], {}, "must differ"),
        ([("nsp", {"driver": "imtq"})], {}, "unknown imtq key"),
        ([("wire", {"driver": "imtq"})], {}, "cannot drive a wheel"),
        ([("wire", {"command": "speed"})], {}, "takes no speed commands"),
        ([("pololu", {"tach_rpm_per_count": None})], {}, "needs tach_rpm_per_count"),
        (["vesc", ("nsp", {"wheel": 1})], {}, "wheel 1 is listed twice"),
        (["vesc", ("vesc", {"port": "./wheel-1"})], {}, "the same output"),
        (["vesc", ("nsp", {"port": "wheel-1"})], {}, "share wheel-1"),
        (["vesc"], {"max_torque_nm": None}, "add max_torque_nm"),
        (["vesc"], {"max_speed_rpm": float("inf")}, "finite"),
        (["vesc"], {"max_speed_rpm": True}, "not true or false"),
        (["pololu-rod"], {"max_dipole_am2": 0.31}, r"more than the 0\.3 that rod 1 can give"),
        (["vesc"], {"arm": True}, "not permitted"),
        ([], {}, "at least one"),
    ],
)
def test_a_mistake_is_named(devices, keys, words):
    with pytest.raises(ValidationError, match=words):
        settings(*devices, **keys)


def test_settings_survive_the_trip_to_the_guardian():
    bench = settings("nsp", "vesc", "pololu", "imtq")
    assert BenchSettings.model_validate_json(bench.model_dump_json()) == bench


@pytest.mark.parametrize("text", ["", "wheel 2 dead", "wheel 1 sad", "wheel 1 weak", "wheel 1 weak nan"])
def test_a_fault_that_cannot_be_set_is_refused(text):
    with pytest.raises(InputError):
        read_fault(text, settings("nsp"))


def test_another_package_adds_a_driver_through_an_entry_point(tmp_path, monkeypatch):
    (tmp_path / "acme_wheel.py").write_text(
        "from hil.bench.drivers.vesc import Vesc, VescEntry\n"
        "class Keys(VescEntry):\n    colour: str\n"
        "class Acme(Vesc):\n    settings = Keys\n"
    )
    (info := tmp_path / "acme-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[nullspin.drivers]\nacme = acme_wheel:Acme\nbroken = acme_wheel:No\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    importlib.invalidate_caches()
    assert settings(("vesc", {"driver": "acme", "colour": "red"})).wheels[0].colour == "red"
    with pytest.raises(ValidationError, match="cannot be loaded"):
        settings(("vesc", {"driver": "broken"}))


def test_the_manuals_driver_works():
    manual = (Path(__file__).parents[3] / "docs" / "drivers.md").read_text(encoding="utf-8")
    exec(manual.partition("```python")[2].partition("```")[0], names := {})
    driver = names["Acme"]([names["AcmeEntry"](driver="acme", port="p", wheel=1, torque_constant_nm_a=0.01)])
    assert next(driver.command([Demand(Mode.TORQUE, 0.02)])).request == b"1 AMPS 2.000\n"
    ask = next(talk := driver.read())
    assert ask.find(b"1 OK\n") is None
    with pytest.raises(StopIteration) as finished:
        talk.send(ask.find(b"1 OK\n2 OK -12.5\n"))
    assert finished.value.value[0].value == -12.5


@pytest.mark.skipif(sys.platform != "linux", reason="smbus2 is for Linux")
def test_the_imtq_is_reached_by_smbus2_messages(monkeypatch):
    bench = BenchSettings.model_validate(LIMITS | {"rods": [{"rod": 1, "driver": "imtq", "port": "bus"}]})
    (board,), transfers = Cable([bench.entries]).devices, []

    class Adapter:
        def open(self, path):
            assert path == "bus"

        def i2c_rdwr(self, message):
            transfers.append((message.addr, message.flags, message.len))
            if message.flags:
                ctypes.memmove(message.buf, board.bus_read(message.len), message.len)
            else:
                board.bus_write(bytes(message))

    monkeypatch.setattr("smbus2.SMBus", Adapter)
    line = Line([bench.entries], Gate(bench, {}, 0.1), print)
    assert line.identify() == {"rod 1": {"identity": "iMTQ at address 0x10"}}
    assert transfers == [(0x10, 0, 1), (0x10, 1, 9)]
