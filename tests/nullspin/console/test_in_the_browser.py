import os
import select
import time
import tty
import zlib
from concurrent.futures import ThreadPoolExecutor

import msgpack
import pytest
from cobs import cobs
from playwright.sync_api import expect

import nullspin
from hil.bench.emulators.rig import Rig
from nullspin.scenario import read
from tests.browser import MARKUP, drawn_data
from tests.craft import tables
from tests.hil.bench.benches import settings
from tests.waiting import wait_until

PATIENT = {"link.timeout_s": 10, "link.max_missed_fraction": 1}  # The machine may be busy.


def calm_craft(**changes):
    changes = {"faults": [], "initial.error_deg": [0, 0, 0], "rate_hz": 5} | PATIENT | changes
    return read("six-wheel-failure", changes)[0]


def test_an_injected_fault_is_isolated_on_the_page(serve, show):
    served = serve("run", calm_craft(), "--realtime")
    page = show(served.address)
    expect(page.locator("#wheel-4")).to_contain_text("in service")
    page.select_option("#target", "wheel 4")
    page.select_option("#kind", "runaway")
    page.fill("#keys [name=torque_nm]", "much")
    page.click("#inject")
    expect(page.locator("#answer.bad")).to_contain_text("torque_nm")
    page.fill("#keys [name=torque_nm]", "0.05")
    page.click("#inject")
    expect(page.locator("#wheel-4")).to_contain_text("isolated")
    expect(page.locator("#wheel-4")).to_contain_text("runaway injected")
    expect(page.locator("#events")).to_contain_text("isolated wheel 4")
    page.click("#lift")
    page.click("#restore")
    page.click("#null_test")
    expect(page.locator("#events")).to_contain_text("wheel 4: order restore")
    expect(page.locator("#events")).to_contain_text("order null_test")
    expect(page.locator("#wheel-4")).not_to_contain_text("injected")
    page.select_option("#pointing", "inertial")
    page.fill("#offset", "0, 0, 10")
    page.click("#mode")
    expect(page.locator("#events")).to_contain_text("order mode")
    page.click("#stop")
    expect(page.locator("#remark")).to_contain_text("Emergency stop")
    expect(page.locator("#stop")).to_be_disabled()
    summary = served.summary()
    assert (served.process.returncode, summary["isolations"]["named"]) == (3, ["wheel 4"])
    logged = nullspin.open_run(served.folder).telemetry["wheel_speed_rpm"][:, 3].tolist()
    wait_until(lambda: drawn_data(page, "Wheel speed", "wheel 4")["y"] == logged)


def test_the_emergency_stop_halts_an_emulated_wheel_within_a_second(serve, show):
    # This wheel has no watchdog, and the bench's is far off: only the stop itself can be in time.
    with Rig(settings(("nsp", {"reply_timeout_s": 1}), timeout_s=10)) as rig:
        bench = rig.bench.moved(rig.ports).model_dump(exclude_none=True)
        craft = calm_craft(**{"wheels.initial_speed_rpm": 30, "rate_hz": 2, "bench": bench})
        page = show((served := serve("run", craft, "--arm")).address)
        expect(page.locator("#status")).to_contain_text("live")
        wheel = rig.parts["wheel 1"]
        wait_until(lambda: wheel.ordered and wheel.ordered.effort)
        page.evaluate(
            "addEventListener('click', (e) => (window.pressed = performance.timeOrigin + e.timeStamp))"
        )
        with ThreadPoolExecutor(1) as pool:
            halted = pool.submit(wait_until, lambda: not wheel.ordered and time.time())
            page.click("#stop")
        took_s = halted.result() - page.evaluate("window.pressed") / 1000
        print(f"From the click to no drive: {took_s:.3f} s")
        assert -0.05 < took_s < 1  # The two clocks may differ a little.
        summary = served.summary()
        assert not wheel.ordered
        expect(page.locator("#wheel-1")).to_contain_text("nsp, on the bench")
        expect(page.locator("#remark")).to_contain_text("Every bench device is off")
    assert (served.process.returncode, summary["bench"]["devices"]["wheel 1"]["stopped"]) == (3, True)
    assert "emergency stop" in summary["reason"]
    assert "emergency_stop" in [event["kind"] for event in summary["events"]]


def fly_foreign(port, events, frames):
    """A flight software written from the contract alone. It falls silent after some frames."""

    def send(**message):
        body = msgpack.packb(message)
        os.write(port, cobs.encode(body + zlib.crc32(body).to_bytes(4, "little")) + b"\0")

    pending, seq, deadline_s = b"", -1, time.monotonic() + 180
    while seq < frames:
        assert time.monotonic() < deadline_s
        if not select.select([port], [], [], 0.5)[0]:
            send(type="hello", version=1, wheels=4, rods=0, rate_hz=10)
            continue
        *whole, pending = (pending + os.read(port, 4096)).split(b"\0")
        for message in (msgpack.unpackb(cobs.decode(frame)[:-4]) for frame in whole if frame):
            if message["type"] == "sensors":
                seq = message["seq"]
                send(type="commands", run=message["run"], seq=seq, torque=[0.008, 0, 0, 0], events=events)


def test_a_foreign_flight_software_stays_text_live_and_in_its_recording(serve, show):
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    served = serve("plant", tables(name=MARKUP), "--link", os.ttyname(theirs))
    events = [
        {"id": 1, "t_s": 0.0, "kind": MARKUP, "target": MARKUP, "cause": MARKUP, MARKUP: MARKUP},
        {"id": 2, "t_s": 0.0, "kind": "isolated", "target": "wheel 2", "cause": MARKUP},
        {"id": 3, "t_s": 0.0, "kind": "diagnosed", "target": MARKUP},
    ]
    fly_foreign(ours, events, frames=30)

    def check(page):
        expect(page.locator("#events")).to_contain_text(f"{MARKUP} {MARKUP}: {MARKUP}")
        expect(page.locator("#wheel-2")).to_contain_text(f"isolated: {MARKUP}")
        assert page.inner_text("h1") == MARKUP
        assert page.locator("img, #planted").count() == 0

    check(live := show(served.address))
    live.click("#stop")
    assert served.summary()["verdict"] == "error"
    live.close()
    os.close(ours)
    os.close(theirs)

    check(stored := show(serve("console", served.folder / "recording.mcap").address))
    assert stored.locator("#stop, #controls").count() == 0
    # 8 mN m on 0.008 kg m² is 1 rad/s², or 9.55 rpm in each second.
    stored.evaluate(
        "const u = document.getElementById('until'); u.value = 2.05; u.dispatchEvent(new Event('input'))"
    )
    expect(stored.locator("#wheel-1")).to_contain_text("19 rpm")
    wait_until(lambda: drawn_data(stored, "Wheel speed", "wheel 1")["x"][-1] == pytest.approx(2))
