"""Designs a probe-fed patch in a few full-wave simulations."""

import hashlib
import itertools
import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ctsjax.arrays import patch as model
from ctsjax.arrays.files import patch_history
from ctsjax.arrays.files.patch_history import History, Simulation, Specification
from ctsjax.arrays.jobs.inline_input import check_substrate
from ctsjax.arrays.media import Microstrip
from ctsjax.arrays.patch import Patch
from ctsjax.arrays.refine import patch as loop
from ctsjax.errors import DesignError, worded
from ctsjax.formats.csv_files import records
from ctsjax.formats.network import Network
from ctsjax.formats.networks import read_network
from ctsjax.jobs.report import Report, job
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.report.document import Document, Figures, Paragraph, Table, verdict

_SURFACES = ("plane", "cylinder", "sphere", "cone")
# A simulator is asked for this share of the frequency on each side, at so many points.
_REACH, _POINTS = 0.1, 401
_IMPEDANCE = 50.0
# |S11| must fall by this much in a dip that counts.
_LEAST_DIP = 0.1
# The frequencies of a simulation, and S11 there.
Sweep = tuple[np.ndarray, np.ndarray]


def _substrate(given: Specification) -> Microstrip:
    return Microstrip(given.eps_r, given.height, given.loss_tangent)


def _begin(stated: dict[str, Any], earlier: History | None) -> History:
    """Return the earlier history, if it agrees with what is `stated`, or start a new one."""
    if earlier is not None:
        for key, value in stated.items():
            theirs = getattr(earlier.specification, key)
            if value != theirs:
                raise DesignError(
                    f"{worded('--out', 'history')}: its patch has {key} = {theirs}, not {value}."
                    f" Choose another folder, or {worded('add --overwrite', 'give no history')}."
                )
        return earlier
    for key in ("frequency", "eps_r", "height"):
        if key not in stated:
            raise DesignError(
                f"--{key.replace('_', '-')}: missing. A new patch needs --frequency, --eps-r and"
                " --height."
            )
    if not all(math.isfinite(x) for x in stated.values() if not isinstance(x, str)):
        raise DesignError("Every number must be finite.")
    given = Specification(**stated)
    if not (given.frequency > 0 and 0.5 <= given.aspect < 2 and given.error > 0 > given.match_db):
        raise DesignError(
            "Give a positive --frequency and --error, an --aspect from 0.5 to under 2, and a"
            " --match below 0 dB."
        )
    if given.surface not in _SURFACES or (given.surface == "plane") != (given.radius is None):
        raise DesignError(
            "--surface: give plane; or cylinder, sphere or cone with the ground's --radius at the"
            " patch."
        )
    check_substrate(_substrate(given), given.frequency)
    first = model.first_patch(_substrate(given), given.frequency, given.aspect, _IMPEDANCE)
    if given.radius is not None and given.radius < max(first) / 2:
        raise DesignError(
            f"--radius: the patch would wrap too far. Give at least {500 * max(first):.3g} mm."
        )
    return History(specification=given, proposal=first)


def _sweep_of(network: Network) -> Sweep:
    data = network.data
    where = network.where
    network.require_phase()
    if data.f.size < 7 or data.f[0] <= 0:
        raise DesignError(f"{where}: give a sweep of seven or more positive frequencies.")
    s11 = network.referred_to(_IMPEDANCE).data.s[:, 0, 0]
    size = np.abs(s11)
    if size.max() > 1.02:
        raise DesignError(f"{where}: |S11| reaches {size.max():.3g}, so this is no passive patch.")
    if size.min() > 0.99 * min(size[0], size[-1]):
        way = "downward, to lower" if size[0] < size[-1] else "upward, to higher"
        raise DesignError(
            f"{where}: the sweep over {network.band} has no resonance in it: |S11| is least toward"
            f" one end. Widen it {way} frequencies, and simulate the same patch again."
        )
    return data.f, s11


