"""B-dot detumbling, m = −k J Ḃ / |B|², with the gain scaled as by Avanzini and Giulietti (2012).

Ḃ comes from the magnetometer alone. The wheels are slowly run down, so that the rods take their momentum too.
"""

from fsw.math.kernels import Plug
from fsw.math.records import Record, Vec3, record
from fsw.math.vectors import ZERO, dot, scale, sub
from fsw.settings import Detumble
from fsw.state import Flight

_RUN_DOWN_PER_S = 0.01


@record
class BDot(Record):
    gain_nms: float
    sample_s: float
    bias_B_nms: Vec3
    sampled_s: float  # negative before the first sample
    field_B_t: Vec3


def detumble(law: BDot, flight: Flight) -> None:
    field, since_s = flight.field_B_t, flight.t_s - law.sampled_s
    if not flight.field_is_held and (law.sampled_s < 0.0 or since_s > law.sample_s - 0.5 * flight.period_s):
        square = dot(field, field)
        if law.sampled_s >= 0.0 and square > 0.0:
            flight.dipole_B_am2 = scale(-law.gain_nms / (square * since_s), sub(field, law.field_B_t))
        else:
            flight.dipole_B_am2 = ZERO
        law.sampled_s, law.field_B_t = flight.t_s, field
    flight.torque_B_nm = scale(_RUN_DOWN_PER_S, sub(flight.wheel_momentum_B_nms, law.bias_B_nms))


class Detumbler:
    def __init__(self, settings: Detumble, least_kg_m2: float, bias_B_nms: Vec3) -> None:
        self._law = BDot(settings.gain_per_s * least_kg_m2, settings.sample_s, bias_B_nms)
        self.plug = Plug(detumble, self._law)

    def restart(self) -> None:
        self._law.sampled_s = -1.0
