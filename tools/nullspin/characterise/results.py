"""What a fit found: as a table, as TOML for a scenario, as JSON and as a page."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fsw.vehicle import Wheels
from hil.bench.entry import RPM
from hil.bench.fit import Estimate, Fit, Log
from nullspin.report import page
from nullspin.report.plot import GREY, Plot

FORMAT = 1
MAX_POINTS = 20_000
MISFIT = 2.0  # times the noise
TOML, JSON, REPORT = "wheels.toml", "characterise.json", "report.html"


@dataclass(frozen=True)
class Outcome:
    name: str
    index: int | None  # among a scenario's wheels
    log: Log
    fit: Fit
    notes: Sequence[str] = ()
    has_inertia: bool = True  # Without it, friction is known only as a deceleration.

    @property
    def estimates(self) -> dict[str, Estimate | None]:
        fit, dry, scale = self.fit, *(("nm", 1.0) if self.has_inertia else ("rpm_s", 1 / RPM))
        return {
            "torque_gain": fit.torque_gain,
            f"coulomb_forward_{dry}": _scaled(fit.coulomb_forward_nm, scale),
            f"coulomb_reverse_{dry}": _scaled(fit.coulomb_reverse_nm, scale),
            "viscous_nm_s" if self.has_inertia else "viscous_per_s": fit.viscous_nm_s,
            "delay_s": fit.delay_s,
            "tach_noise_rpm": _scaled(fit.noise_rad_s, 1 / RPM),
        }

    @property
    def rows(self) -> list[tuple[str, str, str]]:
        return [
            (key, f"{each.value:.4g}", f"± {each.sigma:.2g}") if each else (key, "the log cannot tell", "")
            for key, each in self.estimates.items()
        ]

    @property
    def remarks(self) -> list[str]:
        fit, remarks = self.fit, list(self.notes)
        if fit.outliers:
            remarks.append(f"Left out as spikes: {fit.outliers} speeds.")
        if fit.torque_gain.value < 0:
            remarks.append("The gain is negative: the command or the speed has the wrong sign.")
        elif not 0.5 < fit.torque_gain.value < 2:
            remarks.append("The gain is far from 1: check the rotor's inertia and the units.")
        if fit.residual_rad_s > MISFIT * fit.noise_rad_s.value + 0.001 * RPM:
            remarks.append(
                f"The model misses by {fit.residual_rad_s / RPM:.2g} rpm rms, which is more than noise: the wheel "
                "does something else too, so trust the uncertainties less."
            )
        if not self.has_inertia:
            remarks.append("Give --inertia-kg-m2 to have friction as a torque.")
        return remarks

    @property
    def keys(self) -> dict[str, float]:
        """For a scenario, which has one dry friction for both directions and no value below zero."""
        estimates = self.estimates
        values = {key: each.value for key, each in estimates.items() if each and key in Wheels.model_fields}
        if dry := [
            each.value for way in ("forward", "reverse") if (each := estimates.get(f"coulomb_{way}_nm"))
        ]:
            values["coulomb_nm"] = sum(dry) / len(dry)
        return {key: max(0.0, value) for key, value in values.items()} if values["torque_gain"] > 0 else {}


def _scaled(estimate: Estimate | None, factor: float) -> Estimate | None:
    return Estimate(estimate.value * factor, estimate.sigma * factor) if estimate else None


def as_toml(outcomes: Sequence[Outcome], wheels: Wheels | None) -> str:
    """With a scenario's wheels, whole lists in which the other wheels keep their values."""
    measured = " and ".join(outcome.name for outcome in outcomes)
    lines = [
        f"# Measured: {measured}. These replace the same keys under [wheels] or [truth.wheels].",
        "[wheels]",
    ]
    for key in Wheels.model_fields:
        if not (found := {outcome.index: outcome.keys[key] for outcome in outcomes if key in outcome.keys}):
            continue
        if wheels is None:
            lines.append(f"{key} = {float(f'{found[None]:.4g}')}")
        else:
            values = (
                float(f"{found[i]:.4g}") if i in found else told
                for i, told in enumerate(getattr(wheels, key))
            )
            lines.append(f"{key} = {list(values)}")
    return "\n".join(lines) + "\n"


def write(folder: Path, outcomes: Sequence[Outcome], wheels: Wheels | None, report: bool) -> dict[str, Any]:
    """Returns what it wrote as JSON."""
    toml = as_toml(outcomes, wheels)
    found = {
        outcome.name: {key: each and each._asdict() for key, each in outcome.estimates.items()}
        | {
            "residual_rpm": outcome.fit.residual_rad_s / RPM,
            "speeds": len(outcome.log.t_s),
            "notes": outcome.remarks,
        }
        for outcome in outcomes
    }
    result = {"format": FORMAT, "wheels": found, "toml": toml, "folder": str(folder)}
    (folder / TOML).write_text(toml, encoding="utf-8")
    (folder / JSON).write_text(json.dumps(result, indent=1, allow_nan=False) + "\n", encoding="utf-8")
    if report:
        title = "Wheel characterisation"
        model = "J dω/dt = gain × command(t − delay) − coulomb × sign(ω) − viscous × ω"
        paste = page.section("For the scenario", page.tag("pre", toml))
        page.write(folder / REPORT, title, page.header(title, model), *map(_section, outcomes), paste)
    return result


def _section(outcome: Outcome) -> page.Html:
    log, model_rad_s = outcome.log, outcome.fit.model_rad_s
    some = slice(None, None, len(log.t_s) // MAX_POINTS + 1)
    t_s, speed_rpm, model_rpm = log.t_s[some], log.speed_rad_s[some] / RPM, model_rad_s[some] / RPM
    miss_rpm = speed_rpm - model_rpm

    speeds = Plot("Speed", "time (s)", "rpm", link=outcome.name)
    speeds.draw("scatter", "measured", x=t_s, y=speed_rpm, size=3, color=GREY)
    speeds.line(t_s, model_rpm, "model")
    commands = Plot(
        "Command (a gap: drive off)",
        "time (s)",
        "mN m" if outcome.has_inertia else "rpm/s",
        link=outcome.name,
    )
    starts_s = np.maximum(log.command_t_s, t_s[0])[:: len(log.command_t_s) // MAX_POINTS + 1]
    effort = log.torque_nm[:: len(log.command_t_s) // MAX_POINTS + 1] * (
        1000 if outcome.has_inertia else 1 / RPM
    )
    commands.line(np.repeat(starts_s, 2)[1:], np.repeat(effort, 2)[:-1])
    by_time = Plot("Measured less model", "time (s)", "rpm", link=outcome.name)
    by_time.draw("scatter", x=t_s, y=miss_rpm, size=3)
    by_speed = Plot("Measured less model, by speed", "speed (rpm)", "rpm")
    by_speed.draw("scatter", x=speed_rpm, y=miss_rpm, size=3)
    return page.section(
        outcome.name.capitalize(),
        page.table(["Parameter", "Value", "One sigma"], outcome.rows),
        [page.note(remark) for remark in outcome.remarks],
        page.grid(speeds, commands, by_time, by_speed),
    )
