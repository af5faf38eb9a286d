"""Designs a probe-fed patch in a few full-wave simulations."""

import hashlib
import math
import os
from collections.abc import Callable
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
from ctsjax.formats.touchstone import Network, read_network
from ctsjax.jobs.report import Report, job
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.report.document import Document, Figures, Paragraph, Table, verdict

_SURFACES = ("plane", "cylinder", "sphere", "cone")
# A simulator is asked for this share of the frequency on each side, at so many points.
_REACH, _POINTS = 0.1, 401
_IMPEDANCE = 50.0


def _substrate(given: Specification) -> Microstrip:
    return Microstrip(given.eps_r, given.height, given.loss_tangent)


def _begin(stated: dict[str, Any], earlier: History | None) -> History:
    if earlier is not None:
        for key, value in stated.items():
            if value != (theirs := getattr(earlier.specification, key)):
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


def _sweep_of(network: Network) -> tuple[np.ndarray, np.ndarray]:
    data, where = network.data, network.where
    if data.nports != 1 or data.f.size < 7 or data.f[0] <= 0:
        raise DesignError(f"{where}: give a one-port sweep of seven or more positive frequencies.")
    s11 = network.scattering(_IMPEDANCE)[:, 0, 0]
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


def _digest(s11: np.ndarray) -> str:
    return hashlib.sha256(s11.tobytes()).hexdigest()[:16]


def _holds(given: Specification, last: Simulation) -> bool:
    return (
        abs(last.resonance_hz / given.frequency - 1) <= given.error
        and last.s11_db <= given.match_db
    )


def _advance(
    history: History, patch: Patch, frequency: np.ndarray, s11: np.ndarray
) -> tuple[loop.Fit, list[str]]:
    """Add a simulation to the history, and propose the next."""
    given, digest, warnings = history.specification, _digest(s11), []
    if not (min(patch[:2]) > 0 and 0 < patch.probe <= patch.length / 2):
        raise DesignError(
            "Give a positive --length and --width, and a --probe within half the length."
        )
    substrate, (resonant, least) = _substrate(given), loop.resonance(frequency, s11)
    if not 0.6 < 2 * patch.length * resonant * math.sqrt(given.eps_r) / SPEED_OF_LIGHT < 1.25:
        raise DesignError(
            f"A patch {1e3 * patch.length:.4g} mm long does not resonate first at"
            f" {resonant / 1e9:.4g} GHz."
            " Give the --length that was simulated, or sweep about its first resonance."
        )
    fit = loop.fit(substrate, patch, frequency, s11, _IMPEDANCE)
    last = Simulation(
        **patch._asdict(),
        resonance_hz=resonant,
        s11_db=20 * math.log10(least + 1e-10),
        residual_db=fit.residual_db,
        digest=digest,
    )
    history.simulations.append(last)
    history.proposal = patch
    if not _holds(given, last):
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


