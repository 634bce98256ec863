"""The built-in laws. Each lives in one module, is listed here, and is compiled only when a scenario chooses it.

A module has `build(vehicle, settings) -> Law`. Its kernel takes its own record and the `Flight`:

- control sets `flight.torque_B_nm`, the torque that the wheels should put on the body;
- allocation sets each wheel's `share_nm`, so that Σ share × axis = `flight.demand_B_nm`;
- unloading sets `flight.dipole_B_am2`, or `flight.thrust`.
"""

LAWS: dict[str, dict[str, str | None]] = {
    "control": {
        "quaternion-feedback": "fsw.laws.quaternion_feedback",
        "momentum-bias": "fsw.laws.momentum_bias",
    },
    "allocation": {"pinv": "fsw.laws.pseudo_inverse", "minimax": "fsw.laws.minimax"},
    "unloading": {
        "none": None,
        "cross-product": "fsw.laws.cross_product",
        "pi": "fsw.laws.pi_unloading",
        "jan-chiou": "fsw.laws.jan_chiou",
        "stickler-alfriend": "fsw.laws.jan_chiou",
        "timed-pulse": "fsw.laws.desaturation",
        "run-down": "fsw.laws.desaturation",
    },
}
BY_THRUSTERS = ("timed-pulse", "run-down")
