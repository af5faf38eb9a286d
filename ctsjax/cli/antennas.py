"""The commands on a design file."""

import enum
import json
from typing import Annotated

import typer

import ctsjax
from ctsjax import units
from ctsjax.cli.common import Accuracy, Json, Level, Resume, explained, option, quantity
from ctsjax.cli.design_command import Request, design_command
from ctsjax.designfile.shipped import shipped
from ctsjax.errors import DesignError, unknown

Format = enum.StrEnum("Format", "ffd ffs cut")
Grid = Annotated[str | None, option("LENGTH", 'Round to a machining grid, such as "10 um".')]
Sigma = Annotated[
    str | None, option("LENGTH", "Of every gap and vertical length, in place of the file's errors.")
]
Builds = Annotated[int | None, typer.Option(help="How many.", show_default="1000")]
Vary = Annotated[
    list[str] | None,
    option("KEY=VALUES", "In place of the file's axes: FROM:TO:POINTS, A,B,… or +-BY. Repeatable."),
]
Samples = Annotated[int | None, typer.Option(help="Quasi-random samples, in place of the grid.")]
Optimise = Annotated[bool, typer.Option("--optimise", "--optimize", help="Design each variation.")]
FileFormat = Annotated[Format, typer.Option("--format", help="Of HFSS, CST or GRASP.")]
Frequencies = Annotated[list[str] | None, option("F", "Repeatable.", "the band's edges and middle")]
Length = Annotated[str | None, option("LENGTH", "Of the slots, where there is no pillbox.")]


@design_command(distributed=True)
def design(
    request: Request, accuracy: Accuracy = Level.NORMAL, grid: Grid = None, resume: Resume = False
) -> None:
    """Optimise the free dimensions toward the goals."""
    request.run(ctsjax.design, accuracy, resume=resume, grid=quantity("--grid", grid, units.LENGTH))


@design_command()
def analyze(request: Request, accuracy: Accuracy = Level.NORMAL, grid: Grid = None) -> None:
    """Evaluate a design as written, with free values at their start."""
    metres = quantity("--grid", grid, units.LENGTH)
    request.run(ctsjax.analyze, accuracy, writes_design=True, grid=metres)


@design_command()
def verify(request: Request, accuracy: Accuracy = Level.NORMAL) -> None:
    """Solve the antenna by finite elements, and compare."""
    request.run(ctsjax.verify, accuracy, "-verify")


@design_command(distributed=True)
def tolerance(
    request: Request, sigma: Sigma = None, builds: Builds = None, accuracy: Accuracy = Level.NORMAL
) -> None:
    """Find the yield and the sensitivities under manufacturing errors."""
    options = {"sigma": quantity("--sigma", sigma, units.LENGTH), "builds": builds}
    request.run(ctsjax.tolerance, accuracy, "-tolerance", writes_design=True, **options)


@design_command(distributed=True)
def sweep(
    request: Request,
    vary: Vary = None,
    samples: Samples = None,
    optimise: Optimise = False,
    memory: Annotated[str | None, option("SIZE", 'For each process, such as "4 GB".')] = None,
    accuracy: Accuracy = Level.NORMAL,
    resume: Resume = False,
) -> None:
    """Evaluate or optimise a batch of variations."""
    from ctsjax.designfile.batch_tables import vary_option  # noqa: PLC0415

    axes = list(map(vary_option, vary)) if vary else None
    job = "design" if optimise else None
    batch = {"vary": axes, "samples": samples, "job": job, "memory": memory}
    request.run(ctsjax.sweep, accuracy, "-sweep", resume=resume, batch=batch)


@design_command()
def scan(request: Request, accuracy: Accuracy = Level.NORMAL) -> None:
    """Map the infinite array over every scan, and find its blind angles and their modes."""
    request.run(ctsjax.scan, accuracy, "-scan")


@design_command()
def pattern(
    request: Request,
    file_format: FileFormat = Format.ffd,
    frequency: Frequencies = None,
    step: Annotated[str | None, option("ANGLE", "Of the grid.", "1 deg or less")] = None,
    length: Length = None,
    accuracy: Accuracy = Level.NORMAL,
) -> None:
    """Write each beam's far field for another program."""
    options = {
        "frequency": [quantity("--frequency", text, units.FREQUENCY) for text in frequency or ()],
        "step": quantity("--step", step, units.ANGLE),
        "length": quantity("--length", length, units.LENGTH),
    }
    request.run(ctsjax.pattern, accuracy, "-pattern", file_format=file_format.value, **options)


@design_command()
def export(
    request: Request,
    beam: Annotated[int, typer.Option(help="Whose horn is built, with those beside it.")] = 0,
    cutter_radius: Annotated[
        str | None, option("LENGTH", "Of inside corners.", "0.015 wavelengths")
    ] = None,
) -> None:
    """Write the files to make it: solids, drawings, Gerber, and a script for openEMS."""
    radius = quantity("--cutter-radius", cutter_radius, units.LENGTH)
    request.run(ctsjax.export, None, "-export", beam=beam, cutter_radius=radius)


def examples(
    name: Annotated[str | None, typer.Argument(help="The one to print.")] = None,
    as_json: Json = False,
) -> None:
    """List the shipped designs, or print one to start from."""
    texts = shipped()
    if name is None:
        titles = {key: text.splitlines()[0].removeprefix("# ") for key, text in texts.items()}
        lines = (f"{key:17}{title}" for key, title in titles.items())
        typer.echo(json.dumps({"examples": titles}) if as_json else "\n".join(lines))
        return
    with explained(as_json):
        if name not in texts:
            raise DesignError(f"no shipped design is called {name!r}. {unknown(name, texts)}")
    typer.echo(json.dumps({"name": name, "text": texts[name]}) if as_json else texts[name].rstrip())


def schema() -> None:
    """Print the design file's JSON Schema, which gives editors completion."""
    from ctsjax.designfile.schema_errors import json_schema  # noqa: PLC0415

    typer.echo(json.dumps(json_schema(), indent=1))


COMMANDS = (design, analyze, verify, export, tolerance, sweep, scan, pattern, examples, schema)
