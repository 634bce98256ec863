"""Test each rod by the momentum that its pulses give the craft, and fly on without it, or with its sign turned."""

from collections.abc import Generator
from dataclasses import asdict
from math import hypot, inf

import numpy as np

from fsw.fdir.agenda import Procedure, Purpose
from fsw.fdir.desk import LONGEST_PULSE_S, Desk
from fsw.fdir.evidence import SIGMAS
from fsw.fdir.fits import RodFit, fit_rod
from fsw.fdir.pulses import BALANCED
from fsw.fdir.wheels import WheelInquiries
from fsw.geometry import WheelArray
from fsw.math.units import DEG

_MOST_SHARE = 0.8  # of a rod's dipole
_STUCK_SHARE = 0.25
_SIGMA = 0.06  # what a test should give a gain to
_FLOOR = 0.03  # one sigma, for what the model of a rod leaves out
_MOST_TURN_RAD = 0.012 * DEG
_LEAST_PULSE_S, _TRIES = 2.0, 5
_LOOK_AGAIN_S = 300.0  # The field has turned by then.


class RodInquiries:
    def __init__(self, desk: Desk, wheels: WheelInquiries) -> None:
        self._desk, self._wheels = desk, wheels
        self._out: set[int] = set()
        self._tries = 0
        self._wheels_tested_s = -inf
        self._allocate()

    def survey(self, cause: str) -> Generator[int, None, bool]:
        """True if a fault was found."""
        found, untested = False, list[int]()
        for index in range(len(self._desk.rods)):
            outcome = yield from self._inquire(index, cause)
            found, untested = found or bool(outcome), untested + [index] * (outcome is None)
        if self._out or (untested and cause != "retest"):
            self._book(untested)
        return found

    def restore(self, index: int, why: str) -> None:
        self._desk.rods[index].polarity = 1.0
        self._out.discard(index)
        self._allocate()
        self._desk.announce("restored", f"rod {index + 1}", why)

    def _book(self, untested: list[int]) -> None:
        def retest() -> Procedure:
            for index in sorted({*self._out, *untested}):
                yield from self._inquire(index, "retest")
            self._tries += 1
            if self._out:
                self._book([])

        wait_s = _LOOK_AGAIN_S if untested else self._desk.settings.retest_after_s * 2 ** min(self._tries, 20)
        self._desk.agenda.book((Purpose.RODS, 1), retest, self._desk.cycles(wait_s))

    def _inquire(self, index: int, cause: str) -> Generator[int, None, bool | None]:
        """Whether a new fault was found, or None if the field did not let the tests tell."""
        desk, rod, tolerance = self._desk, self._desk.rods[index], self._desk.tolerance.dipole
        # A wheel that no tachometer follows can spoil two tests: as it comes to rest, and as its model does.
        needed, fits = 2 if all(wheel.trust_tach for wheel in desk.wheels) else 3, list[RodFit]()
        for tests in range(1, _TRIES + 1):
            if (fit := (yield from self._fly(index, cause, level=min(tests - 1, 2)))) is None:
                return None
            fits = [*fits, fit][-needed:]
            gains, sigmas = np.array([(each.gain, hypot(each.gain_sigma, _FLOOR)) for each in fits]).T
            gain, sigma = np.average(gains, weights=sigmas**-2), (sigmas**-2).sum() ** -0.5
            if sigma > 2 * _SIGMA or (abs(gains - gain) > 3 * sigmas).any():
                continue
            if gain > 1 - tolerance - sigma and (index not in self._out or len(fits) == needed):
                if index in self._out:
                    self.restore(index, "retest")
                return False
            if gain < 1 - tolerance - SIGMAS * sigma:
                if index in self._out:
                    return False
                if len(fits) == needed:
                    break
        else:
            return None
        yield from self._rule_out_the_wheels()
        name, evidence = f"rod {index + 1}", {"gain": gain, "gain_sigma": sigma, "tests": tests}
        if gain < -0.5 and rod.polarity < 0:
            self.restore(index, "retest")
        elif gain < -0.5:
            rod.polarity = -1.0
            desk.announce("isolated", name, "reversed", in_service=True, evidence=evidence)
        else:
            silent = "stuck" if abs(fit.steady_am2) > _STUCK_SHARE * rod.max_dipole_am2 else "dead"
            fault = silent if abs(gain) < 0.25 else "weak"
            desk.announce("isolated", name, fault, in_service=False, evidence=evidence)
            self._out.add(index)
            self._allocate()
        return True

    def _rule_out_the_wheels(self) -> Procedure:
        """One whose tachometer is stuck takes up a rod's pulses unseen. An inquiry into it restarts this job."""
        if self._desk.flight.t_s > self._wheels_tested_s + _LOOK_AGAIN_S:
            self._wheels_tested_s = self._desk.flight.t_s
            yield from self._wheels.survey("suspicion")
            while self._desk.suspects:
                yield 1

    def _fly(self, index: int, cause: str, level: int) -> Generator[int, None, RodFit | None]:
        desk, rod, settings = self._desk, self._desk.rods[index], self._desk.settings
        across_t = float(np.linalg.norm(np.cross(rod.axis_B, desk.flight.field_B_t)))
        if across_t <= 0.25 * np.linalg.norm(desk.flight.field_B_t) or desk.flight.saturated:
            return None
        # The attitude loop gives way to the part of the torque that it is not told of.
        unknown = desk.tolerance.dipole if settings.decoupling else 1.0
        stiffness_nm = desk.noise.least_kg_m2 * settings.bandwidth_rad_s**2
        gentle_am2 = 2**level * _MOST_TURN_RAD * stiffness_nm / (max(unknown, 0.05) * across_t)
        dipole_am2 = min(_MOST_SHARE * rod.max_dipole_am2, gentle_am2)
        wanted = (desk.body_nms / (_SIGMA * 0.92 * dipole_am2 * across_t * desk.flight.period_s)) ** (2 / 3)
        if wanted > 3 * desk.cycles(LONGEST_PULSE_S):
            return None
        cycles = int(np.clip(wanted, desk.cycles(_LEAST_PULSE_S, 3), desk.cycles(LONGEST_PULSE_S, 3)))
        mark, start_s = desk.history.mark(), desk.flight.t_s
        try:
            for sign in BALANCED:
                rod.test_am2 = sign * dipole_am2
                yield cycles
        finally:
            rod.test_am2 = 0.0
        yield 1
        fit = fit_rod(desk, desk.history.since(mark), index)
        if fit:
            desk.announce(
                "rod_test", f"rod {index + 1}", cause, start_s=start_s, dipole_am2=dipole_am2, **asdict(fit)
            )
        return fit

    def _allocate(self) -> None:
        array = WheelArray.of(self._desk.vehicle.rods.axes).without(*self._out)
        for rod, row in zip(self._desk.rods, array.pinv, strict=True):
            rod.pinv_row = row
