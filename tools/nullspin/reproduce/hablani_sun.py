"""Hablani's (1993) Sun tracking and solar torque, in feet and pounds."""

from collections.abc import Iterator
from functools import cache
from math import cos, radians, sin

import numpy as np

from fsw.math import gimbals
from fsw.math.frames import nadir_attitude
from fsw.math.quaternions import to_body
from fsw.math.records import Vec3
from fsw.math.vectors import ZERO, add_scaled
from nullspin.design import solar, tracking
from nullspin.design.solar import OBLIQUITY_RAD, Wing
from nullspin.reproduce.findings import Plot, Row
from plant.environment import surfaces
from plant.environment.orbits import initial_state
from plant.environment.settings import Orbit

_AREA, _DAY_S, _YEAR_S = 202.85, 86400.0, 365.25 * 86400
# The rest of the craft is assumed.
_PRESSURE, _OPTICS, _YOKE, _REACH, _HINGE_Y, _HINGE_Z = 9.5e-8, (0.2, 0.075), 8.0, 11.4, 5.0, -8.75
_BUS = surfaces.Cylinder((0.0, 0.0, 1.5), (0.0, 0.0, 1.0), 5.0, 27.0)
_ISP_S, _ARM = 220.0, 5.0
_TURNS_DEG = np.arange(0.0, 360.0, 2.5)


def _sun(season_deg: float, node_deg: float, inclination_deg: float, latitude_deg: float = 0.0) -> np.ndarray:
    """In the nadir frame, as one row. The season runs from the September equinox."""
    orbit = Orbit(
        altitude_km=35786, inclination_deg=inclination_deg, raan_deg=node_deg, true_anomaly_deg=latitude_deg
    )
    season, (r, v) = radians(season_deg), initial_state(orbit)
    sun_N = (-cos(season), -cos(OBLIQUITY_RAD) * sin(season), -sin(OBLIQUITY_RAD) * sin(season))
    return np.array([to_body(nadir_attitude(tuple(r), tuple(v)), sun_N)])


def _angles(*place: float, order: str = "yz") -> np.ndarray:
    return tracking.commands(_sun(*place), order).angles_deg[0]


def _wings(centre_y: float, feather_deg: float = 0.0, yoke_deg: float = 0.0) -> list[Wing]:
    """Only the −y array is feathered, and its yoke tilted."""
    yoke = radians(yoke_deg)
    tilted = (-_YOKE * sin(yoke), -_HINGE_Y - _YOKE * cos(yoke) - centre_y, _HINGE_Z)
    return [
        Wing(_AREA, *_OPTICS, (0.0, _HINGE_Y + _YOKE - centre_y, _HINGE_Z), _REACH),
        Wing(_AREA, *_OPTICS, tilted, -_REACH, radians(feather_deg)),
    ]


def _push(sun: Vec3, area: float, normal: Vec3, centre: Vec3) -> np.ndarray:
    return np.array(
        surfaces.torque_nm(surfaces.solar_force_n(_PRESSURE, sun, area, normal, *_OPTICS), centre, ZERO)
    )


@cache
def _shadow_case() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Round an orbit: the shaded area, the arrays' torque and the bus's, from the plant's plate laws."""
    elevation, facets = radians(_angles(90, 180, 20)[1]), surfaces.cylinder_facets(_BUS)
    shaded, arrays, bus = np.zeros(len(_TURNS_DEG)), np.zeros((len(_TURNS_DEG), 3)), []
    for k, turn_deg in enumerate(_TURNS_DEG.tolist()):
        sun, length, width = (
            gimbals.carried(*gimbals.ORDERS["yz"], (radians(turn_deg), elevation), vector)
            for vector in (gimbals.CELL_NORMAL, (0.0, 2 * _REACH, 0.0), (0.0, 0.0, _AREA / (2 * _REACH)))
        )
        for wing in _wings(0.0):
            centre = add_scaled(wing.root, wing.reach / (2 * _REACH), length)
            # Only the array away from the Sun can be shaded.
            cells = (60, 24) if wing.reach < 0 else (1, 1)
            lit, centre = surfaces.lit_part(_BUS, sun, centre, length, width, cells)
            shaded[k] += (1 - lit) * _AREA
            arrays[k] += _push(sun, lit * _AREA, sun, centre)
        bus.append(sum(_push(sun, *facet) for facet in facets))
    return shaded, arrays, np.array(bus)


