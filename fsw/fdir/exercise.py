"""Give idle motors something to do, so that their monitors would see it if one were dead."""

import numpy as np

from fsw.fdir.agenda import Procedure
from fsw.fdir.design import even_null_vectors
from fsw.fdir.desk import Desk
from fsw.fdir.pulses import BALANCED
from fsw.fdir.service import Service

_PULSE_S, _REST_S = 0.7, 2.0
_MOST_SHARE = 0.05  # of full torque


def exercise(desk: Desk, service: Service) -> Procedure:
    """Pulses in the null space, just large enough to pass each monitor's bound."""
    running, cycles = service.running, desk.cycles(_PULSE_S, 2 * desk.answer_cycles)
    if not running.detectable:
        yield desk.cycles(30 * _REST_S)
    else:
        vector = even_null_vectors(running)[0]
        bounds_nms = [desk.wheels[i].monitor.bound_nms / max(abs(vector[i]), 0.1) for i in running.detectable]
        torque_nm = 1.2 * max(bounds_nms) / (cycles * desk.flight.period_s)
        torques_nm = vector * min(torque_nm, _MOST_SHARE * desk.max_torque_nm.min())
        for sign in (*BALANCED, 0):
            for wheel, part_nm in zip(
                desk.wheels, np.multiply(torques_nm, service.running == running), strict=True
            ):
                wheel.exercise_nm = sign * part_nm
            yield cycles if sign else 1
    yield from rest(desk)


def rest(desk: Desk) -> Procedure:
    yield desk.cycles(_REST_S)
    desk.flight.idling = False
