"""Counts and timings of a link, in constant memory."""

import math
from collections import Counter

from hil.wire.frames import Rejected

_BINS_PER_E = 50  # Bins are 2 % wide.


class Durations:
    """A histogram on a logarithmic scale, from a microsecond up."""

    def __init__(self) -> None:
        self._bins: Counter[int] = Counter()
        self._longest_s = 0.0

    def add(self, duration_s: float) -> None:
        self._bins[round(_BINS_PER_E * math.log(duration_s if duration_s > 1e-6 else 1e-6))] += 1
        if duration_s > self._longest_s:
            self._longest_s = duration_s

    def quantile_s(self, share: float) -> float:
        remaining = share * self._bins.total()
        for index in sorted(self._bins):
            if (remaining := remaining - self._bins[index]) <= 0:
                return min(math.exp(index / _BINS_PER_E), self._longest_s)
        return self._longest_s

    def in_ms(self) -> dict[str, float] | None:
        figures = {"p50": self.quantile_s(0.5), "p99": self.quantile_s(0.99), "max": self._longest_s}
        return {name: round(1e3 * value, 3) for name, value in figures.items()} if self._bins else None


class Rejections:
    def __init__(self) -> None:
        self.counts: Counter[Rejected] = Counter()
        self.last_detail = ""

    def add(self, reason: Rejected, detail: str = "") -> Rejected:
        self.counts[reason] += 1
        self.last_detail = detail or self.last_detail
        return reason

    def forget(self, reason: Rejected) -> None:
        self.counts -= Counter([reason])

    def by_reason(self) -> dict[str, int]:
        return {reason.value: count for reason, count in self.counts.items()}

    def hint(self) -> str:
        """What to add to a complaint of silence, if the line was not silent."""
        if not self.counts:
            return ""
        counts = ", ".join(f"{count} {reason}" for reason, count in self.by_reason().items())
        if self.counts.most_common(1)[0][0] in (Rejected.DAMAGED, Rejected.OVERSIZED):
            return f" Rejected frames: {counts}. Check the baud rate and the framing at both ends."
        return f" Rejected frames: {counts}." + (
            f" The last: {self.last_detail}." if self.last_detail else ""
        )