def _tracking() -> Iterator[Row]:
    yield Row("θ1z at ν, Ω, i = 90°, 180°, 20° (°)", "43.5", 43.44, _angles(90, 180, 20)[1], 0.001)
    yield Row("θ10 and θ1z at 30°, 140°, 20° (°)", "θ1z: 30", (25.141, 29.834), _angles(30, 140, 20), 0.001)
    yield Row("θ10 and θ1z at 80°, 80°, 20° (°)", "θ1z: 22", (-97.476, 21.897), _angles(80, 80, 20), 0.001)
    starts = [_angles(season, 0, 23.44)[0] % 360 for season in (0, 90)]
    yield Row("θ10 in the ecliptic at ν = 0 and 90° (°)", "−90, ±180", (270, 180), starts, 1e-9)
    for order, expected in zip(
        gimbals.ORDERS, ((75.141, 29.834), (65.907, 56.978), (30.682, 77.147), (-59.318, 77.147)), strict=True
    ):
        yield Row(
            f"Gimbals in order {order}, at u = 50° (°)",
            "",
            expected,
            _angles(30, 140, 20, 50, order=order),
            0.001,
        )


def _shadow() -> Iterator[Row]:
    shaded, arrays, bus = _shadow_case()
    roll, hours = arrays[:, 0], 24 * np.mean(shaded > 0)
    unshaded_and_trough = np.median(roll), roll.min()
    yield Row(
        "Roll torque, unshaded and at its trough (ft lbf)",
        "−0.29e-3, −0.38e-3",
        (-0.2899e-3, -0.378e-3),
        unshaded_and_trough,
        0.03,
        "Fitted.",
        True,
    )
    ours = shaded.max(), hours, np.abs(arrays[:, 2]).max()
    yield Row(
        "Shadow: ft², hours, yaw torque (ft lbf)",
        "88, nearly 6, 0.1e-4",
        (88.6, 5.7, 0.104e-4),
        ours,
        0.06,
        "Fitted.",
        True,
    )
    pitch = np.abs(bus[:, 1]).max(), np.abs(arrays[:, 1]).max()
    yield Row(
        "Pitch torque of the bus and the arrays (ft lbf)",
        "a tenth",
        (3.1e-5, 3.06e-4),
        pitch,
        0.05,
        "The bus is assumed.",
        True,
    )


def _year(wings: list[Wing], swing: float) -> float:
    return _YEAR_S * solar.mean_secular_torque(wings, _PRESSURE, swing)


def _feathered() -> solar.SolarTorque:
    return solar.solar_torque(_wings(0.2, 20, -37), _PRESSURE, radians(-45))


def _build_up() -> Iterator[Row]:
    expected = (1.14817e-4, 2.99830e-4, 2.67191e-4)
    yield Row("Feathered: ga, gb, gc (ft lbf)", "a plot", expected, _feathered()[:3], 1e-5, relative=True)
    after = np.linalg.norm(_feathered().momentum(2 * np.pi / _DAY_S, np.array([_DAY_S])))
    yield Row("Feathered: momentum after an orbit (ft lbf s)", "a plot", 9.920, after, 1e-3)
    swing = solar.elevation_swing(radians(28.5), radians(170))
    yield Row(
        "The year: A0 and the mean of cos θ1z",
        "",
        (0.785099, 0.820907),
        (swing, solar.mean_cosine(swing)),
        1e-6,
    )
    years = np.array([_year(_wings(0.2, feather), swing) for feather in (0, 10, 20)])
    yield Row(
        "A year's momentum at δ = 0, 10°, 20° (ft lbf s)",
        "a rising plot",
        (249.61, 333.53, 1549.65),
        years,
        1e-3,
        relative=True,
    )
    yield Row(
        "Its propellant (lb)", "", (0.2269, 0.3032, 1.4088), years / (_ISP_S * _ARM), 1e-3, relative=True
    )
    yield Row(
        "The +y array alone (ft lbf s)", "", 16653.6, _year(_wings(0.2)[:1], swing), 1e-3, relative=True
    )


def rows() -> list[Row]:
    return [*_tracking(), *_shadow(), *_build_up()]


def plots() -> list[Plot]:
    def by_axis(values: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(("roll", "pitch", "yaw"), values.T, strict=True))

    days = np.linspace(0, 3, 217)
    momentum = _feathered().momentum(2 * np.pi / _DAY_S, days * _DAY_S)
    return [
        Plot(
            "The arrays' torque, with the bus's shadow",
            "θ1y (°)",
            "ft lbf",
            _TURNS_DEG,
            by_axis(_shadow_case()[1]),
        ),
        Plot("Momentum with one array feathered", "orbits", "ft lbf s", days, by_axis(momentum)),
    ]
