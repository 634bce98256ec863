import json
import signal
import socket
from urllib.request import ProxyHandler, build_opener

import numpy as np
import psutil
import pytest

import nullspin
from nullspin import cli
from nullspin.console.health import standing
from nullspin.console.live import Live
from nullspin.console.tap import tapped
from nullspin.report.service import with_derived
from nullspin.running import Watcher, execute
from nullspin.scenario import load
from tests.craft import tables

PATIENT = {"timeout_s": 10, "max_missed_fraction": 1}  # The machine may be busy.
STOP = json.dumps({"action": "stop"})


def test_only_the_printed_address_is_served_and_only_sound_actions_act(serve):
    served = serve("run", tables(duration_s=600, rate_hz=2, link=PATIENT), "--realtime")
    served.await_text("status", "live")
    for path, body in (("/", None), ("/state", None), ("/action", STOP)):
        for query in ("", "token=", "token=%C3%A9", served.query[:-1]):
            assert served.request(path, body, query)[0] == 403
        for origin in ("http://elsewhere.example", "null", f"http://127.0.0.1:{served.port + 1}"):
            assert served.request(path, body, Origin=origin)[0] == 403
        rebound = f"elsewhere.example:{served.port}"
        assert served.request(path, body, Host=rebound, Origin=f"http://{rebound}")[0] == 403
    assert served.request("/", Origin=f"http://127.0.0.1:{served.port}")[0] == 200
    (server,) = psutil.Process(served.process.pid).children()[:1]
    assert {link.laddr.ip for link in server.net_connections() if link.status == "LISTEN"} == {"127.0.0.1"}

    for body, status in (("{", 400), ("[]", 400), ("[" * 4000, 400), (" " * 5000, 413)):
        assert served.request("/action", body)[0] == status
    assert served.request("/state", query=f"{served.query}&span_s=nan")[0] == 400
    for action, words in (
        ({"action": "arm"}, "the actions are"),
        ({"action": "order", "order": {"order": "arm"}}, "order"),
        ({"action": "inject", "fault": {"target": "wheel 9", "kind": "dead"}}, "wheel 9"),
        ({"action": "inject", "fault": {"target": "wheel 1", "kind": "weak", "gain": float("nan")}}, "gain"),
        ({"action": "lift", "target": 3}, "the actions are"),
    ):
        status, text = served.act(**action)
        assert (status, words in text) == (400, True), text
    assert served.act(action="stop")[0] == 200
    assert [event["kind"] for event in served.summary()["events"]] == ["emergency_stop"]
    assert not server.is_running()


def test_a_frozen_console_holds_nothing_up_and_its_actions_fly_again(tmp_path):
    scenario = load("six-wheel-failure", {"faults": [], "log_hz": 10})  # Its rows fill the pipe many times.
    actions = [
        {"action": "inject", "fault": {"target": "wheel 2", "kind": "dead"}},
        {"action": "order", "order": {"order": "null_test"}},
    ]

    def operate_and_freeze(_t_s):
        while actions:
            build_opener(ProxyHandler({})).open(
                tap.address.replace("/?", "/action?"), json.dumps(actions.pop()).encode()
            ).close()
        console.suspend()

    before = set(psutil.Process().children())
    with tapped(scenario) as tap:
        (console,) = set(psutil.Process().children()) - before
        watcher = tap.around(Watcher(on_progress=operate_and_freeze))
        summary = execute(scenario, folder=tmp_path / "run", watcher=watcher).summary
        console.resume()
    assert (summary["sim_s"], summary["isolations"]["named"]) == (1200, ["wheel 2"])
    assert nullspin.run(tmp_path / "run" / "as-flown.toml").summary["wheels"] == summary["wheels"]


def test_a_long_live_run_keeps_its_early_peaks_in_bounded_memory():
    live = Live({"duration_s": 50_000}, {})
    for start_s in range(0, 50_000, 500):
        t_s = start_s + np.arange(500.0)
        bound = {"fsw.body_bound_nms": np.where(t_s == 1234, 1.0, 4.0)}
        late = {"fsw.late": t_s} if start_s > 45_000 else {}
        live.hear(
            "rows", {"t_s": t_s, "fsw.body_residual_nms": np.where(t_s == 1234, 3.0, 2.0)} | bound | late
        )
    earlier, recent = map(with_derived, live.blocks((0, 50_000)))
    assert (earlier["body_alarm"].min(), earlier["body_alarm"].max()) == (0.5, 3)
    assert len(earlier["t_s"]) <= 2000
    assert recent["t_s"].tolist() == list(range(44_000, 50_000))


def test_a_run_folder_is_shown_and_takes_no_action(serve, tmp_path):
    result = nullspin.run(
        tables(wheels={"initial_speed_rpm": [500, -500, 500, -500]}), out=tmp_path / "old", report=False
    )
    served = serve("console", result.folder)
    assert "-500 rpm" in served.parts()["health"]
    assert served.act(action="stop") == (400, "this run is over, and takes no action")
    served.process.send_signal(signal.SIGINT)
    assert (served.process.wait(60), "Traceback" in served.output) == (0, False)


def test_bad_input_gets_one_message(tmp_path, capsys):
    (tmp_path / "notes.txt").write_text("no recording")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = ["--console-port", str(taken.getsockname()[1]), "--out", str(tmp_path / "run")]
        for arguments, words in (
            (["console", str(tmp_path / "absent")], "does not exist"),
            (["console", str(tmp_path)], "is not a run folder"),
            (["console", str(tmp_path / "notes.txt")], "is not a nullspin recording"),
            (["run", "six-wheel-failure", *busy], "cannot listen on port"),
        ):
            with pytest.raises(SystemExit, match="2"):
                cli.main(arguments)
            assert words in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("kinds", "left"),
    [
        ("suspected cleared", None),
        ("suspected isolated suspected cleared", "isolated"),
        ("suspected ambiguous cleared", "ambiguous"),
        ("isolated restored", None),
        ("isolated restored suspected", "suspected"),
    ],
)
def test_an_isolation_stands_until_the_wheel_is_restored(kinds, left):
    verdicts, _ = standing(
        [{"kind": kind, "target": "wheel 1", "candidates": ["wheel 1"]} for kind in kinds.split()]
    )
    assert verdicts.get("wheel 1", {}).get("kind") == left
