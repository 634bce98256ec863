"""Fault management: answer the monitors' trips, the schedule and the operator's orders."""

from collections.abc import Callable, Sequence

from fsw.fdir.agenda import Procedure, Purpose
from fsw.fdir.body import BodyInquiries
from fsw.fdir.desk import Desk
from fsw.fdir.exercise import exercise
from fsw.fdir.rods import RodInquiries
from fsw.fdir.service import Service
from fsw.fdir.wheels import WheelInquiries
from fsw.geometry import WheelArray
from fsw.interface import Event, Order
from fsw.laws import BY_THRUSTERS
from fsw.modes import Modes
from fsw.noise import Noise
from fsw.settings import FlightSettings
from fsw.state import Flight
from fsw.vehicle import Vehicle

_MOST_ORDERS = 64  # between two cycles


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
        self._desk = desk = Desk(flight, vehicle, settings, noise)
        self._service = Service(desk, modes, on_switch)
        self._wheels = WheelInquiries(desk, self._service)
        self._rods = RodInquiries(desk, self._wheels)
        self._body = BodyInquiries(desk, self._service, self._wheels, self._rods)
        self._orders: list[Order] = []
        if settings.null_test_every_s:
            desk.agenda.watch("schedule", self._keep_schedule(desk.cycles(settings.null_test_every_s)))

    def adopt(self, powered: Sequence[bool]) -> None:
        """A wheel that is found off stays off until an order restores it: why it was retired is not known."""
        self._service.adopt(powered)

    def order(self, order: Order) -> None:
        """It is taken up after the next cycle, on every link alike."""
        self._orders = [*self._orders, order][:_MOST_ORDERS]
        self._desk.flight.wake_seq = 0

    def announce(self, kind: str, cause: str) -> None:
        self._desk.announce(kind, cause=cause)

    def run(self) -> None:
        orders, self._orders = self._orders, []
        for order in orders:
            self._obey(order)
        self._wheels.answer_trips()
        self._body.answer_trips()
        agenda = self._desk.agenda
        if self._desk.flight.idling and not agenda.is_watching("idle"):
            agenda.watch("idle", exercise(self._desk, self._service))
        agenda.run()

    def take_events(self) -> list[Event]:
        events, self._desk.events = self._desk.events, []
        return events

    def _keep_schedule(self, every_cycles: int) -> Procedure:
        desk = self._desk

        def rods() -> Procedure:
            yield from self._rods.survey("schedule")

        while True:
            yield every_cycles - desk.flight.seq % every_cycles
            if not desk.agenda.is_booked(Purpose.SCHEDULE):
                desk.agenda.book((Purpose.SCHEDULE, 0), lambda: self._wheels.survey("schedule"))
                if desk.settings.unloading not in ("none", *BY_THRUSTERS):
                    desk.agenda.book((Purpose.RODS, 0), rods)

    def _obey(self, order: Order) -> None:
        desk = self._desk
        part, _, number = (order.target or "").partition(" ")
        count = {"wheel": len(desk.wheels), "tach": len(desk.wheels), "rod": len(desk.rods)}.get(part, 0)
        if order.kind == "null_test":
            desk.agenda.book((Purpose.ORDER, 0), lambda: self._wheels.survey("order"))
        elif order.kind != "restore":
            desk.announce("order_refused", cause="not a kind of order")
        elif number not in [str(index + 1) for index in range(count)]:
            desk.announce("order_refused", cause="no such wheel, tachometer or rod")
        elif part == "rod":
            self._rods.restore(int(number) - 1, "order")
        else:
            self._wheels.restore(int(number) - 1)
