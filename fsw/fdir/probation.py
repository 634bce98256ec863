"""Retirement is probation: real wheels stall for ten seconds and recover. A retired part is tested again."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import partial
from math import copysign

from fsw.fdir import pulses
from fsw.fdir.agenda import Procedure, Purpose
from fsw.fdir.design import focused_test
from fsw.fdir.desk import Desk
from fsw.fdir.evidence import Evidence
from fsw.fdir.pulses import Test
from fsw.fdir.service import Service
from fsw.fdir.triage import harmful_nm, tolerated_nms

_NUDGE_S = 12.0  # longer than the stalls and dead times seen in flight
_LOOK_EVERY_S = 0.5
_LEVELS = (0, 0, 1, 2, 3)  # of the tests in one retest, until the gain is known
_RUNAWAY_TRIES = 3  # Each one jolts the craft.
_FORGIVEN_S = 3600.0  # After this long in service, a wheel's record is clean.


@dataclass
class _Case:
    target: str
    cause: str
    way: float  # in which the wheel will still be turning, or else was to turn
    tries: int = 0
    released_s: float = 0.0


class Probation:
    def __init__(self, desk: Desk, service: Service) -> None:
        self._desk, self._service = desk, service
        self._cases: dict[int, _Case] = {}

    def begin(self, index: int, target: str, cause: str) -> None:
        wheel, earlier = self._desk.wheels[index], self._cases.get(index)
        coasted_rad_s = self._desk.settings.retest_after_s * wheel.coulomb_nm / wheel.inertia_kg_m2
        soon_at_rest = abs(wheel.speed_rad_s) < 2 * coasted_rad_s + wheel.rest_rad_s
        way = copysign(1.0, wheel.bias_rad_s if soon_at_rest else wheel.speed_rad_s)
        again = earlier is not None and self._desk.flight.t_s - earlier.released_s < _FORGIVEN_S
        self._cases[index] = _Case(target, cause, way, earlier.tries if earlier and again else 0)
        self._book(index)

    def release(self, index: int, why: str) -> None:
        desk, told, case = self._desk, self._desk.vehicle.wheels, self._cases.get(index)
        wheel = desk.wheels[index]
        desk.agenda.cancel((Purpose.RETEST, index))
        tach_was_out = wheel.trust_tach != told.tachometer[index]
        if case:
            case.released_s = desk.flight.t_s
        if tach_was_out:
            wheel.trust_tach = True
            wheel.speed_rad_s = desk.history.latest_reading_rad_s(index, otherwise=wheel.speed_rad_s)
        wheel.assign(gain=told.torque_gain[index], drag_nm=0.0)
        wheel.monitor.assign(unlearnt=1.0, slack=1.0)
        desk.announce("restored", f"{'tach' if tach_was_out else 'wheel'} {index + 1}", why)
        if index not in self._service.healthy.active:
            self._service.restore(index)
        desk.rearm(index)

    def _book(self, index: int) -> None:
        case = self._cases[index]
        if case.cause != "runaway" or case.tries < _RUNAWAY_TRIES:
            wait = self._desk.cycles(self._desk.settings.retest_after_s * 2 ** min(case.tries, 20))
            self._desk.agenda.book((Purpose.RETEST, index), partial(self._retest, index), wait)

    def _retest(self, index: int) -> Procedure:
        passed = yield from self._passes(index)
        self._cases[index].tries += 1
        if passed:
            self.release(index, "retest")
        else:
            self._book(index)

    def _passes(self, index: int) -> Generator[int, None, bool]:
        desk, case, wheel = self._desk, self._cases[index], self._desk.wheels[index]
        try:
            if (yield from self._jolts(index)):
                return False
            if wheel.trust_tach and not (yield from self._answers(index, case.way)):
                return False
        finally:
            self._service.power_down_the_rest()
        vector = focused_test(self._service.running.including(index), index)
        test = Test(vector, "retest", focus=index)
        if wheel.trust_tach:
            # The pulses can then be small. They never lead back towards rest, where stalls begin.
            test = replace(test, signs=(case.way, 0, case.way, 0), level=-1, for_the_body=False)
        fits = []
        for more in _LEVELS:
            fits.append((yield from pulses.fly(desk, self._service, replace(test, level=test.level + more))))
            evidence = Evidence(desk, fits)
            finding = evidence.judge(index)
            drag_nm = finding.evidence.get("drag_nm", 0.0)
            if finding.cause or abs(drag_nm) > desk.noise.friction_limit_nm[index]:
                return False
            if case.target.startswith("tach") and not evidence.tachometer_agrees(index):
                return False
            if finding.settled and len(fits) > 1:
                return True
        return False

    def _jolts(self, index: int) -> Generator[int, None, bool]:
        """Power it with no command, for as long as a harmful runaway needs to show, whatever it was retired for."""
        desk, wheel = self._desk, self._desk.wheels[index]
        noise_nms = 8 * (desk.noise.wheel_nms[index] if wheel.trust_tach else desk.body_nms)
        coasting_nm = desk.resistance_nm(index, wheel.speed_rad_s) + desk.noise.friction_limit_nm[index]
        mark, wheel.powered = desk.history.mark(), True
        for _ in range(desk.answer_cycles + desk.cycles(min(noise_nms / harmful_nm(desk, index), _NUDGE_S))):
            yield 1
            window = desk.history.since(mark)
            gained_nms = wheel.inertia_kg_m2 * (window.speed_rad_s[-1, index] - window.speed_rad_s[0, index])
            most_nms = noise_nms + coasting_nm * window.t_s[-1]
            if not wheel.trust_tach:
                gained_nms -= window.unexplained_nms[-1] @ desk.axes[index]
                most_nms += tolerated_nms(desk, window, index)
            if abs(gained_nms) > most_nms:
                return True
        return False

    def _answers(self, index: int, way: float) -> Generator[int, None, bool]:
        """Push this wheel alone until it speeds up. One that is still dead does not disturb the craft at all."""
        desk, wheel = self._desk, self._desk.wheels[index]
        friction_nm = desk.resistance_nm(index, wheel.speed_rad_s)
        push_nm = (1 + desk.tolerance.friction) * friction_nm + desk.noise.friction_limit_nm[index]
        enough_nms = max(12 * desk.noise.wheel_nms[index], 2 * push_nm * desk.flight.period_s)
        # It has to beat its own slowest, and rest: a wheel that coasts the other way slows down by itself.
        slowest_rad_s = max(0.0, way * wheel.speed_rad_s)
        wheel.assign(powered=True, test_nm=way * push_nm)
        from_rad_s, from_s = wheel.speed_rad_s, desk.flight.t_s
        for _ in range(desk.cycles(max(_NUDGE_S, 4 * enough_nms / push_nm)) // desk.cycles(_LOOK_EVERY_S)):
            yield desk.cycles(_LOOK_EVERY_S)
            most_nms = 3 * push_nm * (desk.flight.t_s - from_s) + enough_nms
            if wheel.inertia_kg_m2 * abs(wheel.speed_rad_s - from_rad_s) > most_nms:
                return False  # More than the push acts on it. If that is a runaway, it must not stay powered.
            if wheel.inertia_kg_m2 * (way * wheel.speed_rad_s - slowest_rad_s) > enough_nms:
                return True
            slowest_rad_s = max(0.0, min(slowest_rad_s, way * wheel.speed_rad_s))
        return False
