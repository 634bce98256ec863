import base64
import json
import math
import re
import shutil
import tracemalloc

import numpy as np
import pytest

import nullspin
from fsw.interface import Event
from hil.errors import InputError
from nullspin import cli, running
from nullspin.report import write_report
from nullspin.scenario import load
from nullspin.telemetry import Writer
from tests.browser import MARKUP, drawn_data
from tests.craft import tables


@pytest.fixture(scope="module")
def main_job(tmp_path_factory):
    return nullspin.run("six-wheel-failure", out=tmp_path_factory.mktemp("report") / "run")


def by_hand(folder, scenario, each_cycle=lambda world: None):
    """Stands in for a flight software that is not ours."""

    def flight(job):
        while not job.world.done:
            job.world.sense()
            each_cycle(job.world)
            job.world.advance()

    running.execute(load(scenario, to_fly=False), folder=folder, flight=flight)
    return write_report(folder)


def plots_in(path):
    """By title: the columns of each glyph, by its label."""

    def unpacked(column):
        return np.frombuffer(base64.b64decode(column)) if isinstance(column, str) else column

    found = {}
    pattern = r'<figcaption><b>(.*?)</b>.*?<script type="application/json">(.*?)</script>'
    for title, text in re.findall(pattern, path.read_text(encoding="utf-8").partition("</main>")[0]):
        plot = json.loads(text)
        glyphs = {
            glyph["label"]: {key: unpacked(plot["columns"][k]) for key, k in glyph["columns"].items()}
            for glyph in plot["glyphs"]
        }
        found.setdefault(title, glyphs)
    return found


def test_the_main_job_shows_its_verdict_and_why(main_job, show):
    page = show(main_job.folder / "report.html")
    isolated_s = next(event["t_s"] for event in main_job.events if event["kind"] == "isolated")
    assert page.inner_text(".verdict") == "PASS"
    assert "5 of 6" in page.inner_text(".tiles")
    assert page.locator("h2", has_text=f"At {isolated_s:g} s, isolated, wheel 3").count() == 1

    speed = drawn_data(page, "Wheel speed", "wheel 3")
    assert speed["y"] == main_job.telemetry["wheel_speed_rpm"][:, 2].tolist()
    assert drawn_data(page, "Wheel speed", "limit")["y"] == [-6000, 6000]
    assert drawn_data(page, "Motor torque", "limit")["y"] == [-100, 100]  # mN m
    assert drawn_data(page, "Pointing error", "fault injected")["x"] == [300]

    out = drawn_data(page, "Wheels in service", "out of service")
    assert (out["y"], out["right"]) == (["wheel 3"], [1200])
    assert out["left"][0] == pytest.approx(isolated_s, abs=1.1)
    alarm = drawn_data(page, "Residual over its threshold", "wheel 3")
    over_s = [t_s for t_s, share in zip(alarm["x"], alarm["y"], strict=True) if share > 1]
    assert 300 < over_s[0] <= isolated_s + 1
    test = next(event for event in main_job.events if event["kind"] == "null_test" and event["t_s"] > 300)
    assert f"{test['t_s']:g}" in page.locator("section", has_text="Null-space tests").inner_text()

    page.evaluate(
        "plots.drawn.get(document.querySelector('figure')).plot.x_range.setv({start: 290, end: 320})"
    )
    assert page.evaluate("plots.drawn.get(document.querySelectorAll('figure')[1]).plot.x_range.end") == 320


def test_foreign_words_stay_text_and_odd_values_break_nothing(tmp_path, show):
    odd = [None, MARKUP, [], [[1], None, MARKUP], {MARKUP: {"a": []}}, 1e308, -1, True]
    keys = "evidence candidates active start_s torque_nm response_nms threshold_nms disturbed gain gain_sigma"

    def foreign(world):
        values = {MARKUP: world.seq, "wide": [0.0] * 100, "endless": math.inf, "wheel_in_service": [1.0] * 9}
        world.note_telemetry(values | {"wheel_residual_nms": 1e308, "wheel_bound_nms": 1e-300})
        if world.seq < len(odd):
            for kind in ("isolated", "null_test", "ambiguous", "switched", MARKUP):
                details = dict.fromkeys([*keys.split(), MARKUP], odd[world.seq])
                world.note(Event(world.t_s, kind, MARKUP, MARKUP, details))
        elif world.seq == 300:
            world.note(Event(world.t_s, "safe_mode", cause=MARKUP))
            world.note(Event(-5.0, "isolated"))
            world.note(Event(1e30, "null_test"))

    page = show(by_hand(tmp_path / "run", tables(name=MARKUP), foreign))
    assert page.inner_text("h1") == MARKUP
    assert MARKUP in page.title()
    page.locator(".plot").first.scroll_into_view_if_needed()
    box = page.locator(".plot").first.bounding_box()
    x = page.evaluate("plots.drawn.get(document.querySelector('figure')).view.frame.x_scale.compute(30)")
    page.mouse.move(box["x"] + x, box["y"] + 100, steps=2)
    page.get_by_text(f"30 s, safe_mode, {MARKUP}").wait_for()  # the mark's tooltip
    page.click("section:has(h2:text('Other telemetry')) summary")
    page.wait_for_function("() => [...document.querySelectorAll('figure')].every((f) => plots.drawn.has(f))")
    assert f"fsw.{MARKUP}" in page.locator("figcaption b").all_inner_texts()
    assert page.locator("img, #planted").count() == 0


