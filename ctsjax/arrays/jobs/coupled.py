"""Weights of a coupled array, what its ports then see, and its amplifiers."""

import math
import os
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from ctsjax.arrays import amplifiers, constraints, embedded
from ctsjax.arrays.embedded import EmbeddedArray
from ctsjax.arrays.files.tables import Renamed, read_load_pull
from ctsjax.arrays.jobs import reports
from ctsjax.arrays.jobs.reports import Direction, beam_figures, polar
from ctsjax.arrays.refine.weights import best_beams, best_shape
from ctsjax.errors import DesignError
from ctsjax.farfield import sphere
from ctsjax.farfield.pattern import Pattern
from ctsjax.jobs.report import Report, job
from ctsjax.numerics.constants import SPEED_OF_LIGHT

Aim = Literal["gain", "directivity", "uniform"]
_SHOWN = {
    "Wave": "wave_magnitude",
    "At (deg)": "wave_phase_deg",
    "R (Ω)": "active_resistance_ohm",
    "X (Ω)": "active_reactance_ohm",
    "VSWR": "vswr",
    "Drive (dBm)": "drive_dbm",
    "Drive (deg)": "drive_phase_deg",
}
_MOST_ENTRIES = 4_000_000


def _constraint_rows(
    array: EmbeddedArray, beams: Sequence, nulls: Sequence, polarization: sphere.Component | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return rows that give each beam's wanted component, and rows for those that must vanish."""
    wanted = []
    zeros = [row for null in nulls for row in array.toward(*null)]
    for theta, phi in beams:
        fields = array.toward(theta, phi)
        unit = embedded.beam_polarisation(fields, polarization, phi)
        wanted.append(unit.conj() @ fields)
        if polarization:
            zeros.append(np.array([-unit[1], unit[0]]) @ fields)
    floor = 1e-9 * max(np.abs(row).max() for row in [*wanted, *zeros, np.ones(1)])
    kept = [row for row in zeros if np.abs(row).max() > floor]
    return np.array(wanted), np.reshape(kept, (-1, array.ports)) + 0j


def _solved(wanted: np.ndarray, zeros: np.ndarray, metric: np.ndarray) -> np.ndarray:
    """Find the cheapest waves that meet the constraints; with as many as ports, the only ones."""
    whitener = constraints.whitener(metric, 1e-9)
    rows = np.vstack([wanted, zeros])
    targets = (np.arange(len(rows)) < len(wanted)) + 0j
    found = constraints.least_norm(*constraints.both_parts(rows @ whitener, targets))
    if found is None or np.abs(wanted).max() < 1e-6:
        fix = "Drop a beam, a null or the polarisation, or add elements."
        raise constraints.too_many(len(rows), len(metric), fix)
    return whitener @ found


def _to_target(array: EmbeddedArray, target: Pattern) -> tuple[np.ndarray, np.ndarray, Direction]:
    """Return the ports' and the target's fields at its samples, weighted by area, and its peak."""
    off = np.nan_to_num(np.abs(target.frequency / array.frequency - 1))
    if off.min() > 1e-5 or (off.size > 1 and np.isnan(target.frequency).any()):
        raise DesignError(
            f"--target: the frequencies disagree: it names none at {array.frequency / 1e9:.6g} GHz."
        )
    target = target.pick(off.argmin())
    if target.origin is not None and not np.isnan(target.frequency[0]):
        target = target.referred_to(np.zeros(3))
    every = math.ceil(math.sqrt(target.field.size * array.ports / _MOST_ENTRIES))
    theta, phi = np.meshgrid(target.theta[::every], target.phi[::every], indexing="ij")
    weight = np.sqrt(np.sin(theta) + 1e-3)[..., None]
    rows = array.fields(theta, phi) * weight[..., None]
    field = target.field[0, ::every, ::every] * weight
    known = np.isfinite(rows[..., 0] + field).all(axis=-1)
    if not np.abs(field[known]).max(initial=0) > 0:
        raise DesignError("--target: it has no field where the array's patterns have samples.")
    peak = np.where(known, np.linalg.norm(field / weight, axis=-1), 0).argmax()
    return rows[known], field[known], (float(theta.flat[peak]), float(phi.flat[peak]))


def _active_reflections(array: EmbeddedArray, waves: np.ndarray) -> np.ndarray:
    """Return each port's active reflection, or NaN for a port that is off."""
    on = np.abs(waves) > 1e-6 * np.abs(waves).max()
    return np.where(on, array.scattering @ waves / np.where(on, waves, 1), np.nan)


def _port_columns(array: EmbeddedArray, waves: np.ndarray) -> dict[str, Any]:
    """Return the columns of elements.csv: what each port sees, and what matches it."""
    z0 = array.impedance
    reflection = _active_reflections(array, waves)
    with np.errstate(invalid="ignore", divide="ignore"):
        active = embedded.impedance_of(reflection, z0)
        currents = embedded.currents_per_wave(array.coupling("Matching"), z0) @ waves
        series, shunt, at_load = embedded.l_section(active, z0)
        matched = np.sqrt(np.where(active.real > 0, active.real, np.nan) / 2) * currents
    columns = polar("wave", waves) | polar("current", currents) | polar("reflection", reflection)
    columns |= {"active_resistance_ohm": active.real, "active_reactance_ohm": active.imag}
    columns["vswr"] = embedded.vswr(reflection)
    columns |= polar("matched_wave", matched)
    columns |= {"match_series_ohm": series, "match_shunt_siemens": shunt}
    return columns | {"match_shunt_at": np.where(at_load, "antenna", "source")}


def _amplified(
    array: EmbeddedArray,
    waves: np.ndarray,
    load_pull: Any,
    drive_dbm: float | None,
    columns: Renamed,
) -> tuple[dict[str, np.ndarray], dict[str, Any], float, list[str]]:
    """Drive the array through its amplifiers.

    Returns:
        The waves without and with predistortion, the drives' columns, the residual of the
        amplifiers' fit, and warnings.
    """
    if abs(array.impedance - 50) > 0.5:
        raise DesignError(
            "--load-pull: its loads are against 50 Ω. Export the array for 50 Ω ports."
        )
    doubts: list[str] = []
    if load_pull == "example":
        table = amplifiers.example_load_pull()
    else:
        table, doubts = read_load_pull(load_pull, array.frequency, columns)
    model = amplifiers.fit(table)
    most = model.high if drive_dbm is None else drive_dbm
    scattering = array.coupling("An amplifier")
    if not most <= model.high + 1e-9:
        raise DesignError(f"--drive: the load-pull table ends at {model.high:g} dBm. Give no more.")
    reflection = np.nan_to_num(_active_reflections(array, waves))
    drives = model.drives_for(waves, reflection, most)
    plain = waves / np.abs(waves).max() * 10 ** (most / 20 - 1.5)
    outputs = {"Amplified": model.outputs(plain, scattering)}
    outputs["Predistorted"] = model.outputs(drives, scattering)
    largest = np.abs(reflection).max()
    if largest > 1.02 * model.reach:
        doubts.append(
            f"An active reflection reaches {largest:.2f}, and the load-pull table only"
            f" {model.reach:.2f}. The drives are extrapolated: add --max-reflection."
        )
    if model.residual > 0.02:
        doubts.append(f"The amplifier's model fits its table only to {model.residual:.1%} rms.")
    if amplifiers.dbm(drives[drives != 0]).min() < model.low - 0.01:
        doubts.append(
            f"Some drives are below the table's {model.low:g} dBm; the gain there is taken to hold."
        )
    found = {"drive_dbm": amplifiers.dbm(drives), "drive_phase_deg": np.angle(drives, deg=True)}
    found["output_dbm"] = amplifiers.dbm(outputs["Predistorted"])
    return outputs, found, model.residual, doubts


@job
def coupled(
    array: EmbeddedArray,
    beams: Sequence[Direction] = ((0.0, 0.0),),
    *,
    aim: Aim = "gain",
    polarization: sphere.Component | None = None,
    nulls: Sequence[Direction] = (),
    target: Pattern | None = None,
    max_reflection_db: float | None = None,
    refine: bool = True,
    load_pull: str | os.PathLike[str] | None = None,
    drive_dbm: float | None = None,
    columns: Renamed = None,
) -> Report:
    """Find incident waves for beams or a target, with each port's active impedance and match.

    The result's `data` has "elements", the incident "waves", and the "pattern".

    Args:
        array: Its elements, with their S-matrix.
        beams: θ and φ of each, in radians; all get the same field.
        aim: The most realised gain or directivity; or equal waves, phased by the positions.
        polarization: Of the beams, with none of the other; default, what the array radiates best.
        nulls: Directions with no field.
        target: A pattern to fit by least squares, in place of all those.
        max_reflection_db: The most that an active reflection may be.
        refine: Go on by gradients, with the phases of the beams or of the target free.
        load_pull: The amplifiers' table, or "example". Their drives are then predistorted.
        drive_dbm: Of the most driven amplifier; default the table's highest.
        columns: Headings to read in place of some of that table's own.
    """
    beams = [reports.checked(beam, polarization) for beam in beams]
    nulls = [reports.checked(null, polarization) for null in nulls]
    scattering = array.coupling("A coupled design")
    if aim not in ("gain", "directivity", "uniform") or not beams:
        raise DesignError("--aim: give gain, directivity or uniform, and at least one beam.")
    constrained = nulls or polarization
    if (aim == "uniform" and (constrained or beams[1:])) or (target and constrained):
        raise DesignError(
            "--aim uniform and --target take no nulls, polarisation or further beams."
        )
    if drive_dbm is not None and load_pull is None:
        raise DesignError("--drive: it goes only with --load-pull.")
    if target is not None:
        rows, field, beams[0] = _to_target(array, target)
        sizes = np.linalg.norm(field, axis=1)
        if not target.has_phase:
            unit = embedded.beam_polarisation(array.toward(*beams[0]), None, beams[0][1])
            field = sizes[:, None] * unit
        published = np.linalg.lstsq(rows.reshape(-1, array.ports), field.ravel(), rcond=1e-3)[0]
        found = {"Published": published}
        if refine:
            found["Refined"] = best_shape(published, rows, sizes)
    elif aim == "uniform":
        places = np.zeros((array.ports, 3)) if array.positions is None else array.positions
        if array.positions is None and math.sin(beams[0][0]) > 1e-9:
            raise DesignError(
                "--aim uniform: the files share one origin, so it cannot steer. Use gain."
            )
        ahead = places @ sphere.directions(*beams[0])
        found = {"Uniform": np.exp(-2j * math.pi * array.frequency / SPEED_OF_LIGHT * ahead)}
    else:
        metric = np.eye(array.ports) if aim == "gain" else array.overlaps
        if not np.isfinite(metric).all():
            raise DesignError(
                "--aim: the patterns cover too little of the sphere for a directivity. Use gain."
            )
        wanted, zeros = _constraint_rows(array, beams, nulls, polarization)
        published = _solved(wanted, zeros, metric)
        found = {"Published": published}
        if refine and (beams[1:] or max_reflection_db is not None):
            limit = 1e3 if max_reflection_db is None else max_reflection_db
            found["Refined"] = best_beams(published, zeros, wanted, metric, scattering, limit)
    found = {name: embedded.over_strongest(x) for name, x in found.items()}
    waves = list(found.values())[-1]
    ports = _port_columns(array, waves)
    warnings = reports.superdirective(array, waves)
    warnings += [f"--target: {text}" for text in target.warnings] if target else []
    extra = {}
    if load_pull is not None:
        outputs, drives, residual, doubts = _amplified(array, waves, load_pull, drive_dbm, columns)
        found |= outputs
        ports |= drives
        extra["amplifier_residual"] = residual
        warnings += doubts

    def figures(waves: np.ndarray) -> dict[str, Any]:
        """Return the weakest beam's figures, with those of the ports, nulls and target."""
        per_beam = [beam_figures(array, waves, beam) for beam in beams]
        each = min(per_beam, key=lambda x: x["realised_gain_dbi"])
        reflection = np.nanmax(np.abs(_active_reflections(array, waves)))
        each["worst_reflection_db"] = 20 * math.log10(reflection + 1e-15)
        if nulls:
            shallowest = max(beam_figures(array, waves, x)["realised_gain_dbi"] for x in nulls)
            each["null_depth_db"] = shallowest - each["realised_gain_dbi"]
        if target is not None:
            made = np.linalg.norm(rows @ waves, axis=1)
            correlation = (made @ sizes) ** 2 / (made @ made * (sizes @ sizes))
            each["shape_error"] = math.sqrt(max(1 - correlation, 0))
        return each

    stages = {name: (x, figures(x)) for name, x in found.items()}
    worst = list(stages.values())[-1][1]["worst_reflection_db"]
    failures = []
    if max_reflection_db is not None and worst > max_reflection_db + 0.01:
        failures.append(
            f"An active reflection is {worst:.2f} dB, not below {max_reflection_db:g} dB."
        )
    returning = np.flatnonzero(ports["reflection_magnitude"] >= 1) + 1
    if returning.size:
        warnings.append(
            "These ports take in more than they send, and cannot be matched:"
            f" {', '.join(map(str, returning[:12]))}."
        )
    return reports.array_report(
        "coupled",
        array,
        beams[0],
        stages,
        ports,
        _SHOWN,
        extra=extra,
        warnings=warnings,
        failures=failures,
    )
