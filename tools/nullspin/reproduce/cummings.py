"""Cummings, Goodfellow and Vaughan (1971): six skewed wheels against orthogonal ones."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations
from math import comb, cos, radians, sin, sqrt

import numpy as np

from fsw.fdir.design import quiet_tests
from fsw.geometry import WheelArray
from fsw.math import layouts
from nullspin.design import envelopes
from nullspin.design.reliability import Redundancy, Survival
from nullspin.reproduce.findings import Findings, Listing, Plot, Row

_HALF_ANGLE_DEG, _X_SHARE = 75.0, 0.2
_R3 = sqrt(3)
_ROW_KINDS = (
    *(
        (1, 0, 2 / _R3),
        (1, 1, _R3),
        (1, 1, 1 / _R3),
        (1, 2, 0),
        (0, 0, 2 / _R3),
        (0, 1, 1 / _R3),
        (1 / 2, 1, 0),
    ),
    *(
        (1 / 2, 0, 1 / _R3),
        (1 / 2, 1 / 2, _R3 / 2),
        (1 / 2, 1 / 2, 1 / (2 * _R3)),
        (1 / 3, 2 / 3, 0),
        (1 / 3, 1 / 3, 1 / _R3),
    ),
)
_TIMES = (0.1, 0.25, 0.5, 1, 2)
# Reliability at those times, and the time at which it is 0.9. The paper has only plots.
_CURVES = {
    "3 orthogonal": (0.7408, 0.4724, 0.2231, 0.0498, 0.0025, 0.0351),
    "6 orthogonal, standby": (0.9860, 0.9226, 0.7531, 0.3983, 0.0669, 0.2889),
    "9 orthogonal, standby": (0.9995, 0.9935, 0.9575, 0.7779, 0.3098, 0.7030),
    "6 skewed, simple": (0.9983, 0.9779, 0.8786, 0.5477, 0.1115, 0.4591),
    "6 skewed, defensive": (0.9997, 0.9927, 0.9344, 0.6472, 0.1512, 0.5816),
    "7 skewed, standby": (1.0000, 0.9989, 0.9814, 0.8153, 0.2851, 0.8109),
    "8 skewed, standby": (1.0000, 0.9999, 0.9955, 0.9161, 0.4457, 1.0506),
    "6 skewed, parallel, any three": (0.9989, 0.9756, 0.8297, 0.3893, 0.0361, 0.4053),
    "6 skewed, parallel": (0.9951, 0.9450, 0.7482, 0.3139, 0.0264, 0.3217),
    "6 orthogonal, parallel": (0.9731, 0.8603, 0.6037, 0.2165, 0.0161, 0.2055),
}


def _cone(count: int = 6, half_angle_deg: float = _HALF_ANGLE_DEG) -> WheelArray:
    return WheelArray.of(layouts.cone(count, half_angle_deg))


def _triples(array: WheelArray, adjacent: bool) -> list[WheelArray]:
    count = len(array.axes)
    in_a_row = [{k, (k + 1) % count, (k + 2) % count} for k in range(count)]
    chosen = (wheels for wheels in combinations(range(count), 3) if adjacent or set(wheels) not in in_a_row)
    return [WheelArray(array.axes, wheels) for wheels in chosen]


def _gain(array: WheelArray, adjacent: bool, x_share: float = 0.0) -> float:
    """A wheel's capacity for each unit of storage in the y–z plane."""
    return max(
        envelopes.cylinder_peak(three, "pinv", 1, x_share, axis=0) for three in _triples(array, adjacent)
    )


@cache
def _systems() -> dict[str, Survival]:
    def skewed(count: int) -> Redundancy:
        """Three adjacent wheels are the weakest, and do not serve."""
        return Redundancy(_cone(count).axes, 1.01 * WheelArray(_cone(count).axes, (0, 1, 2)).radius())

    three, six, nine = (Redundancy(tuple(layouts.orthogonal() * copies)) for copies in (1, 2, 3))
    survivals = (
        *(array.standby("simple") for array in (three, six, nine, skewed(6))),
        *(skewed(count).standby("defensive") for count in (6, 7, 8)),
        *(array.parallel() for array in (Redundancy(_cone().axes), skewed(6), six)),
    )
    return dict(zip(_CURVES, survivals, strict=True))


def _geometry() -> Iterator[Row]:
    first = (1 / 2, -1 / 3, 0, 1 / 6, 0, -1 / 3)
    yield Row("First row of P", "1/2, −1/3, 0, 1/6, 0, −1/3", first, _cone().projector[0], 1e-12)
    half = radians(_HALF_ANGLE_DEG)
    inverses = np.array([three.pinv[three.mask] for three in _triples(_cone(), True)]) * (
        cos(half),
        sin(half),
        sin(half),
    )
    expected = (1, 0, -2 / _R3, -1, 1, _R3, 1, -1, -1 / _R3)
    yield Row("The inverse for wheels 1, 2, 3", "the same", expected, inverses[0].ravel(), 1e-12)
    misses = np.abs(np.abs(inverses).reshape(-1, 1, 3) - _ROW_KINDS).max(axis=2)
    furthest = max(misses.min(axis=0).max(), misses.min(axis=1).max())
    yield Row("The 60 rows of all inverses, from the 12 kinds", "0", 0, furthest, 1e-12)
    quiet = [test + 1 for tests in quiet_tests(_cone()).values() for test in tests]
    published = "3 5, 4 6, 1 5, 2 6, 1 3, 2 4"
    yield Row("Quiet tests for each failed wheel", published, (3, 5, 4, 6, 1, 5, 2, 6, 1, 3, 2, 4), quiet)


