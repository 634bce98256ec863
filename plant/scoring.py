"""The true angle from the target, taken in every cycle so that no peak falls between log rows."""

from math import atan2, sqrt

from fsw.math.frames import nadir_attitude
from fsw.math.kernels import kernel
from fsw.math.quaternions import multiply, relative, shortest_arc, to_body
from fsw.math.records import Quat
from plant.state import Plant


@kernel
def angle_squared_rad2(q: Quat) -> float:
    sine2 = q[1] * q[1] + q[2] * q[2] + q[3] * q[3]
    if sine2 < 1e-5:  # The series of (2 asin s)² is exact to rounding here.
        return sine2 * (4.0 + sine2 * (4.0 / 3.0 + sine2 * (32.0 / 45.0)))
    angle = 2.0 * atan2(sqrt(sine2), abs(q[0]))
    return angle * angle


@kernel
def score_pointing(plant: Plant) -> None:
    score, track, q_BN = plant.score, plant.track, plant.body.q_BN
    if score.sun:
        score.q_error = shortest_arc(to_body(q_BN, track.sun_N), score.sun_axis_B)
    elif score.nadir:
        score.q_error = relative(multiply(nadir_attitude(track.r_N_m, track.v_N_m_s), score.offset), q_BN)
    else:
        score.q_error = relative(score.offset, q_BN)
    score.square_rad2 = angle_squared_rad2(score.q_error)
    if plant.seq >= score.from_seq:
        score.samples += 1
        score.sum_rad2 += score.square_rad2
        if not score.square_rad2 <= score.most_rad2:  # NaN must be kept too.
            score.most_rad2 = score.square_rad2
