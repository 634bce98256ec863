"""A ring of the latest cycles, written by compiled code, from which Python judges a trip or a test."""

from dataclasses import dataclass

import numpy as np

from fsw.actuation import sent_at
from fsw.interface import Sensors
from fsw.math.kernels import kernel
from fsw.state import Flight

_BODY_COLUMNS, _WHEEL_COLUMNS = 10, 3


@kernel
def _width(flight: Flight) -> int:
    return _BODY_COLUMNS + _WHEEL_COLUMNS * flight.wheel_count + flight.rod_count


@kernel
def remember(flight: Flight, sensors: Sensors) -> None:
    at, row = (flight.history_rows & flight.history_mask) * _width(flight), flight.history
    flight.history_rows += 1
    row[at] = flight.t_s
    row[at + 1], row[at + 2], row[at + 3] = flight.estimator.gyro_rad_s
    row[at + 4], row[at + 5], row[at + 6] = flight.body.unexplained_nms
    row[at + 7], row[at + 8], row[at + 9] = flight.field_B_t
    at += _BODY_COLUMNS
    for i in range(flight.wheel_count):
        wheel = flight.wheels[i]
        row[at], row[at + 1], row[at + 2] = (
            sensors.speed_rad_s[i],
            wheel.speed_rad_s,
            wheel.monitor.impulse_nms,
        )
        at += _WHEEL_COLUMNS
    for i in range(flight.rod_count):
        row[at + i] = flight.rods[i].dipole_am2


@dataclass(frozen=True)
class Window:
    """One row for each cycle. Times and sums count from the first."""

    t_s: np.ndarray
    gyro_rad_s: np.ndarray
    unexplained_nms: np.ndarray  # of the whole craft, given `speed_rad_s`
    field_t: np.ndarray
    reading_rad_s: np.ndarray  # NaN where there was none
    speed_rad_s: np.ndarray  # the reading if it was trusted, otherwise the model's
    impulse_nms: np.ndarray  # what healthy motors gave
    dipole_am2: np.ndarray  # in the step that ended at this row

    def summed(self, rate: np.ndarray) -> np.ndarray:
        """The running integral of something that held through the step before each row."""
        return np.cumsum((rate.T * np.diff(self.t_s, prepend=0.0)).T, axis=0)

    def rate(self, running_sum: np.ndarray) -> np.ndarray:
        """The inverse of `summed`, for one column a wheel."""
        rates = np.diff(running_sum, axis=0) / np.diff(self.t_s)[:, None]
        return np.vstack([rates[:1], rates])


class History:
    def __init__(self, flight: Flight, span_s: float) -> None:
        self._flight = flight
        self._rows = np.zeros((1 << int(span_s / flight.period_s + 8).bit_length(), _width(flight)))
        flight.history, flight.history_mask = self._rows, len(self._rows) - 1

    def mark(self, cycles_ago: int = 0) -> int:
        return max(0, self._flight.history_rows - 1 - cycles_ago)

    def latest_reading_rad_s(self, wheel: int, otherwise: float) -> float:
        reading = self.since(self.mark()).reading_rad_s[-1, wheel]
        return float(reading) if np.isfinite(reading) else otherwise

    def largest_sent_nm(self, wheel: int, within_s: float) -> float:
        flight = self._flight
        seqs = range(flight.seq - min(round(within_s / flight.period_s), flight.sent_mask), flight.seq + 1)
        return max(abs(flight.sent_nm[sent_at(flight, seq, wheel)]) for seq in seqs)

    def since(self, mark: int) -> Window:
        end = self._flight.history_rows
        rows = self._rows.take(range(max(mark, end - len(self._rows)), end), axis=0, mode="wrap")
        rods_at = _BODY_COLUMNS + _WHEEL_COLUMNS * self._flight.wheel_count
        reading, speed, impulse = (rows[:, _BODY_COLUMNS + k : rods_at : _WHEEL_COLUMNS] for k in range(3))
        return Window(
            t_s=rows[:, 0] - rows[0, 0],
            gyro_rad_s=rows[:, 1:4],
            unexplained_nms=rows[:, 4:7] - rows[0, 4:7],
            field_t=rows[:, 7:10],
            reading_rad_s=reading,
            speed_rad_s=speed,
            impulse_nms=impulse - impulse[0],
            dipole_am2=rows[:, rods_at:],
        )
