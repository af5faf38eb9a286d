"""The commands on a design file."""

import enum
import json
from typing import Annotated, Any

import typer

import ctsjax
from ctsjax import units
from ctsjax.cli import common as c
from ctsjax.designfile.shipped import shipped
from ctsjax.errors import DesignError, unknown

Format = enum.StrEnum("Format", "ffd ffs cut")
Grid = Annotated[
    str | None, typer.Option(metavar="LENGTH", help='Round to a machining grid, such as "10 um".')
]


def _loaded(file: str, *hardware: Any) -> Any:
    from ctsjax.cli.hardware import choose  # noqa: PLC0415

    choose(*hardware)
    return ctsjax.load(file)


def design(
    file: c.File,
    out: c.Out = None,
    accuracy: c.Accuracy = c.Level.NORMAL,
    grid: Grid = None,
    resume: c.Resume = False,
    overwrite: c.Overwrite = False,
    as_json: c.Json = False,
    device: c.Device = None,
    cluster: c.Cluster = None,
    processes: c.Processes = None,
    process_id: c.ProcessId = None,
) -> None:
    """Optimise the free dimensions toward the goals."""
    with c.explained(as_json):
        source = _loaded(file, device, cluster, processes, process_id)
        options = {
            "accuracy": accuracy.value,
            "grid": c.quantity("--grid", grid, units.LENGTH),
            "resume": resume,
            "overwrite": overwrite,
        }
        c.run(
            lambda progress, folder: ctsjax.design(
                source, progress=progress, checkpoint=folder, **options
            ),
            source.name,
            out,
            overwrite,
            as_json,
            resume,
        )


def analyze(
    file: c.File,
    out: c.Out = None,
    accuracy: c.Accuracy = c.Level.NORMAL,
    grid: Grid = None,
    overwrite: c.Overwrite = False,
    as_json: c.Json = False,
    device: c.Device = None,
) -> None:
    """Evaluate a design as written, with free values at their start."""
    with c.explained(as_json):
        source, size = _loaded(file, device), c.quantity("--grid", grid, units.LENGTH)
        c.run(
            lambda progress, _: ctsjax.analyze(
                source, accuracy=accuracy.value, progress=progress, grid=size
            ),
            source.name,
            out,
            overwrite,
            as_json,
            writes_design=True,
        )


def verify(
    file: c.File,
    out: c.Out = None,
    accuracy: c.Accuracy = c.Level.NORMAL,
    overwrite: c.Overwrite = False,
    as_json: c.Json = False,
    device: c.Device = None,
) -> None:
    """Solve the cross-section by finite elements, and compare."""
    with c.explained(as_json):
        source = _loaded(file, device)
        c.run(
            lambda progress, _: ctsjax.verify(source, accuracy=accuracy.value, progress=progress),
            f"{source.name}-verify",
            out,
            overwrite,
            as_json,
        )


def tolerance(
    file: c.File,
    out: c.Out = None,
    sigma: Annotated[
        str | None,
        typer.Option(
            metavar="LENGTH",
            help="Of every gap and vertical length, in place of the file's errors.",
        ),
    ] = None,
    builds: Annotated[int | None, typer.Option(help="How many.", show_default="1000")] = None,
    accuracy: c.Accuracy = c.Level.NORMAL,
    overwrite: c.Overwrite = False,
    as_json: c.Json = False,
    device: c.Device = None,
    cluster: c.Cluster = None,
    processes: c.Processes = None,
    process_id: c.ProcessId = None,
) -> None:
    """Find the yield and the sensitivities under manufacturing errors."""
    with c.explained(as_json):
        source = _loaded(file, device, cluster, processes, process_id)
        options = {
            "accuracy": accuracy.value,
            "sigma": c.quantity("--sigma", sigma, units.LENGTH),
            "builds": builds,
        }
        c.run(
            lambda progress, _: ctsjax.tolerance(source, progress=progress, **options),
            f"{source.name}-tolerance",
            out,
            overwrite,
            as_json,
            writes_design=True,
        )


