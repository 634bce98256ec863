"""Put a run folder's report together, in one pass over its telemetry."""

import tomllib
from pathlib import Path
from typing import Any

from hil.errors import InputError
from nullspin import folders
from nullspin.report import closeups, events, null_tests, page, service, timing, verdict
from nullspin.report.charts import Charts
from nullspin.report.envelope import Envelope
from nullspin.report.limits import Limits
from nullspin.report.plot import Plot

BINS, CLOSEUP_BINS = 1000, 300
MAX_OTHER_SIGNALS, MAX_OTHER_COLUMNS = 12, 16
# Signals that are drawn above, or that say nothing as a line. The rest are plotted under their own names.
_PLACED = {
    *("t_s", "pointing_error_deg", "euler_error_deg", "quaternion", "rate_rad_s", "position_m"),
    *("total_momentum_nms", "outside_torque_nm", "field_inertial_t", "rod_command_am2", "rod_dipole_am2"),
    *("wheel_speed_rpm", "wheel_tach_rpm", "wheel_command_nm", "wheel_torque_nm", "wheel_powered"),
    *("wheel_momentum_body_nms", "wheel_serving", "wheel_alarm", "body_alarm", "fsw.wheel_in_service"),
    *(f"fsw.{part}_{what}_nms" for part in ("wheel", "body") for what in ("residual", "bound")),
}


def read_scenario(folder: Path) -> tuple[str, dict[str, Any]]:
    """As text, and as tables."""
    try:
        text = (folder / folders.SCENARIO).read_text(encoding="utf-8-sig")
        return text, tomllib.loads(text)
    except (OSError, ValueError) as error:
        raise InputError(f"{folder / folders.SCENARIO}: cannot be read: {error}") from None


def write_report(folder: Path) -> Path:
    result = folders.open_run(folder)
    text, scenario = read_scenario(folder)
    try:
        title, parts = f"{result.summary['name']}: {result.verdict}", _parts(result, scenario)
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder}: {folders.SUMMARY} or {folders.SCENARIO} is not as the run wrote it: {error!r}"
        ) from None
    source = page.section("Scenario", page.folded("With every default filled in", page.tag("pre", text)))
    return page.write(folder / folders.REPORT, title, parts, source)


def _parts(result: folders.Result, scenario: dict[str, Any]) -> page.Html:
    summary, limits = result.summary, Limits.of(scenario)
    chosen = closeups.choose(result.events, summary["sim_s"], scenario["log_hz"])
    whole = Envelope(0.0, summary["sim_s"], BINS)
    near = [Envelope(*closeup.span_s, CLOSEUP_BINS) for closeup in chosen]
    for block in map(service.with_derived, result.blocks()):
        for envelope in (whole, *near):
            envelope.add(block)
    charts = Charts(whole.signals(), limits, result.events, (0.0, summary["sim_s"]))
    return page.join(
        verdict.heading(summary, scenario),
        verdict.headlines(summary),
        page.grid(verdict.requirements(summary), verdict.faults(summary)),
        page.section(
            "Pointing and wheels",
            _how_to_read(charts, whole, scenario["log_hz"]),
            charts.pointing(logarithmic=True, named_marks=True),
            charts.speeds(),
        ),
        page.section("Fault management", service.lanes(charts), service.alarms(charts), _alarm_note(charts)),
        [
            closeups.section(
                closeup.verdict,
                Charts(
                    envelope.signals(), limits, result.events, closeup.span_s, link=f"near {k}", height=200
                ),
            )
            for k, (closeup, envelope) in enumerate(zip(chosen, near, strict=True))
        ],
        null_tests.section(result.events),
        page.section(
            "Torque and attitude",
            page.grid(charts.commands(), charts.torques(), charts.attitude(), charts.rate()),
        ),
        page.section(
            "Momentum",
            page.grid(charts.momentum(), charts.total_momentum(), charts.dipoles(), charts.outside_torque()),
        ),
        timing.section(summary.get("link", {}), scenario["rate_hz"]),
        verdict.bench(summary),
        verdict.other_figures(summary),
        page.section("Events", events.listing(result.events)),
        page.section("Other telemetry", _others(charts)),
    )


def _how_to_read(charts: Charts, whole: Envelope, log_hz: float) -> page.Html:
    if not charts.signals:
        return page.note("The run has no telemetry.")
    span = f"{page.words((whole.end_s - whole.start_s) / BINS, 3)} s"
    return page.note(
        f"Logged at {page.words(log_hz)} Hz. ",
        f"Lines join the least and the greatest value of each {span}. " if whole.thinned else "",
        "Drag to zoom. Click a name in a legend to hide it, and the plot rescales.",
    )


def _alarm_note(charts: Charts) -> page.Html | None:
    text = (
        "A residual is momentum that the commands do not explain. Above 1, it raises a suspicion. "
        "A faint line is a wheel that is out of service, where it peaks with each retest that it fails."
    )
    return page.note(text) if "wheel_alarm" in charts.signals else None


def _others(charts: Charts) -> page.Html:
    names = [name for name in charts.signals if name not in _PLACED]
    narrow = [name for name in names if charts.signals[name][0].size <= MAX_OTHER_COLUMNS]
    plots: list[Plot | None] = [charts.lines(name, name, "") for name in narrow[:MAX_OTHER_SIGNALS]]
    rest = [name for name in names if name not in narrow[:MAX_OTHER_SIGNALS]]
    unplotted = page.note(f"Only in {folders.TELEMETRY}: {page.words(rest)}") if rest else None
    return page.folded(page.words(names), page.grid(plots), unplotted) if names else page.Html()
