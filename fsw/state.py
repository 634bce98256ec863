"""The flight software's state, as its kernels see it."""

from typing import Annotated

from fsw.interface import MAX_RODS, MAX_THRUSTERS, MAX_WHEELS
from fsw.math.records import Buffer, Hook, Mat3, Quat, Record, Vec3, record

INERTIAL, NADIR, SUN = range(3)  # the first three of `vehicle.POINTING`


@record
class Estimator(Record):
    """The attitude, the gyro bias, and the blocks of their covariance."""

    has_fix: bool
    q_BN: Quat
    bias_rad_s: Vec3
    gyro_rad_s: Vec3
    attitude_block: Mat3
    cross_block: Mat3
    bias_block: Mat3
    unturned_rad: Vec3  # how far the body has turned since the blocks were
    angle_walk_rad2_s: float
    bias_walk_rad2_s3: float
    tracker_rad2: float
    drift_rad: Vec3  # leaky sum of the innovations
    drift_rad2: float  # its variance on one axis
    drift_keep: float
    tripped: bool
    blind_cycles: int
    outage_cycles: int


@record
class WheelMonitor(Record):
    """A leaky sum of the momentum that the commands do not explain, and a bound summed the same way."""

    armed: bool
    tripped: bool
    expected_nms: float
    residual_nms: float
    bound_nms: float
    floor_nms: float
    floor_nm: float
    edge_rad_s: float  # of the band round zero in which friction is in doubt
    near_rest: bool
    doubt_nm: float
    rest_doubt_nm: float
    slack: float
    unlearnt: float  # falls from 1 as the wheel's friction is learnt
    effort_nms: float  # leaky sum of the net torques, which an error of gain multiplies
    allowance_nms: float
    impulse_nms: float  # plain sum of the commands
    noticed_nms: float  # the same at `Flight.noticed_s`
    shown_residual_nms: float  # the sample since the last log row that came nearest to its bound
    shown_excess_nms: float  # over that bound


@record
class Wheel(Record):
    axis_B: Vec3
    inertia_kg_m2: float
    max_torque_nm: float  # of the command
    max_speed_rad_s: float
    gain: float
    coulomb_nm: float
    viscous_nm_s: float
    stiction_nm: float
    stribeck_rad_s: float
    rest_rad_s: float  # Below this speed, a reading does not tell which way friction acts.
    delay_cycles: int
    delay_fraction: float
    lag_remains: float
    lag_mean_remains: float
    timing_s: float  # how far the delay and the lag may be from what is told
    in_service: bool
    powered: bool
    cut_off: bool  # for a moment, whatever else is going on
    compensated: bool  # its friction is made up for: in service, or in a test
    trust_tach: bool
    pinv_row: Vec3
    null_part: float  # P[i, i]
    bias_rad_s: float
    steer_nm: float  # towards that speed, in the null space
    test_nm: float
    exercise_nm: float
    drag_nm: float  # learnt, beyond what is told
    most_drag_nm: float
    speed_rad_s: float
    lagged_nm: float
    acting_nm: float  # what a healthy motor gave in the last step
    share_nm: float
    friction_nm: float
    null_nm: float
    monitor: WheelMonitor


@record
class Rod(Record):
    axis_B: Vec3
    max_dipole_am2: float
    pinv_row: Vec3  # zero when it is out of service
    polarity: float
    test_am2: float
    command_am2: float  # meant, whatever the polarity
    dipole_am2: float  # the same after the rod's lag


@record
class BodyMonitor(Record):
    """The same for the whole craft's momentum, against the outside torque that is expected."""

    armed: bool
    tripped: bool
    keep: float
    H_B_nms: Vec3
    hub_nms: Vec3  # J ω of the raw gyro
    turning_nm: Vec3  # ω × H
    residual_nms: Vec3
    unexplained_nms: Vec3  # plain sum
    hub_change_nms: Vec3
    floor_nms: float
    allowance_nms: float
    steady_nm: float
    gradient_nm: float  # the most that gravity gradient can give
    outside_nm: float  # an outside torque that has been diagnosed
    carried_nms: float  # the most that turning arrays hold
    spread_kg_m2: float  # the most by which two principal moments may differ
    size_nms: float
    bound_nms: float
    shown_size_nms: float
    shown_bound_nms: float


@record
class Tolerances(Record):
    friction: float
    gain: float
    inertia: float
    inertia_kg_m2: float
    dipole: float
    tilt_rad: float


@record
class Flight(Record):
    seq: int
    started: bool
    t_s: float
    dt_s: float
    period_s: float
    alert: bool  # Python has something to decide
    wake_seq: int
    J_B_kg_m2: Mat3
    residual_dipole_B_am2: Vec3
    tolerance: Tolerances

    estimator: Estimator
    omega_B_rad_s: Vec3
    field_B_t: Vec3
    field_is_held: bool  # carried along from the last reading, since the rods are on
    r_N_m: Vec3
    v_N_m_s: Vec3
    sun_N: Vec3  # as last seen; zero before that
    wheel_momentum_B_nms: Vec3

    pointing: int
    offset: Quat
    sun_axis_B: Vec3
    error_rad: Vec3
    target_rate_B_rad_s: Vec3

    after_sensors: Hook
    after_guidance: Hook
    after_rods: Hook
    after_control: Hook
    unloading: Hook
    control: Hook
    allocation: Hook
    dipole_B_am2: Vec3
    rod_dipole_B_am2: Vec3  # what the rods were told to give
    unloading_B_nm: Vec3  # the torque of the rods and thrusters in the coming step
    torque_B_nm: Vec3
    demand_B_nm: Vec3
    clipping: bool
    saturated: bool
    null_gain_per_s: float
    steer_seq: int  # when the null motion is next worked out

    wheel_count: int
    wheels: Annotated[list[Wheel], MAX_WHEELS]
    rod_count: int
    rods: Annotated[list[Rod], MAX_RODS]
    thruster_count: int
    thrust: Annotated[list[float], MAX_THRUSTERS]
    sent_mask: int
    sent_nm: Buffer[float]  # a ring of the latest commands

    wheel_keep: float
    adapt_every: int
    adapt_seq: int
    idling: bool
    idle_span_s: float  # the least over which commands are averaged
    noticed_s: float  # when idle motors were last looked for
    learning_per_s: float  # zero during a test
    body: BodyMonitor
    history_rows: int
    history_mask: int
    history: Buffer[float]

    log_every: int
    next_log_seq: int
    telemetry: Buffer[float]
