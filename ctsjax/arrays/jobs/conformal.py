"""Points a conformal array's beam, controls its sidelobes, and sets its feed."""

import math
from typing import Any

import numpy as np

from ctsjax.arrays import conformal as model
from ctsjax.arrays.embedded import EmbeddedArray, currents_per_wave, over_strongest
from ctsjax.arrays.jobs.reports import array_report, beam_figures, checked, polar, superdirective
from ctsjax.arrays.refine.weights import least_power
from ctsjax.errors import DesignError
from ctsjax.farfield import sphere
from ctsjax.jobs.report import Report, job

_SHOWN = {
    "Current": "current_magnitude",
    "At (deg)": "current_phase_deg",
    "Gain (dB)": "gain_db",
    "Phase (deg)": "phase_deg",
}
_SLACK_DB = 0.05


def _natural_cut(array: EmbeddedArray, theta: float, phi: float) -> model.Over:
    """Return the cut that holds the beam and all the elements, if one does."""
    if array.positions is not None:
        height, breadth = np.ptp(array.positions @ sphere.transverse(math.pi / 2, phi).T, axis=0)
        if breadth < 1e-9:
            return "theta"
        if height < 1e-9 and abs(theta - math.pi / 2) < 1e-9:
            return "phi"
    return "sphere" if np.isfinite(array.overlaps).all() else "theta"


@job
def conformal(
    array: EmbeddedArray,
    theta: float,
    phi: float = 0.0,
    sll_db: float = -20.0,
    *,
    over: model.Over | None = None,
    main_lobe: float | None = None,
    polarization: sphere.Component | None = None,
    refine: bool = True,
    step: float = math.radians(1),
    gain_step_db: float | None = None,
    phase_step: float | None = None,
) -> Report:
    """Find currents by constrained least squares, and the gains and phases that deliver them.

    The result's `data` has "elements", the incident "waves", and the "pattern".

    Args:
        array: Its elements.
        theta: Of the beam, in radians.
        phi: Of the beam.
        sll_db: The highest that a sidelobe may be.
        over: Where sidelobes count: in the cut along θ or φ through the beam, or on the sphere.
            Default, the cut that holds all the elements, or else the sphere.
        main_lobe: The full angle within which they do not; default, up to the first minima.
        polarization: Of the beam; default, the one that the array radiates best there.
        refine: Go on by gradients, to the least radiated power that keeps the level.
        step: Of the sphere's grid.
        gain_step_db: Of the amplifiers; the figures are those of the rounded settings.
        phase_step: Of the phase shifters.
    """
    beam = checked((theta, phi), polarization)
    if not -120 <= sll_db < 0:
        raise DesignError('--sll: give a level below 0 dB, such as "-20 dB".')
    if over not in (None, "theta", "phi", "sphere") or not 0 < step <= math.radians(15):
        raise DesignError("Give theta, phi or sphere for --over, and a --step up to 15°.")
    if any(x is not None and x <= 0 for x in (gain_step_db, phase_step, main_lobe)):
        raise DesignError("--gain-step, --phase-step and --main-lobe must be positive.")
    over = over or _natural_cut(array, *beam)
    level = 10 ** (sll_db / 20)
    problem = model.Problem(array, beam, over, step, polarization, main_lobe)
    solution = model.synthesise(problem, level)
    weights = {"Published": solution.weights}
    if refine:
        weights["Refined"] = least_power(problem, solution.weights, level)
    waves = problem.to_waves @ list(weights.values())[-1]
    gain, phase = model.settings(waves, gain_step_db, phase_step)
    if gain_step_db or phase_step:
        stepped = 10 ** (gain / 20) * np.exp(1j * phase) * waves[np.abs(waves).argmax()]
        weights["Rounded"] = np.linalg.solve(problem.to_waves, stepped)
    stages: dict[str, tuple[np.ndarray, dict[str, Any]]] = {}
    for name, each in weights.items():
        waves = over_strongest(problem.to_waves @ each)
        sll = 20 * math.log10(problem.sidelobe(each))
        stages[name] = waves, beam_figures(array, waves, beam) | {"sll_db": sll}
    columns = {"gain_db": gain, "phase_deg": np.degrees(phase)}
    warnings = superdirective(array, waves)
    if array.scattering is None:
        warnings.append("Without --network, the currents are unknown. The gains and phases hold.")
    else:
        currents = currents_per_wave(array.scattering, array.impedance) @ waves
        columns = polar("current", over_strongest(currents)) | columns
    failures = []
    if sll > sll_db + _SLACK_DB:
        fix = "There may be more constraints than the elements can meet: add some, or raise --sll."
        if any(figures["sll_db"] <= sll_db + _SLACK_DB for _, figures in stages.values()):
            fix = "Use finer steps, or lower --sll."
        failures.append(f"The SLL is {sll:.2f} dB, not below {sll_db:g} dB. {fix}")
    levels = problem.levels(list(weights.values())[-1])
    if levels[problem.main_lobe(levels)].max() > 1.06 * levels[problem.peak]:
        warnings.append("The beam's peak lies off the direction asked for, by over 0.5 dB.")
    where = "the whole sphere" if over == "sphere" else f"the cut along {over} through the beam"
    return array_report(
        "conformal",
        array,
        beam,
        stages,
        columns,
        _SHOWN,
        extra={"over": over, "iterations": solution.iterations},
        warnings=warnings,
        failures=failures,
        notes=[f"Sidelobes count over {where}."],
    )
