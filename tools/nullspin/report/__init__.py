"""Offline reports. `page` and `plot` serve every kind; the rest is a run's."""

from pathlib import Path


def write_report(folder: Path) -> Path:
    """Write a run folder's `report.html`, and return its path."""
    from nullspin.report import run

    return run.write_report(folder)
