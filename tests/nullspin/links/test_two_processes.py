"""The two processes as users start, stop and kill them."""

import os
import signal
import subprocess

import psutil
import pytest

import nullspin
from hil.wire.address import PASSWORD_VARIABLE
from hil.wire.broker import free_port
from hil.wire.recording import Recording
from tests.nullspin.links.flights import DEAD, JOB, NOISE, numbers, saved, short

ENDLESS = ("--set", "duration_s=100000", "--no-report")


@pytest.fixture(scope="module")
def clean():
    return numbers(nullspin.run(short()))


@pytest.mark.parametrize("link", ["serial", "mqtt"])
def test_five_percent_lost_and_five_corrupt_change_no_number(link, clean):
    result = nullspin.run(short(faults=[DEAD, *NOISE]), link=link)
    assert numbers(result) == clean
    assert result.summary["link"]["struck_by_faults"] > 50 and result.summary["link"]["rejected"] > 5


def test_flight_software_that_starts_first_needs_no_faults_or_truth_and_no_password_is_kept(
    start, command, mosquitto, monkeypatch, tmp_path, clean
):
    monkeypatch.setenv(PASSWORD_VARIABLE, "open-sesame")
    tables = short(link={"user": "ops", "ca_file": mosquitto.start_secured("ops", "open-sesame")})
    told = {key: value for key, value in tables.items() if key not in ("faults", "truth")}
    fsw = start("fsw", saved(tmp_path / "told.toml", told), "--link", mosquitto.address)
    fsw.address()
    folder = tmp_path / "run"
    command(
        "plant",
        saved(tmp_path / "all.toml", tables),
        "--link",
        mosquitto.address,
        "--out",
        folder,
        "--no-report",
    )
    assert numbers(folder) == clean
    assert fsw.status() == 0 and "450 frames answered" in fsw.output
    kept = [path.read_bytes() for path in folder.iterdir()] + [repr(Recording(folder).about).encode()]
    assert not any(b"sesame" in data for data in kept)


def test_plant_that_starts_first_flies_the_c_client(start, build_client, tmp_path):
    scenario = saved(tmp_path / "c.toml", short(faults=[], duration_s=120, settle_s=60))
    plant = start("plant", scenario, "--link", "pty", "--out", tmp_path / "run", "--no-report")
    assert subprocess.run([build_client(), plant.address()], timeout=180).returncode == 0
    assert plant.status() == 0
    assert nullspin.open_run(tmp_path / "run").telemetry["pointing_error_deg"][0] > 8


def test_our_flight_software_conforms(start, command):
    fsw = start("fsw", JOB, "--link", "pty")
    status, result = command("conform", "--link", fsw.address(), "--patience-s", 30, "--json")
    assert (status, {rule["result"] for rule in result["rules"]}) == (0, {"pass"}), result
    assert fsw.status() == 0


def test_conform_names_the_rule_that_a_client_breaks(start, build_client):
    client = build_client(("client/client.c", '"seq", client->seq)', '"seq", client->seq + 1)'))
    conform = start("conform", "--link", "pty")
    subprocess.run([client, conform.address()], timeout=180)
    assert conform.status() == 1 and "Broken: answers-frames" in conform.output


def test_killed_flight_software_leaves_torques_at_zero_and_a_retired_wheel_off(start, command, tmp_path):
    seized = {"target": "wheel 3", "kind": "seized", "at_s": 0.5}
    scenario, folder = saved(tmp_path / "s.toml", short(faults=[seized], log_hz=10)), tmp_path / "run"
    patient = ("--set", "link.give_up_s=600", "--set", "link.timeout_s=1")
    plant = start("plant", scenario, "--link", "pty", "--realtime", "--out", folder, *patient, *ENDLESS)
    first = start("fsw", scenario, "--link", plant.address())
    plant.says("switched")
    first.process.kill()
    plant.says("(?s)switched.*link_lost")
    second = start("fsw", scenario, "--link", plant.address())
    plant.says("(?s)fsw_restarted.*link_restored")
    plant.process.send_signal(signal.SIGINT)
    assert (plant.status(), second.status()) == (3, 3)

    result = nullspin.open_run(folder)
    restart = [event["kind"] for event in result.events].index("fsw_restarted")
    at_s = {event["kind"]: event["t_s"] for event in result.events[: restart + 1]}
    log = result.telemetry
    down = (log["t_s"] >= at_s["link_lost"]) & (log["t_s"] < at_s["fsw_restarted"])
    assert down.any() and not log["wheel_command_nm"][down].any() and not log["rod_command_am2"][down].any()
    assert log["wheel_command_nm"][log["t_s"] >= at_s["fsw_restarted"]].any()
    assert not log["wheel_powered"][log["t_s"] > at_s["switched"] + 1, 2].any()
    assert command("replay", folder)[0] == 0


