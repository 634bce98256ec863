import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fsw.math.gimbals import ORDERS, carried, gimbal_angles_rad, single_angle_rad, tracking_angles_rad

X, Y, Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
SUNS = [tuple(row) for row in Rotation.random(20, random_state=1).apply(X).tolist()]


@pytest.mark.parametrize(
    ("order", "expected_deg"), [("zy", (65.907, 56.978)), ("xy", (30.682, 77.147)), ("xz", (-59.318, 77.147))]
)
def test_one_sun_direction_in_every_order(order, expected_deg):
    sun = tuple(Rotation.from_euler("YZ", [75.141, 29.834], degrees=True).apply(X))
    assert np.degrees(gimbal_angles_rad(order, sun)) == pytest.approx(expected_deg, abs=0.002)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("other_branch", [False, True])
def test_both_branches_face_the_sun_even_where_singular(order, other_branch):
    for sun in [*SUNS, ORDERS[order][0]]:
        angles = gimbal_angles_rad(order, sun, other_branch)
        assert Rotation.from_euler(order.upper(), angles).apply(X) == pytest.approx(sun, abs=1e-9)
        assert carried(*ORDERS[order], angles, X) == pytest.approx(sun, abs=1e-9)


def test_the_second_drive_rests_on_its_stop():
    stop = np.radians(35)
    for x, y, z in SUNS:
        expected = np.arctan2(x, z), np.clip(-np.arcsin(y), -stop, stop)
        assert tracking_angles_rad(Y, X, Z, (x, y, z), stop) == pytest.approx(expected)


def test_one_drive_collects_the_cosine_of_the_elevation():
    for sun in SUNS:
        normal = Rotation.from_euler("y", single_angle_rad(Y, X, sun)).apply(X)
        assert normal @ sun == pytest.approx(np.sqrt(1 - sun[1] ** 2))
