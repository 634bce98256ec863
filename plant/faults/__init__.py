"""The kinds of fault that the plant can show, by part."""

from plant.faults import sensors, torques, wheels
from plant.faults.base import Fault

KINDS: dict[str, dict[str, type[Fault]]] = {
    "wheel": {
        "dead": wheels.Dead,
        "weak": wheels.Weak,
        "friction": wheels.Friction,
        "seized": wheels.Seized,
        "runaway": wheels.Runaway,
        "one-way-stall": wheels.OneWayStall,
        "friction-episodes": wheels.FrictionEpisodes,
        "drag-spike": wheels.DragSpike,
        "low-speed-drag": wheels.LowSpeedDrag,
        "dead-time": wheels.DeadTime,
        "stall-near-zero": wheels.StallNearZero,
    },
    "tach": {
        "frozen": sensors.Frozen,
        "zero": sensors.Zero,
        "spike": sensors.Spike,
        "gain": sensors.Gain,
        "lost-sign": sensors.LostSign,
    },
    "rod": {"dead": torques.DeadRod, "reversed": torques.ReversedRod, "stuck": torques.StuckRod},
    "gyro": {"bias-jump": sensors.BiasJump, "noisy": sensors.Noisy},
    "star tracker": {"outage": sensors.Outage},
    "body": {"torque": torques.OutsideTorque},
}
