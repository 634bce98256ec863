"""Log rows of the true state, written by compiled code and handed on a block at a time."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from fsw.interface import Commands
from fsw.math.kernels import kernel
from fsw.math.records import Vec3
from fsw.math.units import DEG, RPM
from plant.dynamics import outside_torque_nm
from plant.environment.interpolation import surroundings_at
from plant.state import Plant

Block = dict[str, np.ndarray]  # by name: one value, or one row of values, for each log row
Sink = Callable[[Block], None]
Source = Callable[[int, int], Block]  # given the first row's number and a count of rows

BLOCK_ROWS = 2048
MAX_NOTED_COLUMNS = 512
_BODY_COLUMNS, _WHEEL_COLUMNS, _ROD_COLUMNS = 25, 5, 2


@kernel
def _put(plant: Plant, value: float) -> None:
    plant.log[plant.log_cursor] = value
    plant.log_cursor += 1


@kernel
def _put_vector(plant: Plant, vector: Vec3) -> None:
    for value in vector:
        _put(plant, value)


@kernel
def write_row(plant: Plant, commands: Commands) -> None:
    body, track = plant.body, plant.track
    _put(plant, plant.seq / plant.rate_hz)
    _put(plant, plant.score.square_rad2)
    for value in body.q_BN:
        _put(plant, value)
    for value in plant.score.q_error:
        _put(plant, value)
    _put_vector(plant, body.omega_BN_B_rad_s)
    _put_vector(plant, body.H_B_nms)
    _put_vector(plant, outside_torque_nm(body, body.q_BN, surroundings_at(track, plant.seq / plant.rate_hz)))
    _put_vector(plant, track.r_N_m)
    _put_vector(plant, track.field_N_t)
    for i in range(body.wheel_count):
        rotor = body.rotors[i]
        _put(plant, rotor.speed_rad_s)
        _put(plant, plant.instruments.tachometers[i].reading_rad_s)
        _put(plant, commands.torque_nm[i])
        _put(plant, rotor.motor_nm)
        _put(plant, 1.0 if rotor.powered else 0.0)
    for i in range(plant.rod_count):
        _put(plant, commands.dipole_am2[i])
        _put(plant, plant.rods[i].dipole_am2)
    for i in range(plant.shown_count):
        _put(plant, plant.shown[i])


class Logbook:
    def __init__(self, plant: Plant, sink: Sink | None, shown: Mapping[str, int | slice]) -> None:
        self._plant, self._sink, self._places = plant, sink, shown
        width = _BODY_COLUMNS + _WHEEL_COLUMNS * plant.body.wheel_count + _ROD_COLUMNS * plant.rod_count
        self._rows = np.empty((BLOCK_ROWS if sink else 1, width + plant.shown_count))
        self._first_row = 0
        self._noted: Block = {}
        self.sources: list[Source] = []  # of further columns
        self.onlooker: Sink | None = None  # gets each row once: with its block, or sooner through `show`
        self.writing: Callable[[], AbstractContextManager[None]] = nullcontext  # lets the host time it
        self._shown = 0  # of the rows that wait
        plant.log = self._rows
        if sink is None:
            plant.next_log_seq = -1

    @property
    def full_at_seq(self) -> float:
        return (self._first_row + BLOCK_ROWS) * self._plant.log_every if self._sink else np.inf

    @property
    def row_count(self) -> int:
        """Rows that wait to be handed on."""
        return self._plant.log_cursor // self._rows.shape[1]

    def note(self, telemetry: Mapping[str, float | list[float]]) -> None:
        """Put the flight software's values in the next row. A name keeps the shape that it first had."""
        if self._sink is None:
            return
        for name, value in telemetry.items():
            shape, key = (len(value),) if isinstance(value, list) else (), f"fsw.{name}"
            if key not in self._noted:
                columns = sum(column[0].size for column in self._noted.values())
                if not 0 < np.size(value) <= MAX_NOTED_COLUMNS - columns:
                    continue
                self._noted[key] = np.full((BLOCK_ROWS, *shape), np.nan)
            if self._noted[key].shape[1:] == shape and self.row_count < BLOCK_ROWS:
                self._noted[key][self.row_count] = value

    def close(self, commands: Commands) -> None:
        """Add a row for the final state, and hand on what is left."""
        if self._sink is not None:
            if self.row_count == BLOCK_ROWS:
                self.flush()
            write_row(self._plant, commands)
            self.flush()

    def show(self) -> None:
        """Between cycles, give the onlooker the new rows. They lack the columns of `sources`."""
        new = slice(self._shown, self.row_count)
        if self.onlooker and new.stop > new.start:
            self._shown = new.stop
            noted = {name: column[new].copy() for name, column in self._noted.items()}
            self.onlooker(self._named(self._rows[new].copy()) | noted)

    def flush(self) -> None:
        if self._sink and self.row_count:
            with self.writing():
                self._hand_on(self._sink, self.row_count)

    def _hand_on(self, sink: Sink, count: int) -> None:
        block = self._named(self._rows[:count].copy())
        for name, column in self._noted.items():
            block[name] = column[:count].copy()
            column.fill(np.nan)
        for source in self.sources:
            block |= source(self._first_row, count)
        if self.onlooker and count > self._shown:
            self.onlooker({name: rows[self._shown :] for name, rows in block.items()})
        self._shown = 0
        self._first_row += count
        self._plant.log_cursor = 0
        sink(block)

    def _named(self, rows: np.ndarray) -> Block:
        plant = self._plant
        rotors = plant.body.rotors[: plant.body.wheel_count]
        rods_at = _BODY_COLUMNS + _WHEEL_COLUMNS * len(rotors)
        wheels = rows[:, _BODY_COLUMNS:rods_at].reshape(len(rows), len(rotors), _WHEEL_COLUMNS)
        shown_at = rods_at + _ROD_COLUMNS * plant.rod_count
        rods = rows[:, rods_at:shown_at].reshape(len(rows), plant.rod_count, _ROD_COLUMNS)
        block = {
            "t_s": rows[:, 0],
            "pointing_error_deg": np.sqrt(rows[:, 1]) / DEG,
            "euler_error_deg": _euler_rad(rows[:, 6:10]) / DEG,
            "quaternion": rows[:, 2:6],
            "rate_rad_s": rows[:, 10:13],
            "total_momentum_nms": rows[:, 13:16],
            "outside_torque_nm": rows[:, 16:19],
        }
        if plant.track.in_orbit:
            block |= {"position_m": rows[:, 19:22], "field_inertial_t": rows[:, 22:25]}
        if rotors:
            momenta = np.array([np.multiply(rotor.inertia_kg_m2, rotor.axis_B) for rotor in rotors])
            block |= {
                "wheel_speed_rpm": wheels[..., 0] / RPM,
                "wheel_tach_rpm": wheels[..., 1] / RPM,
                "wheel_command_nm": wheels[..., 2],
                "wheel_torque_nm": wheels[..., 3],
                "wheel_powered": wheels[..., 4],
                "wheel_momentum_body_nms": np.einsum("rw,wk->rk", wheels[..., 0], momenta),
            }
        if plant.rod_count:
            block |= {"rod_command_am2": rods[..., 0], "rod_dipole_am2": rods[..., 1]}
        return block | {name: rows[:, shown_at:][:, place] for name, place in self._places.items()}


def _euler_rad(q: np.ndarray) -> np.ndarray:
    """Roll, pitch and yaw of a 3-2-1 turn."""
    s, x, y, z = q.T
    roll = np.arctan2(2 * (s * x + y * z), 1 - 2 * (x * x + y * y))
    yaw = np.arctan2(2 * (s * z + x * y), 1 - 2 * (y * y + z * z))
    return np.column_stack([roll, np.arcsin(np.clip(2 * (s * y - x * z), -1, 1)), yaw])
