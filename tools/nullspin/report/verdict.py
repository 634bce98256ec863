"""The top of a report: the verdict, the margins, and what became of each fault."""

from typing import Any

from nullspin.report import events, page
from nullspin.summary import Summary

_OUTCOMES = {"isolated": "good", "tolerated": "good", "ambiguous": "warn", "retired": "warn", "missed": "bad"}
_PLACED = ("pointing_error_deg", "wheels", "isolations", "link", "bench")


def heading(summary: Summary, scenario: dict[str, Any]) -> page.Html:
    flown_s, planned_s = summary["sim_s"], scenario["duration_s"]
    early = f" of {_duration(planned_s)}" if flown_s < planned_s else ""
    facts = [f"{_duration(flown_s)}{early} flown at {page.words(scenario['rate_hz'])} Hz"]
    facts += [f"seed {summary['seed']}"] if "seed" in summary else []
    if "bench" in summary:
        kind = "on emulators" if summary["bench"]["emulate"] else "on the bench"
        facts.append(f"{', '.join(summary['bench']['devices'])} {kind}")
    verdict, reason = summary["verdict"], summary.get("reason")
    return page.join(
        page.header(summary.get("name", "run"), " · ".join(["nullspin run report", *facts]), verdict),
        page.tag("p", reason, class_=f"banner {page.TONES.get(verdict, 'plain')}") if reason else None,
    )


def _duration(seconds: float) -> str:
    return f"{events.time_s(seconds)} s" if seconds < 2 * 86400 else f"{page.words(seconds / 86400)} days"


def headlines(summary: Summary) -> page.Html:
    figures: list[tuple[str, Any, str]] = []
    if pointing := summary.get("pointing_error_deg"):
        others = f"rms {_with(pointing['rms'], '°')}, final {_with(pointing['final'], '°')}"
        figures.append(("Largest pointing error", _with(pointing["max"], "°"), others))
    wheels = summary.get("wheels", {})
    if peaks := wheels.get("peak_speed_rpm"):
        active = wheels["active"] if isinstance(wheels["active"], list) else []
        out = [k for k in range(1, len(peaks) + 1) if k not in active]
        count = f"{len(peaks) - len(out)} of {len(peaks)}"
        figures.append(
            ("Wheels in service at the end", count, f"out: {page.words(out)}" if out else "none out")
        )
        fastest = max(range(len(peaks)), key=lambda k: peaks[k] or 0.0)
        figures.append(("Highest wheel speed", _with(peaks[fastest], " rpm", 4), f"wheel {fastest + 1}"))
    if due := [fault for fault in summary.get("faults", []) if fault["expect"] == "isolate"]:
        latencies = [fault["latency_s"] for fault in due if fault["outcome"] == "isolated"]
        within = f"within {_with(max(latencies), ' s')}" if latencies else ""
        figures.append(("Faults isolated", f"{len(latencies)} of {len(due)}", within))
    if isolations := summary.get("isolations"):
        figures.append(("False isolations", isolations["false"], f"{isolations['ambiguous']} ambiguous"))
    return page.tiles(figures)


def _with(value: float | None, unit: str, digits: int = 3) -> str:
    return page.words(value, digits) + ("" if value is None else unit)


def requirements(summary: Summary) -> page.Html:
    rows = [
        [
            *(row[key] for key in ("name", "value", "limit", "margin")),
            page.badge("met", "good") if row["met"] else page.badge("not met", "bad"),
        ]
        for row in summary.get("requirements", [])
    ]
    table = page.table(["Requirement", "Value", "Limit", "Margin", ""], rows)
    return page.section("Requirements", table or page.note("None was checked."))


def faults(summary: Summary) -> page.Html:
    rows = [
        [
            *(
                fault["target"],
                fault["kind"],
                events.time_s(fault["at_s"]),
                fault["expect"],
                fault["latency_s"],
            ),
            page.badge(fault["outcome"], _OUTCOMES.get(fault["outcome"], "plain")),
        ]
        for fault in summary.get("faults", [])
    ]
    table = page.table(["Part", "Fault", "At (s)", "Expected", "Latency (s)", "Outcome"], rows)
    return page.section("Faults", table or page.note("None acted."))


def bench(summary: Summary) -> page.Html:
    if "bench" not in summary:
        return page.Html()
    ends = {
        True: page.badge("stopped", "good"),
        False: page.badge("NOT STOPPED", "bad"),
        None: page.badge("unknown"),
    }
    keys = ("driver", "port", "identity", "watchdog_s", "readings", "missed")
    rows = [
        [name, *(device[key] for key in keys), ends[device["stopped"]]]
        for name, device in summary["bench"]["devices"].items()
    ]
    headings = ["Part", "Driver", "Port", "Identity", "Watchdog (s)", "Readings", "Missed", "Left"]
    why = page.note("Why it stopped: ", page.words(summary["bench"]["stop_reason"]))
    return page.section("Bench", why, page.table(headings, rows))


def other_figures(summary: Summary) -> page.Html:
    """Those that optional models add, under their names in the summary."""
    tables = {
        name: table for name, table in summary.items() if isinstance(table, dict) and name not in _PLACED
    }
    rows = [
        [f"{name}.{key}", page.words(value)] for name, table in tables.items() for key, value in table.items()
    ]
    return page.section("Other figures", page.table(["Figure", "Value"], rows))
