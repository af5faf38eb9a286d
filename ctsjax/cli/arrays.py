"""The commands on coupled arrays: from a solver's files, or built in."""

import dataclasses
import enum
import functools
import inspect
import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, cast

import typer

import ctsjax
from ctsjax.cli import common as c
from ctsjax.cli.common import option, quantity
from ctsjax.cli.files import Power
from ctsjax.errors import DesignError
from ctsjax.units import ANGLE, FREQUENCY, LENGTH, LEVEL, POWER, RESISTANCE, Kind

Text = str | None
Component = enum.StrEnum("Component", "theta phi x y right left")
Surface = enum.StrEnum("Surface", "plane cylinder sphere cone")
Over = enum.StrEnum("Over", "theta phi sphere")
Aim = enum.StrEnum("Aim", "gain directivity uniform")


def _built_in(metavar: str, text: str, default: str | bool = True) -> Any:
    return typer.Option(
        metavar=metavar, help=text, show_default=default, rich_help_panel="Without FILES"
    )


Files = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="[FILES]...", help="A far field for each port, an HFSS side file, or their folder."
    ),
]
Positions = Annotated[Path | None, option("TABLE", "x, y and z of each file's phase origin.")]
Common = Annotated[bool, typer.Option("--common-origin", help="All files share one phase origin.")]
Theta = Annotated[str, option("ANGLE", "Of the beam.")]
Polarization = Annotated[
    Component | None, typer.Option(help="Of the beam.", show_default="the strongest")
]
Refine = Annotated[bool, typer.Option(help="Go on from the published method by gradients.")]
Series = Annotated[Text, option("E24", "Round the loads to stock parts: E6 to E96.")]
Elements = Annotated[int, _built_in("N", "Along the array.")]
Rows = Annotated[int, _built_in("N", "Side by side.")]
Spacing = Annotated[Text, _built_in("LENGTH", "Between neighbours.")]
Length = Annotated[Text, _built_in("LENGTH", "Of each dipole.", "resonant")]
Radius = Annotated[Text, _built_in("LENGTH", "Of the wire.", "λ/250")]
Loss = Annotated[str, _built_in("OHMS", "Each dipole's series resistance.")]


def _warned(array: Any, warnings: list[str]) -> Any:
    return dataclasses.replace(array, warnings=(*array.warnings, *warnings))


@dataclasses.dataclass
class _Source:
    """The options with which every command reads its array from a solver's files."""

    files: Files = None
    network: Annotated[Path | None, option("FILE", "The array's Touchstone file.")] = None
    frequency: Annotated[Text, option("F", "Which one, or what the files do not state.")] = None
    power: Power = None
    positions: Positions = None
    common_origin: Common = False
    columns: c.Columns = None

    def read(self) -> Any:
        from ctsjax.arrays.files.tables import read_positions  # noqa: PLC0415

        origins: Any = (0, 0, 0) if self.common_origin else None
        warnings: list[str] = []
        columns = c.renamed(self.columns)
        if self.positions:
            origins, warnings = read_positions(self.positions, columns)
        hertz = quantity("--frequency", self.frequency, FREQUENCY)
        watts = quantity("--power", self.power, POWER)
        files = self.files or []
        array = ctsjax.read_array(
            files, self.network, frequency=hertz, power=watts, origins=origins, columns=columns
        )
        return _warned(array, warnings)

    def scale(self, default: str) -> tuple[float, float]:
        """Return a built-in array's frequency and wavelength."""
        if self.network is not None:
            raise DesignError("--network: give the ports' far-field files with it.")
        hertz = quantity("--frequency", self.frequency or default, FREQUENCY)
        if hertz <= 0:
            raise DesignError("--frequency: it must be positive.")
        return hertz, 299_792_458.0 / hertz


def _command(job: Callable[..., Any]) -> Callable[..., None]:
    """Make a command of a function that takes options and a `source`, and returns a report.

    Typer reads a command's options from its signature. So the command gets the function's
    signature, with the fields of `_Source` in place of `source`, and the output options at its end.
    """
    shared = inspect.signature(_Source).parameters

    def command(
        out: c.Out = None, overwrite: c.Overwrite = False, as_json: c.Json = False, **options: Any
    ) -> None:
        options["source"] = _Source(**{name: options.pop(name) for name in shared})
        with c.explained(as_json):
            c.run(lambda *_: job(**options), job.__name__, out, overwrite, as_json)

    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(job).parameters.items():
        parameters += shared.values() if name == "source" else [parameter]
    *output, _ = inspect.signature(command).parameters.values()
    signature = inspect.Signature([x.replace(kind=x.KEYWORD_ONLY) for x in [*parameters, *output]])
    command.__signature__ = signature  # type: ignore[attr-defined]
    return functools.wraps(job, ("__name__", "__doc__"))(command)


