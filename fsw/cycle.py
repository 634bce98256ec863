"""The flight software's compiled work in each cycle."""

from fsw.actuation import command_rods, command_wheels, sent_at
from fsw.estimator import estimate
from fsw.fdir.history import remember
from fsw.fdir.monitors import watch
from fsw.fdir.wheel_monitor import anchor
from fsw.guidance import guide
from fsw.interface import Exchange, Sensors
from fsw.math.kernels import call, kernel
from fsw.math.quaternions import to_body, to_inertial
from fsw.math.vectors import ZERO
from fsw.state import SUN, Flight
from fsw.telemetry import put_down


@kernel
def _take_in(flight: Flight, sensors: Sensors) -> None:
    steps, count = sensors.seq - flight.seq if flight.started else 0, flight.wheel_count
    for seq in range(flight.seq + 1, flight.seq + min(steps, flight.sent_mask)):
        for i in range(count):  # In frames that were lost, the last command stood.
            flight.sent_nm[sent_at(flight, seq, i)] = flight.sent_nm[sent_at(flight, flight.seq, i)]
    flight.seq, flight.t_s, flight.dt_s = sensors.seq, sensors.t_s, steps * flight.period_s
    if not flight.started:
        anchor(flight, sensors)
    if sensors.has_q and not flight.estimator.has_fix:
        # The Sun was kept in a frame that the gyro alone gave.
        flight.sun_N = to_inertial(sensors.q_BN, to_body(flight.estimator.q_BN, flight.sun_N))
    flight.omega_B_rad_s = estimate(flight.estimator, sensors, flight.dt_s, steps > 1)
    if sensors.has_mag:
        flight.field_B_t = sensors.mag_B_t
    if sensors.has_orbit:
        flight.r_N_m, flight.v_N_m_s = sensors.r_N_m, sensors.v_N_m_s
    if sensors.has_sun and (flight.pointing == SUN or flight.seq >= flight.adapt_seq):
        flight.sun_N = to_inertial(flight.estimator.q_BN, sensors.sun_B)


def cycle(flight: Flight, exchange: Exchange) -> None:
    sensors, commands = exchange.sensors, exchange.commands
    _take_in(flight, sensors)
    call(flight.after_sensors, flight)
    watch(flight, sensors)
    remember(flight, sensors)
    guide(flight)
    call(flight.after_guidance, flight)
    flight.unloading_B_nm = ZERO
    call(flight.unloading, flight)
    command_rods(flight, commands)
    call(flight.control, flight)
    call(flight.after_control, flight)
    command_wheels(flight, commands)
    for i in range(flight.thruster_count):
        commands.thrust[i] = flight.thrust[i]
    commands.seq, flight.started = flight.seq, True
    if flight.seq >= flight.next_log_seq:
        put_down(flight)
        flight.next_log_seq = (flight.seq // flight.log_every + 1) * flight.log_every
    if flight.seq >= flight.wake_seq:
        flight.alert = True
