"""The plant's state, as its kernels see it."""

from typing import Annotated

from fsw.interface import MAX_RODS, MAX_THRUSTERS, MAX_WHEELS
from fsw.math.records import Buffer, Hook, Mat3, Quat, Record, Vec3, record
from fsw.structure import MAX_ARRAYS

MAX_MODELS = 12
MAX_SHOWN = 64

Cubic = tuple[Vec3, Vec3, Vec3, Vec3]  # coefficients of 1, s, s² and s³, as s runs from 0 to 1


@record
class Rotor(Record):
    axis_B: Vec3
    inertia_kg_m2: float
    per_inertia: float
    max_torque_nm: float
    max_speed_rad_s: float
    gain: float
    stray_nm: float  # given whatever is commanded, while powered
    forward_drag_nm: float
    backward_drag_nm: float
    stiction_nm: float
    stribeck_rad_s: float
    viscous_nm_s: float
    half_span_s: float  # momentum gained per unit torque in half a step, viscous decay included
    span_s: float  # the same for a whole step
    powered: bool
    driven: bool  # its speed comes from outside
    held: bool  # its speed is prescribed in this step: driven, stuck or on its limit
    driven_speed_rad_s: float
    command_nm: float
    motor_nm: float
    speed_rad_s: float
    end_nms: float  # at the end of the step: spin momentum if free, j × speed if held
    peak_speed_rad_s: float
    wake_below_rad_s: float
    wake_above_rad_s: float


@record
class Body(Record):
    q_BN: Quat
    H_B_nms: Vec3  # of the whole craft. As the state, it makes every exchange with a rotor conserve momentum.
    omega_BN_B_rad_s: Vec3
    omega_dot_B_rad_s2: Vec3  # mean over the last step
    J_B_kg_m2: Mat3  # wheels locked. A model that changes it sets `inertia_changed`.
    inertia_changed: bool
    carried_B_nms: Vec3  # the momentum of turning arrays, relative to the body
    has_viscous: bool
    J_free_inverse: Mat3  # without the spin inertia of the free rotors
    viscous_B_nm_s: Mat3  # Σ c a aᵀ over the free rotors
    dipole_B_am2: Vec3
    torque_B_nm: Vec3  # from models and faults, held for a cycle
    wheel_count: int
    rotors: Annotated[list[Rotor], MAX_WHEELS]


@record
class Track(Record):
    """What does not depend on attitude, as cubics on a coarse grid, and its value now."""

    in_orbit: bool
    start_s: float
    per_step: float
    position: Buffer[Cubic]
    # Of g = √(3μ/r³) r̂, so that the gravity-gradient torque is g × J g. Zero when that is off.
    gradient: Buffer[Cubic]
    field: Buffer[Cubic]
    sun: Buffer[Cubic]
    interval: int
    through: float  # the share of it that has passed
    r_N_m: Vec3
    v_N_m_s: Vec3
    field_N_t: Vec3
    sun_N: Vec3  # unit vector towards the Sun
    sunlit: bool


@record
class Rod(Record):
    axis_B: Vec3
    max_dipole_am2: float
    gain: float
    stray_am2: float
    driven: bool  # its dipole comes from outside
    command_am2: float
    dipole_am2: float


@record
class ArrayPose(Record):
    axes_B: Mat3  # the array's own, as rows


@record
class Tachometer(Record):
    fitted: bool
    unsigned: bool
    gain: float
    offset_rad_s: float
    sigma_rad_s: float
    step_rad_s: float
    noise: Buffer[float]
    reading_rad_s: float


@record
class Instruments(Record):
    """Noise buffers hold unit normals, one entry for each cycle from `noise_start`."""

    noise_start: int
    gyro_sigma_rad_s: float
    gyro_bias_rad_s: Vec3
    gyro_walk_rad_s: Vec3  # for models to set
    gyro_noise: Buffer[Vec3]
    tracker_out: bool  # by a fault
    tracker_blind: bool  # for models to set
    tracker_sigma_rad: float
    tracker_noise: Buffer[Vec3]
    mag_sigma_t: float
    mag_offset_B_t: Vec3  # for models to set
    mag_noise: Buffer[Vec3]
    sun_blind: bool  # for models to set
    sun_error_B: Vec3  # for models to set
    tachometers: Annotated[list[Tachometer], MAX_WHEELS]


@record
class Score(Record):
    """The true pointing error against the mode that was ordered."""

    nadir: bool
    sun: bool
    offset: Quat
    sun_axis_B: Vec3
    from_seq: int
    targets_from_s: float  # the start of the grid's interval that `targets` is for; NaN for none
    targets: tuple[Quat, Quat, Quat]  # the nadir target at its start, middle and end
    q_error: Quat
    square_rad2: float
    most_rad2: float
    sum_rad2: float
    samples: int


@record
class Plant(Record):
    seq: int
    rate_hz: float
    substeps: int
    alert: bool  # Python has something to see to
    body: Body
    track: Track
    instruments: Instruments
    score: Score
    residual_dipole_B_am2: Vec3
    fault_torque_B_nm: Vec3
    rod_count: int
    rods: Annotated[list[Rod], MAX_RODS]
    thruster_count: int
    thrust: Annotated[list[float], MAX_THRUSTERS]
    applied_seq: int
    sense_model_count: int
    sense_models: Annotated[list[Hook], MAX_MODELS]  # run before the sensors are read
    step_model_count: int
    step_models: Annotated[list[Hook], MAX_MODELS]  # run on the commands, before the step
    arrays: Annotated[list[ArrayPose], MAX_ARRAYS]
    shown_count: int
    shown: Annotated[list[float], MAX_SHOWN]  # what the models put in the log
    log_every: int
    next_log_seq: int
    log_cursor: int
    log: Buffer[float]
