"""Faults that put a wrong outside torque on the body."""

from fsw.math.tables import NonNegative, Number, Vector
from plant.faults.base import FOR_EVER, Fault, Script, Stage


class DeadRod(Fault):
    """No dipole."""

    def script(self, stage: Stage) -> Script:
        stage.effect.gain = 0.0
        yield FOR_EVER


class ReversedRod(Fault):
    """The opposite of the dipole commanded."""

    def script(self, stage: Stage) -> Script:
        stage.effect.gain = -1.0
        yield FOR_EVER


class StuckRod(Fault):
    """A fixed dipole, whatever is commanded."""

    dipole_am2: Number
    """The dipole."""

    def script(self, stage: Stage) -> Script:
        stage.effect.gain, stage.effect.offset = 0.0, self.dipole_am2
        yield FOR_EVER


class OutsideTorque(Fault):
    """A torque that is fixed in the body, as from a leak or from drag."""

    passing = True
    torque_nm: Vector
    """In body axes."""
    ramp_s: NonNegative = 0.0
    """The time over which it rises."""

    def script(self, stage: Stage) -> Script:
        def apply(share: float) -> None:
            x, y, z = self.torque_nm
            stage.effect.vector = (share * x, share * y, share * z)

        yield from stage.ramp(self.ramp_s, apply)
