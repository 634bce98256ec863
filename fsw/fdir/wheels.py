"""Suspect a wheel, test it, and only then retire it."""

from collections.abc import Generator
from functools import partial

from fsw.actuation import told_friction_nm
from fsw.fdir import pulses
from fsw.fdir.agenda import Procedure, Purpose
from fsw.fdir.design import focused_test, null_tests
from fsw.fdir.desk import Desk
from fsw.fdir.evidence import Evidence, Finding
from fsw.fdir.probation import Probation
from fsw.fdir.pulses import Fits, Test
from fsw.fdir.service import Service
from fsw.fdir.triage import triage

_LEVELS = (0, 0, 1, 2, 2)  # of the tests in one inquiry
_USABLE_GAIN, _USABLE_DRAG_SHARE = 0.25, 0.5  # A wheel that cannot be spared is flown on within these.


def _hold_other_tests() -> Procedure:
    while True:
        yield 1_000_000


class WheelInquiries:
    def __init__(self, desk: Desk, service: Service) -> None:
        self._desk, self._service = desk, service
        self.probation = Probation(desk, service)
        self._limping: set[int] = set()  # named, and still in service

    def answer_trips(self) -> None:
        for index, wheel in enumerate(self._desk.wheels):
            if wheel.monitor.tripped:
                evidence = {"residual_nms": wheel.monitor.residual_nms, "bound_nms": wheel.monitor.bound_nms}
                self._desk.suspect(index, "residual", **evidence)
                self._desk.agenda.watch(f"triage {index}", self._look(index))

    def survey(self, cause: str) -> Procedure:
        """Fly all the tests of the healthy wheels. Any wheel that looks wrong gets an inquiry of its own."""
        if fits := (yield from self._all_tests(cause, level=0)):
            for index in Evidence(self._desk, fits).doubtful():
                if index in self._service.healthy.active and index not in self._desk.suspects:
                    self.suspect(index, "null test")
        elif cause == "order":
            self._desk.announce("order_refused", cause="the healthy wheels have no null space to test")

    def suspect(self, index: int, cause: str) -> None:
        self._desk.suspect(index, cause)
        self._desk.agenda.book((Purpose.WHEEL, index), partial(self._inquire, index))

    def restore(self, index: int) -> None:
        """On an operator's word, with no test."""
        self._limping.discard(index)
        self.probation.release(index, "order")

    def _look(self, index: int) -> Procedure:
        # A test that went on would shake the craft through a wheel that may have failed.
        self._desk.agenda.book((Purpose.WHEEL, index), _hold_other_tests)
        finding = yield from triage(self._desk, index)
        self._desk.agenda.cancel((Purpose.WHEEL, index))
        if index not in self._desk.suspects:  # Another wheel's test has named it meanwhile.
            return
        if not finding.settled:
            self._desk.agenda.book((Purpose.WHEEL, index), partial(self._inquire, index))
        elif finding.cause:
            self._isolate(finding)
        else:
            self._desk.clear(index, "spike")

    def _all_tests(self, cause: str, level: int) -> Generator[int, None, list[Fits]]:
        fits = []
        for number, vector in enumerate(null_tests(self._service.healthy), 1):
            test = Test(vector, cause, number, level=level)
            fits.append((yield from pulses.fly(self._desk, self._service, test)))
        return fits

    def _inquire(self, index: int) -> Procedure:
        desk, service, fits = self._desk, self._service, list[Fits]()

        def plainly_failed(half: Fits) -> bool:
            finding = Evidence(desk, [half]).judge(index)
            return finding.settled and finding.cause is not None

        # In standby, the spares are powered only if the wheels in service cannot test this one.
        array = service.running if index in service.running.detectable else service.healthy
        for level in _LEVELS:
            test = Test(focused_test(array, index), "suspicion", focus=index, level=level)
            fits.append((yield from pulses.fly(desk, service, test, None if fits else plainly_failed)))
            finding = Evidence(desk, fits).judge(index)
            if not finding.settled and finding.by_the_body:
                fits += yield from self._all_tests("suspicion", level)
                finding = Evidence(desk, fits).judge(index)
            if finding.settled:
                break
        if finding.settled and finding.cause:
            self._isolate(finding)
            if finding.wheel != index:
                desk.clear(index, f"it was wheel {finding.wheel + 1}")
        else:
            self._keep(index, finding)

    def _keep(self, index: int, finding: Finding) -> None:
        """Nothing could be pinned on it. Fly on with what the tests measured."""
        desk, name = self._desk, f"wheel {index + 1}"
        if len(finding.candidates) > 1:
            details = {"candidates": finding.candidates, "evidence": finding.evidence}
            desk.announce("ambiguous", None, finding.cause, **details)
            self._learn(index, finding.evidence, gain_too=True)
        elif finding.settled:
            wheel, allowed_nm = desk.wheels[index], desk.tolerance.friction * desk.breakaway_nm[index]
            was_dragging = wheel.drag_nm > 2 * allowed_nm
            self._learn(index, finding.evidence, gain_too=index in self._limping)
            if index in self._limping:
                self._limping.remove(index)
                desk.announce("restored", name, "retest")
            elif wheel.drag_nm > 2 * allowed_nm > 0 and not was_dragging:
                desk.announce("diagnosed", name, "drag that can be borne", evidence=finding.evidence)
        desk.clear(index, "test passed" if finding.settled else "not proven")

    def _isolate(self, finding: Finding) -> None:
        desk, index, (target,) = self._desk, finding.wheel, finding.candidates
        wheel, evidence, needed = desk.wheels[index], finding.evidence, not self._service.can_spare(index)
        desk.agenda.cancel((Purpose.WHEEL, index))
        if target.startswith("tach"):
            stays = needed
            # What the body did not feel, the wheel did not do.
            wheel.speed_rad_s -= desk.axes[index] @ desk.flight.body.residual_nms / wheel.inertia_kg_m2
            wheel.trust_tach = False
        else:
            gain = evidence.get("tach_gain", evidence.get("body_gain", 0.0))
            usable_nm = _USABLE_DRAG_SHARE * gain * desk.max_torque_nm[index]
            stays = needed and gain > _USABLE_GAIN and abs(evidence.get("drag_nm", 0.0)) < usable_nm
            stays = stays and finding.cause != "runaway"
            if stays:
                self._learn(index, evidence, gain_too=True)
        if not (stays and index in self._limping):
            desk.announce("isolated", target, finding.cause, in_service=stays, evidence=evidence)
        if stays and not target.startswith("tach"):
            self._limping.add(index)
        else:
            self._limping.discard(index)
            self.probation.begin(index, target, finding.cause or "")
        if not stays:
            self._service.retire(index)
        desk.rearm(index)

    def _learn(self, index: int, evidence: dict[str, float], gain_too: bool) -> None:
        wheel, told_gain = self._desk.wheels[index], self._desk.vehicle.wheels.torque_gain[index]
        gain = evidence.get("tach_gain", 0.0) if wheel.trust_tach else evidence["body_gain"]
        if gain < _USABLE_GAIN or (not wheel.trust_tach and not gain_too):
            return
        if gain_too:
            wheel.gain = gain * told_gain
        if wheel.trust_tach:
            # The drag that is made up for also covers any error of gain that is left.
            friction_nm = told_friction_nm(wheel)
            total_nm = friction_nm + evidence["drag_nm"]
            wheel.drag_nm = total_nm * wheel.gain / (gain * told_gain) - friction_nm
            limit_nm = self._desk.noise.friction_limit_nm[index]
            wheel.most_drag_nm = max(limit_nm, gain_too * 1.5 * wheel.drag_nm)
            wheel.monitor.unlearnt = 1.0