def _lattice(columns: int, rows: int, spacing: Text, default: float, height: float = 0.0) -> Any:
    from ctsjax.arrays.dipoles import lattice  # noqa: PLC0415

    step = default if spacing is None else quantity("--spacing", spacing, LENGTH)
    return lattice(columns, rows, step, height)


def _dipoles(length: Text, radius: Text, loss: str) -> dict[str, Any]:
    return {
        "length": quantity("--length", length, LENGTH),
        "radius": quantity("--radius", radius, LENGTH),
        "loss": quantity("--loss", loss, RESISTANCE),
    }


def _beam(theta: str, phi: str) -> tuple[float, float]:
    return quantity("--theta", theta, ANGLE), quantity("--phi", phi, ANGLE)


@_command
def conformal(
    theta: Annotated[Text, option("ANGLE", "Of the beam.", "0, or 90 deg on a body")] = None,
    phi: Theta = "0 deg",
    sll: Annotated[str, option("LEVEL", "The highest that a sidelobe may be.")] = "-20 dB",
    over: Annotated[
        Over | None, typer.Option(help="Where sidelobes count.", show_default="the array's own cut")
    ] = None,
    main_lobe: Annotated[Text, option("ANGLE", "Its full width.", "to the first minima")] = None,
    polarization: Polarization = None,
    refine: Refine = True,
    step: Annotated[str, option("ANGLE", "Of the sphere's grid.")] = "1 deg",
    gain_step: Annotated[Text, option("LEVEL", "Of the amplifiers.")] = None,
    phase_step: Annotated[Text, option("ANGLE", "Of the phase shifters.")] = None,
    *,
    source: _Source,
    surface: Annotated[
        Surface, _built_in("SURFACE", "plane, cylinder, sphere or cone.")
    ] = Surface.cylinder,
    elements: Elements = 8,
    rows: Rows = 1,
    spacing: Spacing = None,
    radius: Annotated[Text, _built_in("LENGTH", "Of the body at the array's centre.")] = None,
    half_angle: Annotated[str, _built_in("ANGLE", "Of the cone.")] = "20 deg",
) -> Any:
    """Point a conformal array's beam, control its sidelobes, and set its feed."""
    options = {
        "main_lobe": quantity("--main-lobe", main_lobe, ANGLE),
        "step": quantity("--step", step, ANGLE),
        "gain_step_db": quantity("--gain-step", gain_step, LEVEL),
        "phase_step": quantity("--phase-step", phase_step, ANGLE),
        "over": over and over.value,
        "polarization": polarization and polarization.value,
    }
    beam = _beam(theta or ("0 deg" if source.files or surface == "plane" else "90 deg"), phi)
    if source.files:
        array = source.read()
    else:
        array = ctsjax.surface_array(
            source.scale("3.5 GHz")[0],
            cast(Any, surface.value),
            elements,
            rows,
            spacing=quantity("--spacing", spacing, LENGTH),
            radius=quantity("--radius", radius, LENGTH),
            half_angle=quantity("--half-angle", half_angle, ANGLE),
        )
    return ctsjax.conformal(array, *beam, quantity("--sll", sll, LEVEL), refine=refine, **options)


def _drive_dbm(text: str) -> float:
    if text.strip().lower().endswith("dbm"):
        return quantity("--drive", text.strip()[:-1], LEVEL)
    watts = quantity("--drive", text, Kind("a power", "W", "dBm", "10 dBm"))
    return 10 * math.log10(max(watts, 1e-30)) + 30


