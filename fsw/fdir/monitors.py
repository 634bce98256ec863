"""Run the wheels' monitors and the body's in each cycle."""

from fsw.fdir.body_monitor import bound_gravity_gradient, watch_body
from fsw.fdir.wheel_monitor import learn_friction, notice_idling, watch_wheel
from fsw.interface import NO_COMMAND, Sensors
from fsw.math.kernels import kernel
from fsw.math.vectors import ZERO, add_scaled
from fsw.state import Flight

ADAPT_EVERY_S = 1.0


@kernel
def _adapt(flight: Flight) -> None:
    """What changes slowly, and so is not done in every cycle."""
    flight.adapt_seq = flight.seq + flight.adapt_every
    for i in range(flight.wheel_count):
        learn_friction(flight, flight.wheels[i])
    span_s = flight.t_s - flight.noticed_s  # It spans any exercise whole, so those pulses add up to nothing.
    if span_s > flight.idle_span_s and not flight.idling:
        flight.noticed_s = flight.t_s
        for i in range(flight.wheel_count):
            notice_idling(flight, flight.wheels[i], span_s)
    bound_gravity_gradient(flight)


@kernel
def watch(flight: Flight, sensors: Sensors) -> None:
    """Also sets each wheel's speed and their net momentum, from the model where there is no reading."""
    momentum, doubt_nm, stored_nms, moved_nm = ZERO, 0.0, 0.0, 0.0
    for i in range(flight.wheel_count):
        doubt_nm += watch_wheel(flight, sensors, i)
        wheel = flight.wheels[i]
        spin_nms = wheel.inertia_kg_m2 * wheel.speed_rad_s
        momentum = add_scaled(momentum, spin_nms, wheel.axis_B)
        stored_nms += abs(spin_nms)
        moved_nm += abs(wheel.acting_nm)
    flight.wheel_momentum_B_nms = momentum
    if flight.seq >= flight.adapt_seq:
        _adapt(flight)
    if sensors.applied_seq == NO_COMMAND:  # The link was silent, so the rods were off.
        flight.unloading_B_nm = ZERO
        for i in range(flight.rod_count):
            flight.rods[i].dipole_am2 = 0.0
    watch_body(flight, doubt_nm + flight.tolerance.tilt_rad * moved_nm, stored_nms)
    estimator = flight.estimator
    if estimator.tripped or estimator.blind_cycles == estimator.outage_cycles:
        flight.alert = True