def _about_its_dip(given: Specification, patch: Patch, sweep: Sweep) -> tuple[Sweep, list[str]]:
    """The part of a sweep about the dip that the patch's length makes, if it has several."""
    from scipy.signal import find_peaks  # noqa: PLC0415

    frequency, s11 = sweep
    size = np.abs(s11)
    dips, _ = find_peaks(-size, prominence=_LEAST_DIP)
    if dips.size < 2:
        return sweep, []
    first = model.first_patch(_substrate(given), given.frequency, given.aspect, _IMPEDANCE)
    expected = given.frequency * first.length / patch.length
    chosen = int(np.abs(np.log(frequency[dips] / expected)).argmin())
    crests = [low + int(size[low:high].argmax()) for low, high in itertools.pairwise(dips)]
    kept = slice([0, *crests][chosen], [*crests, size.size][chosen] + 1)
    listed = ", ".join(f"{x / 1e9:.4g}" for x in frequency[dips[:6]])
    warning = (
        f"The sweep has dips at {listed} GHz. That at {frequency[dips[chosen]] / 1e9:.4g} GHz is"
        " taken, as the nearest to where a patch of this length resonates. To take another, crop"
        " the sweep."
    )
    return (frequency[kept], s11[kept]), [warning]


def _digest(s11: np.ndarray) -> str:
    return hashlib.sha256(s11.tobytes()).hexdigest()[:16]


def _converged(history: History) -> bool:
    """Say whether the last simulation meets the specification."""
    if not history.simulations:
        return False
    given = history.specification
    last = history.simulations[-1]
    tuned = abs(last.resonance_hz / given.frequency - 1) <= given.error
    return tuned and last.s11_db <= given.match_db


def _advance(history: History, patch: Patch, sweep: Sweep) -> tuple[loop.Fit, list[str]]:
    """Add a simulation to the history, and propose the next. Return the fit, and warnings."""
    given = history.specification
    if not (min(patch.length, patch.width) > 0 and 0 < patch.probe <= patch.length / 2):
        raise DesignError(
            "Give a positive --length and --width, and a --probe within half the length."
        )
    substrate = _substrate(given)
    (frequency, s11), warnings = _about_its_dip(given, patch, sweep)
    resonant, least = loop.resonance(frequency, s11)
    if not 0.6 < 2 * patch.length * resonant * math.sqrt(given.eps_r) / SPEED_OF_LIGHT < 1.25:
        raise DesignError(
            f"A patch {1e3 * patch.length:.4g} mm long does not resonate first at"
            f" {resonant / 1e9:.4g} GHz. Give the --length that was simulated, or sweep about its"
            " first resonance."
        )
    fit = loop.fit(substrate, patch, frequency, s11, _IMPEDANCE)
    last = Simulation(
        **patch._asdict(),
        resonance_hz=resonant,
        s11_db=20 * math.log10(least + 1e-10),
        residual_db=fit.residual_db,
        digest=_digest(sweep[1]),
    )
    history.simulations.append(last)
    history.proposal = patch
    if not _converged(history):
        history.proposal, match = loop.propose(
            fit, substrate, patch, resonant, given.frequency, _IMPEDANCE
        )
        if match > 10 ** (given.match_db / 20):
            warnings.append(
                "By the circuit, no probe position matches better than"
                f" {20 * math.log10(match):.1f} dB. Narrow the patch, or thin the substrate."
            )
    if fit.residual_db > loop.GOOD_FIT_DB:
        warnings.append(
            f"The circuit fits this sweep only to {fit.residual_db:.1f} dB rms, so the proposal is"
            " rough."
        )
    if fit.circuit.delay:
        warnings.append(
            f"The circuit fits only behind {1e12 * fit.circuit.delay:.0f} ps of feed line: the"
            " port is not at a probe's foot."
        )
    return fit, warnings


