"""`telemetry.parquet`: one plain column for each signal, written a block at a time."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hil.errors import InputError

FORMAT = 1
Block = dict[str, np.ndarray]

_SUFFIXES = {"quaternion": "wxyz", "euler_error_deg": ("roll", "pitch", "yaw")}


def column_names(name: str, rows: np.ndarray) -> list[str]:
    """Wheels, rods and thrusters are numbered from 1; the parts of a vector are x, y and z."""
    if rows.ndim == 1:
        return [name]
    per_part = name.removeprefix("fsw.").startswith(("wheel_", "rod_", "thruster_")) and "_body_" not in name
    usual = "xyz" if rows.shape[1] == 3 and not per_part else range(1, rows.shape[1] + 1)
    return [f"{name}_{suffix}" for suffix in _SUFFIXES.get(name, usual)]


class Writer:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._groups: dict[str, str | list[str]] = {}  # the column, or columns, of each signal
        self._columns: list[str] = []
        self._file: Any = None

    def write(self, block: Block) -> None:
        known, values = len(self._columns), Block()
        for name, rows in block.items():
            names = column_names(name, rows)
            if name not in self._groups and not set(names) & set(self._columns):
                self._groups[name] = names if rows.ndim == 2 else name
                self._columns += names
            if name in self._groups:
                values |= dict(zip(names, rows.reshape(len(rows), -1).T, strict=True))
        if len(self._columns) > known:
            self._widen()
        self._append(values, len(block["t_s"]))

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _append(self, values: Block, count: int) -> None:
        # From raw buffers, because `pa.array` imports pandas, which takes longer than most runs.
        columns = (np.ascontiguousarray(values.get(name, np.full(count, np.nan))) for name in self._columns)
        arrays = [
            pa.Array.from_buffers(pa.float64(), count, [None, pa.py_buffer(column)]) for column in columns
        ]
        self._file.write_table(pa.Table.from_arrays(arrays, schema=self._file.schema))

    def _widen(self) -> None:
        """Start the file; or start it again, if a flight software has begun to send a new name."""
        narrow = self._path.with_suffix(".narrow") if self._file else None
        if narrow:
            self._file.close()
            self._path.rename(narrow)
        note = json.dumps({"format": FORMAT, "groups": self._groups})
        schema = pa.schema([(name, pa.float64()) for name in self._columns], metadata={"nullspin": note})
        self._file = pq.ParquetWriter(self._path, schema, use_dictionary=False, write_statistics=["t_s"])
        if narrow:
            with pq.ParquetFile(narrow) as old:
                for batch in old.iter_batches():
                    self._append({name: _values(batch[name]) for name in batch.column_names}, len(batch))
            narrow.unlink()


def _values(array: Any) -> np.ndarray:
    return np.frombuffer(array.buffers()[1], count=len(array), offset=8 * array.offset)


def blocks(path: Path, span_s: tuple[float, float] | None = None) -> Iterator[Block]:
    """Yield the signals a block at a time, so that a long run need not fit in memory.

    With `span_s`, blocks that lie wholly outside it are not read.
    """
    try:
        with pq.ParquetFile(path) as file:
            note = json.loads(file.schema_arrow.metadata[b"nullspin"])
            if note["format"] > FORMAT:
                raise InputError(f"{path}: has format {note['format']}; upgrade nullspin to read it")
            for group in range(file.num_row_groups):
                times = (
                    file.metadata.row_group(group).column(file.schema_arrow.get_field_index("t_s")).statistics
                )
                if span_s and times and (times.max < span_s[0] or times.min > span_s[1]):
                    continue
                table = file.read_row_group(group, use_threads=False).combine_chunks()
                columns = {name: _values(table[name].chunk(0)) for name in table.column_names}
                yield {
                    name: columns[names]
                    if isinstance(names, str)
                    else np.column_stack([columns[n] for n in names])
                    for name, names in note["groups"].items()
                }
    except (OSError, KeyError, TypeError, pa.ArrowException) as error:
        raise InputError(f"{path}: is not the telemetry of a run: {error}") from None
