"""The flight software's own view, put down once for each log row."""

import numpy as np

from fsw.math.kernels import kernel
from fsw.state import Flight

ROWS = 4096  # of a ring, which must outlast the plant's block of log rows
_BODY_COLUMNS, _WHEEL_COLUMNS = 13, 4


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
        return {} if late else {name: value[0].tolist() for name, value in self.block(number, 1).items()}

    def block(self, first: int, count: int) -> dict[str, np.ndarray]:
        """NaN in any row for which there was no cycle."""
        numbers = np.arange(first, first + count)
        rows = self._rows[numbers % ROWS]
        rows[rows[:, 0] != numbers + 1] = np.nan
        residual, bound, in_service, drag = (rows[:, _BODY_COLUMNS + k :: _WHEEL_COLUMNS] for k in range(4))
        return {
            "saturated": rows[:, 1],
            "body_residual_nms": rows[:, 2],
            "body_bound_nms": rows[:, 3],
            "error_rad": rows[:, 4:7],
            "gyro_bias_rad_s": rows[:, 7:10],
            "torque_nm": rows[:, 10:13],
            "wheel_residual_nms": residual,
            "wheel_bound_nms": bound,
            "wheel_in_service": in_service,
            "wheel_drag_nm": drag,
        }
