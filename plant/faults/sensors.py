"""Faults of the tachometers, the gyro and the star tracker."""

from fsw.math.tables import Number, Positive, Vector
from fsw.math.units import DEG_H, RPM
from plant.faults.base import FOR_EVER, Fault, Script, Stage, Wait


class Frozen(Fault):
    """It repeats its last reading."""

    def script(self, stage: Stage) -> Script:
        stage.effect.gain, stage.effect.offset = 0.0, stage.reading_rad_s()
        yield FOR_EVER


class Zero(Fault):
    """It reads zero."""

    def script(self, stage: Stage) -> Script:
        stage.effect.gain = 0.0
        yield FOR_EVER


class Spike(Fault):
    """One wrong sample."""

    passing = True
    size_rpm: Number
    """What is added to it."""

    def script(self, stage: Stage) -> Script:
        stage.effect.offset = self.size_rpm * RPM
        yield Wait(0.0)


class Gain(Fault):
    """It reads a multiple of the speed."""

    gain: Number
    """The multiple."""

    def script(self, stage: Stage) -> Script:
        stage.effect.gain = self.gain
        yield FOR_EVER


class LostSign(Fault):
    """It reads the size of the speed. That acts only once the wheel turns backward."""

    def script(self, stage: Stage) -> Script:
        while stage.speed_rad_s() >= 0:
            # The band is wide enough that the motor cannot take the wheel across it unseen.
            edge = stage.speed_rad_s() / 2
            yield Wait(below_rad_s=edge) if edge > stage.max_torque_nm / stage.inertia_kg_m2 else Wait(0.0)
        stage.effect.unsigned = True
        yield FOR_EVER


class BiasJump(Fault):
    """A step in the bias."""

    passing = True
    size_deg_h: Vector
    """The step on each axis."""

    def script(self, stage: Stage) -> Script:
        x, y, z = self.size_deg_h
        stage.effect.vector = (x * DEG_H, y * DEG_H, z * DEG_H)
        yield FOR_EVER


class Noisy(Fault):
    """More noise than stated."""

    passing = True
    factor: Positive
    """The multiple of the stated noise."""

    def script(self, stage: Stage) -> Script:
        stage.effect.noise_factor = self.factor
        yield FOR_EVER


class Outage(Fault):
    """No readings."""

    passing = True

    def script(self, stage: Stage) -> Script:
        stage.effect.gain = 0.0
        yield FOR_EVER
