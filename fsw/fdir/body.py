"""What is no wheel's fault: the gyro, the star tracker, a rod, or a torque from outside."""

from math import inf

import numpy as np

from fsw.fdir.agenda import Procedure, Purpose
from fsw.fdir.desk import Desk
from fsw.fdir.rods import RodInquiries
from fsw.fdir.service import Service
from fsw.fdir.wheels import WheelInquiries
from fsw.math.units import DEG
from fsw.math.vectors import ZERO, add_diagonal, norm

_LOOK_S = 3.0
_SAME_FAULT_S = 60.0
_FORGET_S = 1800.0


class BodyInquiries:
    def __init__(self, desk: Desk, service: Service, wheels: WheelInquiries, rods: RodInquiries) -> None:
        self._desk, self._service, self._wheels, self._rods = desk, service, wheels, rods
        self._gyro_s = self._wheels_tested_s = -inf
        self._blind = False

    def answer_trips(self) -> None:
        desk, flight = self._desk, self._desk.flight
        if flight.estimator.tripped:
            self._reopen_filter()
        if flight.estimator.blind_cycles >= flight.estimator.outage_cycles and not self._blind:
            self._answer_blindness()
        if flight.body.tripped:
            flight.body.tripped = False
            desk.agenda.watch("body", self._look())

    def _reopen_filter(self) -> None:
        """The star tracker keeps correcting the same way: let the filter learn the gyro's bias again."""
        desk, estimator = self._desk, self._desk.flight.estimator
        drift_rad = norm(estimator.drift_rad)
        if desk.flight.t_s - self._gyro_s < _SAME_FAULT_S:
            estimator.angle_walk_rad2_s *= 2
        elif not self._gyro_is_noisy():
            desk.announce("diagnosed", "gyro", "bias jump", evidence={"drift_rad": drift_rad})
        self._gyro_s = desk.flight.t_s
        estimator.assign(
            tripped=False,
            drift_rad=ZERO,
            attitude_block=add_diagonal(estimator.attitude_block, drift_rad**2),
            bias_block=add_diagonal(estimator.bias_block, drift_rad**2),  # as if it had built up in a second
        )

    def _gyro_is_noisy(self) -> bool:
        """If so, every bound that rests on its noise is widened."""
        desk = self._desk
        window = desk.history.since(desk.history.mark(desk.cycles(_LOOK_S, 20)))
        if len(window.t_s) < 10:
            return False
        # Second differences of white noise have a median size of 1.65 sigma, and a jump does not move a median.
        factor = np.median(abs(np.diff(window.unexplained_nms, 2, axis=0))) / (1.65 * desk.body_nms)
        if factor < 1.8:
            return False
        evidence = {"factor": factor * desk.body_nms / desk.noise.body_nms}
        desk.announce("diagnosed", "gyro", "noisy", evidence=evidence)
        desk.body_nms *= 1.3 * factor
        desk.flight.body.floor_nms *= 1.3 * factor
        desk.flight.estimator.angle_walk_rad2_s *= factor**2
        self._gyro_s = desk.flight.t_s
        return True

    def _answer_blindness(self) -> None:
        """In a fast turn it is no fault, and the attitude drifts by more than the gyro's noise."""
        flight, most_deg_s = self._desk.flight, self._desk.vehicle.sensors.star_tracker_max_rate_deg_s
        rate_rad_s, estimator = norm(flight.omega_B_rad_s), flight.estimator
        if most_deg_s and rate_rad_s > most_deg_s * DEG / 2:
            estimator.blind_cycles = 0
            turn_rad = rate_rad_s * flight.period_s
            estimator.attitude_block = add_diagonal(estimator.attitude_block, turn_rad**2)
        else:
            self._desk.agenda.watch("tracker", self._await_tracker())

    def _await_tracker(self) -> Procedure:
        desk, self._blind = self._desk, True
        desk.announce("diagnosed", "star tracker", "no readings")
        while desk.flight.estimator.blind_cycles:
            yield desk.cycles(5.0)
        self._blind = False
        desk.announce("cleared", "star tracker", "readings are back")

    def _look(self) -> Procedure:
        desk, body = self._desk, self._desk.flight.body
        since_seq, tripped_s = desk.flight.seq - desk.cycles(_LOOK_S), desk.flight.t_s
        unseen = [i for i in self._service.running.active if not desk.wheels[i].trust_tach]
        yield desk.cycles(0.3 if unseen else _LOOK_S, 3)
        while desk.suspects:
            yield desk.cycles(0.5)
        explained = desk.disturbed_seq >= since_seq or self._gyro_s >= tripped_s - _LOOK_S
        if explained or body.size_nms < body.bound_nms / 2 or self._gyro_is_noisy():
            yield from self._rearm()
        elif unseen and tripped_s - self._wheels_tested_s > 5 * _SAME_FAULT_S:
            # Only a test tells a wheel with no tachometer from a torque along its axis.
            healthy = self._service.healthy
            likeliest = max(unseen, key=lambda i: abs(desk.axes[i] @ body.residual_nms))
            self._wheels.suspect(likeliest, "body residual")
            while desk.suspects:
                yield desk.cycles(0.5)
            self._wheels_tested_s = desk.flight.t_s if self._service.healthy == healthy else -inf
            yield from self._rearm()
        else:
            desk.agenda.book((Purpose.BODY, 0), self._inquire)

    def _inquire(self) -> Procedure:
        desk, body = self._desk, self._desk.flight.body
        evidence = {"residual_nms": body.size_nms, "bound_nms": body.bound_nms}
        desk.announce("suspected", "body", "residual", evidence=evidence)
        start_s, before_nms = desk.flight.t_s, np.array(body.unexplained_nms)
        rod_failed = yield from self._rods.survey("suspicion")
        yield desk.cycles(_LOOK_S)
        torque_nm = (body.unexplained_nms - before_nms) / (desk.flight.t_s - start_s)
        if not rod_failed:
            lasting = np.linalg.norm(torque_nm) * (desk.flight.t_s - start_s) > body.floor_nms
            evidence |= {f"torque_{axis}_nm": part for axis, part in zip("xyz", torque_nm, strict=True)}
            desk.announce("diagnosed", "body", "outside torque" if lasting else "impulse", evidence=evidence)
        body.outside_nm = max(1.5 * body.outside_nm, 1.5 * float(np.linalg.norm(torque_nm)))
        desk.agenda.watch("forget", self._forget())
        desk.agenda.watch("body", self._rearm())

    def _forget(self) -> Procedure:
        yield self._desk.cycles(_FORGET_S)
        self._desk.flight.body.outside_nm = 0.0

    def _rearm(self) -> Procedure:
        yield 2  # A speed that has passed from a tachometer to the model has jumped by now.
        self._desk.flight.body.assign(residual_nms=ZERO, hub_change_nms=ZERO, armed=True)
