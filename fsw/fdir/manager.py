"""The wheels in service."""

from collections.abc import Callable, Sequence

import numpy as np

from fsw.fdir.history import History
from fsw.geometry import WheelArray
from fsw.interface import Event, Order
from fsw.math.units import RPM
from fsw.modes import Modes
from fsw.noise import Noise
from fsw.settings import FlightSettings
from fsw.state import Flight
from fsw.vehicle import Vehicle


class FaultManager:
    def __init__(
        self,
        flight: Flight,
        vehicle: Vehicle,
        settings: FlightSettings,
        noise: Noise,
        modes: Modes,
        on_switch: Callable[[WheelArray], None],
    ) -> None:
        self._flight, self._vehicle, self._on_switch = flight, vehicle, on_switch
        self._history = History(flight, 10.0)
        flight.wake_seq = 2**62
        for wheel, rpm in zip(
            flight.wheels, settings.bias_speed_rpm or vehicle.wheels.initial_speed_rpm, strict=False
        ):
            wheel.bias_rad_s = rpm * RPM
        for rod, row in zip(flight.rods, WheelArray.of(vehicle.rods.axes).pinv, strict=False):
            rod.pinv_row = row
        self.adopt([True] * flight.wheel_count)

    def adopt(self, powered: Sequence[bool]) -> None:
        array = WheelArray.of(self._vehicle.wheels.axes, np.flatnonzero(powered).tolist())
        for i, wheel in enumerate(self._flight.wheels[: len(powered)]):
            wheel.assign(
                in_service=powered[i],
                powered=powered[i],
                pinv_row=array.pinv[i],
                null_part=array.projector[i, i],
            )
        self._on_switch(array)

    def order(self, order: Order) -> None:
        pass

    def announce(self, kind: str, cause: str) -> None:
        pass

    def run(self) -> None:
        self._flight.estimator.tripped = False

    def take_events(self) -> list[Event]:
        return []
