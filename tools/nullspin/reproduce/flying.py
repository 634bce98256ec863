"""Fly a shipped example for its telemetry."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hil.errors import RunError
from nullspin import api, examples
from nullspin.folders import Arrays


def fly(example: str, changes: Mapping[str, Any] | None = None) -> Arrays:
    """The shipped file itself, whatever lies in the working folder under its name."""
    result = api.run(examples.shipped()[example], set=changes)
    if result.verdict == "error":
        raise RunError(f"{example}: {result.summary['reason']}")
    return result.telemetry


def peak(values: np.ndarray) -> np.ndarray:
    return np.abs(values).max(axis=0)


def by_axis(values: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(("roll", "pitch", "yaw"), values.T, strict=True))
