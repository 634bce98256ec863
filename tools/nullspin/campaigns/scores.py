"""A campaign's statistics, gathered a record at a time in memory that does not grow with the runs."""

from collections import Counter
from collections.abc import Iterable
from itertools import accumulate
from typing import Any

from nullspin.campaigns.records import Record

CONFIDENCE = 0.95
VERDICTS = ("error", "invalid", "fail", "pass")  # worst first
NOTHING, SEVERAL = "nothing", "ambiguous"  # in the confusion matrix
_WORST = 5
_ABOUT = ("run", "verdict", "outcome", "reason")


def rate_bound(count: int, hours: float) -> float | None:
    """The one-sided upper bound on a Poisson rate (Garwood, 1936)."""
    from scipy.special import gammaincinv

    return float(gammaincinv(count + 1, CONFIDENCE)) / hours if hours else None


def share_bound(successes: int, trials: int) -> float:
    """The one-sided lower bound on a probability (Clopper and Pearson, 1934)."""
    from scipy.special import betaincinv

    return float(betaincinv(successes, trials - successes + 1, 1 - CONFIDENCE)) if successes else 0.0


def percentile(counts: Counter[float], percent: int) -> float | None:
    """By nearest rank, so it is a value that some run had."""
    values, rank = sorted(counts), -(-percent * counts.total() // 100)
    below = accumulate(counts[value] for value in values)
    return next((value for value, seen in zip(values, below, strict=True) if seen >= rank), None)


def _badness(record: Record) -> tuple[int, bool, float, float]:
    """Lowest for the worst: by verdict, then by outcome, then by the share of a limit that is left."""
    left = [
        -float("inf") if row["margin"] is None else row["margin"] / (row["limit"] or 1.0)
        for row in record.requirements
        if row["limit"] or not row["met"]
    ]
    slowest_s = record.latency_s or 0.0
    return VERDICTS.index(record.verdict), record.outcome == "correct", min(left, default=0.0), -slowest_s


class Score:
    """Of any set of runs."""

    def __init__(self) -> None:
        self.runs = self.missed = self.false_isolations = self.retired_at_end = 0
        self.sim_s = self.cpu_s = 0.0
        self.verdicts: Counter[str] = Counter()
        self.outcomes: Counter[str] = Counter()
        self.latencies_s: Counter[float] = Counter()  # They are whole cycles, so few differ.
        self.requirements: dict[str, dict[str, Any]] = {}
        self.worst: list[Record] = []

    def add(self, record: Record) -> None:
        self.runs += 1
        self.missed += record.is_missed
        self.false_isolations += record.false_isolations
        self.retired_at_end += record.has_wheel_out
        self.sim_s += record.sim_s
        self.cpu_s += record.cpu_s
        self.verdicts[record.verdict] += 1
        self.outcomes[record.outcome] += 1
        if record.latency_s is not None:
            self.latencies_s[record.latency_s] += 1
        for row in record.requirements if record.is_scored else ():
            figures = {"limit": row["limit"], "worst": row["value"], "margin": row["margin"]}
            kept = self.requirements.setdefault(row["name"], figures | {"failed": 0})
            kept["failed"] += not row["met"]
            # No value, as for a fault that was never isolated, is worse than any.
            if kept["margin"] is not None and (row["margin"] is None or row["margin"] < kept["margin"]):
                kept.update(figures)
        if len(self.worst) < _WORST or _badness(record) < _badness(self.worst[-1]):
            self.worst = sorted([*self.worst, record], key=_badness)[:_WORST]

    @property
    def verdict(self) -> str:
        return next((verdict for verdict in VERDICTS if self.verdicts[verdict]), "pass")

    def as_map(self) -> dict[str, Any]:
        hours, correct = self.sim_s / 3600, self.outcomes["correct"]
        return {
            "runs": self.runs,
            "correct": correct,
            "missed": self.missed,
            "ambiguous": self.outcomes["ambiguous"],
            "false_isolations": self.false_isolations,
            "retired_at_end": self.retired_at_end,
            "verdicts": {verdict: self.verdicts[verdict] for verdict in reversed(VERDICTS)},
            "latency_s": {
                name: percentile(self.latencies_s, percent)
                for name, percent in (("p50", 50), ("p99", 99), ("max", 100))
            },
            "hours": hours,
            "correct_share_at_least": share_bound(correct, self.runs),
            "false_per_hour_at_most": rate_bound(self.false_isolations, hours),
        }


class Scores:
    def __init__(self, records: Iterable[Record]) -> None:
        self.total, self.healthy, self.faulted = Score(), Score(), Score()
        self.cases: dict[str, Score] = {}
        self.confusion: dict[str, Counter[str]] = {}
        self.drawn_keys: dict[str, None] = {}
        for record in records:
            if record.case not in self.cases:
                self.cases[record.case] = Score()
            self.cases[record.case].add(record)
            self.total.add(record)
            (self.healthy if record.is_healthy else self.faulted).add(record)
            self.drawn_keys |= dict.fromkeys(record.drawn)
            for injected, named in _confusions(record) if record.is_scored else ():
                self.confusion.setdefault(injected, Counter())[named] += 1

    def as_map(self) -> dict[str, Any]:
        verdicts, runs = self.total.verdicts, self.total.runs
        bad = [f"{verdicts[verdict]} {verdict}" for verdict in VERDICTS[:-1] if verdicts[verdict]]
        cases = {
            name: score.as_map()
            | {
                "requirements": score.requirements,
                "worst_runs": [{key: getattr(run, key) for key in _ABOUT} for run in score.worst],
            }
            for name, score in self.cases.items()
        }
        return (
            {"verdict": self.total.verdict}
            | ({"reason": f"of {runs} runs: {', '.join(bad)}"} if bad else {})
            | {"runs": runs, "sim_s": self.total.sim_s, "cpu_s": self.total.cpu_s, "confidence": CONFIDENCE}
            | {"healthy": self.healthy.as_map(), "faulted": self.faulted.as_map(), "cases": cases}
            | {"confusion": {injected: dict(named) for injected, named in self.confusion.items()}}
        )


def _confusions(record: Record) -> list[tuple[str, str]]:
    """Each injected part against itself if it was named, and against every part that was named wrongly."""
    injected = dict.fromkeys(fault["target"] for fault in record.faults)
    wrong = [target for target in record.named if target not in injected]
    unsure = {fault["target"] for fault in record.faults if fault["outcome"] == "ambiguous"}
    unsure |= {NOTHING} if record.ambiguous else set()
    return [
        (target, named)
        for target in injected or [NOTHING]
        for named in [target] * (target in record.named) + wrong or [SEVERAL if target in unsure else NOTHING]
    ]
