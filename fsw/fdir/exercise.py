"""Give an idle motor something to do, so that its monitor would see it if it were dead."""

from fsw.fdir.agenda import Procedure
from fsw.fdir.design import focused_test
from fsw.fdir.desk import Desk
from fsw.fdir.service import Service

_PULSE_S, _REST_S = 1.0, 2.0
_MOST_SHARE = 0.05  # of full torque


def exercise(desk: Desk, service: Service) -> Procedure:
    """One pulse each way in the null space, just large enough to pass the monitor's bound."""
    index, cycles = desk.flight.idle_wheel, desk.cycles(_PULSE_S, 2 * desk.answer_cycles)
    running = service.running
    if index not in running.detectable:
        yield desk.cycles(10 * _REST_S)
    else:
        vector, monitor = focused_test(running, index), desk.wheels[index].monitor
        torque_nm = 1.3 * monitor.bound_nms / (cycles * desk.flight.period_s * vector[index])
        torque_nm = min(torque_nm, _MOST_SHARE * desk.max_torque_nm.min())
        # If it is dead, the first pulse adds to the residual that there is.
        for sign in (-1, 1) if monitor.residual_nms > 0 else (1, -1):
            for wheel, part in zip(desk.wheels, vector.tolist(), strict=True):
                wheel.exercise_nm = sign * torque_nm * part * (service.running == running)
            yield cycles
        for wheel in desk.wheels:
            wheel.exercise_nm = 0.0
    yield from rest(desk)


def rest(desk: Desk) -> Procedure:
    yield desk.cycles(_REST_S)
    desk.flight.idling = False
