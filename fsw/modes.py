"""The pointing mode: the one that was ordered, or safe mode while the wheels cannot fly that."""

from fsw.math.frames import target_offset
from fsw.settings import FlightSettings
from fsw.state import Flight
from fsw.vehicle import POINTING, Mode


class Modes:
    def __init__(self, flight: Flight, settings: FlightSettings) -> None:
        self._flight = flight
        self._ordered: Mode = settings
        self.safe = False
        self._apply()

    def order(self, mode: Mode) -> None:
        """In safe mode, it is kept for later."""
        self._ordered = mode
        self._apply()

    def set_safe(self, safe: bool) -> None:
        self.safe = safe
        self._apply()

    def _apply(self) -> None:
        mode = self._ordered
        self._flight.assign(
            pointing=POINTING.index("sun" if self.safe else mode.pointing),
            offset=target_offset(mode.target_quaternion, mode.target_deg),
            sun_axis_B=mode.sun_axis,
        )