def _report(
    history: History, last: tuple[loop.Fit, np.ndarray, np.ndarray] | None, warnings: list[str]
) -> Report:
    given, patch, done = history.specification, Patch(*history.proposal), history.simulations
    met = bool(done) and _holds(given, done[-1])
    columns: dict[str, Any] = {"simulation": np.arange(len(done)) + 1}
    columns |= {f"{name}_mm": [1e3 * getattr(x, name) for x in done] for name in Patch._fields}
    columns |= {
        name: [getattr(x, name) for x in done] for name in ("resonance_hz", "s11_db", "residual_db")
    }
    summary: dict[str, Any] = {f"{name}_mm": 1e3 * x for name, x in patch._asdict().items()}
    sweep = [given.frequency * (1 + side * _REACH) for side in (-1, 1)]
    summary |= {
        "probe_ratio": patch.probe / patch.length,
        "converged": met,
        "sweep_hz": sweep,
        "history": records(columns),
    }
    text = (
        f"a patch {1e3 * patch.length:.3f} mm long and {1e3 * patch.width:.3f} mm wide, with the"
        f" probe {1e3 * patch.probe:.3f} mm from its centre."
    )
    if given.radius is not None:
        summary["width_arc_deg"] = math.degrees(patch.width / (given.radius + given.height))
        text += (
            f" Measure along the {given.surface}'s coated surface; the width spans"
            f" {summary['width_arc_deg']:.2f}°."
        )
    said = (
        verdict(True, f"The goals hold for {text}")
        if met
        else Paragraph(f"Simulate from {sweep[0] / 1e9:.4g} to {sweep[1] / 1e9:.4g} GHz: {text}")
    )
    if last is not None:
        summary |= {"circuit": last[0].circuit._asdict(), "residual_db": last[0].residual_db}
    failures = [
        f"The last simulation resonates {x.resonance_hz / given.frequency - 1:+.2%} off, at"
        f" {x.s11_db:.1f} dB. Give the next one's .s1p."
        for x in done[-1:]
        if not met
    ]
    shown = {"": columns["simulation"], **{x.title(): columns[f"{x}_mm"] for x in Patch._fields}}
    shown |= {
        "GHz": np.divide(columns["resonance_hz"], 1e9),
        "S11 (dB)": columns["s11_db"],
        "Fit (dB)": columns["residual_db"],
    }

    def document() -> Document:
        from ctsjax.report.axes import curves  # noqa: PLC0415

        figures = []
        if last is not None:
            simulated = Patch(*(getattr(done[-1], name) for name in Patch._fields))
            lines = {
                "simulated": last[2],
                "circuit": model.reflection(last[0].circuit, _substrate(given), simulated, last[1]),
            }
            for label, part in (
                ("S11 (dB)", lambda x: 20 * np.log10(np.abs(x) + 1e-9)),
                ("Phase (deg)", lambda x: np.angle(x, deg=True)),
            ):
                figures.append(
                    (
                        "The last sweep",
                        curves(
                            last[1] / 1e9,
                            {k: part(x) for k, x in lines.items()},
                            "Frequency (GHz)",
                            label,
                        ),
                    )
                )
        return Document(
            f"For {given.frequency / 1e9:.6g} GHz.",
            {"Patch": [said], "Simulations": [Table.of(shown, 5), Figures(figures)] * bool(done)},
        )

    return Report(
        "patch",
        summary,
        warnings=warnings,
        failures=failures,
        data={"history": columns},
        headline=[Table.of(shown, 5), said],
        document=document,
        files=lambda: {patch_history.NAME: history.model_dump_json(indent=1)},
    )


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
) -> Report:
    """A patch's first dimensions or, from simulations, its next ones. SI units; a 50 Ω probe.

    Args:
        frequency: At which it must resonate.
        eps_r: Of the substrate.
        height: Of the substrate.
        simulator: Called with a length, a width, the probe's distance from the centre and
            frequencies, until the goals hold. It returns S11 there, or what `simulated` takes.
        most_simulations: That it may be called.
        simulated: A Touchstone file or scikit-rf network of the patch last proposed.
        history: A folder where an earlier result was saved, to go on from.
        length: With `width` and `probe`, what was simulated if it was not the proposal.
        loss_tangent: Default 0.
        aspect: Width over length; default 1.3.
        error: The share by which the resonance may be off; default 0.001.
        match_db: The S11 that it must reach there; default −30.
        surface: "plane", or "cylinder", "sphere" or "cone" with the ground's `radius` there.
    """
    stated = {
        "frequency": frequency,
        "eps_r": eps_r,
        "height": height,
        "loss_tangent": loss_tangent,
        "aspect": aspect,
        "error": error,
        "match_db": match_db,
        "surface": surface,
        "radius": radius,
    }
    earlier = None if history is None else patch_history.read_history(Path(history))
    state = _begin({key: x for key, x in stated.items() if x is not None}, earlier)
    given, last = state.specification, None
    warnings: list[str] = []
    if simulated is not None:
        network, proposed = read_network(simulated), Patch(*state.proposal)
        sweep, scale = _sweep_of(network), 1 if length is None else length / proposed.length
        sizes = (
            x if x is not None else scale * y
            for x, y in zip((length, width, probe), proposed, strict=True)
        )
        if any(x.digest == _digest(sweep[1]) for x in state.simulations):
            raise DesignError(
                f"{network.where}: this sweep is in the history already. Simulate the patch last"
                " proposed."
            )
        fit, warnings = _advance(state, Patch(*sizes), *sweep)
        last, warnings = (fit, *sweep), [*network.warnings, *warnings]
    elif (length, width, probe) != (None,) * 3:
        raise DesignError("--length, --width and --probe describe a simulation. Give its .s1p too.")
    hertz = given.frequency * np.linspace(1 - _REACH, 1 + _REACH, _POINTS)
    for _ in range(most_simulations if simulator else 0):
        if simulator is None or (state.simulations and _holds(given, state.simulations[-1])):
            break
        found = simulator(*state.proposal, hertz)
        if not isinstance(found, str | os.PathLike) and not hasattr(found, "nports"):
            import skrf  # noqa: PLC0415

            if np.size(found) != hertz.size or not np.isfinite(found).all():
                raise DesignError(
                    f"simulator: it must return a finite S11 for each of the {hertz.size}"
                    " frequencies."
                )
            found = skrf.Network(f=hertz, f_unit="Hz", s=np.ravel(found))
        sweep = _sweep_of(read_network(found))
        fit, warnings = _advance(state, Patch(*state.proposal), *sweep)
        last = fit, *sweep
    return _report(state, last, warnings)
