import numpy as np
import pytest

import nullspin
from fsw.geometry import WheelArray
from fsw.laws import minimax
from fsw.math.kernels import bind
from fsw.math.records import Record, Vec3, record
from tests.arrays import array_of, least_peak
from tests.craft import tables


@record
class Demand(Record):
    torque: Vec3


def entry(envelope: minimax.Envelope, demand: Demand) -> None:
    minimax.solve(envelope, demand.torque)


def solved(array, limits, torque, compiled=False):
    envelope = minimax.Envelope()
    minimax.describe(envelope, array, limits)
    demand = Demand(tuple(map(float, torque)))
    bind(entry, envelope, demand)() if compiled else entry(envelope, demand)
    return np.array([wheel.share_nm for wheel in envelope.wheels[: len(array.axes)]])


def assert_optimal(array, limits, torque, shares, tolerance):
    assert array.matrix @ shares == pytest.approx(torque, abs=tolerance * np.abs(shares).sum())
    peak = least_peak(array.matrix, limits, torque)
    assert np.abs(shares / limits).max() == pytest.approx(peak, rel=max(tolerance, 1e-7))


def test_random_arrays_with_unequal_limits_agree_with_the_linear_programme():
    rng = np.random.default_rng(1)
    for count in [*range(3, 17)] * 4:
        array = array_of(rng.normal(size=(count, 3))).without(*range(0, count - 4, 3))
        limits, torque = rng.uniform(0.05, 2, count), rng.normal(size=3)
        shares = solved(array, limits, torque, compiled=True)
        assert_optimal(array, limits, torque, shares, 1e-10)
        assert not shares[~array.mask].any()
        assert shares == pytest.approx(solved(array, limits, torque), abs=1e-12)


@pytest.mark.parametrize("parallel", [False, True])
@pytest.mark.parametrize("miss", [0, 1e-12, 2e-9, 1e-8, 1e-7, 1e-6, 1e-4])
def test_axes_that_are_nearly_coplanar_or_parallel(miss, parallel):
    rng = np.random.default_rng(2)
    for _ in range(12):
        base = rng.normal(size=(3, 3))
        twins = -base if parallel else rng.normal(size=(3, 2)) @ base[:2]
        array = array_of([*base, *(twins + miss * rng.normal(size=(3, 3)))])
        limits = rng.uniform(0.2, 2, 6)
        # Aim at the middle of the sliver of a face that wheels 1 and 4 span.
        normal = np.cross(array.axes[0], np.add(array.axes[3], array.axes[0]))
        shares = limits * np.sign(normal @ array.matrix)
        shares[[0, 3]] = limits[[0, 3]] * rng.uniform(-1, 1, 2)
        for torque in (array.matrix @ shares, rng.normal(size=3)):
            assert_optimal(array, limits, torque, solved(array, limits, torque), 2e-6)


def test_twin_wheels_share_in_proportion_to_their_limits():
    array = array_of(np.repeat(np.eye(3), 2, axis=0))
    shares = solved(array, [1, 3, 1, 1, 2, 2], (2, 0.2, -0.4))
    assert shares == pytest.approx([0.5, 1.5, 0.1, 0.1, -0.2, -0.2])


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(
    ("axes", "expected"),
    [
        ([(1, 0, 0), (0, 1, 0), (1, 1, 0)], [2**0.5 / (1 + 2**0.5)] * 3),
        ([(1, 0, 0), (-1, 0, 0)], [0.5, -0.5]),
        ([], []),
    ],
)
def test_a_flat_array_gives_the_part_of_the_torque_that_it_can(axes, expected, compiled):
    shares = solved(array_of(axes), [1.0] * len(axes), (1, 1, 1), compiled)
    assert shares == pytest.approx(expected)


def test_no_torque_moves_no_wheel():
    assert not solved(WheelArray.of([(1, 0, 0), (0, 1, 0), (0, 0, 1)]), [1, 1, 1], (0, 0, 0)).any()


def test_in_flight_each_command_is_the_optimum_for_its_own_torque():
    axes, limits = [[1, 0, 0], [0, 1, 0], [1, 1, 1e-4], [0, 0, 1], [1, -1, 1]], [0.1, 0.05, 0.08, 0.1, 0.03]
    wheels = {"axes": axes, "max_torque_nm": limits}
    # With no null motion the commands are the allocation alone.
    flown = tables(wheels=wheels, initial={"error_deg": [8, -5, 3]}, log_hz=10, duration_s=60)
    result = nullspin.run(flown, set={"fsw.allocation": "minimax"})
    assert result.summary["pointing_error_deg"]["final"] < 0.01
    assert not result.summary["events"]
    matrix, first = array_of(axes).matrix, result.telemetry["wheel_command_nm"][0]
    peak = np.abs(first / limits).max()
    assert peak == pytest.approx(least_peak(matrix, limits, matrix @ first), rel=1e-7)
    assert peak < 0.9 * np.abs(np.linalg.pinv(matrix) @ matrix @ first / limits).max()
