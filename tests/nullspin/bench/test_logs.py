"""Users' own logs. The wheel is a closed form: gain 0.9, 1 mN m of dry friction and 70 ms of delay."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from hil.bench.entry import RPM
from hil.bench.fit import fit
from hil.errors import InputError
from nullspin.characterise.logs import Choices, read_log

STARTS = np.arange(0, 30, 2.0)
STEPS_NM = np.where(np.arange(15) % 2, -0.004, 0.008)
T = np.arange(300) / 10
NM = STEPS_NM[np.arange(300) // 20]
IMPULSE = (np.clip(T[:, None] - 0.07 - STARTS, 0, 2.0) * STEPS_NM).sum(axis=1)
SPEED = np.round(
    (120 + (0.9 * IMPULSE - 1e-3 * T) / 0.002) / RPM + np.random.default_rng(0).normal(0, 0.2, 300), 2
)
HEAD = "time_s,command_nm,speed_rpm"


def rows(form):
    return [form(t, nm, rpm) for t, nm, rpm in zip(T.tolist(), NM.tolist(), SPEED.tolist(), strict=True)]


def clock(t):
    return datetime(2025, 3, 1, 23, 59, 50) + timedelta(seconds=t)


PLAIN = rows(lambda t, nm, rpm: f"{t},{nm},{rpm}")
FORMS = {
    "plain": [HEAD, *PLAIN],
    "a title, empty rows and a footer": [
        "Wheel test, bay 2",
        "",
        HEAD,
        *PLAIN[:9],
        ",,",
        HEAD,
        *PLAIN[9:],
        "End",
    ],
    "duplicate rows": [HEAD, *PLAIN[:100], *PLAIN[50:], PLAIN[-1]],
    "newest first": [HEAD, *PLAIN[::-1]],
    "a cut last line": [HEAD, *PLAIN, "30.0,0.0"],
    "a row of units": [
        "T\tCmd\tOmega",
        "ms\tmNm\trad/s",
        *rows(lambda t, nm, rpm: f"{t * 1e3}\t{nm * 1e3}\t{rpm * RPM}"),
    ],
    "decimal commas": [
        "sep=;",
        "Zeit [s];Torque [Nm];N [1/min]",
        *(r.replace(",", ";").replace(".", ",") for r in PLAIN),
    ],
    "units in the cells, rpm/s, and midnight": [
        "Time,A,B",
        *rows(lambda t, nm, rpm: f'{clock(t):%d/%m/%Y %H:%M:%S.%f},{nm / 0.002 / RPM} RPM/s,"{rpm:,} rpm"'),
    ],
    "commands only when they change": [
        "time,speed (rpm),target (rpm),torque cmd (N·m),temp (°C)",
        *rows(
            lambda t, nm, rpm: (
                f"{clock(t):%H:%M:%S.%f},{rpm},0,{'' if t % 2 else str(nm).replace('-', '−')},21"
            )
        ),
    ],
}


def saved(folder, lines, name="log.csv", encoding="utf-8-sig"):
    (folder / name).write_bytes("\r\n".join(lines).encode(encoding))
    return folder / name


def assert_is_the_wheel(log):
    found = fit(log, viscous=False)
    values = found.torque_gain.value, found.coulomb_forward_nm.value, found.delay_s.value
    assert values == pytest.approx((0.9, 1e-3, 0.07), rel=0.03)


@pytest.mark.parametrize("form", FORMS)
def test_a_log_reads_the_same_however_it_was_saved(form, tmp_path):
    log, _ = read_log([saved(tmp_path, FORMS[form])], Choices(), 0.002)
    assert (log.t_s, log.speed_rad_s) == (pytest.approx(T, abs=1e-5), pytest.approx(SPEED * RPM))
    assert log.torque_nm[np.searchsorted(log.command_t_s, T + 1e-3) - 1] == pytest.approx(NM)


def test_gaps_that_hide_changes_of_command_do_no_harm(tmp_path):
    log, notes = read_log(
        [saved(tmp_path, [HEAD, *PLAIN[:55], *PLAIN[110:197], *PLAIN[203:]])], Choices(), 0.002
    )
    assert any(note.startswith("Gaps: 2") for note in notes)
    assert_is_the_wheel(log)


def test_commands_and_speeds_in_two_files_with_a_column_for_each_wheel(tmp_path):
    commands = ["Time,X,Y", *rows(lambda t, nm, _: f"{clock(t)},0 rpm/s,{nm / 0.002 / RPM} rpm/s")[::20]]
    speeds = ["Time,X,Y", *rows(lambda t, _, rpm: f"{clock(t)},0 rpm,{rpm} rpm")]
    paths = [saved(tmp_path, commands, "a.csv", "utf-16"), saved(tmp_path, speeds)]
    with pytest.raises(InputError, match="several columns could be the speed: name one of 'X', 'Y'"):
        read_log(paths, Choices(), 0.002)
    assert_is_the_wheel(read_log(paths, Choices(speed="y", command="Y"), 0.002)[0])


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([], "no rows of numbers"),
        (PLAIN, "no headings"),
        (["time_s,command_nm,speed", *PLAIN], "--speed 'speed:rpm'"),
        (["time,command_nm,rpm", *rows(lambda t, nm, rpm: f"{t * 1e3},{nm},{rpm}")], "--time 'time:ms'"),
        ([HEAD, *PLAIN[:5], "0.5,0.008,fast", *PLAIN[6:]], "line 7, column 'speed_rpm': 'fast' is no speed"),
        ([HEAD, *PLAIN[:5], "0.5,0.008,3 Nm", *PLAIN[6:]], "'3 Nm' is no speed"),
        ([HEAD, *PLAIN, *rows(lambda t, nm, rpm: f"{t},{nm},{rpm + 9}")], "line 302.*goes back in time"),
        ([HEAD, *rows(lambda t, nm, rpm: f"{int(t)},{nm},{rpm}")], "save the times with more digits"),
        ([HEAD, *(row.replace(".", ",") for row in PLAIN)], "more cells than there are headings"),
        (
            ["t_ms;cmd_mnm;rpm", *rows(lambda t, nm, rpm: f"{t * 1e3:.0f};{nm * 1e3:.0f};{rpm:,.0f}")],
            "decimal comma or",
        ),
        ([HEAD, *["1,2,3"] * 300_001], "limit of 300000 rows"),
    ],
)
def test_a_doubt_is_named_and_not_guessed(lines, words, tmp_path):
    with pytest.raises(InputError, match=f"log.csv: .*{words}"):
        read_log([saved(tmp_path, lines)], Choices(), 0.002)


def test_the_command_fits_accelerations_without_an_inertia_and_draws_them(tmp_path, command, show):
    lines = ["Time,<b>A</b>,B", *FORMS["units in the cells, rpm/s, and midnight"][1:]]
    path = saved(tmp_path, lines)
    status, shown = command("bench", "characterise", "--log", path, "--json", "--out", tmp_path / "o")
    assert status == 0
    (found,) = shown["wheels"].values()
    assert found["torque_gain"]["value"] == pytest.approx(0.9, rel=0.01)
    assert found["coulomb_forward_rpm_s"]["value"] == pytest.approx(1e-3 / 0.002 / RPM, rel=0.1)
    assert found["coulomb_reverse_rpm_s"] is None
    page = show(tmp_path / "o" / "report.html")
    assert page.locator("figure").count() == 4
    assert "'<b>A</b>' in rpm/s" in page.inner_text("main")
