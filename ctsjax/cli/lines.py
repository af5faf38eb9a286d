"""The commands on line arrays and on a patch."""

import cmath
import enum
import functools
import math
import re
from pathlib import Path
from typing import Annotated, Any

import typer

import ctsjax
from ctsjax.cli import common as c
from ctsjax.cli.common import option, quantity
from ctsjax.errors import DesignError
from ctsjax.units import ANGLE, CONDUCTIVITY, FREQUENCY, LENGTH, LEVEL, NUMBER, PERCENTAGE

Text = str | None
Termination = enum.StrEnum("Termination", "open short")
Permittivity = Annotated[float | None, option("NUMBER", "Of the substrate.")]
Height = Annotated[Text, option("LENGTH", "Of the substrate.")]
LossTangent = Annotated[float | None, option("NUMBER", "Of the substrate.", "0")]


def gaussian(
    elements: Annotated[int, option("N", "How many.")],
    beamwidth: Annotated[str, option("ANGLE", "Of the Gaussian beam, at the drop.")],
    drop: Annotated[str, option("LEVEL", "How far down it is there.")] = "3 dB",
    span: Annotated[float | None, option("λ", "Between the end elements; finds positions.")] = None,
    source_length: Annotated[float | None, option("λ", "Of the source; finds positions.")] = None,
    spacing: Annotated[float | None, option("λ", "Between neighbours; finds excitations.")] = None,
    refine: Annotated[
        bool, typer.Option("--refine", help="Lower the sidelobes by gradients.")
    ] = False,
    min_spacing: Annotated[float, option("λ", "That refined positions keep.")] = 0.25,
    out: c.Out = None,
    overwrite: c.Overwrite = False,
    as_json: c.Json = False,
) -> None:
    """Find a line array's positions or excitations from a Gaussian beam."""
    with c.explained(as_json):
        beam = quantity("--beamwidth", beamwidth, ANGLE), quantity("--drop", drop, LEVEL)
        options: dict[str, Any] = {"span": span, "source_length": source_length, "spacing": spacing}
        options |= {"refine": refine, "min_spacing": min_spacing}
        job = functools.partial(ctsjax.gaussian, elements, *beam, **options)
        c.run(lambda *_: job(), "gaussian", out, overwrite, as_json)


def _phasor(text: str) -> complex:
    """Read a magnitude with an optional angle, such as "1@180deg"."""
    size, *angle = re.split("[@∠]", text, maxsplit=1)
    magnitude = quantity("--radiated", size, NUMBER)
    return cmath.rect(magnitude, quantity("--radiated", angle[0], ANGLE) if angle else 0.0)


def _medium(
    height: Text, waveguide: Text, line_loss: Text, conductivity: Text, **filling: float | None
) -> Any:
    stated: dict[str, Any] = {key: x for key, x in filling.items() if x is not None}
    if conductivity:
        stated["conductivity"] = quantity("--conductivity", conductivity, CONDUCTIVITY)
    if sum(x is not None for x in (height, waveguide, line_loss)) > 1:
        raise DesignError("Give only one of --height, --waveguide and --line-loss.")
    if stated.get("eps_r", 1) < 1 or not all(0 <= x < math.inf for x in stated.values()):
        raise DesignError(
            "Give an --eps-r from 1, and no negative --loss-tangent or --conductivity."
        )
    if waveguide is not None:
        return ctsjax.Waveguide(*c.quantities("--waveguide", waveguide, LENGTH, 2), **stated)
    if height is None and not stated:
        return ctsjax.IdealLine(abs(quantity("--line-loss", line_loss or "0 dB", LEVEL)))
    if height is None or "eps_r" not in stated:
        raise DesignError("A substrate needs both --eps-r and --height.")
    return ctsjax.Microstrip(height=quantity("--height", height, LENGTH), **stated)


