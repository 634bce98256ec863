"""Thrust, pulses and propellant, by the handbook's rules (Larson and Wertz, 1999)."""

from nullspin.design.mission import Mission
from nullspin.design.worksheet import Worksheet

STANDARD_GRAVITY_M_S2 = 9.80665


def size_thrusters(sheet: Worksheet, mission: Mission, arm_m: float, wheel_nms: float) -> None:
    sheet.topic = "Thrusters"
    sheet.let("L", arm_m, "m")
    sheet.add(
        "thrust_disturbance_n",
        "Thrust against the disturbance",
        "F_D = T_D / L",
        sheet["T_D"] / arm_m,
        "N",
        needs="thrust",
    )
    dump_nms, pulse_s = (
        sheet.let("h_dump", mission.dump_nms or wheel_nms, "N m s"),
        sheet.let("t_pulse", mission.dump_pulse_s, "s"),
    )
    dump_n = dump_nms / (arm_m * pulse_s)
    sheet.add(
        "thrust_dump_n", "Thrust for dumping", "F_dump = h_dump / (L · t_pulse)", dump_n, "N", needs="thrust"
    )
    years = sheet.let("Y", mission.life_years, "years")
    dumps = 3 * 365 * sheet.let("dumps", mission.dumps_per_day, "a day")
    sheet.add(
        "dump_pulses_per_year", "Dump pulses, on three axes", "N_dump = 3 · 365 · dumps", dumps, "a year"
    )
    impulse_ns = years * dumps * pulse_s * dump_n
    sheet.add("dump_impulse_ns", "Dump impulse", "J_dump = Y · N_dump · t_pulse · F_dump", impulse_ns, "N s")
    if mission.thruster_slew_s and mission.slew_deg:
        _slews(sheet, mission, mission.thruster_slew_s)
    formula, most_n = sheet.largest("F_D F_dump F_exact")
    sheet.add("thrust_n", "Thrust needed", f"F = {formula}", most_n, "N", needs="thrust")
    pulses = sheet.combine("pulses_per_year", "Pulses", "N", "N_slew N_dump", "a year")
    sheet.add("pulses", "Pulses in the life", "N_life = Y · N", years * pulses, needs="pulses")
    impulse_ns = sheet.combine("impulse_ns", "Total impulse", "J", "J_slew J_dump", "N s")
    exhaust_m_s = sheet.let("Isp", mission.isp_s, "s") * sheet.let("g", STANDARD_GRAVITY_M_S2, "m/s²")
    mass_kg = sheet.add(
        "propellant_kg", "Propellant", "m = J / (Isp · g)", impulse_ns / exhaust_m_s, "kg", needs="propellant"
    )
    sheet.add("propellant_per_year_kg", "Propellant in a year", "m_year = m / Y", mass_kg / years, "kg")
    for key, label, symbol in (
        ("secular", "the secular torque", "H_sec"),
        ("solar", "the arrays' solar torque", "H_sun"),
    ):
        if sheet[symbol]:
            formula = f"m{symbol[1:]} = {symbol} / (Isp · g · L)"
            least_kg = sheet[symbol] / (exhaust_m_s * arm_m)
            sheet.add(
                f"{key}_propellant_per_year_kg",
                f"A year's propellant for {label} alone",
                formula,
                least_kg,
                "kg",
            )


def _slews(sheet: Worksheet, mission: Mission, slew_s: float) -> None:
    angle, inertia, arm_m, years = sheet["θ"], sheet["I"], sheet["L"], sheet["Y"]
    burn_s = sheet.let("t_burn", mission.thruster_burn_share * sheet.let("t_jet", slew_s, "s"), "s")
    rate = sheet.add(
        "thruster_slew_rate_rad_s", "Mean rate of a slew", "ω_jet = θ / t_jet", angle / slew_s, "rad/s"
    )
    acceleration = rate / burn_s
    sheet.add(
        "thruster_acceleration_rad_s2", "Its acceleration", "α_jet = ω_jet / t_burn", acceleration, "rad/s²"
    )
    slew_n = inertia * acceleration / arm_m
    sheet.add("thrust_slew_n", "Thrust for the slew", "F_slew = I · α_jet / L", slew_n, "N", needs="thrust")
    exact_n, formula = slew_n * slew_s / (slew_s - burn_s), "F_exact = F_slew · t_jet / (t_jet − t_burn)"
    sheet.add("thrust_slew_exact_n", "… allowing for its ramps", formula, exact_n, "N", needs="thrust")
    pulses = (
        2 * sheet.let("axes", mission.axes_per_slew) * sheet.let("slews", mission.slews_per_year, "a year")
    )
    sheet.add("slew_pulses_per_year", "Slew pulses", "N_slew = 2 · axes · slews", pulses, "a year")
    firing_s = years * pulses * burn_s
    sheet.add("slew_firing_s", "Slew firing time", "t_fire = Y · N_slew · t_burn", firing_s, "s")
    sheet.add("slew_impulse_ns", "Slew impulse", "J_slew = t_fire · F_slew", firing_s * slew_n, "N s")
