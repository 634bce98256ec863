import numpy as np
import pytest

from hil.bench.entry import RPM
from hil.bench.exercise import exercise
from hil.bench.fit import Log, fit
from hil.errors import InputError
from tests.hil.bench.benches import VirtualBench, arm, settings

HIDDEN = {
    "torque_gain": 0.87,
    "coulomb_nm": 6e-4,
    "coulomb_reverse_nm": 9e-4,
    "viscous_nm_s": 3e-6,
    "delay_s": 0.04,
    "tach_noise_rpm": 0.5,
}


@pytest.mark.parametrize(
    ("kind", "inertia"), [("nsp", 2e-3), ("nsp", 8.66e-5), ("vesc", 2e-3), ("odrive", 5e-4), ("wire", 2e-3)]
)
def test_characterise_finds_the_hidden_parameters_within_five_percent(kind, inertia):
    hidden = HIDDEN | {"inertia_kg_m2": inertia}
    bench = VirtualBench(settings((kind, {"emulator": hidden})), 0.05, {"wheel 1": inertia})
    arm(bench)
    found = fit(exercise(bench, "wheel 1", 90))
    estimates = [found.torque_gain, found.coulomb_forward_nm, found.coulomb_reverse_nm, found.viscous_nm_s]
    values = [each.value for each in (*estimates, found.delay_s)] + [found.noise_rad_s.value / RPM]
    assert values == pytest.approx(list(HIDDEN.values()), rel=0.05)
    assert abs(bench.speed_rad_s("wheel 1")) < 10 * RPM


def square_wave_log(seed, count=400):
    """Closed form: a wheel that stays forward, with gain 0.9, 1 mN m of dry friction and 70 ms of delay."""
    t = np.arange(count) * 0.1
    starts = np.arange(0, t[-1], 2.0)
    torque = np.where(np.arange(len(starts)) % 2, -0.004, 0.008)
    impulse = (np.clip(t[:, None] - 0.07 - starts, 0, 2.0) * torque).sum(axis=1)
    speed = 50 + (0.9 * impulse - 1e-3 * t) / 0.002 + np.random.default_rng(seed).normal(0, 0.1, count)
    return Log(t, speed, starts, torque, 0.002)


def test_the_uncertainties_are_the_true_scatter():
    fits = [fit(square_wave_log(seed)) for seed in range(30)]
    for key, truth in (
        ("torque_gain", 0.9),
        ("coulomb_forward_nm", 1e-3),
        ("delay_s", 0.07),
        ("noise_rad_s", 0.1),
    ):
        errors = [(getattr(each, key).value - truth) / getattr(each, key).sigma for each in fits]
        assert 0.6 < np.sqrt(np.mean(np.square(errors))) < 1.5, key
    assert fits[0].coulomb_reverse_nm is None  # It never turned that way.


def test_commands_that_come_early_or_late_widen_the_uncertainties():
    errors = []
    for seed in range(10):
        log = square_wave_log(seed)
        log.command_t_s[1:] += np.random.default_rng(seed).normal(0, 0.03, len(log.command_t_s) - 1)
        found = fit(log)
        errors.append((found.torque_gain.value - 0.9) / found.torque_gain.sigma)
        assert found.noise_rad_s.value == pytest.approx(0.1, rel=0.15)
    assert 0.5 < np.sqrt(np.mean(np.square(errors))) < 1.6


def test_spikes_are_left_out():
    log = square_wave_log(0)
    log.speed_rad_s[[30, 200, 333]] += [20, -20, 15]
    found = fit(log)
    assert found.outliers == 3
    assert (found.torque_gain.value, found.noise_rad_s.value) == pytest.approx((0.9, 0.1), rel=0.05)


def test_a_log_that_cannot_tell_says_so():
    t, zero = np.arange(50.0), np.zeros(1)
    with pytest.raises(InputError, match="command must change"):
        fit(Log(t, 10 + t, zero - 1, zero + 0.01, 0.002))
    with pytest.raises(InputError, match="hardly turns"):
        fit(Log(t, 0 * t, zero, zero + 0.01, 0.002))