def under_way(start, folder, link):
    """A run, and its two children, once frames have reached the disk."""
    program = start("run", JOB, "--link", link, "--out", folder, *ENDLESS)
    recording = folder / "recording.mcap"
    program.until(lambda: recording.exists() and recording.stat().st_size > 20_000)
    children = {child.cmdline()[3].rpartition(".")[2]: child for child in program.children()}
    assert children.keys() == {"fsw_side", "mcap_writer"}
    return program, children


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(("number", "link"), [(signal.SIGINT, "mqtt"), (signal.SIGHUP, "serial")])
def test_ctrl_c_or_a_hang_up_leaves_a_readable_folder_and_no_child(start, command, tmp_path, number, link):
    if number == signal.SIGHUP:  # The tests themselves may run under nohup.
        signal.signal(number, signal.SIG_DFL)
    program, children = under_way(start, tmp_path, link)
    os.killpg(program.process.pid, number)  # as a terminal sends it
    assert program.status() == 3
    assert not any(map(alive, children.values()))
    result = nullspin.open_run(tmp_path)
    assert (result.verdict, result.summary["reason"]) == ("error", "interrupted")
    assert result.telemetry["t_s"][-1] == result.summary["sim_s"] > 0
    assert command("replay", tmp_path, "--json")[1]["whole"]


def test_recording_replays_after_kill_9_of_its_writer_and_a_dead_child_ends_the_run(start, command, tmp_path):
    program, children = under_way(start, tmp_path, "serial")
    children["mcap_writer"].kill()
    children["fsw_side"].kill()
    assert program.status() == 3 and "process ended in mid-run" in program.output
    assert "cut_short" in nullspin.open_run(tmp_path).summary["link"]["recording"]
    status, replayed = command("replay", tmp_path, "--json")
    assert (status, replayed["identical"], replayed["whole"]) == (0, True, False)
    assert replayed["compared"] > 20


def test_kill_9_of_the_plant_leaves_no_child_and_a_whole_recording(start, command, tmp_path):
    program, children = under_way(start, tmp_path, "serial")
    program.process.kill()
    psutil.wait_procs(children.values(), 1)
    for _ in range(120):
        psutil.wait_procs([child for child in children.values() if alive(child)], 0.5)
    assert not any(map(alive, children.values()))
    status, replayed = command("replay", tmp_path, "--json")
    assert (status, replayed["identical"], replayed["whole"]) == (0, True, True)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["fsw", "--link", "{tmp}/ttyUSB9"], 3, "no such device"),
        (["plant", "--link", "{tmp}/ttyUSB9"], 3, "no such device"),
        (["fsw", "--link", "mqtt://127.0.0.1:{port}/a"], 3, "Start a broker"),
        (["run", "--link", "mqtt://127.0.0.1:{port}/a"], 3, "Start a broker"),
        (["plant", "--link", "pty", "--set", "link.give_up_s=0.1"], 3, "No flight software said hello"),
        (["run", "--link", "{tmp}/ttyUSB9"], 2, "nullspin plant"),
        (["plant", "--link", "serial"], 2, "pty"),
        (["run", "--set", "link.password=sesame"], 2, PASSWORD_VARIABLE),
        (["plant", "--link", "pty", "--realtime", "--baud", "9600"], 2, "9600 baud cannot carry 10 Hz"),
    ],
)
def test_link_that_cannot_work_gets_one_message(arguments, status, words, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name, *options = (part.format(tmp=tmp_path, port=free_port()) for part in arguments)
    got, said = command(name, JOB, *options)
    assert (got, said.count("error: ")) == (status, 1) and words in said
    assert status == 3 or not list(tmp_path.glob("runs/*"))