@_command
def coupled(
    theta: Theta = "0 deg",
    phi: Theta = "0 deg",
    beam: Annotated[list[str] | None, option("THETA,PHI", "A further beam. Repeatable.")] = None,
    null: Annotated[
        list[str] | None, option("THETA,PHI", "A direction with no field. Repeatable.")
    ] = None,
    aim: Annotated[Aim, typer.Option(help="What to raise; or equal, steered waves.")] = Aim.gain,
    polarization: Polarization = None,
    target: Annotated[Path | None, option("FILE", "A far field to fit, in place of beams.")] = None,
    max_reflection: Annotated[Text, option("LEVEL", "The most for an active reflection.")] = None,
    refine: Refine = True,
    load_pull: Annotated[Text, option("TABLE", 'Of the amplifiers, or "example".')] = None,
    drive: Annotated[
        Text, option("POWER", "Of the most driven one.", "the table's highest")
    ] = None,
    *,
    source: _Source,
    elements: Elements = 4,
    rows: Rows = 1,
    spacing: Spacing = None,
    crossed: Annotated[
        bool,
        typer.Option(
            "--crossed", help="Two dipoles at each place.", rich_help_panel="Without FILES"
        ),
    ] = False,
    height: Annotated[
        Text, _built_in("LENGTH", "Over a ground plane; 0 mm for none.", "λ/4")
    ] = None,
    length: Length = None,
    radius: Radius = None,
    loss: Loss = "0 ohm",
) -> Any:
    """Weight a coupled array, and find its active impedances, matching and amplifier drives."""
    beams = [_beam(theta, phi), *(c.quantities("--beam", x, ANGLE, 2) for x in beam or ())]
    options = {
        "nulls": [c.quantities("--null", x, ANGLE, 2) for x in null or ()],
        "max_reflection_db": quantity("--max-reflection", max_reflection, LEVEL),
        "drive_dbm": None if drive is None else _drive_dbm(drive),
        "aim": aim.value,
        "polarization": polarization and polarization.value,
        "target": target and ctsjax.read_pattern(target, columns=c.renamed(source.columns)),
        "columns": c.renamed(source.columns),
    }
    if source.files:
        array = source.read()
    else:
        hertz, wavelength = source.scale("8.2 GHz")
        above = wavelength / 4 if height is None else quantity("--height", height, LENGTH)
        step = wavelength * (0.55 if crossed or rows > 1 else 0.4)
        places = _lattice(elements, rows, spacing, step, above)
        axes = "xy" * len(places) if crossed else "y"
        places = places.repeat(2, axis=0) if crossed else places
        dipoles = _dipoles(length, radius, loss)
        array = ctsjax.dipole_array(hertz, places, axes=axes, ground=above != 0, **dipoles)
    return ctsjax.coupled(array, beams, refine=refine, load_pull=load_pull, **options)


def _load_options(polarization: Component | None, refine: bool, series: Text) -> dict[str, Any]:
    return {"polarization": polarization and polarization.value, "refine": refine, "series": series}


@_command
def parasitic(
    theta: Theta = "90 deg",
    phi: Theta = "0 deg",
    driven: Annotated[int | None, option("PORT", "From 1.", "the best")] = None,
    polarization: Polarization = None,
    refine: Refine = True,
    series: Series = None,
    *,
    source: _Source,
    elements: Elements = 15,
    spacing: Spacing = None,
    length: Length = None,
    radius: Radius = None,
    loss: Loss = "1 ohm",
) -> Any:
    """Find the reactive loads that point an array with one driven port."""
    if source.files:
        array = source.read()
    else:
        hertz, _ = source.scale("2.45 GHz")
        places = _lattice(elements, 1, spacing, 15.63e-3 * 2.45e9 / hertz)
        dipoles = _dipoles(length, radius, loss)
        if not radius:
            dipoles["radius"] = 0.5e-3 * 2.45e9 / hertz
        array = ctsjax.dipole_array(hertz, places, **dipoles)
    options = _load_options(polarization, refine, series)
    return ctsjax.parasitic(array, *_beam(theta, phi), driven=driven, **options)


@_command
def reflectarray(
    theta: Theta = "20 deg",
    phi: Theta = "0 deg",
    feed: Annotated[int | None, option("PORT", "The feed's, from 1.")] = None,
    illumination: Annotated[
        Path | None, option("TABLE", "Or the wave that each cell receives.")
    ] = None,
    polarization: Polarization = None,
    refine: Refine = True,
    series: Series = None,
    *,
    source: _Source,
    elements: Elements = 8,
    rows: Rows = 8,
    spacing: Spacing = None,
    focus: Annotated[
        Text, _built_in("LENGTH", "Height of the feed, a dipole.", "a third of the width")
    ] = None,
    length: Length = None,
    radius: Radius = None,
    loss: Loss = "1 ohm",
) -> Any:
    """Find the loads of a reflectarray's cells."""
    from ctsjax.arrays.files.tables import read_illumination  # noqa: PLC0415

    if source.files:
        array = source.read()
    else:
        hertz, wavelength = source.scale("10 GHz")
        places = _lattice(elements, rows, spacing, 0.55 * wavelength, wavelength / 5).tolist()
        if illumination is None:
            default_focus = max(-2 * min(places[0]) / 3, wavelength)
            places.append([0, 0, quantity("--focus", focus, LENGTH) or default_focus])
            feed = feed or len(places)
        array = ctsjax.dipole_array(hertz, places, ground=True, **_dipoles(length, radius, loss))
    lit = None
    if illumination:
        lit, warnings = read_illumination(illumination, array.frequency, c.renamed(source.columns))
        array = _warned(array, warnings)
    options = _load_options(polarization, refine, series)
    return ctsjax.reflectarray(array, *_beam(theta, phi), feed=feed, illumination=lit, **options)


COMMANDS = (conformal, coupled, parasitic, reflectarray)
