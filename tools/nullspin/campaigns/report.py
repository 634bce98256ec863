"""A campaign's offline report."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from nullspin import folders
from nullspin.campaigns import charts, exports
from nullspin.campaigns.distributions import Distribution
from nullspin.campaigns.plan import Plan
from nullspin.campaigns.records import Record
from nullspin.campaigns.scores import CONFIDENCE, NOTHING, SEVERAL, Score, Scores, rate_bound, share_bound
from nullspin.report import page
from nullspin.report.page import Digits, Html

_SURE = f"{CONFIDENCE:.0%} confidence"
_TONES = {"correct": "good", "ambiguous": "warn", "unscored": "warn"}


def write(folder: Path, plan: Plan, scores: Scores, records: charts.Records) -> Path:
    total = scores.total
    subtitle = f"{total.runs:,} runs, {total.sim_s / 3600:,.1f} simulated hours, seed {plan.seed}"
    groups = charts.by_size(records)
    plots = [plot for group in groups[: charts.MAX_SIZED] for plot in charts.size_plots(group, scores)]
    left_out = (
        page.note(f"The first {charts.MAX_SIZED} of {len(groups)}.") if groups[charts.MAX_SIZED :] else None
    )
    return page.write(
        folder / folders.REPORT,
        plan.name,
        page.header(plan.name, subtitle, total.verdict),
        _headlines(scores),
        page.section("Cases", _cases(scores)),
        page.section("Injected against named", _confusion(scores)),
        page.section("False isolations", _false_isolations(scores)),
        page.section("Against the size of the fault", left_out, page.grid(plots)),
        page.section(
            "Requirement margins", _margins(scores), page.grid(charts.spread_plots(records, scores))
        ),
        page.section("Worst runs", _worst(folder, scores)),
        page.section("What was drawn", _drawn(plan, scores)),
    )


def _percent(share: float) -> Digits:
    """Rounded down, so that 100 % means all."""
    return Digits(f"{int(share * 1e4 + 1e-9) / 100:g} %")


def _headlines(scores: Scores) -> Html:
    total, faulted, healthy = scores.total, scores.faulted, scores.healthy
    others = [
        f"{count:,} {verdict}" for verdict, count in sorted(total.verdicts.items()) if verdict != "pass"
    ]
    tiles: list[tuple[str, Any, str]] = [
        ("Runs passed", f"{total.verdicts['pass']:,} of {total.runs:,}", ", ".join(others))
    ]
    if faulted.runs:
        correct = faulted.outcomes["correct"]
        bound = f"at least {_percent(share_bound(correct, faulted.runs))} with {_SURE}"
        tiles.append(("Faulted runs correct", _percent(correct / faulted.runs), bound))
    if hours := healthy.sim_s / 3600:
        bound = f"at most {rate_bound(healthy.false_isolations, hours):.2g} an hour with {_SURE}"
        tiles.append((f"False isolations in {hours:,.1f} healthy hours", healthy.false_isolations, bound))
    return page.tiles(tiles)


def _cases(scores: Scores) -> list[Html]:
    keys = ("correct", "missed", "ambiguous", "false_isolations", "retired_at_end")
    rows = []
    for name, score in scores.cases.items():
        figures = score.as_map()
        verdict = page.badge(score.verdict, page.TONES[score.verdict])
        bound = _percent(figures["correct_share_at_least"])
        counts = [score.verdicts["pass"], *(figures[key] for key in keys)]
        rows.append([name, verdict, score.runs, *counts, bound, *figures["latency_s"].values()])
    headings = [
        "Case",
        "Verdict",
        "Runs",
        "Passed",
        "Correct",
        "Missed",
        "Ambiguous",
        "False",
        "Wheel out at end",
    ]
    return [
        page.table([*headings, "Correct, at least", "p50 (s)", "p99 (s)", "Slowest (s)"], rows),
        page.note(
            "A run is correct if every injected part was isolated and nothing else was. Latencies leave out the "
            f"runs that missed a fault. Bounds have {_SURE}."
        ),
    ]


def _in_order(parts: Iterable[str]) -> list[str]:
    def place(part: str) -> tuple[bool, bool, bool, str]:
        padded = re.sub(r"\d+", lambda number: number[0].zfill(3), part)
        return part in (NOTHING, SEVERAL), not part.startswith("wheel"), not part.startswith("tach"), padded

    return sorted(set(parts), key=place)


def _confusion(scores: Scores) -> list[Html]:
    matrix = scores.confusion
    columns = _in_order([*matrix, *(named for row in matrix.values() for named in row)])

    def cell(injected: str, named: str) -> Html:
        count = matrix[injected][named]
        tone = "good" if injected == named else "warn" if named in (NOTHING, SEVERAL) else "bad"
        return page.badge(str(count), tone) if count else page.tag("small", "·")

    rows = [
        [page.tag("b", injected, class_="part"), *(cell(injected, named) for named in columns)]
        for injected in _in_order(matrix)
    ]
    remark = page.note(
        "Rows are what was injected, and columns what the flight software named. "
        f"A fault that is to be tolerated belongs under “{NOTHING}”."
    )
    return [page.table(["", *columns], rows), remark] if rows else []


def _false_isolations(scores: Scores) -> list[Html]:
    def row(name: Any, score: Score) -> list[Any]:
        count, hours = score.false_isolations, score.sim_s / 3600
        return [name, hours, count, count / hours if hours else None, rate_bound(count, hours)]

    pooled = {"Runs with no fault": scores.healthy, "All runs": scores.total}
    rows = [row(page.tag("b", name), score) for name, score in pooled.items() if score.runs]
    rows += [row(name, score) for name, score in scores.cases.items()]
    return [
        page.table(["", "Hours", "Count", "An hour", "An hour, at most"], rows),
        page.note(f"The bound has {_SURE}, if false isolations come independently and at a steady rate."),
    ]


def _margins(scores: Scores) -> Html:
    tables: dict[str, list[list[Any]]] = {}
    for case, score in scores.cases.items():
        for name, row in score.requirements.items():
            mark = (
                page.badge(f"not met in {row['failed']:,}", "bad")
                if row["failed"]
                else page.badge("met", "good")
            )
            tables.setdefault(name, []).append([case, mark, row["limit"], row["worst"], row["margin"]])
    headings = ["Case", "Runs", "Limit", "Worst value", "Least margin"]
    return page.grid(
        [page.tag("div", page.tag("h3", name), page.table(headings, rows)) for name, rows in tables.items()]
    )


def _worst(folder: Path, scores: Scores) -> list[Html]:
    def table(records: Iterable[Record]) -> Html:
        rows = [
            [
                record.case,
                record.run,
                page.badge(record.verdict, page.TONES[record.verdict]),
                page.badge(record.outcome, _TONES.get(record.outcome, "bad")),
                record.reason or record.injected,
                record.latency_s,
                record.max_pointing_error_deg,
                page.tag("code", exports.command(folder, record.case, record.run)),
            ]
            for record in records
        ]
        headings = [
            "Case",
            "Run",
            "Verdict",
            "Outcome",
            "About",
            "Latency (s)",
            "Pointing (deg)",
            "To fly it again",
        ]
        return page.table(headings, rows)

    return [
        table(score.worst[0] for score in scores.cases.values()),
        page.folded("The next worst", table(record for s in scores.cases.values() for record in s.worst[1:])),
        page.note(
            "Ranked by verdict, outcome and the share of a limit that is left. Add --save FILE to a command to "
            "write the run as a scenario."
        ),
    ]


def _drawn(plan: Plan, scores: Scores) -> Html:
    def words(distribution: Distribution) -> str:
        cut = f", within {page.words(distribution.within)}" if distribution.within else ""
        return f"{distribution.kind}: {page.words(distribution.values)}{cut}"

    cases: dict[tuple[str, str], list[str]] = {}
    for case in plan.cases:
        for distribution in case.distributions if case.name in scores.cases else ():
            cases.setdefault((distribution.name, words(distribution)), []).append(case.name)
    rows = [[*key, "all" if len(names) == len(scores.cases) else names] for key, names in cases.items()]
    return page.table(["Key", "Distribution", "Cases"], rows)