def _plots(history: History, fit: loop.Fit, sweep: Sweep) -> Figures:
    """Draw the last sweep beside the circuit that was fitted to it."""
    from ctsjax.report.axes import curves  # noqa: PLC0415

    frequency, s11 = sweep
    last = history.simulations[-1]
    patch = Patch(last.length, last.width, last.probe)
    fitted = model.reflection(fit.circuit, _substrate(history.specification), patch, frequency)
    both: dict[str, Any] = {"simulated": s11, "circuit": fitted}
    levels = {name: 20 * np.log10(np.abs(x) + 1e-9) for name, x in both.items()}
    phases = {name: np.angle(x, deg=True) for name, x in both.items()}
    level_plot = curves(frequency / 1e9, levels, "Frequency (GHz)", "S11 (dB)")
    phase_plot = curves(frequency / 1e9, phases, "Frequency (GHz)", "Phase (deg)")
    return Figures([("The last sweep", level_plot), ("The last sweep", phase_plot)])


def _report(history: History, fit: loop.Fit | None, sweep: Any, warnings: list[str]) -> Report:
    """Report the proposal. `fit` and `sweep` are those of this call's last simulation, if any."""
    given = history.specification
    patch = Patch(*history.proposal)
    done = history.simulations
    met = _converged(history)
    columns: dict[str, Any] = {"simulation": np.arange(len(done)) + 1}
    columns |= {f"{name}_mm": [1e3 * getattr(x, name) for x in done] for name in Patch._fields}
    for name in ("resonance_hz", "s11_db", "residual_db"):
        columns[name] = [getattr(x, name) for x in done]
    low, high = given.frequency * (1 - _REACH), given.frequency * (1 + _REACH)
    summary: dict[str, Any] = {f"{name}_mm": 1e3 * x for name, x in patch._asdict().items()}
    summary["probe_ratio"] = patch.probe / patch.length
    summary |= {"converged": met, "sweep_hz": [low, high], "history": records(columns)}
    text = (
        f"a patch {1e3 * patch.length:.3f} mm long and {1e3 * patch.width:.3f} mm wide, with the"
        f" probe {1e3 * patch.probe:.3f} mm from its centre."
    )
    if given.radius is not None:
        arc = math.degrees(patch.width / (given.radius + given.height))
        summary["width_arc_deg"] = arc
        text += f" Measure along the {given.surface}'s coated surface; the width spans {arc:.2f}°."
    if met:
        said = verdict(True, f"The goals hold for {text}")
    else:
        said = Paragraph(f"Simulate from {low / 1e9:.4g} to {high / 1e9:.4g} GHz: {text}")
    if fit is not None:
        summary |= {"circuit": fit.circuit._asdict(), "residual_db": fit.residual_db}
    failures = []
    if done and not met:
        failures.append(
            f"The last simulation resonates {done[-1].resonance_hz / given.frequency - 1:+.2%} off,"
            f" at {done[-1].s11_db:.1f} dB. Give the next one's .s1p."
        )
    shown = {"": columns["simulation"], **{x.title(): columns[f"{x}_mm"] for x in Patch._fields}}
    shown["GHz"] = np.divide(columns["resonance_hz"], 1e9)
    shown |= {"S11 (dB)": columns["s11_db"], "Fit (dB)": columns["residual_db"]}
    table = Table.of(shown, 5)

    def document() -> Document:
        plots = Figures([]) if fit is None else _plots(history, fit, sweep)
        sections: dict[str, Any] = {"Patch": [said], "Simulations": [table, plots] if done else []}
        return Document(f"For {given.frequency / 1e9:.6g} GHz.", sections)

    return Report(
        "patch",
        summary,
        warnings=warnings,
        failures=failures,
        data={"history": columns},
        headline=[table, said],
        document=document,
        files=lambda: {patch_history.NAME: history.model_dump_json(indent=1)},
    )


