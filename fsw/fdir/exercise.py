"""Give idle motors something to do, so that their monitors would see it if one were dead."""

from fsw.fdir.agenda import Procedure
from fsw.fdir.design import even_null_vectors
from fsw.fdir.desk import Desk
from fsw.fdir.service import Service

_PULSE_S, _REST_S, _LOOK_AGAIN_S = 0.7, 3.0, 60.0
_MOST_SHARE = 0.05  # of full torque


def exercise(desk: Desk, service: Service) -> Procedure:
    """Pulses in the null space, just large enough to pass each monitor's bound."""
    running, cycles = service.running, desk.cycles(_PULSE_S, 2 * desk.answer_cycles)
    if not running.detectable:
        yield desk.cycles(_LOOK_AGAIN_S)
    else:
        vector = even_null_vectors(running)[0]
        bounds_nms = [desk.wheels[i].monitor.bound_nms / max(abs(vector[i]), 0.1) for i in running.detectable]
        torque_nm = 1.2 * max(bounds_nms) / (cycles * desk.flight.period_s)
        torques_nm = vector * min(torque_nm, _MOST_SHARE * desk.max_torque_nm.min())
        for sign, wait in ((1, cycles), (-1, 2 * cycles), (1, cycles), (0, desk.cycles(_REST_S))):
            for wheel, part_nm in zip(desk.wheels, torques_nm.tolist(), strict=True):
                wheel.exercise_nm = sign * part_nm if service.running == running else 0.0
            yield wait
    desk.flight.idling = False