def inline(
    core: Annotated[
        str, typer.Argument(metavar="CORE", help='An .s2p file, or the example "paper" or "patch".')
    ],
    frequency: Annotated[str, option("F", "Of the design.")],
    elements: Annotated[int, option("N", "How many.")],
    illumination: Annotated[
        str, option("KIND", "uniform, chebyshev, taylor, or powers: 1,2,2,1.")
    ] = "uniform",
    sll: Annotated[str, option("LEVEL", "Of those tapers.")] = "-25 dB",
    phases: Annotated[Text, option("ANGLES", 'Of each field: "0deg,10deg,…".')] = None,
    tilt: Annotated[str, option("ANGLE", "Of the beam, toward the far end.")] = "0 deg",
    spacing: Annotated[Text, option("LENGTH", "Of the elements; a tilt needs it.")] = None,
    termination: Annotated[Termination, typer.Option(help="Of the last stub.")] = Termination.open,
    radiated: Annotated[tuple[str, str], option("E1 E2", "The field from each port.")] = (
        "1@0deg",
        "1@180deg",
    ),
    impedance_range: Annotated[tuple[float, float], option("LOW HIGH", "Normalised.")] = (0.4, 2.6),
    port_delays: Annotated[
        bool, typer.Option("--port-delays", help="Allow matched lines at the core's ports.")
    ] = False,
    optimise: Annotated[
        bool, typer.Option("--optimise", "--optimize", help="Widen the match, with fields as even.")
    ] = False,
    band: Annotated[
        tuple[str, str] | None, option("FROM TO", "Or optimise over this band.")
    ] = None,
    level: Annotated[str, option("LEVEL", "The S11 that bounds a band.")] = "-15 dB",
    spread: Annotated[
        Text, option("LEVEL", "The most between the fields.", "the closed form's")
    ] = None,
    squint: Annotated[
        Text, option("ANGLE", "The most over the band.", "a tenth of the beam")
    ] = None,
    eps_r: Permittivity = None,
    height: Height = None,
    loss_tangent: LossTangent = None,
    conductivity: Annotated[Text, option("S/m", "Of the strips or the guide.", "perfect")] = None,
    waveguide: Annotated[
        Text, option("A,B", 'The guide at the core\'s ports: "10.67mm,4.32mm".')
    ] = None,
    line_loss: Annotated[Text, option("LEVEL", "Of ideal lines, per wavelength.")] = None,
    columns: c.Columns = None,
    out: c.Out = None,
    overwrite: c.Overwrite = False,
    as_json: c.Json = False,
) -> None:
    """Join like radiating two-ports into a matched inline array."""
    with c.explained(as_json):
        powers = illumination.lower()
        if not illumination.strip()[:1].isalpha():
            powers = c.quantities("--illumination", illumination, NUMBER)
        filling = {"eps_r": eps_r, "loss_tangent": loss_tangent}
        options = {
            "illumination": powers,
            "sll_db": quantity("--sll", sll, LEVEL),
            "phases": c.quantities("--phases", phases, ANGLE),
            "tilt": quantity("--tilt", tilt, ANGLE),
            "spacing": quantity("--spacing", spacing, LENGTH),
            "termination": termination.value,
            "radiated": tuple(map(_phasor, radiated)),
            "impedance_range": impedance_range,
            "port_delays": port_delays,
            "medium": _medium(height, waveguide, line_loss, conductivity, **filling),
            "optimise": optimise,
            "band": band and tuple(quantity("--band", x, FREQUENCY) for x in band),
            "level_db": quantity("--level", level, LEVEL),
            "spread_db": quantity("--spread", spread, LEVEL),
            "squint": quantity("--squint", squint, ANGLE),
            "columns": c.renamed(columns),
        }
        hertz = quantity("--frequency", frequency, FREQUENCY)
        job = functools.partial(ctsjax.inline, core, hertz, elements, **options)
        c.run(lambda *_: job(), "inline", out, overwrite, as_json)


def patch(
    simulated: Annotated[
        Path | None, typer.Argument(metavar="[S1P]", help="The sweep of the patch last proposed.")
    ] = None,
    frequency: Annotated[Text, option("F", "At which it must resonate.")] = None,
    eps_r: Permittivity = None,
    height: Height = None,
    loss_tangent: LossTangent = None,
    aspect: Annotated[float | None, option("NUMBER", "Width over length.", "1.3")] = None,
    error: Annotated[Text, option("PERCENT", "By which the resonance may be off.", "0.1 %")] = None,
    match: Annotated[Text, option("LEVEL", "The S11 to reach there.", "-30 dB")] = None,
    surface: Annotated[Text, option("SURFACE", "plane, cylinder, sphere or cone.", "plane")] = None,
    radius: Annotated[Text, option("LENGTH", "Of a curved ground, at the patch.")] = None,
    length: Annotated[Text, option("LENGTH", "That was simulated.", "as proposed")] = None,
    width: Annotated[Text, option("LENGTH", "Likewise.")] = None,
    probe: Annotated[Text, option("LENGTH", "Likewise, from the centre.")] = None,
    port: c.Port = None,
    columns: c.Columns = None,
    out: Annotated[Path, option("DIR", "Folder for the history.")] = Path("runs/patch"),
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Start afresh in DIR.")] = False,
    as_json: c.Json = False,
) -> None:
    """Give a probe-fed patch's first dimensions or, from its simulation, the next."""
    with c.explained(as_json):
        options = {
            "height": quantity("--height", height, LENGTH),
            "radius": quantity("--radius", radius, LENGTH),
            "length": quantity("--length", length, LENGTH),
            "width": quantity("--width", width, LENGTH),
            "probe": quantity("--probe", probe, LENGTH),
            "loss_tangent": loss_tangent,
            "aspect": aspect,
            "surface": surface,
            "match_db": quantity("--match", match, LEVEL),
            "simulated": simulated,
            "port": port,
            "columns": c.renamed(columns),
            "error": error and quantity("--error", error, PERCENTAGE) / 100,
            "history": None if overwrite else out,
        }
        hertz = quantity("--frequency", frequency, FREQUENCY)
        replace = overwrite or (out / "patch.json").exists()
        c.run(lambda *_: ctsjax.patch(hertz, eps_r, **options), "patch", out, replace, as_json)
