"""The FireSat example of Larson and Wertz (1999), as "Sizing Attitude Control Hardware" (2019) works it."""

from math import degrees

from fsw.math.units import NT
from nullspin.design.api import size
from nullspin.reproduce.findings import Findings, Plot, Row
from plant.environment.constants import FIELD_RADIUS_M

# The example sizes each body axis alone, in the handbook's dipole field at the pole.
_AS_PUBLISHED = {
    "wheels": {"layout": "orthogonal", "inertia_kg_m2": 6.3662e-4, "max_speed_rpm": 6000},
    "orbit.inclination_deg": 90,
    "environment.dipole_nt": [0, 0, -7.96e15 / FIELD_RADIUS_M**3 / NT],
}
_LOW_TORQUE = "The published figure follows from a disturbance of 4.4e-5 N m, not 4.5e-5."
_DOUBLE_COUNT = "The source counts start and stop twice, and then takes 48 × 5 × 6 for 1200."
# Key, figure, published, expected, relative tolerance, remark.
_CHECKS = (
    ("period_s", "Period (s)", "5925", 5926.2, 1e-4, ""),
    (
        "gravity_gradient_nm",
        "Gravity gradient at 30° (N m)",
        "4.5e-5",
        4.381e-5,
        1e-3,
        "4.5e-5 stays the input.",
    ),
    ("field_t", "Field (T)", "4.5e-5", 4.490e-5, 1e-3, ""),
    ("cyclic_nms", "Cyclic momentum (N m s)", "0.046", 0.04714, 1e-3, _LOW_TORQUE),
    ("slew_torque_nm", "Wheel torque (N m)", "5.24e-4", 5.236e-4, 1e-3, ""),
    (
        "slew_momentum_nms",
        "Slew momentum (N m s)",
        "",
        0.1571,
        1e-3,
        "The source omits it, though it sizes the wheel.",
    ),
    ("bias_momentum_nms", "Bias momentum (N m s)", "37.36", 38.20, 1e-3, _LOW_TORQUE),
    ("dipole_am2", "Dipole (A m²)", "1", 1, 1e-9, ""),
    ("thrust_disturbance_n", "Thrust against the disturbance (N)", "9e-5", 9e-5, 1e-9, ""),
    (
        "thruster_acceleration_rad_s2",
        "Acceleration (rad/s²)",
        "2.91e-3, or 0.169°/s²",
        2.909e-3,
        1e-3,
        "It is 0.1667°/s².",
    ),
    ("thrust_slew_n", "Thrust for the slew (N)", "0.52", 0.5236, 1e-3, ""),
    (
        "thrust_slew_exact_n",
        "… allowing for its ramps (N)",
        "",
        0.5512,
        1e-3,
        "At 0.5°/s the slew covers only 28.5°.",
    ),
    ("thrust_dump_n", "Thrust for dumping (N)", "0.8", 0.8, 1e-9, ""),
    ("slew_pulses_per_year", "Slew pulses a year", "48", 48, 0, ""),
    ("dump_pulses_per_year", "Dump pulses a year", "1095", 1095, 0, ""),
    ("pulses_per_year", "Pulses a year", "1143", 1143, 0, ""),
    ("pulses", "Pulses in five years", "5715", 5715, 0, ""),
    ("slew_firing_s", "Slew firing time (s)", "1200", 720, 0, _DOUBLE_COUNT),
    ("slew_impulse_ns", "Slew impulse (N s)", "624", 377.0, 1e-3, _DOUBLE_COUNT),
    ("dump_impulse_ns", "Dump impulse (N s)", "4380", 4380, 0, ""),
    ("impulse_ns", "Total impulse (N s)", "5004", 4757.0, 1e-3, _DOUBLE_COUNT),
    ("propellant_kg", "Propellant (kg)", "2.55", 2.427, 2e-3, _DOUBLE_COUNT),
)


def reproduce() -> Findings:
    figures = size("firesat", set=_AS_PUBLISHED)["figures"]
    rows = [
        Row(figure, published, expected, figures[key]["value"], tolerance, remark, relative=True)
        for key, figure, published, expected, tolerance, remark in _CHECKS
    ]
    margins = [figures[key]["margin_given"] for key in ("cyclic_nms", "slew_momentum_nms")]
    rows.insert(
        6, Row("Margin of a 0.4 N m s wheel: cyclic, and in the slew", "over 9", (8.49, 2.55), margins, 0.01)
    )
    rows.insert(
        10,
        Row(
            "Thruster slew rate (°/s)",
            "0.5",
            0.5,
            degrees(figures["thruster_slew_rate_rad_s"]["value"]),
            1e-9,
        ),
    )
    needs = {
        "handbook": "cyclic_nms",
        "cyclic": "cyclic_orbit_nms",
        "secular": "secular_nms",
        "slew": "slew_momentum_nms",
    }
    momenta = {"needed": [figures[key]["value"] for key in needs.values()]}
    return Findings(
        "FireSat (Larson and Wertz, 1999): sizing wheels, rods and thrusters",
        rows,
        [
            Plot(
                "The handbook's storage, and what the orbit and the slew need",
                "",
                "N m s",
                list(needs),
                momenta,
            )
        ],
        notes=['The published figures are those of the article "Sizing Attitude Control Hardware" (2019).'],
    )