def test_each_test_stands_beside_its_threshold(tmp_path):
    def foreign(world):
        if world.seq == 10:
            found = {"response_nms": [3e-3, 0, -4e-3], "threshold_nms": 2e-3, "disturbed": True}
            gains = {"gain": [1, 0.5, 1, 1], "gain_sigma": [0.1] * 4}
            world.note(Event(world.t_s, "null_test", cause="order", details=found | gains))
        elif world.seq < 9:
            for _ in range(20):
                world.note(Event(world.t_s, "null_test", cause="schedule", details={"disturbed": False}))

    found = plots_in(path := by_hand(tmp_path / "run", tables(), foreign))
    response = found["Response of the body"]
    assert response["disturbed"]["x"] == ["181"]
    assert response["disturbed"]["top"] == pytest.approx([5])  # mN m s
    assert response["threshold"]["y0"][-1] == pytest.approx(2)
    whisker = found["Torque gain of each wheel, ±2 σ"]["wheel 2"]
    assert [*whisker["y0"], *whisker["y1"]] == pytest.approx([0.3, 0.7])
    assert "48 of 181 tests are shown" in path.read_text(encoding="utf-8")


@pytest.mark.parametrize("count", [0, 1, 16])
def test_any_number_of_wheels_and_no_rods(tmp_path, count):
    scenario = tables(wheels={"axes": [[1, math.cos(k), math.sin(k)] for k in range(count)]})
    found = plots_in(by_hand(tmp_path / "run", {k: v for k, v in scenario.items() if count or k != "wheels"}))
    assert sum("wheel" in str(label) for label in found.get("Wheel speed", {})) == count
    assert "Pointing error" in found
    assert "Rod dipole" not in found


@pytest.mark.parametrize("seq", [0, 55])
def test_an_interrupted_run(tmp_path, seq):
    def interrupt(world):
        if world.seq == seq:
            raise KeyboardInterrupt

    path = by_hand(tmp_path / "run", tables(), interrupt)
    assert ">interrupted</p>" in path.read_text(encoding="utf-8")
    assert plots_in(path)["Wheel speed"]["wheel 1"]["x"][-1] == seq / 10


def test_link_timing_stands_against_the_deadline(tmp_path):
    changes = {"duration_s": 0.4, "settle_s": 0, "rate_hz": 5, "faults": [], "link.timeout_s": 10}
    result = nullspin.run("six-wheel-failure", realtime=True, set=changes, out=tmp_path / "run")
    timing = plots_in(result.folder / "report.html")["Link timing"]
    assert timing["deadline"]["y"].tolist() == [200]
    assert timing["round trip"]["y"].tolist() == list(result.summary["link"]["round_trip_ms"].values())


def test_ninety_days_make_a_small_page_in_little_memory(tmp_path):
    folder, rows, end_s = tmp_path / "run", 2048, 90 * 86400
    by_hand(folder, tables())
    summary = json.loads((folder / "summary.json").read_text()) | {"sim_s": end_s}
    (folder / "summary.json").write_text(json.dumps(summary))
    writer = Writer(folder / "telemetry.parquet")
    for start_s in range(0, end_s, 10 * rows):  # 31 MB as arrays
        speeds = np.zeros((rows, 4))
        speeds[5, 1] = 4321 * (start_s == 200 * 10 * rows)
        writer.write({"t_s": start_s + 10.0 * np.arange(rows), "wheel_speed_rpm": speeds})
    writer.close()
    tracemalloc.start()
    path = write_report(folder)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    speed = plots_in(path)["Wheel speed"]["wheel 2"]
    assert speed["y"].max() == 4321
    assert speed["x"][speed["y"].argmax()] == pytest.approx(47.41, abs=0.1)  # days
    assert (len(speed["y"]), peak_bytes < 20e6) == (2000, True)


def test_the_command_writes_the_report_again(main_job, tmp_path, capsys):
    folder = shutil.copytree(main_job.folder, tmp_path / "copy", ignore=shutil.ignore_patterns("*.html"))
    with pytest.raises(SystemExit, match="0"):
        cli.main(["report", str(folder), "--json"])
    assert json.loads(capsys.readouterr().out) == {"report": str(folder / "report.html")}
    assert (folder / "report.html").read_bytes() == (main_job.folder / "report.html").read_bytes()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("summary.json", "{"),
        ("summary.json", '{"format": 1, "verdict": "pass"}'),
        ("scenario.toml", "= 1"),
        ("scenario.toml", "wheels = 1"),
        ("telemetry.parquet", "PAR1"),
    ],
)
def test_a_damaged_file_is_named_and_the_old_report_stays(main_job, tmp_path, name, text):
    folder = shutil.copytree(main_job.folder, tmp_path / "copy")
    (folder / name).write_text(text)
    with pytest.raises(InputError, match=name):
        write_report(folder)
    assert (folder / "report.html").read_bytes() == (main_job.folder / "report.html").read_bytes()
