"""The true angle from the target, taken in every cycle so that no peak falls between log rows."""

from math import atan2, sqrt

from fsw.math.frames import nadir_attitude
from fsw.math.kernels import kernel
from fsw.math.quaternions import add_quat, conjugate, multiply, relative, scale_quat, shortest_arc, to_body
from fsw.math.records import Quat
from plant.environment.grid import STEP_S
from plant.environment.interpolation import evaluate, slope
from plant.state import Plant, Score, Track


@kernel
def angle_squared_rad2(q: Quat) -> float:
    sine2 = q[1] * q[1] + q[2] * q[2] + q[3] * q[3]
    if sine2 < 1e-5:  # The series of (2 asin s)² is exact to rounding here.
        return sine2 * (4.0 + sine2 * (4.0 / 3.0 + sine2 * (32.0 / 45.0)))
    angle = 2.0 * atan2(sqrt(sine2), abs(q[0]))
    return angle * angle


@kernel
def _nadir_target(score: Score, track: Track) -> Quat:
    """A parabola through three attitudes in each interval of the grid, which is good to 10⁻⁸ rad."""
    from_s = track.start_s + track.interval * STEP_S
    if score.targets_from_s != from_s:
        score.targets_from_s, cubic = from_s, track.position[track.interval]
        for node in range(3):
            target = multiply(
                nadir_attitude(evaluate(cubic, 0.5 * node), slope(cubic, 0.5 * node)), score.offset
            )
            last = score.targets[2]
            if multiply(conjugate(last), target)[0] < 0.0:
                target = scale_quat(-1.0, target)
            score.targets = (score.targets[1], last, target)
    (start, middle, end), s = score.targets, track.through
    ends = add_quat(scale_quat((2.0 * s - 1.0) * (s - 1.0), start), (2.0 * s - 1.0) * s, end)
    return add_quat(ends, 4.0 * s * (1.0 - s), middle)


@kernel
def score_pointing(plant: Plant) -> None:
    score, track, q_BN = plant.score, plant.track, plant.body.q_BN
    if score.sun:
        score.q_error = shortest_arc(to_body(q_BN, track.sun_N), score.sun_axis_B)
    elif score.nadir:
        score.q_error = relative(_nadir_target(score, track), q_BN)
    else:
        score.q_error = relative(score.offset, q_BN)
    score.square_rad2 = angle_squared_rad2(score.q_error)
    if plant.seq >= score.from_seq:
        score.samples += 1
        score.sum_rad2 += score.square_rad2
        if not score.square_rad2 <= score.most_rad2:  # NaN must be kept too.
            score.most_rad2 = score.square_rad2