def _simulate(simulator: Callable[..., Any], history: History) -> Sweep:
    """Run the user's simulator on the proposal."""
    hertz = history.specification.frequency * np.linspace(1 - _REACH, 1 + _REACH, _POINTS)
    found = simulator(*history.proposal, hertz)
    if not isinstance(found, str | os.PathLike) and not hasattr(found, "nports"):
        import skrf  # noqa: PLC0415

        if np.size(found) != hertz.size or not np.isfinite(found).all():
            raise DesignError(
                f"simulator: it must return a finite S11 for each of the {hertz.size} frequencies."
            )
        found = skrf.Network(f=hertz, f_unit="Hz", s=np.ravel(found))
    return _sweep_of(read_network(found).reflection(None))


@job
def patch(
    frequency: float | None = None,
    eps_r: float | None = None,
    height: float | None = None,
    *,
    simulator: Callable[[float, float, float, np.ndarray], Any] | None = None,
    most_simulations: int = 8,
    simulated: Any = None,
    history: str | os.PathLike[str] | None = None,
    length: float | None = None,
    width: float | None = None,
    probe: float | None = None,
    loss_tangent: float | None = None,
    aspect: float | None = None,
    error: float | None = None,
    match_db: float | None = None,
    surface: str | None = None,
    radius: float | None = None,
    port: int | None = None,
    columns: Mapping[str, str] | None = None,
) -> Report:
    """Find a patch's first dimensions or, from simulations, its next ones.

    Quantities are in SI units, and the probe is fed from 50 Ω.

    Args:
        frequency: At which it must resonate.
        eps_r: Of the substrate.
        height: Of the substrate.
        simulator: Called with a length, a width, the probe's distance from the centre and
            frequencies, until the goals hold. It returns S11 there, or what `simulated` takes.
        most_simulations: That it may be called.
        simulated: A Touchstone file, a table or a scikit-rf network of the patch last proposed.
        history: A folder where an earlier result was saved, to go on from.
        length: With `width` and `probe`, what was simulated. Each is otherwise as proposed.
        loss_tangent: Default 0.
        aspect: Width over length; default 1.3.
        error: The share by which the resonance may be off; default 0.001.
        match_db: The S11 that it must reach there; default −30.
        surface: "plane", or "cylinder", "sphere" or "cone" with the ground's `radius` there.
        port: Of a file with several, counted from 1; default the first that was measured.
        columns: As for `read_pattern`, if the sweep is a table.
    """
    stated: dict[str, Any] = {"frequency": frequency, "eps_r": eps_r, "height": height}
    stated |= {"loss_tangent": loss_tangent, "aspect": aspect, "error": error, "match_db": match_db}
    stated |= {"surface": surface, "radius": radius}
    earlier = None if history is None else patch_history.read_history(Path(history))
    state = _begin({key: x for key, x in stated.items() if x is not None}, earlier)
    fit = sweep = None
    file_warnings: list[str] = []
    warnings: list[str] = []
    if simulated is not None:
        network = read_network(simulated, columns).reflection(port)
        sweep = _sweep_of(network)
        if any(x.digest == _digest(sweep[1]) for x in state.simulations):
            raise DesignError(
                f"{network.where}: this sweep is in the history already. Simulate the patch last"
                " proposed."
            )
        pairs = zip((length, width, probe), state.proposal, strict=True)
        actual = Patch(*(default if size is None else size for size, default in pairs))
        fit, warnings = _advance(state, actual, sweep)
        file_warnings = list(network.warnings)
    elif (length, width, probe) != (None, None, None):
        raise DesignError("--length, --width and --probe describe a simulation. Give its .s1p too.")
    for _ in range(most_simulations if simulator else 0):
        if simulator is None or _converged(state):
            break
        sweep = _simulate(simulator, state)
        fit, warnings = _advance(state, Patch(*state.proposal), sweep)
    return _report(state, fit, sweep, file_warnings + warnings)
