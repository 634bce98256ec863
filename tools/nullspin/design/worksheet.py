"""Figures that show their working: a formula, its inputs, and what the hardware has in hand."""

import re
from typing import Any

Figure = dict[str, Any]
Capacities = dict[str, float | None]  # what some hardware gives, by kind


class Worksheet:
    def __init__(self) -> None:
        self.topic = ""
        self._symbols: dict[str, dict[str, Any]] = {}
        self._figures: dict[str, tuple[Figure, str]] = {}

    def let(self, symbol: str, value: float, unit: str = "") -> float:
        self._symbols[symbol] = {"value": float(value), "unit": unit}
        return float(value)

    def add(
        self, key: str, label: str, formula: str, value: float, unit: str = "", *, needs: str = ""
    ) -> float:
        """`formula` is "symbol = …", and its inputs are the known symbols on its right.

        `needs` names the kind of capacity that the figure's margin is taken against.
        """
        symbol, _, right = formula.partition(" = ")
        used = [name for name in re.findall(r"[^\W\d²³][^\W²³]*", right) if name in self._symbols]
        figure = {
            "topic": self.topic,
            "label": label,
            "value": float(value),
            "unit": unit,
            "formula": formula,
        }
        self._figures[key] = figure | {"inputs": {name: self._symbols[name] for name in used}}, needs
        return self.let(symbol, value, unit)

    def __getitem__(self, symbol: str) -> float:
        """Zero for a figure that does not apply to this mission."""
        return self._symbols[symbol]["value"] if symbol in self._symbols else 0.0

    def combine(self, key: str, label: str, symbol: str, terms: str, unit: str, *, needs: str = "") -> float:
        """The sum of those of these symbols that apply."""
        found = [term for term in terms.split() if term in self._symbols]
        total = sum(self[term] for term in found)
        return self.add(key, label, f"{symbol} = {' + '.join(found) or 0}", total, unit, needs=needs)

    def largest(self, terms: str) -> tuple[str, float]:
        """The formula and the value of the largest of those of these symbols that apply."""
        found = [term for term in terms.split() if term in self._symbols]
        text = f"max({', '.join(found)})" if len(found) > 1 else "".join(found) or "0"
        return text, max((self[term] for term in found), default=0.0)

    def figures(self, given: Capacities, sized: Capacities) -> dict[str, Figure]:
        def margin(capacity: float | None, need: float) -> float | None:
            return capacity / need if capacity is not None and need > 1e-30 else None

        return {
            key: figure
            | {"margin_given": margin(given.get(kind), figure["value"])}
            | {"margin_sized": margin(sized.get(kind), figure["value"])}
            for key, (figure, kind) in self._figures.items()
        }