def _sizing() -> Iterator[Row]:
    def with_weight(gain: float) -> tuple[float, float]:
        return gain, sqrt(gain)

    yield Row("Storage along x (ft lbf s)", "1.5", 1.309, 7.5 * radians(1) * 10, 1e-3, "The paper rounds up.")
    along_z = max(envelopes.box_peak(three, "pinv", (0, 0, 1)) for three in _triples(_cone(8), False))
    six, eight = _cone(), _cone(8)
    for figure, published, expected, gain, remark in (
        (
            "Six, any three",
            "1.732 or 2, 1.35",
            (2.071, 1.439),
            _gain(six, True),
            "It drops sin α and oblique demands.",
        ),
        ("Six, any three, with x", "", (2.843, 1.686), _gain(six, True, _X_SHARE), ""),
        ("Six, not adjacent", "1.2, 1.1", (1.195, 1.093), _gain(six, False), ""),
        (
            "Six, not adjacent, with x",
            "",
            (1.422, 1.192),
            _gain(six, False, _X_SHARE),
            "It drops the storage along x.",
        ),
        ("Eight, any three", "4.2, 2.05", (3.535, 1.880), _gain(eight, True), "Its worst row is wrong."),
        ("Eight, not adjacent, along z", "1.7, 1.3", (1.767, 1.329), along_z, ""),
        ("Eight, not adjacent", "", (1.913, 1.383), _gain(eight, False), "In the worst direction."),
    ):
        yield Row(f"{figure}: gain and weight", published, expected, with_weight(gain), 1e-3, remark)
    heavier = [100 * (8 * sqrt(gain) / 9 - 1) for gain in (along_z, _gain(eight, False))]
    yield Row(
        "Eight skewed over nine orthogonal, weight (%)",
        "18",
        (18.2, 22.9),
        heavier,
        0.1,
        "Along z, and at worst.",
    )
    gain, angle = min(
        (_gain(_cone(6, angle), False, _X_SHARE), angle) for angle in np.arange(60, 70, 0.1).tolist()
    )
    yield Row(
        "Best half-angle for six (°) and its gain", "", (65.1, 1.340), (angle, gain), 1e-3, relative=True
    )


def _reliability() -> Iterator[Row]:
    systems = _systems()
    shares = [systems[f"6 skewed, {name}"].shares[3] for name in ("simple", "defensive", "parallel")]
    yield Row(
        "k3: simple, defensive, parallel",
        "15/27, 1",
        (15 / 27, 1, 14 / 20),
        shares,
        1e-12,
        "The flight software's own switching.",
    )
    for name, expected in _CURVES.items():
        ours = [*systems[name].at(_TIMES), systems[name].lives_until(0.9)]
        yield Row(f"{name}: R at λt = 0.1, 0.25, 0.5, 1, 2; λt at 0.9", "a plot", expected, ours, 1e-4)
    mtbf = 12 / systems["6 skewed, defensive"].lives_until(0.9)
    yield Row("Wheel MTBF for 0.9 at 12 years (years)", "", 20.6, mtbf, 0.05)
    times = np.arange(0.05, 3, 0.0005)
    leads = [
        systems["9 orthogonal, standby"].at(times) > systems[name].at(times) for name in list(_CURVES)[4:7]
    ]
    starts = [times[lead.argmax()] for lead in leads[:2]]
    yield Row(
        "λt from which nine orthogonal beat six, and seven", "they beat six", (0.208, 1.539), starts, 0.002
    )
    yield Row("Share of times at which they beat eight", "", 0, leads[2].mean())


def _computer() -> Listing:
    plain, skewed = 169 + 18 * 5, 238 + 63 * 5
    extra = skewed - plain
    rows: list[list[str | float | tuple[float, ...]]] = [
        [
            "Words of memory, orthogonal and skewed",
            "175, 420",
            (62 + 40 + 58 + 15, 100 + 69 + 164 + 42 + 23 + 22),
        ],
        ["Words for all 42 pseudo-inverses", "486", sum(3 * k * comb(6, k) for k in range(3, 7))],
        ["Operations, and the extra for skewed wheels", "259, 294", (plain, extra)],
        [
            "Unit time at 10 % load (µs), then with a tenth of the extra",
            "38.7, 34.6",
            (1e4 / plain, 1e4 / (plain + extra / 10)),
        ],
        ["Extra load at 5 µs (%)", "1.4", 100 * extra * 5e-6 / 0.1],
    ]
    return Listing("The paper's sums for its flight computer", ["Figure", "Published", "Recomputed"], rows)


def reproduce() -> Findings:
    times = np.linspace(0, 2, 101)
    curves = {name: survival.at(times) for name, survival in _systems().items()}
    return Findings(
        "Cummings, Goodfellow and Vaughan (1971): skewed against orthogonal wheels",
        [*_geometry(), *_sizing(), *_reliability()],
        [Plot("Reliability", "mission time over a wheel's mean life, λt", "chance", times, curves)],
        [_computer()],
        [
            "The half-angle of 75° is published for eight wheels and assumed for six. The paper says that "
            "orthogonal sets have no null test; two wheels on one axis do have one, which finds the pair."
        ],
    )
