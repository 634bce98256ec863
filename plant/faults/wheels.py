"""Faults of a wheel's motor and bearings. Each docstring is the kind's entry in the manual."""

from math import exp, inf
from typing import Annotated

from pydantic import Field

from fsw.math.tables import NonNegative, Number, Positive, one_of
from fsw.math.units import RPM
from plant.faults.base import FOR_EVER, Fault, Script, Stage, Wait

_SEIZURE_S = 1.0
_BEYOND_THE_MOTOR = 1.5  # times its largest torque


class Dead(Fault):
    """No motor torque: the wheel coasts."""

    def script(self, stage: Stage) -> Script:
        stage.effect.gain = 0.0
        yield FOR_EVER


class Weak(Fault):
    """The motor gives a share of its torque."""

    gain: Annotated[NonNegative, Field(le=2)]
    """The share."""

    def script(self, stage: Stage) -> Script:
        stage.effect.gain = self.gain
        yield FOR_EVER


class Friction(Fault):
    """More dry friction, at once or as a ramp."""

    extra_nm: Positive
    """The friction that is added."""
    ramp_s: NonNegative = 0.0
    """The time over which it rises."""

    def script(self, stage: Stage) -> Script:
        yield from stage.ramp(self.ramp_s, lambda share: stage.effect.set_drag(share * self.extra_nm))


class Seized(Fault):
    """Brought to rest within a second, whatever the motor does. Its momentum goes to the body."""

    def script(self, stage: Stage) -> Script:
        stopping_nm = stage.inertia_kg_m2 * abs(stage.speed_rad_s()) / _SEIZURE_S
        stage.effect.set_drag(stopping_nm + _BEYOND_THE_MOTOR * stage.max_torque_nm)
        yield FOR_EVER


class Runaway(Fault):
    """A fixed motor torque, whatever is commanded, while the wheel is powered."""

    torque_nm: Number
    """The torque."""

    def script(self, stage: Stage) -> Script:
        stage.effect.gain, stage.effect.offset = 0.0, self.torque_nm
        yield FOR_EVER


class OneWayStall(Fault):
    """Friction beyond the motor in one direction only."""

    direction: Annotated[str, one_of(("forward", "backward"))]
    """The way in which it cannot turn: "forward" or "backward"."""

    def script(self, stage: Stage) -> Script:
        setattr(stage.effect, f"{self.direction}_drag_nm", _BEYOND_THE_MOTOR * stage.max_torque_nm)
        yield FOR_EVER


class FrictionEpisodes(Fault):
    """Spells of more friction, of random length, within a band of speeds."""

    passing = True
    extra_nm: Positive
    """The friction that a spell adds."""
    on_s: Positive
    """The mean length of a spell."""
    off_s: Positive
    """The mean time between spells."""
    min_rpm: NonNegative = 0.0
    """A spell acts only above this speed."""
    max_rpm: Positive | None = None
    """A spell acts only below this speed."""

    def script(self, stage: Stage) -> Script:
        low, high = self.min_rpm * RPM, (self.max_rpm or inf) * RPM
        while True:
            end_s = stage.now_s() + stage.random.exponential(self.on_s)
            while (left_s := end_s - stage.now_s()) > 0:
                speed = abs(stage.speed_rad_s())
                stage.effect.set_drag(self.extra_nm if low <= speed <= high else 0.0)
                edges = (0.0, low) if speed < low else (high, inf) if speed > high else (low, high)
                yield Wait(left_s, *edges)
            stage.effect.set_drag(0.0)
            yield Wait(stage.random.exponential(self.off_s))


class DragSpike(Fault):
    """Friction that rises at once and decays."""

    passing = True
    extra_nm: Positive
    """The peak."""
    decay_s: Positive
    """The time constant of the decay."""
    every_s: Positive | None = None
    """The mean time between spikes, which arrive at random. Default: one spike."""

    def script(self, stage: Stage) -> Script:
        while True:
            start_s = stage.now_s()
            next_s = start_s + stage.random.exponential(self.every_s) if self.every_s else inf
            while (now_s := stage.now_s()) < min(next_s, start_s + 8 * self.decay_s):
                stage.effect.set_drag(self.extra_nm * exp((start_s - now_s) / self.decay_s))
                yield Wait(min(self.decay_s / 25, next_s - now_s))
            stage.effect.set_drag(0.0)
            if next_s == inf:
                return
            yield Wait(next_s - stage.now_s())


class LowSpeedDrag(Fault):
    """More friction at low speed only."""

    passing = True
    extra_nm: Positive
    """The friction that is added."""
    below_rpm: Positive = 300.0
    """The speed below which it acts."""

    def script(self, stage: Stage) -> Script:
        edge = self.below_rpm * RPM
        while True:
            slow = abs(stage.speed_rad_s()) < edge
            stage.effect.set_drag(self.extra_nm if slow else 0.0)
            yield Wait(above_rad_s=edge) if slow else Wait(below_rad_s=edge)


class DeadTime(Fault):
    """Each time that it is to start from rest, the motor gives no torque for a while."""

    passing = True
    delay_s: Positive
    """From the first command to the first torque."""

    def script(self, stage: Stage) -> Script:
        at_rest = 1 * RPM
        while True:
            while abs(stage.speed_rad_s()) >= at_rest:
                yield Wait(below_rad_s=at_rest)
            while stage.commanded_nm() == 0:
                yield Wait(0.0)
            yield from _ignore_commands(stage, self.delay_s, until_above_rad_s=10 * at_rest)


class StallNearZero(Fault):
    """Each time that it slows into a band round zero, the motor ignores commands for a while."""

    passing = True
    stall_s: Positive
    """How long it ignores them."""
    band_rpm: Positive = 40.0
    """The half-width of the band."""

    def script(self, stage: Stage) -> Script:
        edge = self.band_rpm * RPM
        while True:
            while abs(stage.speed_rad_s()) >= edge:
                yield Wait(below_rad_s=edge)
            yield from _ignore_commands(stage, self.stall_s, until_above_rad_s=1.5 * edge)


def _ignore_commands(stage: Stage, seconds: float, until_above_rad_s: float) -> Script:
    """Then work again, and wait until the wheel is clearly turning, so that one stall is not counted twice."""
    stage.effect.gain = 0.0
    yield Wait(seconds)
    stage.effect.gain = 1.0
    yield Wait(above_rad_s=until_above_rad_s)
