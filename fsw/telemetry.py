"""The flight software's own view, put down once for each log row."""

import numpy as np

from fsw.math.kernels import kernel
from fsw.state import Flight

ROWS = 4096  # of a ring, which must outlast the plant's block of log rows
_BODY_COLUMNS, _WHEEL_COLUMNS = 13, 4
_PLACES: dict[str, int | slice] = {
    "saturated": 1,
    "body_residual_nms": 2,
    "body_bound_nms": 3,
    "error_rad": slice(4, 7),
    "gyro_bias_rad_s": slice(7, 10),
    "torque_nm": slice(10, 13),
    "wheel_residual_nms": slice(_BODY_COLUMNS, None, _WHEEL_COLUMNS),
    "wheel_bound_nms": slice(_BODY_COLUMNS + 1, None, _WHEEL_COLUMNS),
    "wheel_in_service": slice(_BODY_COLUMNS + 2, None, _WHEEL_COLUMNS),
    "wheel_drag_nm": slice(_BODY_COLUMNS + 3, None, _WHEEL_COLUMNS),
}


@kernel
def put_down(flight: Flight) -> None:
    number, row, body = flight.seq // flight.log_every, flight.telemetry, flight.body
    at = (number % ROWS) * (_BODY_COLUMNS + _WHEEL_COLUMNS * flight.wheel_count)
    row[at], row[at + 1] = number + 1, 1.0 if flight.saturated else 0.0
    row[at + 2], row[at + 3] = body.shown_size_nms, body.shown_bound_nms
    row[at + 4], row[at + 5], row[at + 6] = flight.error_rad
    row[at + 7], row[at + 8], row[at + 9] = flight.estimator.bias_rad_s
    row[at + 10], row[at + 11], row[at + 12] = flight.torque_B_nm
    body.shown_size_nms, body.shown_bound_nms = body.size_nms, body.bound_nms
    at += _BODY_COLUMNS
    for i in range(flight.wheel_count):
        wheel = flight.wheels[i]
        monitor = wheel.monitor
        row[at], row[at + 1] = (
            monitor.shown_residual_nms,
            abs(monitor.shown_residual_nms) - monitor.shown_excess_nms,
        )
        row[at + 2], row[at + 3] = 1.0 if wheel.in_service else 0.0, wheel.drag_nm
        monitor.shown_residual_nms = monitor.residual_nms
        monitor.shown_excess_nms = abs(monitor.residual_nms) - monitor.bound_nms
        at += _WHEEL_COLUMNS


class Telemetry:
    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._rows = np.zeros((ROWS, _BODY_COLUMNS + _WHEEL_COLUMNS * flight.wheel_count))
        flight.telemetry = self._rows

    def latest(self) -> dict[str, float | list[float]]:
        """Empty unless the last cycle was one that is logged."""
        number, late = divmod(self._flight.seq, self._flight.log_every)
        row = [] if late else self._rows[number % ROWS].tolist()
        return {name: row[place] for name, place in _PLACES.items()} if row else {}

    def block(self, first: int, count: int) -> dict[str, np.ndarray]:
        """NaN in any row for which there was no cycle."""
        numbers = np.arange(first, first + count)
        rows = self._rows[numbers % ROWS]
        rows[rows[:, 0] != numbers + 1] = np.nan
        return {name: rows[:, place] for name, place in _PLACES.items()}
