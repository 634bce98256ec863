"""Thin a run's signals for plotting, a block at a time, and lose no peak."""

import numpy as np

Block = dict[str, np.ndarray]


class Envelope:
    """The least and the greatest value of each signal, in each of `bins` equal spans of time."""

    def __init__(self, start_s: float, end_s: float, bins: int) -> None:
        self.start_s, self.end_s, self._bins = start_s, end_s, bins
        self._least: Block = {}
        self._most: Block = {}
        self._rows = 0
        self._whole: list[Block] = []  # while there are no more rows than thinning would give

    @property
    def thinned(self) -> bool:
        return self._rows > 2 * self._bins

    def add(self, block: Block) -> None:
        t_s = block["t_s"]
        inside = slice(np.searchsorted(t_s, self.start_s), np.searchsorted(t_s, self.end_s, side="right"))
        if not len(t_s := t_s[inside]):
            return
        block = {name: rows[inside] for name, rows in block.items()}
        self._rows += len(t_s)
        self._whole = [] if self.thinned else [*self._whole, block]
        share = (t_s - self.start_s) / (self.end_s - self.start_s or 1.0)
        bins, firsts = np.unique(
            np.minimum(share * self._bins, self._bins - 1).astype(int), return_index=True
        )
        for name, rows in block.items():
            for kept, pick in ((self._least, np.fmin), (self._most, np.fmax)):
                if name not in kept:
                    kept[name] = np.full((self._bins, *rows.shape[1:]), np.nan)
                kept[name][bins] = pick(kept[name][bins], pick.reduceat(rows, firsts))

    def signals(self) -> Block:
        """The rows as they were, or two for each span. Empty if there were none."""
        if not self.thinned:
            names = set.intersection(*map(set, self._whole)) if self._whole else set()
            return {n: np.concatenate([b[n] for b in self._whole]) for n in self._least if n in names}
        used = ~np.isnan(self._least["t_s"])
        return {name: _in_order(least[used], self._most[name][used]) for name, least in self._least.items()}


def _in_order(least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """A falling signal takes its greatest value first, so that a smooth one is not drawn as a saw."""
    falling = np.zeros(least.shape, bool)
    if len(least) > 1:
        with np.errstate(invalid="ignore", over="ignore"):
            falling = np.gradient(least + most, axis=0) < 0
    pairs = np.stack([np.where(falling, most, least), np.where(falling, least, most)], axis=1)
    return pairs.reshape(-1, *least.shape[1:])
