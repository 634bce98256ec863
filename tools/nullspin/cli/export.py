import csv
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from hil.errors import InputError
from nullspin.cli import options

Rows = Iterator[Sequence[Any]]


def command(
    path: Annotated[
        Path,
        typer.Argument(metavar="RUN", help="A run folder for its telemetry, or a recording for its frames."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(help="The file to write, or - for standard output. Default: beside the source."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Write a run or a recording as CSV, with units in the column names."""
    source = _source(path)
    if source.suffix.lower() == ".parquet":
        rows = _telemetry_rows(source)
    else:
        from hil.wire.recording import Recording
        from hil.wire.table import frame_rows

        rows = frame_rows(Recording(source))
    header = next(rows)
    if str(out) == "-":
        if as_json:
            raise InputError("--json and --out - both want standard output; give --out a file")
        _write(sys.stdout, header, rows)
        return
    target = out or source.with_suffix(".csv")
    target = target / source.with_suffix(".csv").name if target.is_dir() else target
    try:
        file = target.open("x", encoding="utf-8", newline="")
    except FileExistsError:
        raise InputError(
            f"{target}: exists already, and is never overwritten; choose another --out"
        ) from None
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}; choose another --out") from None
    try:
        with file:
            count = _write(file, header, rows)
    except BaseException:
        target.unlink()
        raise
    if as_json:
        options.print_json({"format": 1, "file": str(target), "rows": count, "columns": list(header)})
    else:
        print(f"Wrote {count} rows of {len(header)} columns to {target}")


def _source(path: Path) -> Path:
    if not path.exists():
        raise InputError(f"{path}: does not exist; give a run folder or a recording")
    if not path.is_dir():
        return path
    from hil.wire.recorder import FILE_NAME
    from nullspin.folders import SUMMARY, TELEMETRY

    # A run that was killed has no summary and no readable telemetry, but its recording is whole.
    for name in (TELEMETRY, FILE_NAME) if (path / SUMMARY).exists() else (FILE_NAME, TELEMETRY):
        if (path / name).exists():
            return path / name
    raise InputError(f"{path}: is not a run folder: it has no {TELEMETRY} and no {FILE_NAME}")


def _telemetry_rows(path: Path) -> Rows:
    import numpy as np

    from nullspin.telemetry import blocks, column_names

    header = None
    for block in blocks(path):
        if header is None:
            yield (header := [column for name, rows in block.items() for column in column_names(name, rows)])
        for row in np.column_stack(list(block.values())).tolist():
            yield [value if value == value else None for value in row]  # NaN is an empty cell.
    if header is None:
        raise InputError(f"{path}: has no rows")


def _write(file: TextIO, header: Sequence[Any], rows: Rows) -> int:
    writer, count = csv.writer(file), 0
    writer.writerow(header)
    for row in rows:
        writer.writerow(row)
        count += 1
    return count