def sweep(
    file: c.File,
    out: c.Out = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="In place of the file's axes: FROM:TO:POINTS, A,B,… or +-BY. Repeatable.",
        ),
    ] = None,
    samples: Annotated[
        int | None, typer.Option(help="Quasi-random samples, in place of the grid.")
    ] = None,
    optimise: Annotated[
        bool, typer.Option("--optimise", "--optimize", help="Design each variation.")
    ] = False,
    memory: Annotated[
        str | None, typer.Option(metavar="SIZE", help='For each process, such as "4 GB".')
    ] = None,
    accuracy: c.Accuracy = c.Level.NORMAL,
    resume: c.Resume = False,
    overwrite: c.Overwrite = False,
    as_json: c.Json = False,
    device: c.Device = None,
    cluster: c.Cluster = None,
    processes: c.Processes = None,
    process_id: c.ProcessId = None,
) -> None:
    """Evaluate or optimise a batch of variations."""
    with c.explained(as_json):
        source = _loaded(file, device, cluster, processes, process_id)
        from ctsjax.designfile.batch_tables import vary_option  # noqa: PLC0415

        batch = {
            "vary": list(map(vary_option, vary)) if vary else None,
            "samples": samples,
            "job": "design" if optimise else None,
            "memory": memory,
        }
        options: dict[str, Any] = {
            "accuracy": accuracy.value,
            "batch": batch,
            "resume": resume,
            "overwrite": overwrite,
        }
        c.run(
            lambda progress, folder: ctsjax.sweep(
                source, progress=progress, checkpoint=folder, **options
            ),
            f"{source.name}-sweep",
            out,
            overwrite,
            as_json,
            resume,
        )


def scan(
    file: c.File,
    out: c.Out = None,
    accuracy: c.Accuracy = c.Level.NORMAL,
    overwrite: c.Overwrite = False,
    as_json: c.Json = False,
    device: c.Device = None,
) -> None:
    """Map the infinite array over every scan, and find its blind angles and their modes."""
    with c.explained(as_json):
        source = _loaded(file, device)
        c.run(
            lambda progress, _: ctsjax.scan(source, accuracy=accuracy.value, progress=progress),
            f"{source.name}-scan",
            out,
            overwrite,
            as_json,
        )


def pattern(
    file: c.File,
    out: c.Out = None,
    file_format: Annotated[
        Format, typer.Option("--format", help="Of HFSS, CST or GRASP.")
    ] = Format.ffd,
    frequency: Annotated[
        list[str] | None, c.option("F", "Repeatable.", "the band's edges and middle")
    ] = None,
    step: Annotated[str | None, c.option("ANGLE", "Of the grid.", "1 deg or less")] = None,
    length: Annotated[
        str | None, c.option("LENGTH", "Of the slots, where there is no pillbox.")
    ] = None,
    accuracy: c.Accuracy = c.Level.NORMAL,
    overwrite: c.Overwrite = False,
    as_json: c.Json = False,
    device: c.Device = None,
) -> None:
    """Write each beam's far field for another program."""
    with c.explained(as_json):
        source = _loaded(file, device)
        options = {
            "accuracy": accuracy.value,
            "file_format": file_format.value,
            "frequency": [c.quantity("--frequency", x, units.FREQUENCY) for x in frequency or ()],
            "step": c.quantity("--step", step, units.ANGLE),
            "length": c.quantity("--length", length, units.LENGTH),
        }
        c.run(
            lambda progress, _: ctsjax.pattern(source, progress=progress, **options),
            f"{source.name}-pattern",
            out,
            overwrite,
            as_json,
        )


def examples(
    name: Annotated[str | None, typer.Argument(help="The one to print.")] = None,
    as_json: c.Json = False,
) -> None:
    """List the shipped designs, or print one to start from."""
    texts = shipped()
    with c.explained(as_json):
        if name is not None and name not in texts:
            raise DesignError(f"no shipped design is called {name!r}. {unknown(name, texts)}")
    if name is not None:
        typer.echo(
            json.dumps({"name": name, "text": texts[name]}) if as_json else texts[name].rstrip()
        )
        return
    titles = {key: text.splitlines()[0].removeprefix("# ") for key, text in texts.items()}
    lines = (f"{key:17}{title}" for key, title in titles.items())
    typer.echo(json.dumps({"examples": titles}) if as_json else "\n".join(lines))


def schema() -> None:
    """Print the design file's JSON Schema, which gives editors completion."""
    from ctsjax.designfile.schema_errors import json_schema  # noqa: PLC0415

    typer.echo(json.dumps(json_schema(), indent=1))


COMMANDS = (design, analyze, verify, tolerance, sweep, scan, pattern, examples, schema)
