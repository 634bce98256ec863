"""Put a run folder's report together."""

import tomllib
from pathlib import Path

from hil.errors import InputError
from nullspin import folders
from nullspin.report import events, page, verdict
from nullspin.report.charts import Charts
from nullspin.report.envelope import Envelope
from nullspin.report.limits import Limits

BINS = 1000


def write_report(folder: Path) -> Path:
    result = folders.open_run(folder)
    summary = result.summary
    try:
        text = (folder / folders.SCENARIO).read_text(encoding="utf-8-sig")
        scenario = tomllib.loads(text)
    except (OSError, ValueError) as error:
        raise InputError(f"{folder / folders.SCENARIO}: cannot be read: {error}") from None
    whole = Envelope(0.0, summary["sim_s"], BINS)
    for block in result.blocks():
        whole.add(block)
    charts = Charts(whole.signals(), Limits.of(scenario), result.events, (0.0, summary["sim_s"]))
    return page.write(
        folder / folders.REPORT,
        f"{summary['name']}: {result.verdict}",
        verdict.heading(summary, scenario),
        verdict.headlines(summary),
        page.grid(verdict.requirements(summary), verdict.faults(summary)),
        page.section(
            "Pointing", charts.pointing(logarithmic=True), page.grid(charts.attitude(), charts.rate())
        ),
        page.section("Wheels", charts.speeds(), page.grid(charts.commands(), charts.torques())),
        page.section(
            "Momentum",
            page.grid(charts.momentum(), charts.total_momentum(), charts.dipoles(), charts.outside_torque()),
        ),
        page.section("Events", events.listing(result.events)),
        page.section("Scenario", page.folded("With every default filled in", page.tag("pre", text))),
    )
