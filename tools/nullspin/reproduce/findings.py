"""What a work's module gives back: checked figures, further tables, and plots."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Row:
    """One figure: a number, or several that share a tolerance."""

    figure: str  # with its unit
    published: str  # as the work gives it; empty if it does not
    expected: ArrayLike  # the published value if that follows from the work's inputs, else the recomputed one
    ours: ArrayLike
    tolerance: float = 0.0
    remark: str = ""
    relative: bool = False  # the tolerance is a share of the expected value
    bound: str = ""  # "at most" or "at least", where the expected value is a limit

    @property
    def met(self) -> bool:
        """NaN never is."""
        expected, ours = np.asarray(self.expected, dtype=float), np.asarray(self.ours, dtype=float)
        excess = {"": np.abs(ours - expected), "at most": ours - expected, "at least": expected - ours}
        allowed = self.tolerance * (np.abs(expected) if self.relative else 1.0)
        return bool(ours.size and np.all(excess[self.bound] <= allowed))


@dataclass(frozen=True)
class Listing:
    """A table that is shown and not judged."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | ArrayLike]]


@dataclass(frozen=True)
class Plot:
    """Lines against `x`; or groups of bars, if `x` holds names."""

    title: str
    x_label: str
    y_label: str
    x: ArrayLike | Sequence[str]
    lines: Mapping[str, ArrayLike]


@dataclass(frozen=True)
class Findings:
    title: str  # authors, year and subject
    rows: Sequence[Row]
    plots: Sequence[Plot] = ()
    listings: Sequence[Listing] = ()
    notes: Sequence[str] = ()  # paragraphs

    @property
    def met(self) -> bool:
        return all(row.met for row in self.rows)
